"""This module unpivots a table whose header holds the times, such as "date, 00:00, 01:00, ...".

The result has a row for each figure, holding the labels of its row, its time, and the figure.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from scenarios.tables.cell_kinds import SUMMARY, kind_of
from scenarios.tables.packing import MAX_ROWS, Row, check_size, pack, to_width
from scenarios.tables.table import Table, normalised
from shared.errors import InputError

_FEWEST_TIMES = 3
_TIME_KINDS = ("clock", "date", "stamp")
# This matches a numbered hour or period, such as "7", "H7", "HE 7" (hour ending) or "SP7"
# (settlement period).
_NUMBERED = re.compile(r"(?i)(?:he?|hour|hr|s?p|period)?[ _]?(\d{1,3})")
# The first and last numbers tell what is counted. The day on which clocks go back has 25 hours,
# 50 half hours or 100 quarter hours.
_NUMBERINGS = {
    (0, 23): "hour",
    **dict.fromkeys([(1, 24), (1, 25)], "hour ending"),
    **dict.fromkeys([(1, 48), (1, 50), (1, 96), (1, 100)], "period"),
}


@dataclass(frozen=True)
class TimeHeader:
    """This is a header row in which most columns are named by a time."""

    row: int  # its index among the file's first rows
    header: Row
    times: dict[int, str]  # by column
    column_name: str  # the header for these times once they stand in a column


def find_times_across(head: list[Row]) -> TimeHeader | None:
    """Return the first row of times that has figures and no times below it, if there is one."""
    for row, (line, cells) in enumerate(head[:-1]):
        times, column_name = _written_times(cells)
        if len(set(times.values())) < _FEWEST_TIMES:
            times, column_name = _numbered_times(cells)
        below = (each[i] for _, each in head[row + 1 : row + 4] for i in times if i < len(each))
        kinds = {kind_of(cell) for cell in islice(below, 500)}
        if "figure" in kinds and kinds.isdisjoint(_TIME_KINDS):
            return TimeHeader(row, (line, cells), times, column_name)
    return None


def _written_times(cells: list[str]) -> tuple[dict[int, str], str]:
    """Return a row's dates and times by column, and a name for them, unless it has figures."""
    if any(kind_of(cell) == "figure" for cell in cells):
        return {}, ""
    kinds = [kind_of(cell) for cell in cells]
    times = {i: cells[i] for i, kind in enumerate(kinds) if kind in _TIME_KINDS}
    return times, "time" if "clock" in kinds or "stamp" in kinds else "date"


def _numbered_times(cells: list[str]) -> tuple[dict[int, str], str]:
    """Return the numbered hours or periods of a day by column, and a name for them.

    The row must number a whole day, and must also have a header for dates.
    """
    numbers = {i: int(m[1]) for i, cell in enumerate(cells) if (m := _NUMBERED.fullmatch(cell))}
    dated = any(re.search(r"(?i)dat[eua]|day|fecha|tag", cell) for cell in cells)
    for (first, last), column_name in _NUMBERINGS.items():
        if dated and list(numbers.values()) == list(range(first, last + 1)):
            return {i: str(number) for i, number in numbers.items()}, column_name
    return {}, ""


def unpivot(name: str, form: str, across: TimeHeader, rows: Iterator[Row], height: int) -> Table:
    """Return a table with the columns that hold no times, then the time, and then "value"."""
    if (count := height * len(across.times)) > MAX_ROWS:
        raise InputError(f"{name} has {count:,} figures under its times; the limit is {MAX_ROWS:,}")
    line, cells = across.header
    labels = [
        i
        for i, cell in enumerate(cells)
        if i < min(across.times) or (cell and i not in across.times and not SUMMARY.fullmatch(cell))
    ]
    headers = [cells[i] or f"label {i + 1}" for i in labels]
    taken = set(map(normalised, headers))
    for added in (across.column_name, "value"):
        headers.append(f"{added} across" if added in taken else added)
    check_size(name, len(headers), count)
    body = _unpivoted_rows(name, across, labels, rows)
    return pack(name, f"{form}, times across", (line, headers), body)


def _unpivoted_rows(
    name: str, across: TimeHeader, labels: list[int], rows: Iterator[Row]
) -> Iterator[Row]:
    _, header = across.header
    for line, given in rows:
        cells = [cell.strip() for cell in to_width(name, line, given, len(header))]
        is_aside = cells == header or cells[0].startswith("# ") or SUMMARY.fullmatch(cells[0])
        if is_aside or not any(cells[i] for i in across.times):
            continue
        row_labels = [cells[i] for i in labels]
        for i, time in across.times.items():
            # Only a day on which clocks change fills the last hours or periods.
            if cells[i] or not time.isdigit():
                yield line, [*row_labels, time, cells[i]]
