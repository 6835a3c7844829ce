"""The hours of the day in which a pilot runs, and the slots and nights that fall in them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios import Scenario
from scenarios.schema.sleep_hours import sleep_span
from scenarios.sleep_windows import is_constant, local_slots
from shared.errors import InputError
from shared.network_model.levels import Floats, Ints
from shared.timeline import Timeline

_DAY_HOURS = 24
_ROUNDING = 1e-6  # hours


class NightSlot(NamedTuple):
    """A slot that overlaps a window."""

    slot: int
    night: int  # slots of one night have the same number
    hours: float  # its length, or 0 if only a part of it lies in the window


@dataclass(frozen=True, slots=True)
class Window:
    """A span of the local day, which may run past midnight."""

    first_hour: float
    hours: float

    @classmethod
    def parse(cls, text: str) -> "Window":
        """Read a window such as "23:00-06:00", or raise `InputError`."""
        try:
            return cls(*sleep_span(str(text)))
        except ValueError:
            raise InputError(
                "the window must be two different times of day, as in 23:00-06:00,"
                f" not {text!r:.60}"
            ) from None

    @property
    def start(self) -> str:
        return _time_of_day(self.first_hour)

    @property
    def end(self) -> str:
        return _time_of_day(self.first_hour + self.hours).replace("00:00", "24:00")

    def __str__(self) -> str:
        return f"{self.start}-{self.end}"

    def slots(self, scenario: Scenario, timeline: Timeline) -> list[int]:
        """Return the slots that lie wholly inside the window. Raise `InputError` if none does."""
        inside = [each.slot for each in self.overlapping(scenario, timeline) if each.hours]
        if not inside:
            clock = timeline.clock
            raise InputError(
                f"no slot of {clock.step_hours:g} h lies wholly inside the window {self}, in the"
                f" {clock.period_hours:g} h of {scenario.name}; take a shorter step or a wider"
                " window"
            )
        return inside

    def narrowed(self, scenario: Scenario, timeline: Timeline) -> "Window":
        """Return the part of the window that whole slots cover."""
        inside = self.slots(scenario, timeline)
        if is_constant(scenario) or self.hours == _DAY_HOURS:
            return self
        starts, ends = local_slots(scenario, timeline.clock.step_hours)
        opens = self.first_hour + _DAY_HOURS * self._nights(starts)
        first, last = (starts - opens)[inside].min(), (ends - opens)[inside].max()
        first_hour = round(float(self.first_hour + first), 7) % _DAY_HOURS
        return Window(first_hour, round(float(last - first), 7))

    def overlapping(self, scenario: Scenario, timeline: Timeline) -> list[NightSlot]:
        """Return the slots of which any part lies in the window, in order."""
        clock = timeline.clock
        if is_constant(scenario):
            return [NightSlot(0, 0, self.hours)] if clock.step_hours <= self.hours else []
        starts, ends = local_slots(scenario, clock.step_hours)
        found = []
        for slot, night in enumerate(self._nights(starts).tolist()):
            opens = self.first_hour + _DAY_HOURS * night
            closes = opens + self.hours
            if self.hours == _DAY_HOURS or ends[slot] <= closes + _ROUNDING:
                found.append(NightSlot(slot, night, clock.length(slot)))
            elif starts[slot] < closes - _ROUNDING:
                found.append(NightSlot(slot, night, 0.0))
            elif ends[slot] > opens + _DAY_HOURS + _ROUNDING:
                found.append(NightSlot(slot, night + 1, 0.0))
        return found

    def _nights(self, starts: Floats) -> Ints:
        """Return for each of these hours the number of the day on which the window last opened."""
        return np.floor((starts - self.first_hour + _ROUNDING) / _DAY_HOURS).astype(np.intp)


def _time_of_day(hour: float) -> str:
    minutes = round(60 * hour)
    return f"{minutes // 60 % _DAY_HOURS:02}:{minutes % 60:02}"
