"""Gathering the rows of a site list into stations."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.columns import name_columns
from scenarios.sites.coordinates import Floats
from scenarios.sites.crowd_cells import gather_cells
from scenarios.sites.earth import in_space, whereabouts
from scenarios.sites.overrides import Overrides
from scenarios.sites.owners import NOBODY, Operators, Owners, find_owners, require_rows
from scenarios.sites.positions import Positions, inside
from scenarios.tables import Table, normalised
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_STATIONS

MAX_SITE_ROWS = 1_000_000

_EARTH = [-180.0, -90.0, 180.0, 90.0]
_ONE_PLACE_KM = 0.001
_ONE_NAME_KM = 0.1  # the sectors of a roof are often surveyed one by one
_LONGEST_NAME = 90  # leaves room for a number


class StationEntry(NamedTuple):
    """A station as a list or a scenario gives it, before its operator's defaults apply."""

    name: str
    listed_as: tuple[str, ...]  # in a traffic file
    position: tuple[float, float] | None
    keys: dict[str, Any]  # its own station keys and radio keys


class NothingWithinError(InputError):
    """No operator of a list has a site in the box that `within` gives."""


class _Rows(NamedTuple):
    """The rows of one file that are used."""

    table: Table
    owners: Owners
    degrees: Floats
    names: list[str]
    site_ids: list[str]  # of crowd-sourced cells, and else empty


def list_stations(
    files: Sequence[tuple[Table, SitesSpec]], operators: Operators, notes: Notes
) -> dict[str, list[StationEntry]]:
    """Return the stations of each operator, in an order that does not depend on the files'.

    The files are one list. An operator that has no site `within` gets no stations, and a warning.
    """
    spec = files[0][1]
    parts = _read_files(files, operators, notes)
    owners = np.concatenate([part.owners for part in parts])
    degrees = np.concatenate([part.degrees for part in parts])
    names = [name for part in parts for name in part.names]
    site_ids = [name for part in parts for name in part.site_ids]
    overrides = Overrides([part.table for part in parts], spec.decimal, notes)
    stations: dict[str, list[StationEntry]] = {operator: [] for operator in operators}
    for k, operator in enumerate(operators):
        if not (own := np.flatnonzero(owners == k).tolist()):
            if not spec.within:
                raise notes.fault(f"no site of operator {operator!r} has a position")
            notes.warn(f"operator {operator!r} has no site within {spec.within}, so it is left out")
            continue
        found = []
        for rows in _at_one_place(own, degrees, names):
            ids, labels = (sorted({each[row] for row in rows} - {""}) for each in (site_ids, names))
            lon, lat = min(degrees[rows].tolist())
            found.append(StationEntry("", (*ids, *labels), (lon, lat), overrides.of(rows)))
        stations[operator] = _named(found, notes)
    count = sum(map(len, stations.values()))
    notes.facts["stations"] = f"{count:,}, from {len(owners):,} rows"
    notes.facts["lies"] = whereabouts(degrees)
    return stations


def _read_files(
    files: Sequence[tuple[Table, SitesSpec]], operators: Operators, notes: Notes
) -> list[_Rows]:
    """Return the rows that have one of the operators, and a position that is `within`."""
    _limit(notes.subject, sum(len(table.lines) for table, _ in files), MAX_SITE_ROWS, "rows")
    told = [Notes(t.name, {"source": t.name, "file": t.form}, [*t.warnings]) for t, _ in files]
    owned = [find_owners(*file, operators, own) for file, own in zip(files, told, strict=True)]
    unclaimed = [label for _, labels in owned for label in labels]
    require_rows(notes.subject, np.concatenate([each for each, _ in owned]), operators, unclaimed)
    parts, everywhere = [], []
    for (table, spec), (owners, _), own in zip(files, owned, told, strict=True):
        if (rows := np.flatnonzero(owners != NOBODY)).size:
            part = _locate(_take(table, rows), spec, owners[rows], own)
            everywhere.append(part.degrees[~np.isnan(part.degrees[:, 0])])
            parts += _within(part, spec)
    for own in told:
        notes.warnings += own.warnings
    for name in dict.fromkeys(name for own in told for name in own.facts):
        facts = (own.facts[name] for own in told if own.facts.get(name))
        notes.facts[name] = "; ".join(dict.fromkeys(facts))
    if not parts:
        if not (within := files[0][1].within) or not len(degrees := np.concatenate(everywhere)):
            raise notes.fault("no site has a position")
        raise NothingWithinError(
            f"{notes.subject}: no site of {', '.join(map(repr, operators))} is within {within};"
            f" the list lies {whereabouts(degrees)}"
        )
    return parts


def _locate(table: Table, spec: SitesSpec, owners: Owners, notes: Notes) -> _Rows:
    positions = Positions(table, spec, notes)
    degrees = positions.degrees
    site_ids = gather_cells(table, owners, degrees, notes)
    chosen = inside(degrees, spec.within or _EARTH)
    places = (np.unique(degrees[chosen & (owners == k)] @ [1, 1j]) for k in np.unique(owners))
    _limit(table.name, sum(map(len, places)), MAX_NETWORK_STATIONS, "sites")
    positions.doubt_the_distant()
    names = _names(table, spec, notes)
    if site_ids:
        notes.facts["names"] = "the eNodeB's id, for an LTE cell"
    return _Rows(table, owners, degrees, names, site_ids or [""] * len(names))


def _within(part: _Rows, spec: SitesSpec) -> list[_Rows]:
    """Return the part's rows in the box, or nothing if it has none there."""
    if not (rows := np.flatnonzero(inside(part.degrees, spec.within or _EARTH))).size:
        return []
    names, site_ids = ([each[row] for row in rows] for each in (part.names, part.site_ids))
    return [_Rows(_take(part.table, rows), part.owners[rows], part.degrees[rows], names, site_ids)]


def _take(table: Table, rows: NDArray[np.intp]) -> Table:
    return table if len(rows) == len(table.lines) else table.take([rows])[0]


def _limit(source: str, count: int, most: int, what: str) -> None:
    if count > most:
        keys = "where" if what == "rows" else "where or within"
        raise InputError(
            f"{source} has {count:,} {what}; the limit is {most:,}, so narrow it with {keys}"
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
    named = sorted(
        {(normalised(names[row]), int(at)) for row, at in zip(rows, place_of, strict=True)}
    )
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


def _named(stations: list[StationEntry], notes: Notes) -> list[StationEntry]:
    """Each takes the first of its rows' names, and a number if that is taken."""
    stations.sort(key=lambda each: (not each.listed_as, each.listed_as, each.position))
    stems = [each.listed_as[0][:_LONGEST_NAME] if each.listed_as else "" for each in stations]
    taken, counts = set(map(normalised, stems)), Counter[str]()
    named, twins = [], []
    for station, stem in zip(stations, stems, strict=True):
        name, key = stem, normalised(stem)
        counts[key] += 1
        if not stem or counts[key] > 1:
            twins += [stem] if stem else []
            while (
                normalised(name := f"{stem}-{counts[key]}" if stem else f"s{counts[key]}") in taken
            ):
                counts[key] += 1
            taken.add(normalised(name))
        named.append(station._replace(name=name, listed_as=station.listed_as or (name,)))
    if twins:
        notes.warn(
            f"{len(twins):,} of an operator's sites repeat the name of another elsewhere, first"
            f" {twins[0]!r}; they are numbered, and share that name's traffic"
        )
    return named
