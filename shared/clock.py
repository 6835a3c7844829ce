"""A period cut into slots."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, TypeVar

from pydantic import Field

from shared.errors import InputError

MAX_SLOTS = 300_000
A_MONDAY = datetime(2024, 1, 1)
_ROUNDING = 1e-9

T = TypeVar("T")
Hours = Annotated[float, Field(gt=0, allow_inf_nan=False)]
WakeSeconds = Annotated[float, Field(ge=0, le=3600, allow_inf_nan=False)]
HoldSeconds = Annotated[float, Field(ge=3, le=3600, allow_inf_nan=False)]
MinOnSeconds = Annotated[float, Field(ge=0, le=86_400, allow_inf_nan=False)]
SolveSeconds = Annotated[float, Field(ge=0.01, le=3600, allow_inf_nan=False)]


@dataclass(frozen=True, slots=True)
class Clock:
    """A period cut into slots of equal length, of which the last may be shorter."""

    step_hours: Hours
    period_hours: Hours
    origin: datetime = A_MONDAY  # hour 0, on the traffic file's own clock

    @property
    def slots(self) -> int:
        return max(1, math.ceil(self.period_hours / self.step_hours - _ROUNDING))

    def start(self, slot: int) -> float:
        """Return the hour at which a slot starts."""
        return round(slot * self.step_hours, 9)

    def length(self, slot: int) -> float:
        """Return a slot's length in hours."""
        return min(self.step_hours, self.period_hours - self.start(slot))

    def slot_at(self, hour: float) -> int:
        """Return the slot that holds an hour, or raise `InputError` outside the period."""
        if not 0 <= hour < self.period_hours:
            raise InputError(
                f"hour {hour:g} is outside the scenario, which runs from 0 up to"
                f" {self.period_hours:g}"
            )
        return min(int(hour / self.step_hours + _ROUNDING), self.slots - 1)

    def slot_on(self, moment: datetime) -> int:
        """Return the slot that a local time falls in, with the period repeating for ever."""
        return self.slot_at((moment - self.origin).total_seconds() / 3600 % self.period_hours)

    def between(self, first_hour: float, end_hour: float) -> range:
        """Return the slots that overlap the hours from `first_hour` up to `end_hour`."""
        first = self.slot_at(first_hour)
        if not first_hour < end_hour <= self.period_hours + _ROUNDING:
            raise InputError(
                f"the end hour must be after {first_hour:g} and at most {self.period_hours:g},"
                f" where the scenario ends; it is {end_hour:g}"
            )
        return range(first, max(first + 1, math.ceil(end_hour / self.step_hours - _ROUNDING)))


def hour_of_day(text: str) -> float:
    """Return a time such as "07:30" in hours since midnight, or raise `ValueError`."""
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text)):
        raise ValueError(f'{text!r} is not a time of day from "00:00" to "23:59"')
    return int(match[1]) + int(match[2]) / 60


def in_slot(series: Sequence[T], slot: int) -> T:
    """Return a slot's value from a series, which has one value for each slot or one for all."""
    return series[slot % len(series)]
