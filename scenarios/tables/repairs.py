"""This module undoes what spreadsheets and reports do to the times and labels of a time series."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate

from scenarios.tables.table import SEPARATOR, Table, normalised

# Spreadsheets and databases put one of these dates before a time of day that has none.
_DUMMY_DATE = re.compile(
    r"(?:1899-12-3[01]|1900-01-01|1970-01-01|12/30/1899|30[./]12[./]1899)[ T]?"
)


def repair(table: Table) -> Table:
    """Return the table with merged cells filled, and with times that were split up joined again."""
    return _join_am_pm(_join_time_parts(_mend_columns(table)))


def _mend_columns(table: Table) -> Table:
    """Fill merged cells, and take the dummy date off times of day."""
    kinds = table.kinds
    for column, kind in enumerate(kinds):
        # Only labels and dates to the left of the figures are merged over several rows.
        if (
            kind in ("text", "date", "stamp")
            and "figure" in kinds[column:]
            and is_merged(table, column)
        ):
            table = _fill_down(table, column)
        if kind == "stamp" and all(map(_DUMMY_DATE.match, table.sample(column))):
            clocks = (
                cell and (_DUMMY_DATE.sub("", cell) or "0:00") for cell in table.cells(column)
            )
            table = table.with_cells(column, clocks)
    return table


def _join_time_parts(table: Table) -> Table:
    """Make one column of year, month and day, and one of hour and minute."""
    for name, template, parts in (
        ("day", "{}-{}-{}", {"year": r"\d{4}", "month": r"\d\d?", "day": r"\d\d?"}),
        ("hour", "{}:{:0>2}", {"hour": r"\d\d?", "minute": r"[0-5]?\d"}),
    ):
        names = [normalised(header) for header in table.headers]
        columns = [names.index(part) for part in parts if part in names]
        if len(columns) == len(parts) and all(map(table.holds, columns, parts.values())):
            table = _join_columns(table, columns, template, names.index(name))
    return table


def _join_am_pm(table: Table) -> Table:
    """Join a column of AM and PM to the column of times on its left."""
    for column in range(1, len(table.headers)):
        if table.holds(column, "AM|PM|am|pm") and table.kinds[column - 1] in ("clock", "stamp"):
            return _join_columns(table, [column - 1, column], "{} {}", column - 1)
    return table


def is_merged(table: Table, column: int) -> bool:
    """Return whether the column gives a label or a date only on the first of its rows.

    Merged cells and pivot tables are exported so. Merging pairs of rows empties half of the cells,
    so a column that is at least 40% empty is taken as merged.
    """
    packed = table.packed[column]
    has_empty_cell = SEPARATOR + SEPARATOR in packed
    if not has_empty_cell or packed.startswith(SEPARATOR):
        return False
    return table.cells(column).count("") >= 0.4 * len(table.lines)


def fill_forward(cells: Iterable[str]) -> Iterator[str]:
    """Yield the cells, replacing each empty one with the last filled cell before it."""
    return accumulate(cells, lambda last, cell: cell or last)


def _fill_down(table: Table, column: int) -> Table:
    """Fill the column's empty cells from above, with a warning if they are labels."""
    if table.kinds[column] == "text":
        note = (
            f"{table.name}: an empty cell in column {table.headers[column]!r} repeats the one above"
        )
        table = replace(table, warnings=(*table.warnings, note))
    return table.with_cells(column, fill_forward(table.cells(column)))


def _join_columns(table: Table, columns: list[int], template: str, into: int) -> Table:
    """Format each row's cells in `columns` with `template`, and keep only the result.

    The result replaces the column `into`, which is one of `columns`.
    """
    table = table.with_cells(into, map(template.format, *map(table.cells, columns)))
    kept = [i for i in range(len(table.headers)) if i == into or i not in columns]
    headers, packed = (tuple(each[i] for i in kept) for each in (table.headers, table.packed))
    return replace(table, headers=headers, packed=packed)
