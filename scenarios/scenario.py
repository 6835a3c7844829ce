"""A scenario with its traces read and fitted, ready to be cut into slots of any length."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from scenarios.series import Curve, Floats, Spline, Window
from scenarios.tables import Input
from shared.clock import MAX_SLOTS, Clock
from shared.errors import InputError
from shared.game.rules import Rules
from shared.paper_model.operators import MAX_LOAD
from shared.paper_model.schedule import Schedule
from shared.timeline import Timeline


@dataclass(frozen=True, slots=True)
class Reading:
    """How one trace was understood, as facts for a person to check."""

    place: str
    facts: dict[str, str]


@dataclass(frozen=True, slots=True)
class Profile:
    """One operator in continuous time. `fixed` has all that does not vary."""

    fixed: Schedule
    loads: dict[str, float | Spline]
    price: float | Curve
    carbon: float | Curve | None


@dataclass(frozen=True, eq=False)
class Scenario:
    """Operators, their demand over time, and the rules they play by."""

    name: str
    names: tuple[str, ...]  # of the operators
    step_hours: float
    currency: str
    rules: Rules
    synthetic: bool  # the traffic is made up
    warnings: tuple[str, ...]
    inputs: tuple[Input, ...] = field(repr=False)
    text: str = field(repr=False)
    readings: tuple[Reading, ...] = field(repr=False)
    _profiles: tuple[Profile, ...] = field(repr=False)
    _window: Window = field(repr=False)
    _wake_seconds: float | None = field(repr=False, default=None)
    _solve_seconds: float | None = field(repr=False, default=None)
    area_size: int = field(repr=False, default=32)
    dropped_links_percent: float = field(repr=False, default=0.0)  # by the cut into areas

    def timeline(self, step_hours: float | None = None) -> Timeline:
        """Cut the period into slots, by default of the scenario's own `step_hours`."""
        step = self.step_hours if step_hours is None else float(step_hours)
        if not 0 < step < math.inf:
            raise InputError(f"the step must be a positive number of hours, not {step:g}")
        period = self._window.period_hours or step
        if period / step > MAX_SLOTS:
            raise InputError(
                f"a step of {step:g} hours cuts the {period:g} hours of {self.name} into more than"
                f" {MAX_SLOTS:,} slots; take a longer step"
            )
        clock = Clock(step, period, self._window.origin)
        starts = np.arange(clock.slots, dtype=np.float64) * step
        lengths = np.minimum(step, period - starts)
        schedules = tuple(self._schedule(each, starts, lengths) for each in self._profiles)
        live = self._wake_seconds, self._solve_seconds
        return Timeline(self.name, self.currency, self.rules, clock, schedules, *live)

    def load_curves(self, points: int) -> dict[str, tuple[Floats, Floats]]:
        """By operator, evenly spaced hours and its load at each, summed over its zones.

        An operator with only fixed users is left out.
        """
        period = self._window.period_hours or self.step_hours
        hours = np.linspace(0, period, points, dtype=np.float64)
        curves = {}
        for profile in self._profiles:
            total = np.zeros(points)
            for load in profile.loads.values():
                if isinstance(load, Spline):
                    own_hours = self._window.on_clock_of(load.series, hours)
                    total += load.at(own_hours - load.series.start).clip(min=0)
                else:
                    total += load
            if profile.loads:
                curves[profile.fixed.name] = (hours, total)
        return curves

    def _schedule(self, profile: Profile, starts: Floats, lengths: Floats) -> Schedule:
        def by_slot(curve: float | Curve) -> tuple[float, ...]:
            if isinstance(curve, float | int):
                return (curve,)
            own_starts = self._window.on_clock_of(curve.series, starts)
            return tuple(curve.over(own_starts, lengths).tolist())

        schedule = replace(
            profile.fixed,
            loads={zone: by_slot(load) for zone, load in profile.loads.items()},
            price_per_kwh=by_slot(profile.price),
            carbon_kg_per_kwh=() if profile.carbon is None else by_slot(profile.carbon),
        )
        for loads in schedule.loads.values():
            if (peak := max(loads)) > MAX_LOAD:
                raise InputError(
                    f"the load of {schedule.name} reaches {peak:g}; the limit is {MAX_LOAD:g}"
                )
            schedule.at(loads.index(peak))  # too many users are refused now, not in mid-run
        return schedule
