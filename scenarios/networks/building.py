"""Building a network scenario's operators and network from its keys.

Each operator gets a profile, which holds what varies in time: loads, sleep windows and tariffs. The
network holds what does not: the stations' hardware, and their patches, which say who can carry a
sleeping station's traffic. Patches are either written in the scenario, or derived from a site list
when they are first needed.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from scenarios.lazy_network import LazyNetwork
from scenarios.networks.site_lists import all_stations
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
from scenarios.schema.trace_keys import StationTrace
from scenarios.schema.validation import errors_at
from scenarios.series import Spline
from scenarios.series.by_station import StationToMatch, read_by_station
from scenarios.sites import StationEntry
from shared.errors import InputError
from shared.network_model.network import Network, Station
from shared.network_model.schedule import NetworkSchedule, StationSchedule

_DEFAULTS = {"sleep_kw": 0.0, "max_load": 0.8, "never_sleep": False}
_HARDWARE_KEYS = ("static_kw", "load_kw", "sleep_kw", "max_load")

T = TypeVar("T", bound=Hashable)
Keys = dict[str, Any]  # validated station keys and radio keys, by name


def build_network(
    spec: NetworkSpec, loader: TraceLoader
) -> tuple[list[NetworkProfile], LazyNetwork]:
    """Return the profile of each operator that has stations, and the network of those stations."""
    listed = all_stations(spec, loader)
    present = [each for each in spec.operators if each.name in listed]
    operators = [_OperatorBuilder(spec, each, listed[each.name], loader) for each in present]
    profiles = [operator.profile() for operator in operators]
    if all(len(each.without_traffic) == len(each.keys) for each in operators):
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
    """Resolves the keys of one operator's stations, and makes its profile and sites from them.

    `keys` has each station's keys by its name. A later source overrides an earlier one: the
    defaults, the scenario, the operator, the station's own section or rows, and the keys that a
    sweep forces.
    """

    def __init__(
        self,
        scenario: NetworkSpec,
        spec: NetworkOperatorSpec,
        listed: list[StationEntry],
        loader: TraceLoader,
    ) -> None:
        self.spec, self.listed, self._loader = spec, listed, loader
        self._place = f"operator {spec.name!r}"
        defaults: Keys = _DEFAULTS | {"sleep_hours": scenario.sleep_hours} | spec.station_keys
        for radio in filter(None, (scenario.radio, spec.radio)):
            defaults |= radio.model_dump(exclude_none=True)
        self.keys = {each.name: defaults | each.keys for each in listed}
        for name, keys in self.keys.items():
            for owner in (spec.name, f"{spec.name}/{name}"):
                keys.update(loader.forced.get(owner, {}))
        self.without_traffic: set[str] = set()  # stations that the traffic file does not name
        self._check()

    def _check(self) -> None:
        """Raise if a station's keys are missing or contradictory, and warn of implausible power."""
        for name, keys in self.keys.items():
            place = f"{self._place}, station {name!r}"
            for key in ("static_kw", "load_kw", "load"):
                if key not in keys:
                    raise InputError(f"{place}: {key} is missing; give it there or to the operator")
            if keys["sleep_kw"] > keys["static_kw"]:
                raise InputError(f"{place}: sleep_kw is more than static_kw")
        for key in ("static_kw", "load_kw"):
            if (most := max(keys[key] for keys in self.keys.values())) > MOST_STATIC_KW:
                self._loader.warnings.append(f"{self._place}: {key} is {most:g}; is that in watts?")

    def profile(self) -> NetworkProfile:
        """Read the operator's traces and return its profile. This also fills `without_traffic`."""
        loads, load_indices = _deduplicate(self._loads())
        spans, span_indices = _deduplicate(map(_sleep_span, self.keys.values()))
        for index, count in Counter(span_indices).most_common():
            self._loader.sleep_windows.append(SleepWindow(self.spec.name, *spans[index], count))
        if any(0 < hours < 24 for _, hours in spans):
            # A window of the day makes the period at least a day long, even with fixed loads.
            self._loader.follow_the_day(f"{self._place}, sleep_hours", np.zeros(1), np.zeros(1))
        if any(isinstance(load, float | int) and load > 1 for load in loads):
            self._loader.warnings.append(f"{self._place}: a load above 1 is taken as 1")
        stations = tuple(map(StationSchedule, self.keys, load_indices, span_indices))
        cost = self.spec.coalition_cost_per_hour
        fixed = NetworkSchedule(self.spec.name, stations, (), (), cost, ())
        return NetworkProfile(fixed, loads, spans, *self._loader.tariffs(self.spec))

    def _loads(self) -> list[float | Spline]:
        """Return each station's load. A trace that several stations share is read once."""
        loads = {name: keys["load"] for name, keys in self.keys.items()}
        stations_by_trace: dict[int, list[StationEntry]] = {}
        for station in self.listed:
            if isinstance(loads[station.name], StationTrace):
                stations_by_trace.setdefault(id(loads[station.name]), []).append(station)
        for stations in stations_by_trace.values():
            trace = loads[stations[0].name]
            own = "" if trace is self.spec.load else f", station {stations[0].name!r}"
            place = f"{self._place}{own}, load"
            if trace.station_column:
                loads |= self._loads_by_station(place, trace, stations)
            else:
                curve = Spline.fit(self._loader.trace(place, trace))
                loads |= {station.name: curve for station in stations}
        return list(loads.values())

    def _loads_by_station(
        self, place: str, trace: StationTrace, stations: list[StationEntry]
    ) -> dict[str, float | Spline]:
        """Return the stations' loads by name, from a file with a series for each station.

        A station that the file does not name gets the mean load of the others, or else its
        `max_load`. It neither sleeps nor takes guests.
        """
        wanted = [
            StationToMatch(s.name, s.listed_as, self.keys[s.name]["max_load"]) for s in stations
        ]
        with errors_at(place):
            series, mean, notes = read_by_station(self._loader.reader, trace, wanted)
        notes.warnings = [f"{self._place}: {text}" for text in notes.warnings]
        self._loader.note(place, notes)
        for name, each in series.items():
            self._loader.line_up(f"{place} of {name!r}", each, notes.in_utc)
        missing = {each.name: mean or each.max_load for each in wanted if each.name not in series}
        self.without_traffic |= set(missing)
        return {**missing, **{name: Spline.fit(each) for name, each in series.items()}}

    def sites(self) -> tuple[Site, ...]:
        """Return the stations as the radio model takes them. Call `profile` first."""
        radios: dict[Radio, Radio] = {}  # so that stations with equal radios share one object
        sites = []
        for name, _, position, *_ in self.listed:
            assert position
            keys = self.keys[name]
            radio = Radio(**{key: keys[key] for key in Radio._fields if key in keys})
            own: dict[str, Any] = {key: keys[key] for key in _HARDWARE_KEYS} | {
                "shares": name not in self.without_traffic
            }
            sites.append(Site(name, position, radio=radios.setdefault(radio, radio), **own))
        return tuple(sites)


