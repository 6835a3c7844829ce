"""Finding the header of a table of times and figures, by where the rows below it hold data."""

from collections import Counter
from dataclasses import dataclass

from scenarios.tables.cell_kinds import SUMMARY, Kind, kind_of
from scenarios.tables.packing import Row
from scenarios.tables.table import TIME_WORDS, normalised, words
from shared.errors import InputError

Shape = tuple[int, ...]  # the columns in which a row has a time or a figure


@dataclass(frozen=True)
class _Seen:
    index: int
    cells: list[str]
    kinds: list[Kind]
    shape: Shape

    @classmethod
    def of(cls, index: int, cells: list[str]) -> "_Seen":
        kinds = [kind_of(cell) for cell in cells]
        shape = tuple(i for i, kind in enumerate(kinds) if kind not in ("text", "blank"))
        return cls(index, cells, kinds, shape)

    def filled(self, shape: Shape) -> list[str]:
        return [self.cells[i] for i in shape if i < len(self.cells) and self.cells[i]]


def find_header(name: str, head: list[Row]) -> tuple[int, int, int]:
    """The header's row, the first row of data, and a column that every row of data fills."""
    rows = [_Seen.of(index, cells) for index, (_, cells) in enumerate(head)]
    if not any(row.shape for row in rows):
        raise InputError(f"{name} has no rows of times and figures")
    typical = _first_typical_row(rows)
    shape = typical.shape
    anchor = next((i for i in shape if typical.kinds[i] != "figure"), shape[0])
    candidates = [row for row in rows[: typical.index] if _may_be_header(row, shape, anchor)]
    if not candidates:
        line, _ = head[typical.index]
        raise InputError(
            f"{name} has no header above line {line}; add a row that names each column"
        )
    header = max(candidates, key=lambda row: _likeness_to_header(row, shape))
    if typical.kinds[anchor] == "figure":
        anchor = _column_named_for_time(header, shape)
    first = next(row for row in rows[header.index + 1 :] if row.shape)
    return header.index, first.index, anchor


def _first_typical_row(rows: list[_Seen]) -> _Seen:
    shapes = [row.shape for row in reversed(rows) if row.shape]  # in a tie, the lower row wins
    usual = Counter([shape for shape in shapes if len(shape) > 1] or shapes).most_common(1)[0][0]
    # A title such as "from, to" may fill the same columns, but not with the same things.
    alike = [row for row in rows if row.shape == usual]
    figures = [tuple(row.kinds[i] == "figure" for i in usual) for row in alike]
    return alike[figures.index(max(figures, key=figures.count))]


def _may_be_header(row: _Seen, shape: Shape, anchor: int) -> bool:
    names_the_anchor = anchor < len(row.cells) and anchor not in row.shape
    names_nearly_all = "text" in row.kinds and len(row.filled(shape)) >= len(shape) - 1
    is_summary = row.shape and SUMMARY.fullmatch(row.cells[0])
    return names_the_anchor and names_nearly_all and not is_summary


def _likeness_to_header(row: _Seen, shape: Shape) -> tuple[int, bool, int, int]:
    """Most filled; then naming a time; then with the most different names; then lowest."""
    filled = row.filled(shape)
    names = {cell for cell in row.cells if cell and cell[0] not in "(["}  # not units
    timed = any(TIME_WORDS.fullmatch(w) for name in names for w in words(name) if len(w) > 1)
    return len(filled), timed, len(names.intersection(filled)), row.index


def _column_named_for_time(header: _Seen, shape: Shape) -> int:
    names = {i: normalised(header.cells[i]) for i in shape if i < len(header.cells)}
    wholly = [i for i, name in names.items() if TIME_WORDS.fullmatch(name)]
    partly = [i for i, name in names.items() if TIME_WORDS.match(name)]
    return (wholly or partly or shape)[0]
