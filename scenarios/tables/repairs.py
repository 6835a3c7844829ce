"""Undoing what spreadsheets and reports do to times and labels."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate

from scenarios.tables.table import SEPARATOR, Table, normalised

# A time of day that was stored with a date gets one of these.
_NO_DATE = re.compile(r"(?:1899-12-3[01]|1900-01-01|1970-01-01|12/30/1899|30[./]12[./]1899)[ T]?")


def tidy(table: Table) -> Table:
    return _join_am_pm(_join_parts(_mend_columns(table)))


def _mend_columns(table: Table) -> Table:
    """Fill merged cells, and take the dummy date off times of day."""
    kinds = table.kinds
    for column, kind in enumerate(kinds):
        if (
            kind in ("text", "date", "stamp")
            and "figure" in kinds[column:]
            and is_merged(table, column)
        ):
            table = _fill_down(table, column)
        if kind == "stamp" and all(map(_NO_DATE.match, table.sample(column))):
            clocks = (cell and (_NO_DATE.sub("", cell) or "0:00") for cell in table.cells(column))
            table = table.with_cells(column, clocks)
    return table


def _join_parts(table: Table) -> Table:
    """Make one column of year, month and day, and one of hour and minute."""
    for name, form, parts in (
        ("day", "{}-{}-{}", {"year": r"\d{4}", "month": r"\d\d?", "day": r"\d\d?"}),
        ("hour", "{}:{:0>2}", {"hour": r"\d\d?", "minute": r"[0-5]?\d"}),
    ):
        names = [normalised(header) for header in table.headers]
        columns = [names.index(part) for part in parts if part in names]
        if len(columns) == len(parts) and all(map(table.holds, columns, parts.values())):
            table = _join(table, columns, form, names.index(name))
    return table


def _join_am_pm(table: Table) -> Table:
    for column in range(1, len(table.headers)):
        if table.holds(column, "AM|PM|am|pm") and table.kinds[column - 1] in ("clock", "stamp"):
            return _join(table, [column - 1, column], "{} {}", column - 1)
    return table


def is_merged(table: Table, column: int) -> bool:
    """Merged cells and pivot tables give a label or a date only on the first of its rows."""
    packed = table.packed[column]
    if 2 * SEPARATOR not in packed or packed.startswith(SEPARATOR):
        return False
    return table.cells(column).count("") >= 0.4 * len(table.lines)


def carried(cells: Iterable[str]) -> Iterator[str]:
    """The cells, with each empty one taking the last that was filled."""
    return accumulate(cells, lambda last, cell: cell or last)


def _fill_down(table: Table, column: int) -> Table:
    if table.kinds[column] == "text":
        note = (
            f"{table.name}: an empty cell in column {table.headers[column]!r} repeats the one above"
        )
        table = replace(table, warnings=(*table.warnings, note))
    return table.with_cells(column, carried(table.cells(column)))


def _join(table: Table, columns: list[int], form: str, into: int) -> Table:
    table = table.with_cells(into, map(form.format, *map(table.cells, columns)))
    kept = [i for i in range(len(table.headers)) if i == into or i not in columns]
    headers, packed = (tuple(each[i] for i in kept) for each in (table.headers, table.packed))
    return replace(table, headers=headers, packed=packed)