def _sleep_span(keys: Keys) -> tuple[float, float]:
    """Return the hour of the day from which a station may sleep, and for how many hours."""
    if keys["never_sleep"]:
        return 0, 0
    return sleep_span(keys["sleep_hours"]) if keys["sleep_hours"] else (0, 24)


def _deduplicate(values: Iterable[T]) -> tuple[tuple[T, ...], list[int]]:
    """Return the distinct values, and for each given value its index among them."""
    pool: dict[T, int] = {}
    indices = [pool.setdefault(value, len(pool)) for value in values]
    return tuple(pool), indices


def _written_network(operators: list[_OperatorBuilder], area_size: int) -> Network:
    """Return the network of a scenario that lists its stations and patches itself."""
    not_sharing = {
        f"{each.spec.name}/{name}" for each in operators for name in each.without_traffic
    }
    reader = PatchReader({each.spec.name: list(each.keys) for each in operators}, not_sharing)
    stations: list[Station] = []
    for k, operator in enumerate(operators):
        for spec, listed in zip(operator.spec.stations, operator.listed, strict=True):
            with errors_at(f"operator {operator.spec.name!r}, station {spec.name!r}"):
                patches, by_coalition = reader.read(operator.spec.name, spec)
            figures: Keys = {key: operator.keys[spec.name][key] for key in _HARDWARE_KEYS}
            figures |= {"patches": patches, "coalition_patches": by_coalition}
            stations.append(Station(k, spec.name, position=listed.position, **figures))
    return Network(tuple(each.spec.name for each in operators), tuple(stations), area_size)
