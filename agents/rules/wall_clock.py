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
        """The slot's start in ISO 8601, and the local time whose traffic it plays."""
        local = datetime.fromtimestamp(unix_time, self.zone).replace(tzinfo=None)
        step = timedelta(hours=min(max(self.step_hours, 1e-6), 1e6))
        anchor = local - (local - A_MONDAY) % _DAY if step <= _DAY else A_MONDAY
        start = local - (local - anchor) % step
        end = min(start + step, anchor + _DAY) if step <= _DAY else start + step
        readings = (start.replace(tzinfo=self.zone, fold=fold).timestamp() for fold in (0, 1))
        began = max((each for each in readings if each <= unix_time), default=unix_time)
        named = datetime.fromtimestamp(began, self.zone).astimezone(self.zone)
        return named.isoformat(timespec="seconds"), start + (end - start) / 2
