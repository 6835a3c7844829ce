"""From a scenario's keys to a `Scenario`."""

import difflib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from scenarios.scenario import Profile, Reading, Scenario
from scenarios.schema import Document, LoadTrace, TariffTrace
from scenarios.schema.scenario_keys import OperatorSpec, ScenarioSpec, hour_of_day
from scenarios.series import Curve, Floats, Reader, Series, Spline, Steps, Window, common_window
from shared.errors import InputError
from shared.game.rules import MAX_COALITION_SIZE, Rules
from shared.paper_model.operators import ANYWHERE, Station
from shared.paper_model.schedule import Schedule, UserClass
from shared.quantities import MAX_FIGURE

_MOST_STATIC_KW = 50  # several times the largest site
_MOST_CARBON_KG = 5  # several times that of coal


def build(document: Document, reader: Reader | None = None) -> Scenario:
    spec = document.spec
    builder = _Builder(spec, reader or Reader(document.base))
    with _at(document.label):
        profiles = tuple(builder.profile(operator) for operator in spec.operators)
        window = common_window(builder.series, builder.warnings)
    builder.compare_clocks(window)
    largest = min(spec.max_coalition_size or MAX_COALITION_SIZE, MAX_COALITION_SIZE)
    keep_covered = tuple(spec.zones or [ANYWHERE]) if spec.keep_coverage else ()
    return Scenario(
        name=spec.name or document.name,
        names=tuple(operator.name for operator in spec.operators),
        step_hours=spec.step_hours,
        currency=spec.currency,
        rules=Rules(spec.payoff, largest, keep_covered),
        synthetic=spec.synthetic,
        warnings=tuple(dict.fromkeys([*document.warnings, *builder.warnings, *_doubts(spec)])),
        inputs=(*document.inputs, *builder.reader.inputs),
        text=document.text,
        readings=tuple(builder.readings),
        _profiles=profiles,
        _window=window,
        _wake_seconds=spec.wake_seconds,
        _solve_seconds=spec.solve_seconds,
    )


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class _Builder:
    """Gathers what the operators' traces have to say while their profiles are made."""

    def __init__(self, spec: ScenarioSpec, reader: Reader) -> None:
        self.spec = spec
        self.reader = reader
        self.series: dict[str, Series] = {}
        self.in_utc: dict[str, bool] = {}  # of all that follows a clock
        self.readings: list[Reading] = []
        self.warnings: list[str] = []

    def profile(self, operator: OperatorSpec) -> Profile:
        place = f"operator {operator.name!r}"
        stations = tuple(
            Station(**{**dict(each), "covers": None if each.covers is None else (*each.covers,)})
            for each in operator.all_stations
        )
        classes = tuple(UserClass(**dict(each)) for each in self.spec.classes_of(operator))
        loads: dict[str, float | Spline] = {}
        users = {}
        for zone, demand in operator.demands.items():
            if isinstance(demand.load, LoadTrace):
                key = f"zones.{zone}.load" if zone else "load"
                loads[zone] = Spline.fit(self._trace(f"{place}, {key}", demand.load))
            elif demand.load is not None:
                loads[zone] = demand.load
            else:
                users[zone] = demand.users or {}
        price = self._tariff(f"{place}, price_per_kwh", operator.price_per_kwh, -MAX_FIGURE)
        carbon = None
        if operator.carbon_kg_per_kwh is not None:
            carbon = self._tariff(f"{place}, carbon_kg_per_kwh", operator.carbon_kg_per_kwh, 0)
            if _figures(carbon).max() > _MOST_CARBON_KG:
                self.warnings.append(f"{place}: carbon_kg_per_kwh is very high; is it in grams?")
        cost = operator.coalition_cost_per_hour
        fixed = Schedule(operator.name, stations, classes, cost, (), users=users)
        return Profile(fixed, loads, price, carbon)

    def compare_clocks(self, window: Window) -> None:
        """What repeats daily is lined up by its own clock, so those clocks should agree."""
        places = {
            in_utc: place
            for place, in_utc in self.in_utc.items()
            if self.series[place].kind == "cycle" or self.series[place] is window.zoned
        }
        if len(places) > 1:
            self.warnings.append(
                f"{places[True]} is in UTC and {places[False]} is on a local clock; to line them"
                ' up, set timezone on the former, as in timezone = "Europe/Rome"'
            )

    def _trace(self, place: str, trace: LoadTrace | TariffTrace) -> Series:
        with _at(place):
            series, notes = self.reader.read(trace)
        self.series[place] = series
        if notes.in_utc is not None:
            self.in_utc[place] = notes.in_utc
        self.readings.append(Reading(place, notes.facts))
        self.warnings += [
            text if trace.hours is None else f"{place}: {text}" for text in notes.warnings
        ]
        return series

    def _tariff(
        self, place: str, given: float | dict[str, float] | TariffTrace, least: float
    ) -> float | Curve:
        curve: float | Curve
        if isinstance(given, TariffTrace):
            curve = Steps(self._trace(place, given))
        elif isinstance(given, dict):
            hours, values = np.array(sorted((hour_of_day(t), v) for t, v in given.items())).T
            self.series[place] = Series(hours, values, 24.0, "cycle")
            self.in_utc[place] = False
            curve = Steps(self.series[place])
        else:
            curve = given
        values = _figures(curve)
        if (outside := values[(values < least) | (values > MAX_FIGURE)]).size:
            raise InputError(
                f"{place}: must be from {least:,.0f} to {MAX_FIGURE:,.0f}, not {outside[0]:g}"
            )
        return curve


def _figures(curve: float | Curve) -> Floats:
    return np.array([curve]) if isinstance(curve, float | int) else curve.series.values


def _doubts(spec: ScenarioSpec) -> Iterator[str]:
    """What is allowed, but more often a slip than meant."""
    covered, wanted = spec.covered_zones, spec.demand_zones
    everywhere = any(s.covers is None for each in spec.operators for s in each.all_stations)
    for zone in sorted(covered ^ wanted):
        near = difflib.get_close_matches(zone, set(spec.zones) - {zone}, n=1, cutoff=0.8)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        if zone in covered and (near or not spec.keep_coverage):
            yield f"zone {zone!r} is covered but has no demand{hint}"
        elif zone in wanted and (not everywhere or covered.intersection(near)):
            yield f"zone {zone!r} has demand but is in no station's covers{hint}"
    for operator in spec.operators:
        for station in operator.all_stations:
            if station.static_kw > _MOST_STATIC_KW:
                yield f"station {station.name!r} draws {station.static_kw:g} kW; is that in watts?"
    without = [each.name for each in spec.operators if each.carbon_kg_per_kwh is None]
    if 0 < len(without) < len(spec.operators):
        yield f"carbon_kg_per_kwh is given for some operators but not for {', '.join(without)}"
