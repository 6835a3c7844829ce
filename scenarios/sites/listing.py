"""Gathering the rows of a site list into stations.

A list may have a row for each sector, band or antenna, so several rows often make one station.

1. Each row gets its operator and its position. Rows of other operators, and rows outside the
   scenario's `within` box, are dropped.
2. An operator's rows at one position, or nearby under one name, become one station.
3. Each station gets a name that is unique for its operator, and the keys that its rows set.

With `cells = true`, what these steps find is a site, which `sectors` divides into its stations.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.cell_columns import site_name_columns
from scenarios.sites.cell_rows import CellRows, read_site_labels
from scenarios.sites.columns import name_columns
from scenarios.sites.coordinates import Floats
from scenarios.sites.crowd_cells import merge_cells_into_sites
from scenarios.sites.earth import describe_location, to_cartesian_km
from scenarios.sites.entries import StationEntry
from scenarios.sites.overrides import Overrides
from scenarios.sites.owners import NOBODY, Operators, Owners, find_owners, require_rows
from scenarios.sites.positions import WHOLE_EARTH, Positions, inside
from scenarios.sites.sectors import Sectors, merge_labels
from scenarios.tables import Table, normalised
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_CELLS, MAX_NETWORK_STATIONS

MAX_SITE_ROWS = 1_000_000

_SAME_POSITION_KM = 0.001  # an operator's rows within a metre of each other are one station
# So are rows of one name within 100 m, since the sectors on a roof are often surveyed one by one.
_SAME_NAME_KM = 0.1
_LONGEST_NAME = 90  # characters, which leaves room for a suffix such as "-2"


class NothingWithinError(InputError):
    """No operator of a list has a site in the box that `within` gives."""


class _FileRows(NamedTuple):
    """Some rows of one file, with each row's operator, position and names."""

    table: Table
    spec: SitesSpec
    owners: Owners
    degrees: Floats
    names: list[str]
    site_ids: list[str]  # the eNodeB ids of crowd-sourced cells; "" for any other row


def list_stations(
    files: Sequence[tuple[Table, SitesSpec]], operators: Operators, notes: Notes
) -> dict[str, list[StationEntry]]:
    """Return each operator's stations, in an order that does not depend on the order of the rows.

    The files are read as one list. An operator that has no site `within` gets no stations, and a
    warning.
    """
    spec = files[0][1]
    parts = _read_files(files, operators, notes)
    owners = np.concatenate([part.owners for part in parts])
    degrees = np.concatenate([part.degrees for part in parts])
    names = [name for part in parts for name in part.names]
    site_ids = [name for part in parts for name in part.site_ids]
    overrides = Overrides([part.table for part in parts], spec, notes)
    sectors = None
    if spec.cells:
        cell_rows = CellRows([(part.table, part.spec) for part in parts], notes)
        sectors, site_labels = Sectors(cell_rows, overrides, notes), cell_rows.site_labels
    else:
        site_labels = [each for part in parts for each in read_site_labels(part.table)]
    stations: dict[str, list[StationEntry]] = {operator: [] for operator in operators}
    for k, operator in enumerate(operators):
        if not (own := np.flatnonzero(owners == k).tolist()):
            if not spec.within:
                raise notes.fault(f"no site of operator {operator!r} has a position")
            notes.warn(f"operator {operator!r} has no site within {spec.within}, so it is left out")
            continue
        if sectors and not (own := sectors.usable(own)):
            notes.warn(f"operator {operator!r} has no LTE or NR cell, so it is left out")
            continue
        found = []
        for rows in _group_into_stations(own, degrees, names):
            ids = sorted({site_ids[row] for row in rows} - {""})
            labels = sorted({names[row] for row in rows} - {""})
            lon, lat = min(degrees[rows].tolist())
            keys = {} if sectors else overrides.of_rows(rows)
            texts = merge_labels(site_labels[row] for row in rows)
            site = StationEntry("", (*ids, *labels), (lon, lat), keys, site_labels=texts)
            found.append((site, rows))
        found.sort(key=lambda each: (not each[0].listed_as, each[0].listed_as, each[0].position))
        named = _with_unique_names([site for site, _ in found], notes)
        if sectors:
            named = sectors.of_sites(list(zip(named, (rows for _, rows in found), strict=True)))
        stations[operator] = named
    everyones = [station for own in stations.values() for station in own]
    if sectors:
        sectors.report(everyones, len(owners))
    else:
        notes.facts["stations"] = f"{len(everyones):,}, from {len(owners):,} rows"
    notes.facts["lies"] = describe_location(degrees)
    return stations


