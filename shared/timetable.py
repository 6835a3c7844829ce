"""The figures of one operator that recur by the local day or week, free of any slots."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from pydantic import Field

from shared.clock import A_MONDAY, Hours
from shared.quantities import Amount, Price


@dataclass(frozen=True, slots=True)
class Cycle:
    """A figure that repeats. Each step is an hour since a Monday began, and its new value."""

    period_hours: Hours
    steps: Annotated[tuple[tuple[Amount, Price], ...], Field(min_length=1)]

    def at(self, hour: float) -> float:
        """Return the value at an hour. Before the first step, the last one still holds."""
        place = bisect_right(self.steps, hour % self.period_hours, key=lambda step: step[0])
        return self.steps[place - 1][1]


@dataclass(frozen=True, slots=True)
class Timetable:
    """Each field stands for the schedule's series of that name, unless it is left out."""

    price_per_kwh: Cycle | None = None
    carbon_kg_per_kwh: Cycle | None = None
    may_sleep: tuple[tuple[Amount, Amount], ...] = ()  # an hour of the day, and how many follow it

    def series_at(self, moment: datetime) -> dict[str, Any]:
        """Return a schedule's fields, each with the one value that it has at a local time."""
        hour = (moment - A_MONDAY).total_seconds() / 3600
        cycles = {"price_per_kwh": self.price_per_kwh, "carbon_kg_per_kwh": self.carbon_kg_per_kwh}
        series: dict[str, Any] = {key: (each.at(hour),) for key, each in cycles.items() if each}
        if self.may_sleep:
            series["may_sleep"] = tuple(
                ((hour - first) % 24 < hours,) for first, hours in self.may_sleep
            )
        return series
