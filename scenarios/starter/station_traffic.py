"""Finding, among traffic files, the load of an operator of a site list."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.schema.trace_keys import StationTrace
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.series.station_names import match_names
from scenarios.sites.columns import find_positions, name_columns, operator_columns
from scenarios.sites.operator_labels import operator_key
from scenarios.starter.counters import choose_columns
from scenarios.starter.drafting import ASSUMED_PEAK, is_load
from scenarios.starter.finding_series import SCALES, Keys, find_series, is_bare_percentage
from scenarios.tables import Table, normalised, read_figures
from shared.errors import InputError

_MOST_EXAMPLES = 3  # columns


class Owner(NamedTuple):
    name: str
    listed_as: list[str]
    keys: Keys  # of its site list, which all the list's operators share
    table: Table
    rows: list[int]

    def is_called(self, label: str) -> bool:
        return operator_key(label) in map(operator_key, [self.name, *self.listed_as])


def find_load(
    reader: Reader, traffic: list[Keys], owner: Owner, left_out: list[str]
) -> Keys | None:
    """The trace that names most of its stations, or else one series for all of them.

    Where the traffic uses another of the list's names for a site, `owner.keys` gets that column.
    """
    narrowed = [_own_rows(reader, keys, owner) for keys in traffic]
    joins = [
        (matched, header, keys, label)
        for keys in narrowed
        for matched, header, label in _joins(reader, keys, owner)
    ]
    if joins:
        _, header, keys, label = max(joins, key=lambda join: join[0])
        if header != owner.table.headers[(name_columns(owner.table) or [0])[0]]:
            owner.keys["name_column"] = header
        return _with_counter(reader, keys | {"station_column": label})
    scale = {"peak": ASSUMED_PEAK}
    for keys in (each for each in traffic if "station_column" not in each):
        found = find_series(reader, keys, scale, [])
        for label, own in found:
            is_for_all = len(traffic) == len(found) == 1 and "where" not in own
            stem = keys["file"].split("/")[-1].split(".")[0]
            if is_for_all or owner.is_called(label) or (owner.is_called(stem) and not found[1:]):
                left_out.append(f"{keys['file']} names no sites, so all take the same load")
                return own if SCALES & set(own) or is_load(reader, own) else own | scale
    return None


def _own_rows(reader: Reader, keys: Keys, owner: Owner) -> Keys:
    """Two operators may have a site of the same name, so the file's own labels come first."""
    trace = validate_section(StationTrace, keys)
    table = reader.table(trace)
    for column, *second in operator_columns(table, None):
        if second:
            continue
        for label in filter(owner.is_called, dict.fromkeys(table.cells(column))):
            return keys | {"where": trace.where | {table.headers[column]: label}}
    return keys


def failed_join(reader: Reader, traffic: list[Keys], owner: Owner) -> str:
    """Show a name from the list and from each traffic file, for a person to compare."""
    sides = [_examples(owner.table, _site_columns(owner), owner.rows)]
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


def _site_columns(owner: Owner) -> list[int]:
    named = owner.keys.get("name_column")
    return [owner.table.find(named)] if named else name_columns(owner.table)


def _label_columns(table: Table, trace: StationTrace) -> list[int]:
    if trace.station_column:
        return [table.find(trace.station_column)]
    texts = [i for i, kind in enumerate(table.kinds) if kind == "text"]
    return list(dict.fromkeys(name_columns(table) + texts))


def _joins(reader: Reader, keys: Keys, owner: Owner) -> Iterator[tuple[float, str, str]]:
    """The share of its sites that match, for a column of the list and one of the traffic."""
    trace = validate_section(StationTrace, keys)
    table = reader.table(trace)
    labels = {i: dict.fromkeys(table.cells(i)) for i in _label_columns(table, trace)}
    for column in _site_columns(owner):
        cells = owner.table.cells(column)
        names = dict.fromkeys(normalised(cells[row]) for row in owner.rows)
        for i in labels:
            if matched := len(match_names(names, labels[i])):
                yield matched / len(names), owner.table.headers[column], table.headers[i]


def _with_counter(reader: Reader, keys: Keys) -> Keys:
    trace = validate_section(StationTrace, keys)
    table = reader.table(trace)
    positions = find_positions(table) or ()
    apart = {trace.station_column, *(table.headers[i] for i in positions[:2])}
    counters = [header for header in reader.value_columns(trace) if header not in apart]
    if not (trace.column or counters):
        raise InputError(f"{table.name} has no column of traffic figures")
    header = trace.column or choose_columns(table.name, counters, long=True)[0]
    keys = keys | {"column": header}
    if SCALES & set(keys):
        return keys
    if is_bare_percentage(table, header, trace):
        return keys | {"full_scale": 100}
    if np.nanmax(read_figures(table, table.find(header), trace.decimal, []), initial=0) <= 1.2:
        return keys
    return keys | {"peak": ASSUMED_PEAK}
