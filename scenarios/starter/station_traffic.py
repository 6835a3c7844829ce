"""Finding an operator's load in the traffic files that come with a site list.

The best case is a join: a column of the traffic file has the same site names as a column of the
list, so each station gets its own series. In a cell list, the cells' names are better still.
Failing that, all the operator's stations get one series.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.schema.trace_keys import StationTrace
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.series.station_names import match_names
from scenarios.sites.cell_columns import LOCAL_ID, cell_name_columns, site_name_columns
from scenarios.sites.columns import find_positions, name_columns, operator_columns
from scenarios.sites.operator_labels import operator_key
from scenarios.starter.counters import choose_columns
from scenarios.starter.drafting import ASSUMED_PEAK, is_share_of_capacity
from scenarios.starter.finding_series import (
    MOST_SHARE,
    SCALE_KEYS,
    Keys,
    find_series,
    is_bare_percentage,
)
from scenarios.tables import Table, normalised, read_figures
from shared.errors import InputError

_MOST_EXAMPLES = 3  # columns of one file that a message shows a name from


class ListOperator(NamedTuple):
    """An operator of a drafted scenario, with the rows that a site list has for it."""

    name: str
    listed_as: list[str]
    keys: Keys  # of its site list, which all the list's operators share
    table: Table  # the list that has most of its rows
    rows: list[int]  # its rows in that table

    def is_called(self, label: str) -> bool:
        """Return whether a label spells the operator's name or one of its other names."""
        return operator_key(label) in map(operator_key, [self.name, *self.listed_as])


def find_load(
    reader: Reader, traffic: list[Keys], operator: ListOperator, left_out: list[str]
) -> Keys | None:
    """Return the keys of the operator's `load` trace, or None if no file has traffic for it.

    The join that matches most of its stations wins. If that join uses another column than the
    list's usual names, `name_column` or `cell_column` is set in `operator.keys`.
    """
    narrowed = [_narrow_to_operator(reader, keys, operator) for keys in traffic]
    joins = [
        (matched, header, keys, label)
        for keys in narrowed
        for matched, header, label in _joins(reader, keys, operator)
    ]
    if joins:
        _, header, keys, label = max(joins, key=lambda join: join[0])
        column = operator.table.headers.index(header)
        if column in _cell_columns(operator):
            if [column] != cell_name_columns(operator.table)[:1]:
                operator.keys["cell_column"] = header
        elif [column] != _usual_site_columns(operator)[:1]:
            operator.keys["name_column"] = header
        return _with_column_and_scale(reader, keys | {"station_column": label})
    scale = {"peak": ASSUMED_PEAK}
    for keys in (each for each in traffic if "station_column" not in each):
        found = find_series(reader, keys, scale, [])
        for label, own in found:
            is_for_all = len(traffic) == len(found) == 1 and "where" not in own
            stem = keys["file"].split("/")[-1].split(".")[0]
            if (
                is_for_all
                or operator.is_called(label)
                or (operator.is_called(stem) and len(found) == 1)
            ):
                left_out.append(f"{keys['file']} names no sites, so all take the same load")
                return (
                    own
                    if SCALE_KEYS & set(own) or is_share_of_capacity(reader, own)
                    else own | scale
                )
    return None


def _narrow_to_operator(reader: Reader, keys: Keys, operator: ListOperator) -> Keys:
    """Return the keys with a `where` for the operator's rows, if the traffic file labels them.

    This matters because two operators may each have a site of the same name.
    """
    trace = validate_section(StationTrace, keys)
    table = reader.table(trace)
    for column, *second in operator_columns(table, None):
        if second:  # an MCC with an MNC cannot be matched as one label
            continue
        for label in filter(operator.is_called, dict.fromkeys(table.cells(column))):
            return keys | {"where": trace.where | {table.headers[column]: label}}
    return keys


