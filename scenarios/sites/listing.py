"""Gathering the rows of a site list into stations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.columns import name_columns
from scenarios.sites.coordinates import Floats
from scenarios.sites.earth import in_space, whereabouts
from scenarios.sites.overrides import Overrides
from scenarios.sites.owners import NOBODY, find_owners
from scenarios.sites.positions import Positions, inside
from scenarios.tables import Table, loose
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_STATIONS

MAX_SITE_ROWS = 1_000_000

_ONE_PLACE_KM = 0.001
_ONE_NAME_KM = 0.1  # the sectors of a roof are often surveyed one by one
_LONGEST_NAME = 90  # leaves room for a number


class Listed(NamedTuple):
    """A station as a list or a scenario gives it, before its operator's defaults apply."""

    name: str
    listed_as: tuple[str, ...]  # in a traffic file
    position: tuple[float, float] | None
    keys: dict[str, Any]  # its own station keys and radio keys


def list_stations(
    table: Table, spec: SitesSpec, operators: Mapping[str, Sequence[str]], notes: Notes
) -> dict[str, list[Listed]]:
    """The stations of each operator, in an order that does not depend on the file's."""
    notes.warnings += table.warnings
    notes.facts |= {"source": table.name, "file": table.form}
    _limit(table, len(table.lines), MAX_SITE_ROWS, "rows")
    owners = find_owners(table, spec, operators, notes)
    if NOBODY in owners:
        (table,), owners = table.take([np.flatnonzero(owners != NOBODY)]), owners[owners != NOBODY]
    positions = Positions(table, spec, notes)
    degrees, box = positions.degrees, spec.within or [-180, -90, 180, 90]
    chosen = inside(degrees, box)
    places = (np.unique(degrees[chosen & (owners == k)] @ [1, 1j]) for k in range(len(operators)))
    _limit(table, sum(map(len, places)), MAX_NETWORK_STATIONS, "sites")
    positions.doubt_the_distant()
    chosen = inside(degrees, box)
    for k, name in enumerate(operators):
        if not (chosen & (owners == k)).any():
            lies = whereabouts(degrees[~np.isnan(degrees[:, 0])])
            what = f"within {spec.within}; the list lies {lies}" if spec.within else "a position"
            verb = "is" if spec.within else "has"
            raise InputError(f"{table.name}: no site of operator {name!r} {verb} {what}")
    if not chosen.all():
        (table,), owners, degrees = (
            table.take([np.flatnonzero(chosen)]),
            owners[chosen],
            degrees[chosen],
        )
    names, overrides = _names(table, spec, notes), Overrides(table, spec.decimal, notes)
    stations = {}
    for k, operator in enumerate(operators):
        found = []
        for rows in _at_one_place(np.flatnonzero(owners == k).tolist(), degrees, names):
            labels = tuple(sorted({names[row] for row in rows} - {""}))
            lon, lat = min(degrees[rows].tolist())
            found.append(Listed("", labels, (lon, lat), overrides.of(rows)))
        stations[operator] = _named(found, notes)
    count = sum(map(len, stations.values()))
    notes.facts["stations"] = f"{count:,}, from {len(table.lines):,} rows"
    notes.facts["lies"] = whereabouts(degrees)
    return stations


def _limit(table: Table, count: int, most: int, what: str) -> None:
    if count > most:
        keys = "where" if what == "rows" else "where or within"
        raise InputError(
            f"{table.name} has {count:,} {what}; the limit is {most:,}, so narrow it with {keys}"
        )


def _names(table: Table, spec: SitesSpec, notes: Notes) -> list[str]:
    columns = [table.find(spec.name_column)] if spec.name_column else name_columns(table)
    if not columns:
        notes.facts["names"] = "none, so each operator's are s1, s2 and so on, from west to east"
        return [""] * len(table.lines)
    notes.facts["names"] = repr(table.headers[columns[0]])
    cells = table.cells(columns[0])
    return ["" if cell.lower() in MISSING else " ".join(cell.split()) for cell in cells]


def _at_one_place(rows: list[int], degrees: Floats, names: list[str]) -> list[list[int]]:
    """One operator's rows, by station."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    _, firsts, place_of = np.unique(degrees[rows] @ [1, 1j], return_index=True, return_inverse=True)
    points = in_space(degrees[rows][firsts])
    found = cKDTree(points).query(points, [2, 3, 4], distance_upper_bound=_ONE_PLACE_KM)
    km, near = map(np.asarray, found)
    links = [np.column_stack([np.nonzero(np.isfinite(km))[0], near[np.isfinite(km)]])]
    named = sorted({(loose(names[row]), int(at)) for row, at in zip(rows, place_of, strict=True)})
    if alike := [(i, j) for (a, i), (b, j) in pairwise(named) if a and a == b]:
        pairs = np.array(alike)
        apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        links.append(pairs[apart < _ONE_NAME_KM])
    starts, ends = np.concatenate(links).T
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(points), len(points)))
    station_of = connected_components(graph, directed=False)[1][place_of]
    stations: dict[int, list[int]] = {}
    for row, station in zip(rows, station_of.tolist(), strict=True):
        stations.setdefault(station, []).append(row)
    return list(stations.values())


def _named(stations: list[Listed], notes: Notes) -> list[Listed]:
    """Each takes the first of its rows' names, and a number if that is taken."""
    stations.sort(key=lambda each: (not each.listed_as, each.listed_as, each.position))
    stems = [each.listed_as[0][:_LONGEST_NAME] if each.listed_as else "" for each in stations]
    taken, counts = set(map(loose, stems)), Counter[str]()
    named, twins = [], []
    for station, stem in zip(stations, stems, strict=True):
        name, key = stem, loose(stem)
        counts[key] += 1
        if not stem or counts[key] > 1:
            twins += [stem] if stem else []
            while loose(name := f"{stem}-{counts[key]}" if stem else f"s{counts[key]}") in taken:
                counts[key] += 1
            taken.add(loose(name))
        named.append(station._replace(name=name, listed_as=station.listed_as or (name,)))
    if twins:
        notes.warn(
            f"{len(twins):,} of an operator's sites repeat the name of another elsewhere, first"
            f" {twins[0]!r}; they are numbered, and share that name's traffic"
        )
    return named
