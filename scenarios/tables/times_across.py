"""A table whose times run across the columns, turned into one with a row for each figure."""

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
_NUMBERED = re.compile(r"(?i)(?:he?|hour|hr|s?p|period)?[ _]?(\d{1,3})")
_NUMBERINGS = {  # by the first number and the last
    (0, 23): "hour",
    **dict.fromkeys([(1, 24), (1, 25)], "hour ending"),
    **dict.fromkeys([(1, 48), (1, 50), (1, 96), (1, 100)], "period"),
}


@dataclass(frozen=True)
class Across:
    row: int  # among the first rows
    header: Row
    times: dict[int, str]  # by column
    meaning: str  # the header that a column of these times would have


def find_times_across(head: list[Row]) -> Across | None:
    """A header of times, known by the figures that stand below them."""
    for row, (line, cells) in enumerate(head[:-1]):
        times, meaning = _written_times(cells)
        if len(set(times.values())) < _FEWEST_TIMES:
            times, meaning = _numbered_times(cells)
        below = (each[i] for _, each in head[row + 1 : row + 4] for i in times if i < len(each))
        kinds = {kind_of(cell) for cell in islice(below, 500)}
        if "figure" in kinds and kinds.isdisjoint(_TIME_KINDS):
            return Across(row, (line, cells), times, meaning)
    return None


def _written_times(cells: list[str]) -> tuple[dict[int, str], str]:
    if any(kind_of(cell) == "figure" for cell in cells):
        return {}, ""
    kinds = [kind_of(cell) for cell in cells]
    times = {i: cells[i] for i, kind in enumerate(kinds) if kind in _TIME_KINDS}
    return times, "time" if "clock" in kinds or "stamp" in kinds else "date"


def _numbered_times(cells: list[str]) -> tuple[dict[int, str], str]:
    """The hours or the periods of a day, after a column that is named for dates."""
    numbers = {i: int(m[1]) for i, cell in enumerate(cells) if (m := _NUMBERED.fullmatch(cell))}
    dated = any(re.search(r"(?i)dat[eua]|day|fecha|tag", cell) for cell in cells)
    for (first, last), meaning in _NUMBERINGS.items():
        if dated and list(numbers.values()) == list(range(first, last + 1)):
            return {i: str(number) for i, number in numbers.items()}, meaning
    return {}, ""


def unpivot(name: str, form: str, across: Across, rows: Iterator[Row], height: int) -> Table:
    """The columns that hold no times stay as labels, and the figures go in a column "value"."""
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
    headers += [f"{each} across" if each in taken else each for each in (across.meaning, "value")]
    check_size(name, len(headers), count)
    body = _long_rows(name, across, labels, rows)
    return pack(name, f"{form}, times across", (line, headers), body)


def _long_rows(name: str, across: Across, labels: list[int], rows: Iterator[Row]) -> Iterator[Row]:
    _, header = across.header
    for line, given in rows:
        cells = [cell.strip() for cell in to_width(name, line, given, len(header))]
        is_aside = cells == header or cells[0].startswith("# ") or SUMMARY.fullmatch(cells[0])
        if is_aside or not any(cells[i] for i in across.times):
            continue
        own = [cells[i] for i in labels]
        for i, time in across.times.items():
            # Only a day on which clocks change fills the last hours or periods.
            if cells[i] or not time.isdigit():
                yield line, [*own, time, cells[i]]
