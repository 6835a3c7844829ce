"""This module decides which rows of an export belong to which metered unit.

An export may have several columns of names, such as a site's and a cell's. In an export of energy,
the units are named by the coarsest of them that has one reading at a time. So a site's reading may
be repeated on the row of each of its cells. In an export of load alone, the units are named by the
column that matches most of those names. Where cells' names repeat from site to site, two columns
together name a unit, as in "Mill/1".
"""

import re
from collections.abc import Collection, Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.meters.columns import NAME_WORDS, Export
from scenarios.series import Floats
from scenarios.series.station_names import match_names
from scenarios.tables import normalised, words
from shared.errors import InputError

Rows = NDArray[np.intp]

# This share of rows may contradict another row, as when clocks go back and an hour comes twice.
_MOST_CONFLICTS = 0.03


class UnitName(NamedTuple):
    """This identifies a unit. Its operator is "" if the export names none."""

    operator: str
    name: str

    def normalised(self) -> "UnitName":
        return UnitName(*map(normalised, self))


class Naming(NamedTuple):
    """A naming gives the rows of each unit, and says to the user where the names stand."""

    rows: dict[UnitName, Rows]
    description: str


def metered_units(export: Export, energy: Floats, hours: Floats, warnings: list[str]) -> Naming:
    """Return the units of an export of energy. Raise `InputError` if no column tells them apart."""
    column = export.columns["energy"]
    tried = []
    for columns in _candidates(export):
        rows = _group(export, columns)
        conflicts = np.concatenate([_conflicts(each, energy, hours) for each in rows.values()])
        naming = Naming(rows, _describe(export, columns))
        if not len(conflicts):
            return naming
        tried.append((conflicts, naming))
    conflicts, naming = min(tried, key=lambda each: len(each[0]))
    if len(conflicts) > _MOST_CONFLICTS * len(energy):
        cause = "is a second reading for its name and time; set name_column to the meters' names"
        raise export.table.fault(int(conflicts.min()), column, cause)
    cause = f"is a second reading for its name and time; {len(conflicts):,} such are averaged in"
    warnings.append(str(export.table.fault(int(conflicts.min()), column, cause)))
    return naming


def rows_of_units(export: Export, units: Collection[UnitName], warnings: list[str]) -> Naming:
    """Return the rows of an export of load or sleep that belong to each of these metered units.

    `units` are normalised. Raise `InputError` if no row belongs to any.
    """
    best, examples = Naming({}, ""), []
    for columns in _candidates(export):
        groups = _group(export, columns)
        examples.append(next(iter(groups)).name)
        if not columns and len(units) == 1:
            groups = dict.fromkeys(units, np.arange(len(export.table.lines)))
        if len(rows := _match(groups, units)) > len(best.rows):
            best = Naming(rows, _describe(export, columns))
        if len(best.rows) == len(units):
            break
    if not best.rows:
        raise InputError(
            f"{export.table.name}: none of its names, such as {examples[0]!r:.60}, is that of a"
            f" meter, such as {next(iter(units)).name!r:.60}; set name_column to the meters' names"
        )
    if unused := len(export.table.lines) - sum(map(len, best.rows.values())):
        warnings.append(f"{export.table.name}: {unused:,} rows match no meter, and are left out")
    return best


def _candidates(export: Export) -> Iterator[tuple[int, ...]]:
    """Yield the sets of columns that may name the units, the coarsest first."""
    table, named = export.table, export.keys.name_column
    if named and table.matching(named):
        yield (table.find(named),)
        return
    likely = [i for i in export.labels if any(map(NAME_WORDS.fullmatch, words(table.headers[i])))]
    distinct = {i: len(set(table.cells(i))) for i in likely or export.labels}
    columns = list(distinct)
    yield from ((i,) for i in sorted(columns, key=distinct.__getitem__))
    yield from combinations(columns[:4], 2)
    if not columns:
        yield ()


def _describe(export: Export, columns: tuple[int, ...]) -> str:
    headers = " and ".join(repr(export.table.headers[i]) for i in columns)
    return f"by {headers}" if columns else "for one unit"


def _group(export: Export, columns: tuple[int, ...]) -> dict[UnitName, Rows]:
    """Return the rows of each operator and name. With no columns, the file's name is the name."""
    table = export.table
    if columns:
        if len(columns) > 1:
            pairs = zip(*map(table.cells, columns), strict=True)
            table = table.with_cells(columns[0], map("/".join, pairs))
        by_name = table.rows_by_label(columns[0])
    else:
        by_name = {Path(table.name).stem: np.arange(len(table.lines))}
    if export.operator is None:
        return {UnitName("", name): rows for name, rows in by_name.items()}
    by_operator = table.rows_by_label(export.operator)
    operators, operator_of = list(by_operator), np.empty(len(table.lines), dtype=np.intp)
    for place, rows in enumerate(by_operator.values()):
        operator_of[rows] = place
    return {
        UnitName(operators[place], name): rows[operator_of[rows] == place]
        for name, rows in by_name.items()
        for place in np.unique(operator_of[rows]).tolist()
    }


def _conflicts(rows: Rows, energy: Floats, hours: Floats) -> Rows:
    """Return those of a unit's rows that give another reading than the row before for its time."""
    rows = rows[~np.isnan(energy[rows])]
    rows = rows[np.argsort(hours[rows], kind="stable")]
    conflicting: Rows = rows[1:][(np.diff(hours[rows]) == 0) & (np.diff(energy[rows]) != 0)]
    return conflicting


def _match(groups: dict[UnitName, Rows], units: Collection[UnitName]) -> dict[UnitName, Rows]:
    """Return each unit's rows among the groups. A cell "Mill-800" belongs to the meter "Mill"."""
    by_name: dict[str, list[UnitName]] = {}
    for unit in units:
        by_name.setdefault(unit.name, []).append(unit)
    found = match_names(by_name, (group.name for group in groups))
    name_of = {label: name for name, labels in found.items() for label in labels}
    parts: dict[UnitName, list[Rows]] = {}
    for group, rows in groups.items():
        operator, label = group.normalised()
        prefixes = [label[: mark.start()] for mark in re.finditer(r"[-_/ .:]", label)]
        name = name_of.get(label) or next((p for p in reversed(prefixes) if p in by_name), None)
        owners = [
            unit
            for unit in by_name.get(name or "", [])
            if not operator or unit.operator in ("", operator)
        ]
        if len(owners) == 1:
            parts.setdefault(owners[0], []).append(rows)
    return {unit: np.concatenate(each) for unit, each in parts.items()}
