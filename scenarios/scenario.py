"""A scenario with its traces read and fitted, ready to be cut into slots of any length."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scenarios.lazy_network import LazyNetwork
from scenarios.profiles import NetworkProfile, Profile, Slots
from scenarios.radio import Run, Site, Track
from scenarios.schema import Document
from scenarios.schema.sleep_hours import SleepWindow
from scenarios.series import Floats, Series, Spline, Window
from scenarios.tables import Input
from shared.clock import MAX_SLOTS, Clock
from shared.errors import InputError
from shared.game.rules import Rules
from shared.model import Model
from shared.models import DEFAULT_MODEL, AnySchedule
from shared.network_model.cut import DEFAULT_AREA_SIZE
from shared.network_model.model import NetworkModel
from shared.timeline import Timeline

MAX_LOAD_FIGURES = 20_000_000  # different load curves, times slots


@dataclass(frozen=True, slots=True)
class Reading:
    """How one trace was understood, as facts for a person to check."""

    place: str
    facts: dict[str, str]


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
    _profiles: tuple[Profile | NetworkProfile, ...] = field(repr=False)
    _window: Window = field(repr=False)
    _document: Document = field(repr=False)
    _wake_seconds: float | None = field(repr=False, default=None)
    _solve_seconds: float | None = field(repr=False, default=None)
    _layout: LazyNetwork | None = field(repr=False, default=None)
    _base: Path = field(repr=False, default=Path())  # its files are relative to this folder
    sleep_windows: tuple[SleepWindow, ...] = field(repr=False, default=())
    sleep_warnings: tuple[str, ...] = field(repr=False, default=())  # those that depend on the step

    @property
    def model_type(self) -> type[Model]:
        """The class of its cost model, which tells the model's name and derives nothing."""
        return NetworkModel if self._layout else type(DEFAULT_MODEL)

    @property
    def model(self) -> Model:
        """Its cost model. Deriving a network from a site list can take long."""
        return NetworkModel(self._layout.network) if self._layout else DEFAULT_MODEL

    @property
    def is_network(self) -> bool:
        return self._layout is not None

    @property
    def sites(self) -> Mapping[str, tuple[Site, ...]]:
        """By operator. Empty unless the scenario has a site list."""
        return self._layout.sites if self._layout else {}

    @property
    def area_size(self) -> int:
        return self._layout.area_size if self._layout else DEFAULT_AREA_SIZE

    @property
    def dropped_links_percent(self) -> float:
        """Of the links from a station to a stand-in, those that the cut into areas drops."""
        return self._layout.network.dropped_links_percent if self._layout else 0.0

    @property
    def load_traces(self) -> list[tuple[str, Series]]:
        """Each load that varies in time, with its operator's name."""
        return [
            (each.fixed.name, load.series)
            for each in self._profiles
            for load in (each.loads.values() if isinstance(each, Profile) else each.loads)
            if isinstance(load, Spline)
        ]

    def timeline(self, step_hours: float | None = None) -> Timeline:
        """Cut the period into slots, by default of the scenario's own `step_hours`."""
        clock, schedules = self.by_slot(step_hours)
        live = self._wake_seconds, self._solve_seconds
        return Timeline(self.name, self.currency, self.rules, clock, schedules, *live, self.model)

    def by_slot(self, step_hours: float | None = None) -> tuple[Clock, tuple[AnySchedule, ...]]:
        """The timeline without its network, which can take long to derive."""
        clock, slots = self._slots(step_hours)
        return clock, tuple(each.schedule(slots) for each in self._profiles)

    def _slots(self, step_hours: float | None) -> tuple[Clock, Slots]:
        step = self.step_hours if step_hours is None else float(step_hours)
        if not 0 < step < math.inf:
            raise InputError(f"the step must be a positive number of hours, not {step:g}")
        period = self._window.period_hours or step
        if period / step > MAX_SLOTS:
            raise InputError(
                f"a step of {step:g} hours cuts the {period:g} hours of {self.name} into more than"
                f" {MAX_SLOTS:,} slots; take a longer step"
            )
        curves = sum(isinstance(load, Spline) for each in self._profiles for load in each.loads)
        if curves * period / step > MAX_LOAD_FIGURES:
            raise InputError(
                f"{self.name} has {curves:,} load curves of {period / step:,.0f} slots, and the"
                f" limit is {MAX_LOAD_FIGURES:,} figures; take a longer step, or fold the traces"
            )
        clock = Clock(step, period, self._window.origin)
        starts = np.arange(clock.slots, dtype=np.float64) * step
        return clock, Slots(self._window, starts, np.minimum(step, period - starts))

    def load_curves(self, points: int) -> dict[str, tuple[Floats, Floats]]:
        """By operator, evenly spaced hours and its load: its zones' sum, or its stations' mean.

        An operator with only fixed users is left out.
        """
        period = self._window.period_hours or self.step_hours
        hours = np.linspace(0, period, points, dtype=np.float64)
        loaded = (each for each in self._profiles if each.loads)
        return {each.fixed.name: (hours, each.load_at(self._window, hours)) for each in loaded}


def reuse_patches(scenario: Scenario, earlier: Scenario) -> None:
    """Let them share what either derives. It serves where positions and radio keys are the same."""
    if scenario._layout and earlier._layout:
        scenario._layout.derived = earlier._layout.derived
        scenario._layout.track = earlier._layout.track


def track_patches(scenario: Scenario, track: Track) -> None:
    """Show the progress of deriving the patches, if that comes to be needed."""
    if scenario._layout:
        scenario._layout.track = track


def spread_patches(scenario: Scenario, run: Run) -> None:
    """Derive the patches through `run`, if that comes to be needed."""
    if scenario._layout:
        scenario._layout.run = run
