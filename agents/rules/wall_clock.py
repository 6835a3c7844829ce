"""Slots on the wall clock, each named by the instant at which it began."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from shared.clock import A_MONDAY

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class WallClock:
    """Slots are counted from local midnight, or from a Monday if they are longer than a day.

    When the clocks go back, the repeated hour is a slot of its own with the same traffic. When
    they go forward, the missing hour's traffic is skipped.
    """

    step_hours: float
    zone: tzinfo | None = None  # None is the machine's

    def slot_at(self, unix_time: float) -> tuple[str, datetime]:
        """Return the slot's start in ISO 8601, and its local midpoint, which picks its traffic."""
        local = datetime.fromtimestamp(unix_time, self.zone).replace(tzinfo=None)
        # The bounds keep the step within what a `timedelta` can hold.
        step = timedelta(hours=min(max(self.step_hours, 1e-6), 1e6))
        if step <= _DAY:
            midnight = local - (local - A_MONDAY) % _DAY
            start = local - (local - midnight) % step
            end = min(start + step, midnight + _DAY)
        else:
            start = local - (local - A_MONDAY) % step
            end = start + step
        # When the clocks go back, one local time names two instants. Take the last that has come.
        readings = (start.replace(tzinfo=self.zone, fold=fold).timestamp() for fold in (0, 1))
        began = max((each for each in readings if each <= unix_time), default=unix_time)
        named = datetime.fromtimestamp(began, self.zone).astimezone(self.zone)
        return named.isoformat(timespec="seconds"), start + (end - start) / 2
