"""One operator in continuous time, under each model, and its figures for each slot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from scenarios.series import CommonPeriod, Curve, Floats, Series, Spline
from shared.errors import InputError
from shared.model import OperatorSchedule
from shared.network_model.schedule import NetworkSchedule
from shared.paper_model.operators import MAX_LOAD
from shared.paper_model.schedule import Schedule
from shared.timetable import Cycle, Timetable

_A_MOMENT = 1e-5  # hours; keeps rounding from putting the end of a slot outside its window


class Slots(NamedTuple):
    """The slots that a period is cut into, in hours from the start of its window."""

    window: CommonPeriod
    starts: Floats
    lengths: Floats

    def figures(self, curve: float | Curve | None) -> tuple[float, ...]:
        """Return a curve's figure for each slot, a constant once, or nothing for None."""
        if curve is None:
            return ()
        if isinstance(curve, float | int):
            return (curve,)
        own_starts = self.window.on_clock_of(curve.series, self.starts)
        return tuple(curve.over(own_starts, self.lengths).tolist())

    def inside(self, first_hour: float, hours: float) -> tuple[bool, ...]:
        """Return whether each slot lies wholly within `hours` from this hour of the local day."""
        if not 0 < hours < 24:
            return (hours > 0,)
        starts = self.window.on_local_clock(self.starts + _A_MOMENT)
        ends = self.window.on_local_clock(self.starts + self.lengths - _A_MOMENT)
        return tuple(((starts - first_hour) % 24 + (ends - starts) <= hours).tolist())


def _load_at(load: float | Spline, window: CommonPeriod, hours: Floats) -> Floats:
    if not isinstance(load, Spline):
        return np.full(len(hours), load, dtype=np.float64)
    own_hours = window.on_clock_of(load.series, hours)
    return np.asarray(load.at(own_hours - load.series.start).clip(min=0), dtype=np.float64)


def _cycle(tariff: float | Curve | None) -> Cycle | None:
    """Return a tariff's steps if they recur by the day or the week."""
    if tariff is None or isinstance(tariff, float | int) or tariff.series.kind != "cycle":
        return None
    series = tariff.series
    steps = zip(series.hours.tolist(), series.values.tolist(), strict=True)
    return Cycle(series.period_hours, tuple(steps))


class Profile(Protocol):
    """One operator in continuous time. Each model's loader makes its own kind."""

    @property
    def fixed(self) -> OperatorSchedule:
        """Its name, its stations, and whatever else does not vary in time."""

    @property
    def traces(self) -> Sequence[Series]:
        """The loads that vary in time."""

    @property
    def limited_curves(self) -> int:
        """How many of its load curves count towards the limit on a scenario's load figures."""

    @property
    def timetable(self) -> Timetable:
        """Its tariffs and sleep hours, as far as they recur by the day or the week."""

    def load_at(self, window: CommonPeriod, hours: Floats) -> Floats | None:
        """Return its overall load at these hours, or None if its demand is not given as a load."""

    def schedule(self, slots: Slots) -> OperatorSchedule:
        """Return its figures for each slot."""


@dataclass(frozen=True, slots=True)
class PaperProfile:
    """An operator of the paper's model. `fixed` holds all that does not vary in time."""

    fixed: Schedule
    loads: dict[str, float | Spline]
    price: float | Curve
    carbon: float | Curve | None

    @property
    def traces(self) -> list[Series]:
        return [load.series for load in self.loads.values() if isinstance(load, Spline)]

    @property
    def limited_curves(self) -> int:
        """None count, since the limits on zones and operators keep them few."""
        return 0

    @property
    def timetable(self) -> Timetable:
        return Timetable(_cycle(self.price), _cycle(self.carbon))

    def load_at(self, window: CommonPeriod, hours: Floats) -> Floats | None:
        """Return the sum of its zones' loads."""
        if not self.loads:
            return None
        return sum((_load_at(each, window, hours) for each in self.loads.values()), 0 * hours)

    def schedule(self, slots: Slots) -> Schedule:
        schedule = replace(
            self.fixed,
            loads={zone: slots.figures(load) for zone, load in self.loads.items()},
            price_per_kwh=slots.figures(self.price),
            carbon_kg_per_kwh=slots.figures(self.carbon),
        )
        for loads in schedule.loads.values():
            if (peak := max(loads)) > MAX_LOAD:
                raise InputError(
                    f"the load of {schedule.name} reaches {peak:g}; the limit is {MAX_LOAD:g}"
                )
            schedule.at(loads.index(peak))  # too many users are refused now, not in mid-run
        return schedule


@dataclass(frozen=True, slots=True)
class NetworkProfile:
    """An operator of a network. The stations of `fixed` point into `loads` and `sleep_spans`."""

    fixed: NetworkSchedule
    loads: tuple[float | Spline, ...]
    sleep_spans: tuple[tuple[float, float], ...]  # an hour of the day, and how many follow it
    price: float | Curve
    carbon: float | Curve | None

    @property
    def traces(self) -> list[Series]:
        return [load.series for load in self.loads if isinstance(load, Spline)]

    @property
    def limited_curves(self) -> int:
        return len(self.traces)

    @property
    def timetable(self) -> Timetable:
        return Timetable(_cycle(self.price), _cycle(self.carbon), self.sleep_spans)

    def load_at(self, window: CommonPeriod, hours: Floats) -> Floats | None:
        """Return the mean of its cells' loads."""
        if not self.loads:
            return None
        counts = np.bincount([s for station in self.fixed.stations for s in station.load_series])
        loads = (_load_at(each, window, hours).clip(max=1) for each in self.loads)
        return sum(map(np.multiply, counts / counts.sum(), loads), 0 * hours)

    def schedule(self, slots: Slots) -> NetworkSchedule:
        return replace(
            self.fixed,
            loads=tuple(tuple(min(1.0, x) for x in slots.figures(each)) for each in self.loads),
            may_sleep=tuple(slots.inside(*span) for span in self.sleep_spans),
            price_per_kwh=slots.figures(self.price),
            carbon_kg_per_kwh=slots.figures(self.carbon),
        )
