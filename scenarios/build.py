"""From a scenario's keys to a `Scenario`."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scenarios.model_source import ModelSource
from scenarios.networks.building import build_network
from scenarios.operator_traces import MOST_STATIC_KW, TraceLoader
from scenarios.profiles import PaperProfile, Profile
from scenarios.scenario import Scenario
from scenarios.schema import Document, LoadTrace
from scenarios.schema.network_keys import NetworkSpec
from scenarios.schema.scenario_keys import OperatorSpec, PaperSpec
from scenarios.schema.validation import errors_at
from scenarios.series import Reader, Spline, common_window
from scenarios.sleep_windows import warned_for_step
from shared.paper_model.model import PaperModel
from shared.paper_model.operators import ANYWHERE, PaperStation
from shared.paper_model.schedule import Schedule, UserClass


def build(document: Document, reader: Reader | None = None) -> Scenario:
    """Read the document's traces, and choose its cost model by the kind of keys that it has."""
    spec = document.spec
    builder = TraceLoader(reader or Reader(document.base), document.forced)
    profiles: Sequence[Profile]
    source: ModelSource
    keep_covered: tuple[str, ...] = ()
    doubts = list(_doubt_carbon(spec))
    with errors_at(document.label):
        if isinstance(spec, NetworkSpec):
            profiles, network = build_network(spec, builder)
            source, names = network, tuple(network.listed)
            if network.assumed_bands:
                doubts.append(
                    f"the bands of {', '.join(network.assumed_bands)} are assumed, as the site list"
                    " names none; correct them before relying on any figure"
                )
        else:
            profiles = [_profile(spec, operator, builder) for operator in spec.operators]
            source, names = ModelSource(PaperModel()), tuple(each.name for each in spec.operators)
            keep_covered = tuple(spec.zones or [ANYWHERE]) if spec.keep_coverage else ()
            doubts = [*_doubts(spec), *doubts]
        agreed_price = builder.agreed_price(spec.agreed_price_per_kwh)
        window = common_window(builder.series, builder.warnings)
    builder.compare_clocks(window)
    power_inputs = [each.source for each in builder.power_files.values()]
    scenario = Scenario(
        name=spec.name or document.name,
        names=names,
        step_hours=spec.step_hours,
        currency=spec.currency,
        rules=replace(spec.rules, keep_covered=keep_covered),
        synthetic=spec.synthetic,
        warnings=tuple(dict.fromkeys([*document.warnings, *builder.warnings, *doubts])),
        inputs=(*document.inputs, *builder.reader.inputs, *power_inputs),
        text=document.text,
        readings=tuple(builder.readings),
        _profiles=tuple(profiles),
        _window=window,
        _document=document,
        _live=spec.live_settings,
        _source=source,
        _agreed_price=spec.agreed_price_per_kwh,
        _agreed_curve=agreed_price,
        _base=document.base,
        sleep_windows=tuple(builder.sleep_windows),
        metered_shares=builder.metered_shares,
    )
    return warned_for_step(scenario)


def _profile(spec: PaperSpec, operator: OperatorSpec, builder: TraceLoader) -> PaperProfile:
    place = f"operator {operator.name!r}"
    stations = tuple(
        PaperStation(**{**dict(each), "covers": None if each.covers is None else (*each.covers,)})
        for each in operator.all_stations
    )
    classes = tuple(UserClass(**dict(each)) for each in spec.classes_of(operator))
    loads: dict[str, float | Spline] = {}
    users = {}
    for zone, demand in operator.demands.items():
        if isinstance(demand.load, LoadTrace):
            key = f"zones.{zone}.load" if zone else "load"
            loads[zone] = Spline.fit(builder.trace(f"{place}, {key}", demand.load))
        elif demand.load is not None:
            loads[zone] = demand.load
        else:
            users[zone] = demand.users or {}
    cost = operator.coalition_cost_per_hour
    fixed = Schedule(operator.name, stations, classes, cost, (), users=users)
    return PaperProfile(fixed, loads, *builder.tariffs(operator))


def _doubts(spec: PaperSpec) -> Iterator[str]:
    """Yield a warning for each thing that is allowed, but is more often a slip than meant."""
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
            if station.static_kw > MOST_STATIC_KW:
                yield f"station {station.name!r} draws {station.static_kw:g} kW; is that in watts?"


def _doubt_carbon(spec: PaperSpec | NetworkSpec) -> Iterator[str]:
    without = [each.name for each in spec.operators if each.carbon_kg_per_kwh is None]
    if 0 < len(without) < len(spec.operators):
        yield f"carbon_kg_per_kwh is given for some operators but not for {', '.join(without)}"
