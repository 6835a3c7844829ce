"""A scenario with its traces read and fitted, ready to be cut into slots of any length."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scenarios.model_source import ModelSource
from scenarios.profiles import Profile, Slots
from scenarios.radio import Run, Site, Track
from scenarios.schema import Document
from scenarios.schema.sleep_hours import SleepWindow
from scenarios.series import CommonPeriod, Curve, Floats, Series
from scenarios.sites import StationEntry
from scenarios.tables import Input
from shared.agreed_price import AgreedPrice
from shared.clock import MAX_SLOTS, Clock
from shared.errors import InputError
from shared.game.rules import Rules
from shared.model import Model
from shared.models import AnySchedule
from shared.timeline import Timeline
from shared.timetable import Timetable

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
    _profiles: tuple[Profile, ...] = field(repr=False)
    _window: CommonPeriod = field(repr=False)
    _document: Document = field(repr=False)
    _source: ModelSource = field(repr=False)
    # The settings of live agents, by their names in `Timeline`.
    _live: Mapping[str, float | None] = field(repr=False, default_factory=dict)
    _agreed_price: AgreedPrice | None = field(repr=False, default=None)  # as the file states it
    _agreed_curve: float | Curve | None = field(repr=False, default=None)
    _base: Path = field(repr=False, default=Path())  # its files are relative to this folder
    sleep_windows: tuple[SleepWindow, ...] = field(repr=False, default=())
    sleep_warnings: tuple[str, ...] = field(repr=False, default=())  # those that depend on the step
    # By operator, the share of its cells whose power figures come from a power file.
    metered_shares: Mapping[str, float] = field(repr=False, default_factory=dict)

    @property
    def model_type(self) -> type[Model]:
        """The class of its cost model, which tells the model's name and derives nothing."""
        return self._source.model_type

    @property
    def model(self) -> Model:
        """Its cost model. Deriving a network from a site list can take long."""
        return self._source.model

    @property
    def sites(self) -> Mapping[str, tuple[Site, ...]]:
        """Each operator's sites, which are empty unless the scenario has a site list."""
        return self._source.sites

    @property
    def has_cells(self) -> bool:
        """Whether any of its stations lists cells."""
        return self._source.has_cells

    @property
    def assumed_bands(self) -> tuple[str, ...]:
        """The operators whose bands are assumed, because their site list names none."""
        return self._source.assumed_bands

    @property
    def area_size(self) -> int:
        """The most stations that one area of a network may hold."""
        return self._source.area_size

    @property
    def dropped_links_percent(self) -> float:
        """The share of the links from stations to stand-ins that the cut into areas drops."""
        return self._source.dropped_links_percent

    @property
    def load_traces(self) -> list[tuple[str, Series]]:
        """Each load that varies in time, with its operator's name."""
        return [(each.fixed.name, series) for each in self._profiles for series in each.traces]

    def timeline(self, step_hours: float | None = None) -> Timeline:
        """Cut the period into slots, by default of the scenario's own `step_hours`."""
        clock, schedules = self.by_slot(step_hours)
        return Timeline(
            self.name,
            self.currency,
            self.rules,
            clock,
            schedules,
            model=self.model,
            agreed_price_per_kwh=agreed_price(self),
            agreed_by_slot=self._slots(step_hours)[1].figures(self._agreed_curve) or None,
            **self._live,
        )

    def by_slot(self, step_hours: float | None = None) -> tuple[Clock, tuple[AnySchedule, ...]]:
        """Return the clock and the schedules without the model, which can take long to derive."""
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
        curves = sum(each.limited_curves for each in self._profiles)
        if curves * period / step > MAX_LOAD_FIGURES:
            raise InputError(
                f"{self.name} has {curves:,} load curves of {period / step:,.0f} slots, and the"
                f" limit is {MAX_LOAD_FIGURES:,} figures; take a longer step, or fold the traces"
            )
        clock = Clock(step, period, self._window.origin)
        starts = np.arange(clock.slots, dtype=np.float64) * step
        return clock, Slots(self._window, starts, np.minimum(step, period - starts))

    def load_curves(self, points: int) -> dict[str, tuple[Floats, Floats]]:
        """Return for each operator evenly spaced hours, and its load at those hours.

        That load is its zones' sum or its stations' mean. One with only fixed users is left out.
        """
        period = self._window.period_hours or self.step_hours
        hours = np.linspace(0, period, points, dtype=np.float64)
        curves = {}
        for profile in self._profiles:
            if (loads := profile.load_at(self._window, hours)) is not None:
                curves[profile.fixed.name] = hours, loads
        return curves


def agreed_price(scenario: Scenario) -> AgreedPrice | None:
    """Return the price that its members use in place of their own, as the scenario states it."""
    return scenario._agreed_price


def timetables(scenario: Scenario) -> dict[str, Timetable]:
    """Return each operator's tariffs and sleep hours by the local time, whatever the slots."""
    return {each.fixed.name: each.timetable for each in scenario._profiles}


def listed_stations(scenario: Scenario) -> list[StationEntry]:
    """Return a network's stations as its list or its file gives them, in the network's order."""
    return [entry for name in scenario.names for entry in scenario._source.listed[name]]


def reuse_patches(scenario: Scenario, earlier: Scenario) -> None:
    """Let two scenarios share derived patches, wherever their positions and radio keys agree."""
    scenario._source.share_with(earlier._source)


def track_patches(scenario: Scenario, track: Track) -> None:
    """Show the progress of deriving the patches, if that comes to be needed."""
    scenario._source.track = track


def spread_patches(scenario: Scenario, run: Run) -> None:
    """Derive the patches through `run`, if that comes to be needed."""
    scenario._source.run = run