def describe_failed_join(reader: Reader, traffic: list[Keys], operator: ListOperator) -> str:
    """Return example names from the list and from each traffic file, for a person to compare."""
    columns = _cell_columns(operator) + _site_columns(operator)
    sides = [_examples(operator.table, columns, operator.rows)]
    for keys in traffic:
        trace = validate_section(StationTrace, keys)
        table = reader.table(trace)
        sides.append(_examples(table, _label_columns(table, trace), range(len(table.lines))))
    return ", while ".join(sides)


def _examples(table: Table, columns: list[int], rows: Sequence[int]) -> str:
    shown = []
    for column in columns[:_MOST_EXAMPLES]:
        cells = table.cells(column)
        if name := next(filter(None, (cells[row] for row in rows)), None):
            shown.append(f"{name!r:.100} in {table.headers[column]!r}")
    return f"{table.name} has {' and '.join(shown) or 'no column of names'}"


def _site_columns(operator: ListOperator) -> list[int]:
    """Return the columns of the operator's site list that may name its sites."""
    named = operator.keys.get("name_column")
    return [operator.table.find(named)] if named else _usual_site_columns(operator)


def _usual_site_columns(operator: ListOperator) -> list[int]:
    return (site_name_columns if operator.keys.get("cells") else name_columns)(operator.table)


def _cell_columns(operator: ListOperator) -> list[int]:
    """Return the columns that may name the operator's cells, if its list is read by cell.

    Ids that recur at every site, such as 1, 2 and 3, would join any cell to any other.
    """
    table, named = operator.table, operator.keys.get("cell_column")
    if not operator.keys.get("cells") or named == "":
        return []
    columns = table.matching(named) if named else cell_name_columns(table)
    return [i for i in columns if not table.holds(i, LOCAL_ID)]


def _label_columns(table: Table, trace: StationTrace) -> list[int]:
    """Return the columns of a traffic file that may name a site."""
    if trace.station_column:
        return [table.find(trace.station_column)]
    texts = [i for i, kind in enumerate(table.kinds) if kind == "text"]
    return list(dict.fromkeys(name_columns(table) + texts))


def _joins(reader: Reader, keys: Keys, operator: ListOperator) -> Iterator[tuple[float, str, str]]:
    """Yield each possible join: its merit, the list's header and the traffic's.

    The merit is the share of names matched. In a cell list it is their number, so that a join by
    cell beats one by site.
    """
    trace = validate_section(StationTrace, keys)
    table = reader.table(trace)
    labels = {i: dict.fromkeys(table.cells(i)) for i in _label_columns(table, trace)}
    for column in _cell_columns(operator) + _site_columns(operator):
        cells = operator.table.cells(column)
        names = dict.fromkeys(normalised(cells[row]) for row in operator.rows)
        for i in labels:
            if matched := len(match_names(names, labels[i])):
                merit = matched if operator.keys.get("cells") else matched / len(names)
                yield merit, operator.table.headers[column], table.headers[i]


def _with_column_and_scale(reader: Reader, keys: Keys) -> Keys:
    """Return the keys with the column of traffic chosen, and a scale if its figures need one."""
    trace = validate_section(StationTrace, keys)
    table = reader.table(trace)
    positions = find_positions(table) or ()
    apart = {trace.station_column, *(table.headers[i] for i in positions[:2])}
    counters = [header for header in reader.value_columns(trace) if header not in apart]
    if not (trace.column or counters):
        raise InputError(f"{table.name} has no column of traffic figures")
    header = trace.column or choose_columns(table.name, counters, long=True)[0]
    keys = keys | {"column": header}
    if SCALE_KEYS & set(keys):
        return keys
    if is_bare_percentage(table, header, trace):
        return keys | {"full_scale": 100}
    if (
        np.nanmax(read_figures(table, table.find(header), trace.decimal, []), initial=0)
        <= MOST_SHARE
    ):
        return keys
    return keys | {"peak": ASSUMED_PEAK}
