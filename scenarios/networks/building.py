"""Building a network scenario's operators and network from its keys.

Each operator gets a profile, which holds what varies in time: loads, sleep windows and tariffs. The
network holds what does not: the stations' hardware, and their patches, which say who can carry a
sleeping station's traffic. Patches are either written in the scenario, or derived from a site list
when they are first needed.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TypeVar

import numpy as np

from scenarios.lazy_network import LazyNetwork
from scenarios.networks.census import census
from scenarios.networks.site_lists import all_stations
from scenarios.networks.station_keys import ResolvedStation, resolve_stations
from scenarios.networks.traffic import OperatorTraffic, read_traffic
from scenarios.networks.written_patches import PatchReader
from scenarios.operator_traces import MOST_STATIC_KW, TraceLoader
from scenarios.profiles import NetworkProfile
from scenarios.radio import Radio, Site, largest_coalition
from scenarios.radio.ranges import outside_ranges
from scenarios.schema.network_keys import (
    NetworkOperatorSpec,
    NetworkSpec,
)
from scenarios.schema.sleep_hours import SleepWindow, sleep_span
from scenarios.schema.validation import errors_at
from scenarios.sites import StationEntry
from shared.errors import InputError
from shared.network_model.network import Network, Station
from shared.network_model.schedule import CellSchedule, NetworkSchedule, StationSchedule

T = TypeVar("T", bound=Hashable)


def build_network(
    spec: NetworkSpec, loader: TraceLoader
) -> tuple[list[NetworkProfile], LazyNetwork]:
    """Return the profile of each operator that has stations, and the network of those stations."""
    listed = all_stations(spec, loader)
    if any(station.cells for own in listed.values() for station in own):
        loader.readings.append(census(listed))
    present = [each for each in spec.operators if each.name in listed]
    operators = [_OperatorBuilder(spec, each, listed[each.name], loader) for each in present]
    profiles = [operator.profile() for operator in operators]
    if all(each.traffic.is_unknown for each in operators):
        facts = next(r.facts for r in loader.readings if "matched" in r.facts)
        raise InputError(
            f"{facts['source']} names none of the stations, such as"
            f" {operators[0].listed[0].name!r}; there is {facts.get('unmatched', 'no name')}. Check"
            " station_column and name_column"
        )
    if not spec.has_site_list:
        written = _written_network(operators, spec.area_size)
        return profiles, LazyNetwork(spec.area_size, listed, {}, written=written)
    sites = {each.spec.name: each.sites() for each in operators}
    for name, own in sites.items():
        loader.warnings += (f"operator {name!r}: {text}" for text in outside_ranges(own))
    largest = largest_coalition(len(sites), spec.rules)
    return profiles, LazyNetwork(spec.area_size, listed, sites, largest)


class _OperatorBuilder:
    """Resolves the keys of one operator's stations, and makes its profile and sites from them."""

    def __init__(
        self,
        scenario: NetworkSpec,
        spec: NetworkOperatorSpec,
        listed: list[StationEntry],
        loader: TraceLoader,
    ) -> None:
        self.spec, self.listed, self._loader = spec, listed, loader
        self._place = f"operator {spec.name!r}"
        self.stations = resolve_stations(scenario, spec, listed, loader)
        for key in ("static_kw", "load_kw"):
            most = max(keys[key] for station in self.stations for keys in station.parts)
            if most > MOST_STATIC_KW:
                loader.warnings.append(f"{self._place}: {key} is {most:g}; is that in watts?")

    @cached_property
    def traffic(self) -> OperatorTraffic:
        return read_traffic(self.spec, self.stations, self._loader)

    def profile(self) -> NetworkProfile:
        """Read the operator's traces and return its profile."""
        loads, load_indices = _deduplicate(self.traffic.loads)
        spans, span_indices = _deduplicate(map(self._sleep_span, self.stations))
        for index, count in Counter(span_indices).most_common():
            self._loader.sleep_windows.append(SleepWindow(self.spec.name, *spans[index], count))
        if any(0 < hours < 24 for _, hours in spans):
            # A window of the day makes the period at least a day long, even with fixed loads.
            self._loader.follow_the_day(f"{self._place}, sleep_hours", np.zeros(1), np.zeros(1))
        if any(isinstance(load, float | int) and load > 1 for load in loads):
            self._loader.warnings.append(f"{self._place}: a load above 1 is taken as 1")
        stations, places = [], iter(load_indices)
        for entry, span in zip(self.listed, span_indices, strict=True):
            cells = tuple(CellSchedule(c.name, next(places), c.carriers) for c in entry.cells)
            load = cells[0].load if cells else next(places)
            stations.append(StationSchedule(entry.name, load, span, cells, entry.site or ""))
        cost = self.spec.coalition_cost_per_hour
        fixed = NetworkSchedule(self.spec.name, tuple(stations), (), (), cost, ())
        return NetworkProfile(fixed, loads, spans, *self._loader.tariffs(self.spec))

    def _sleep_span(self, station: ResolvedStation) -> tuple[float, float]:
        """Return the hour of the day from which a station may sleep, and for how many hours."""
        keys = station.keys
        # A cell of unknown traffic may be busy, and its traffic would fall on the other cells.
        has_unknown_cell = station.cell_keys and station.entry.name in self.traffic.incomplete
        if keys["never_sleep"] or has_unknown_cell:
            return 0, 0
        return sleep_span(keys["sleep_hours"]) if keys["sleep_hours"] else (0, 24)

    def sites(self) -> tuple[Site, ...]:
        """Return the stations as the radio model takes them."""
        radios: dict[Radio, Radio] = {}  # so that stations with equal radios share one object
        sites = []
        for station in self.stations:
            entry, keys = station.entry, station.keys
            radio = Radio(**{key: keys[key] for key in Radio._fields if key in keys})
            site = Site(
                entry.name,
                radio=radios.setdefault(radio, radio),
                shares=entry.name not in self.traffic.incomplete,
                keep_coverage_on=keys["keep_coverage_on"],
                unmodelled=entry.unmodelled,
                **station.hardware(),
            )
            sites.append(site)
        return tuple(sites)


def _deduplicate(values: Iterable[T]) -> tuple[tuple[T, ...], list[int]]:
    """Return the distinct values, and for each given value its index among them."""
    pool: dict[T, int] = {}
    indices = [pool.setdefault(value, len(pool)) for value in values]
    return tuple(pool), indices


def _written_network(operators: list[_OperatorBuilder], area_size: int) -> Network:
    """Return the network of a scenario that lists its stations and patches itself."""
    not_sharing = {
        f"{each.spec.name}/{name}" for each in operators for name in each.traffic.incomplete
    }
    names = {each.spec.name: [entry.name for entry in each.listed] for each in operators}
    reader = PatchReader(names, not_sharing)
    stations: list[Station] = []
    for k, operator in enumerate(operators):
        for spec, station in zip(operator.spec.stations, operator.stations, strict=True):
            with errors_at(f"operator {operator.spec.name!r}, station {spec.name!r}"):
                patches, by_coalition = reader.read(operator.spec.name, spec)
            figures = station.hardware()
            if not station.keys["keep_coverage_on"]:
                figures |= {"patches": patches, "coalition_patches": by_coalition}
            stations.append(Station(k, spec.name, **figures))
    return Network(tuple(each.spec.name for each in operators), tuple(stations), area_size)
