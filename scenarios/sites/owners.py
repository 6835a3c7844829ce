"""Matching each row of a site list to one of the scenario's operators.

A row's label matches an operator if it spells the operator's name, or one of the names and network
codes in its `listed_as`. Where several columns hold labels, the first that matches a row decides.
`operator_labels` finds the columns.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.operator_labels import (
    Labels,
    divides_the_list,
    labels_by_header,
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
Owners = NDArray[np.intp]  # each row's operator, as an index into `Operators`, or NOBODY


def find_owners(
    table: Table, spec: SitesSpec, operators: Operators, notes: Notes
) -> tuple[Owners, list[str]]:
    """Return each row's operator, and the labels that match no operator.

    If every row is matched, all labels are returned instead, for an error's suggestions.
    """
    labellings = labels_by_header(table, spec)
    if not any(_operator_by_label(table, each, operators) for each in labellings):
        labellings = _labels_by_content(table, spec, operators) or labellings
    if not labellings:
        _take_as_one_operator(table, spec, operators, notes)
        return np.zeros(len(table.lines), dtype=np.intp), []
    owners = np.full(len(table.lines), NOBODY)
    used = []
    for labelling in labellings:
        claimed = _operator_by_label(table, labelling, operators)
        found = np.array([claimed.get(label, NOBODY) for label in labelling.by_row])
        if ((owners == NOBODY) & (found != NOBODY)).any():
            used.append(labelling.source)
        owners = np.where(owners == NOBODY, found, owners)
    notes.facts["operators"] = " and ".join(used)
    labels = labellings[0].by_row
    unclaimed = Counter(labels[row] for row in np.flatnonzero(owners == NOBODY))
    if unowned := [row for row in np.flatnonzero(owners == NOBODY) if not labels[row]]:
        del unclaimed[""]
        notes.warn(
            f"rows with no operator are left out: {len(unowned):,}, the first at {table.row_word}"
            f" {table.lines[unowned[0]]}"
        )
    if reported := _labels_to_report(table, spec, labels, unclaimed):
        counts = ", ".join(f"{label!r:.60} ({count:,})" for label, count in reported.most_common(8))
        notes.warn(f"rows of other operators are left out: {counts}; listed_as takes them in")
    return owners, list(unclaimed or dict.fromkeys(labels))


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
    """Raise an `InputError` if an operator has no row in the files that `source` names."""
    for index, name in enumerate(operators):
        if index not in owners:
            raise InputError(
                f"{source} has no rows of operator {name!r}; give the list's name for it in"
                f" listed_as: {suggest(name, dict.fromkeys(unclaimed))}"
            )


def _labels_by_content(table: Table, spec: SitesSpec, operators: Operators) -> list[Labels]:
    """Return the one set of labels that names most operators, or none, whatever its header says.

    Two operators' names are proof enough. One could be a street's or a town's by chance.
    """

    def count_named(labels: Labels) -> int:
        return len(set(_operator_by_label(table, labels, operators).values()))

    best = max(possible_labels(table, spec), key=count_named, default=None)
    if best and count_named(best) >= (1 if spec.operator_column else 2):
        return [best]
    likely = likely_labels(table, spec) if best and count_named(best) else None
    return [likely] if likely and count_named(likely) else []


def _take_as_one_operator(
    table: Table, spec: SitesSpec, operators: Operators, notes: Notes
) -> None:
    """Note that all rows go to the only operator, as no column names one. Raise if there are more.

    The warning or the error suggests the columns that could hold operators after all.
    """
    candidates = list(filter(divides_the_list, possible_labels(table, spec)))
    could_be = " or ".join(map(_with_examples, candidates[:5]))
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


def _with_examples(labels: Labels) -> str:
    examples = list(dict.fromkeys(labels.by_row))[:3]
    return f"{labels.source} ({', '.join(f'{label!r:.30}' for label in examples)})"


def _operator_by_label(table: Table, labels: Labels, operators: Operators) -> dict[str, int]:
    """Return the index of the operator that each label names, for the labels that name one."""
    keys = {label: operator_key(label) for label in set(labels.by_row)}
    index_by_key: dict[str, int] = {}
    for index, (name, listed_as) in enumerate(operators.items()):
        for label in (name, *listed_as):
            if index_by_key.setdefault(operator_key(label), index) != index:
                raise InputError(f"two operators are listed as {label!r}")
    # Stored scenarios write 33420 for 334-020, which is clear unless the list has 33420 as well.
    listed = set(keys.values())
    shortened = {short_key(key): index for key, index in index_by_key.items() if key not in listed}
    for index, (name, listed_as) in enumerate(operators.items()):
        for spelling in set().union(*map(table.spellings, (name, *listed_as))):
            index_by_key.setdefault(spelling, index)
    found = {
        label: index_by_key.get(key, shortened.get(short_key(key))) for label, key in keys.items()
    }
    return {label: index for label, index in found.items() if index is not None}