def _read_files(
    files: Sequence[tuple[Table, SitesSpec]], operators: Operators, notes: Notes
) -> list[_FileRows]:
    """Return the rows that have one of the operators, and a position that is `within`."""
    check_rows(notes.subject, [table for table, _ in files], cells=files[0][1].cells)
    file_notes = [
        Notes(table.name, {"source": table.name, "file": table.form}, [*table.warnings])
        for table, _ in files
    ]
    file_owners, unclaimed = [], []
    for (table, spec), own_notes in zip(files, file_notes, strict=True):
        owners, labels = find_owners(table, spec, operators, own_notes)
        file_owners.append(owners)
        unclaimed += labels
    require_rows(notes.subject, np.concatenate(file_owners), operators, unclaimed)
    parts = []
    everywhere = []  # the positions before `within` applies, to say where the list lies
    for (table, spec), owners, own_notes in zip(files, file_owners, file_notes, strict=True):
        if (rows := np.flatnonzero(owners != NOBODY)).size:
            part = _locate(_take(table, rows), spec, owners[rows], own_notes)
            everywhere.append(part.degrees[~np.isnan(part.degrees[:, 0])])
            parts += _within(part, spec)
    _merge_notes(file_notes, notes)
    if not parts:
        if not (within := files[0][1].within) or not len(degrees := np.concatenate(everywhere)):
            raise notes.fault("no site has a position")
        raise NothingWithinError(
            f"{notes.subject}: no site of {', '.join(map(repr, operators))} is within {within};"
            f" the list lies {describe_location(degrees)}"
        )
    return parts


def _merge_notes(file_notes: list[Notes], notes: Notes) -> None:
    """Add each file's warnings and facts to the list's `notes`, giving equal facts once."""
    for own in file_notes:
        notes.warnings += own.warnings
    for name in dict.fromkeys(name for own in file_notes for name in own.facts):
        facts = (own.facts[name] for own in file_notes if own.facts.get(name))
        notes.facts[name] = "; ".join(dict.fromkeys(facts))


def _locate(table: Table, spec: SitesSpec, owners: Owners, notes: Notes) -> _FileRows:
    """Read the rows' positions and names. Raise if too many sites lie `within`."""
    positions = Positions(table, spec, notes)
    degrees = positions.degrees
    site_ids = merge_cells_into_sites(table, owners, degrees, notes)
    chosen = inside(degrees, spec.within or WHOLE_EARTH)
    # As complex numbers, positions can be made unique in one dimension, which is much faster.
    places = (np.unique(degrees[chosen & (owners == k)] @ [1, 1j]) for k in np.unique(owners))
    _check_limit(table.name, sum(map(len, places)), MAX_NETWORK_STATIONS, "sites")
    positions.check_outliers()
    names = _read_names(table, spec, notes)
    if site_ids:
        notes.facts["names"] = "the eNodeB's id, for an LTE cell"
    return _FileRows(table, spec, owners, degrees, names, site_ids or [""] * len(names))


def _within(part: _FileRows, spec: SitesSpec) -> list[_FileRows]:
    """Return the part's rows in the box, or nothing if it has none there."""
    if not (rows := np.flatnonzero(inside(part.degrees, spec.within or WHOLE_EARTH))).size:
        return []
    names, site_ids = ([each[row] for row in rows] for each in (part.names, part.site_ids))
    table = _take(part.table, rows)
    return [_FileRows(table, part.spec, part.owners[rows], part.degrees[rows], names, site_ids)]


