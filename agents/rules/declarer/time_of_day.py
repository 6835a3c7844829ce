"""Tariffs and sleep hours by the real time, for an operator whose loads do not follow the clock."""

from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from typing import Any

from agents.rules.identity import Traffic
from shared.model import OperatorSchedule


class TimeOfDay:
    """Gives a schedule in which one slot's loads meet the tariffs and sleep hours of this moment.

    The timetable says what recurs by the day or the week. All else, such as a dated tariff, comes
    from the schedule's slot for this time of day. So does everything, if there is no timetable.
    """

    def __init__(self, traffic: Traffic, zone: tzinfo | None, unix_time: float) -> None:
        self._traffic, self._zone = traffic, zone
        self.slot, self._series = self._read(unix_time)

    def advance(self, unix_time: float) -> bool:
        """Move to this time, and return whether a figure may have changed."""
        before = self.slot, self._series
        self.slot, self._series = self._read(unix_time)
        return before != (self.slot, self._series)

    def schedule(self, load_slot: int) -> OperatorSchedule:
        """Return a schedule with the loads of `load_slot`, which is to be read at `slot`."""
        steady: Any = self._traffic.schedule.with_traffic(
            lambda _, series: series[[load_slot % len(series)]]
        )
        timed: OperatorSchedule = replace(steady, **self._series)
        return timed

    def _read(self, unix_time: float) -> tuple[int, dict[str, Any]]:
        clock, timetable = self._traffic.clock, self._traffic.timetable
        local = datetime.fromtimestamp(unix_time, self._zone).replace(tzinfo=None)
        # Only the period's whole days repeat, since any rest would shift the time of day.
        days = timedelta(days=max(1, clock.period_hours // 24))
        slot = clock.slot_on(clock.origin + (local - clock.origin) % days)
        return slot, timetable.series_at(local) if timetable else {}
