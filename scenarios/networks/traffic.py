"""Reading the load of each of an operator's cells. A station that lists no cells counts as one.

A load is a number, a trace, or a file with a series for each name. In such a file a cell takes the
series of its own name, or else that of its sector, or else that of its site.
"""

from typing import NamedTuple

from scenarios.networks.station_keys import ResolvedStation
from scenarios.networks.unit_names import UnitNames, names_by_rank
from scenarios.operator_traces import TraceLoader
from scenarios.schema.network_keys import NetworkOperatorSpec
from scenarios.schema.trace_keys import StationTrace
from scenarios.schema.validation import errors_at
from scenarios.series import Spline
from scenarios.series.by_station import StationToMatch, read_by_station

Load = float | Spline


class OperatorTraffic(NamedTuple):
    """The loads of one operator's cells, in the order of its stations."""

    loads: list[Load]
    incomplete: set[str]  # the stations with a cell that the traffic file does not name
    is_unknown: bool  # whether that file names none of the cells


def read_traffic(
    operator: NetworkOperatorSpec, stations: list[ResolvedStation], loader: TraceLoader
) -> OperatorTraffic:
    """Return each cell's load. A trace that several cells share is read once.

    A cell that a file does not name gets the mean load of the others, or else its `max_load`.
    """
    parts = [(station, n) for station in stations for n in range(len(station.parts))]
    loads = [keys["load"] for station in stations for keys in station.parts]
    users_by_trace: dict[int, list[int]] = {}
    for i, load in enumerate(loads):
        if isinstance(load, StationTrace):
            users_by_trace.setdefault(id(load), []).append(i)
    names = list(names_by_rank([station.entry for station in stations]))
    missing: list[str] = []  # the station of each cell without traffic
    for users in users_by_trace.values():
        trace = loads[users[0]]
        place = _place(operator, trace, *parts[users[0]])
        if not trace.station_column:
            curve = Spline.fit(loader.trace(place, trace))
            for i in users:
                loads[i] = curve
            continue
        wanted = [_to_match(*parts[i], names[i]) for i in users]
        noun = "cells" if any(parts[i][0].cell_keys for i in users) else "stations"
        with errors_at(place):
            found, mean, notes = read_by_station(loader.reader, trace, wanted, noun)
        notes.warnings = [f"operator {operator.name!r}: {text}" for text in notes.warnings]
        loader.note(place, notes)
        curves = Spline.fit_each(filter(None, found))
        lined_up = set()
        for i, each, series in zip(users, wanted, found, strict=True):
            if series is None:
                loads[i] = mean or each.max_load
                missing.append(parts[i][0].entry.name)
                continue
            if series not in lined_up:  # cells may share a series
                lined_up.add(series)
                loader.line_up(_unique(f"{place} of {each.name!r}", loader), series, notes.in_utc)
            loads[i] = curves[series]
    return OperatorTraffic(loads, set(missing), len(missing) == len(loads))


def _unique(place: str, loader: TraceLoader) -> str:
    """Return a place that no series has yet. Cells of different stations may have one name."""
    return f"{place} ({len(loader.series)})" if place in loader.series else place


def _place(
    operator: NetworkOperatorSpec, trace: StationTrace, station: ResolvedStation, part: int
) -> str:
    """Return where in the scenario a trace is given, from the first cell that uses it."""
    owner = f"operator {operator.name!r}"
    if trace is operator.load:
        return f"{owner}, load"
    for n, band in enumerate(operator.bands, 1):
        if trace is band.load:
            return f"{owner}, band {n}, load"
    if trace is station.keys.get("load"):
        return f"{owner}, station {station.entry.name!r}, load"
    return f"{owner}, {station.place_of(part)}, load"


def _to_match(station: ResolvedStation, part: int, names: UnitNames) -> StationToMatch:
    entry = station.entry
    name = entry.cells[part].name if entry.cells else entry.name
    return StationToMatch(name, names, station.keys["max_load"])
