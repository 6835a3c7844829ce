"""Whose each row of a site list is, by the operator's name or its network code."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.operator_labels import (
    Labels,
    divides_the_list,
    headed_labels,
    likely_labels,
    operator_key,
    possible_labels,
    short_key,
)
from scenarios.sites.positions import inside, readable_degrees
from scenarios.tables import Table
from shared.errors import InputError, suggest

NOBODY = -1

Operators = Mapping[str, Sequence[str]]  # each one's name, with its other names in the list
Owners = NDArray[np.intp]  # each row's place among the operators, or NOBODY


def find_owners(
    table: Table, spec: SitesSpec, operators: Operators, notes: Notes
) -> tuple[Owners, list[str]]:
    """Return each row's owner, and the labels in the list that no operator has claimed."""
    ways = headed_labels(table, spec)
    if not any(_claimed(table, each, operators) for each in ways):
        ways = _unheaded(table, spec, operators) or ways
    if not ways:
        _take_as_one_operator(table, spec, operators, notes)
        return np.zeros(len(table.lines), dtype=np.intp), []
    owners = np.full(len(table.lines), NOBODY)
    used = []
    for way in ways:
        claimed = _claimed(table, way, operators)
        found = np.array([claimed.get(label, NOBODY) for label in way.by_row])
        if ((owners == NOBODY) & (found != NOBODY)).any():
            used.append(way.source)
        owners = np.where(owners == NOBODY, found, owners)
    notes.facts["operators"] = " and ".join(used)
    labels = ways[0].by_row
    others = Counter(labels[row] for row in np.flatnonzero(owners == NOBODY))
    if unowned := [row for row in np.flatnonzero(owners == NOBODY) if not labels[row]]:
        del others[""]
        notes.warn(
            f"rows with no operator are left out: {len(unowned):,}, the first at {table.row_word}"
            f" {table.lines[unowned[0]]}"
        )
    if reported := _labels_to_report(table, spec, labels, others):
        told = ", ".join(f"{label!r:.60} ({count:,})" for label, count in reported.most_common(8))
        notes.warn(f"rows of other operators are left out: {told}; listed_as takes them in")
    return owners, list(others or dict.fromkeys(labels))


def _labels_to_report(
    table: Table, spec: SitesSpec, labels: list[str], unclaimed: Counter[str]
) -> Counter[str]:
    """Return the unclaimed labels, less those whose rows `within` leaves out in any case."""
    if not (spec.within and unclaimed):
        return unclaimed
    rows = np.flatnonzero([label in unclaimed for label in labels])
    degrees = readable_degrees(table.take([rows])[0], spec)
    if degrees is None:
        return unclaimed
    present = {labels[row] for row in rows[inside(degrees, spec.within)]}
    return Counter({label: count for label, count in unclaimed.items() if label in present})


def require_rows(source: str, owners: Owners, operators: Operators, unclaimed: list[str]) -> None:
    """Refuse an operator that no row of the lists in `source` names."""
    for place, name in enumerate(operators):
        if place not in owners:
            raise InputError(
                f"{source} has no rows of operator {name!r}; give the list's name for it in"
                f" listed_as: {suggest(name, dict.fromkeys(unclaimed))}"
            )


def _unheaded(table: Table, spec: SitesSpec, operators: Operators) -> list[Labels]:
    """Return the part of the list that names the operators, where no header points to it.

    Two operators' names are proof enough. One could be a street's or a town's by chance.
    """

    def named(labels: Labels) -> int:
        return len(set(_claimed(table, labels, operators).values()))

    best = max(possible_labels(table, spec), key=named, default=None)
    if best and named(best) >= (1 if spec.operator_column else 2):
        return [best]
    likely = likely_labels(table, spec) if best and named(best) else None
    return [likely] if likely and named(likely) else []


def _take_as_one_operator(
    table: Table, spec: SitesSpec, operators: Operators, notes: Notes
) -> None:
    """Say that no column names the operators, and which could. Refuse that for several."""
    could_be = " or ".join(
        f"{each.source} ({', '.join(f'{x!r:.30}' for x in [*dict.fromkeys(each.by_row)][:3])})"
        for each in [*filter(divides_the_list, possible_labels(table, spec))][:5]
    )
    if len(operators) > 1:
        headers = ", ".join(map(repr, table.headers[:20]))
        among = f"to {could_be}" if could_be else f"among {headers}"
        raise InputError(
            f"{table.name} has no clear column of operators; set operator_column {among},"
            " or give each operator its own sites"
        )
    taken = f"no column of operators was found, so every row is taken for {next(iter(operators))!r}"
    notes.facts["operators"] = taken
    if could_be:
        notes.warn(
            f"{taken}. It could be {could_be}: set operator_column to that column, or set"
            ' operator_column = "" if the list is one operator\'s'
        )


def _claimed(table: Table, labels: Labels, operators: Operators) -> dict[str, int]:
    """Return the place of the operator that each label names, for those that name one."""
    keys = {label: operator_key(label) for label in set(labels.by_row)}
    places: dict[str, int] = {}
    for place, (name, listed_as) in enumerate(operators.items()):
        for label in (name, *listed_as):
            if places.setdefault(operator_key(label), place) != place:
                raise InputError(f"two operators are listed as {label!r}")
    # Stored scenarios write 33420 for 334-020, which is clear unless the list has 33420 as well.
    listed = set(keys.values())
    shortened = {short_key(key): place for key, place in places.items() if key not in listed}
    for place, (name, listed_as) in enumerate(operators.items()):
        for spelling in set().union(*map(table.spellings, (name, *listed_as))):
            places.setdefault(spelling, place)
    found = {label: places.get(key, shortened.get(short_key(key))) for label, key in keys.items()}
    return {label: place for label, place in found.items() if place is not None}
