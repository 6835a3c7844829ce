"""Whose each row of a site list is, by the operator's name or its network code."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.columns import operator_columns
from scenarios.tables import Table, loose
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError, suggest

NOBODY = -1


def operator_key(label: str) -> str:
    """The same for every spelling: "208-1", "208 01" and "20801" are one network."""
    text = re.sub(r"(?<=\d)\.0\b", "", loose(label)).rstrip(".,;")
    if re.fullmatch(r"[2-9]\d[,. ]\d{3}", text):  # a spreadsheet has grouped its thousands
        text = text[:2] + text[3:]
    code = re.fullmatch(r"([2-9]\d\d)(?: ?[-_/: ] ?(\d{1,3})|(\d{2,3}))", text, re.ASCII)
    return f"{code[1]}{int(code[2] or code[3]):02d}" if code else text


def labels_in(table: Table, columns: tuple[int, ...]) -> list[str]:
    """Empty for a row that names no operator, as with "n/a"."""
    rows = zip(*map(table.cells, columns), strict=True)
    return ["-".join(cell for cell in cells if cell.lower() not in MISSING) for cells in rows]


def find_owners(
    table: Table, spec: SitesSpec, operators: Mapping[str, Sequence[str]], notes: Notes
) -> NDArray[np.intp]:
    """Each row's place among the `operators`, which come with their other names; or NOBODY."""
    ways = operator_columns(table, spec.operator_column)
    if not ways and len(operators) > 1:
        raise InputError(
            f"{table.name} has no clear column of operators; set operator_column among"
            f" {', '.join(map(repr, table.headers[:20]))}, or give each operator its own sites"
        )
    if not ways:
        return np.zeros(len(table.lines), dtype=np.intp)
    places = _places(table, operators)
    owners = np.full(len(table.lines), NOBODY)
    used = []
    for columns in ways:
        labels = labels_in(table, columns)
        known = {label: places.get(operator_key(label), NOBODY) for label in set(labels)}
        found = np.array([known[label] for label in labels])
        if ((owners == NOBODY) & (found != NOBODY)).any():
            used += [repr(table.headers[i]) for i in columns]
        owners = np.where(owners == NOBODY, found, owners)
    notes.facts["operators"] = " and ".join(used)
    labels = labels_in(table, ways[0])
    others = Counter(labels[row] for row in np.flatnonzero(owners == NOBODY))
    for place, name in enumerate(operators):
        if place not in owners:
            raise InputError(
                f"{table.name} has no rows of operator {name!r}; give the list's name for it in"
                f" listed_as: {suggest(name, others or dict.fromkeys(labels))}"
            )
    if unowned := [row for row in np.flatnonzero(owners == NOBODY) if not labels[row]]:
        del others[""]
        notes.warn(
            f"rows with no operator are left out: {len(unowned):,}, the first at {table.row_word}"
            f" {table.lines[unowned[0]]}"
        )
    if others:
        told = ", ".join(f"{label!r:.60} ({count:,})" for label, count in others.most_common(8))
        notes.warn(f"rows of other operators are left out: {told}; listed_as takes them in")
    return owners


def _places(table: Table, operators: Mapping[str, Sequence[str]]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, (name, listed_as) in enumerate(operators.items()):
        for label in (name, *listed_as):
            if places.setdefault(operator_key(label), place) != place:
                raise InputError(f"two operators are listed as {label!r}")
    for place, (name, listed_as) in enumerate(operators.items()):
        for spelling in set().union(*map(table.spellings, (name, *listed_as))):
            places.setdefault(spelling, place)
    return places