def _take(table: Table, rows: NDArray[np.intp]) -> Table:
    """Return those rows of the table, without a copy if they are all of its rows."""
    return table if len(rows) == len(table.lines) else table.take([rows])[0]


def check_rows(source: str, tables: Sequence[Table], *, cells: bool) -> None:
    """Raise an `InputError` if a list's tables have more rows than a list may."""
    most = MAX_NETWORK_CELLS if cells else MAX_SITE_ROWS
    _check_limit(source, sum(len(table.lines) for table in tables), most, "rows")


def _check_limit(source: str, count: int, most: int, what: str) -> None:
    if count > most:
        keys = "where" if what == "rows" else "where or within"
        raise InputError(
            f"{source} has {count:,} {what}; the limit is {most:,}, so narrow it with {keys}"
        )


def _read_names(table: Table, spec: SitesSpec, notes: Notes) -> list[str]:
    """Return each row's site name, or "" for a row that has none."""
    find = site_name_columns if spec.cells else name_columns
    columns = [table.find(spec.name_column)] if spec.name_column else find(table)
    if not columns:
        notes.facts["names"] = "none, so each operator's are s1, s2 and so on, from west to east"
        return [""] * len(table.lines)
    notes.facts["names"] = repr(table.headers[columns[0]])
    cells = table.cells(columns[0])
    return ["" if cell.lower() in MISSING else " ".join(cell.split()) for cell in cells]


def _group_into_stations(rows: list[int], degrees: Floats, names: list[str]) -> list[list[int]]:
    """Return one operator's rows, in a group for each station.

    A station is a connected component of a graph that links rows at the same position, and nearby
    rows of the same name.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    # The graph's nodes are the distinct positions, and `place_of` gives each row's node.
    _, firsts, place_of = np.unique(degrees[rows] @ [1, 1j], return_index=True, return_inverse=True)
    points = to_cartesian_km(degrees[rows][firsts])

    # Link each node to its three nearest others, if they are close. The nearest of all is itself.
    found = cKDTree(points).query(points, [2, 3, 4], distance_upper_bound=_SAME_POSITION_KM)
    km, neighbours = map(np.asarray, found)
    is_close = np.isfinite(km)
    links = [np.column_stack([np.nonzero(is_close)[0], neighbours[is_close]])]

    # Link nearby nodes of one name. Sorting by name puts them next to each other.
    named = sorted(
        {(normalised(names[row]), int(node)) for row, node in zip(rows, place_of, strict=True)}
    )
    if alike := [(i, j) for (name, i), (other, j) in pairwise(named) if name and name == other]:
        pairs = np.array(alike)
        apart_km = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        links.append(pairs[apart_km < _SAME_NAME_KM])

    starts, ends = np.concatenate(links).T
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(points), len(points)))
    station_of = connected_components(graph, directed=False)[1][place_of]
    stations: dict[int, list[int]] = {}
    for row, station in zip(rows, station_of.tolist(), strict=True):
        stations.setdefault(station, []).append(row)
    return list(stations.values())


def _with_unique_names(stations: list[StationEntry], notes: Notes) -> list[StationEntry]:
    """Return one operator's stations, each under the first of its rows' names.

    A name that is taken gets a number, as in "Tower-2". Stations with no name become s1, s2 and so
    on.
    """
    stems = [each.listed_as[0][:_LONGEST_NAME] if each.listed_as else "" for each in stations]
    taken, counts = set(map(normalised, stems)), Counter[str]()
    named, repeated = [], []
    for station, stem in zip(stations, stems, strict=True):
        name, key = stem, normalised(stem)
        counts[key] += 1
        if not stem or counts[key] > 1:
            if stem:
                repeated.append(stem)
            prefix = f"{stem}-" if stem else "s"
            while normalised(name := f"{prefix}{counts[key]}") in taken:
                counts[key] += 1
            taken.add(normalised(name))
        named.append(station._replace(name=name, listed_as=station.listed_as or (name,)))
    if repeated:
        notes.warn(
            f"{len(repeated):,} of an operator's sites repeat the name of another elsewhere, first"
            f" {repeated[0]!r}; they are numbered, and share that name's traffic"
        )
    return named
