"""This module finds the header of a time series, which may stand below titles and notes.

A row's "shape" is the set of columns in which it holds data, meaning a time or a figure. The
commonest shape among the first rows is that of the data. The header is the row above the data that
best names the columns of that shape.

The "anchor" is a column that every row of data fills, normally that of the times. It tells rows of
data from notes and totals.
"""

from collections import Counter
from dataclasses import dataclass

from scenarios.tables.cell_kinds import SUMMARY, Kind, kind_of
from scenarios.tables.packing import Row
from scenarios.tables.table import TIME_WORDS, normalised, words
from shared.errors import InputError

Shape = tuple[int, ...]  # the columns in which a row has a time or a figure


@dataclass(frozen=True)
class _ClassifiedRow:
    """This is one of the file's first rows, with the kind of each of its cells."""

    index: int
    cells: list[str]
    kinds: list[Kind]
    shape: Shape

    @classmethod
    def of(cls, index: int, cells: list[str]) -> "_ClassifiedRow":
        kinds = [kind_of(cell) for cell in cells]
        shape = tuple(i for i, kind in enumerate(kinds) if kind not in ("text", "blank"))
        return cls(index, cells, kinds, shape)

    def filled(self, shape: Shape) -> list[str]:
        """Return the row's cells that are not empty, among the columns in `shape`."""
        return [self.cells[i] for i in shape if i < len(self.cells) and self.cells[i]]


def find_header(name: str, head: list[Row]) -> tuple[int, int, int]:
    """Return the indices in `head` of the header and the first data row, and the anchor column."""
    rows = [_ClassifiedRow.of(index, cells) for index, (_, cells) in enumerate(head)]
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
    header = max(candidates, key=lambda row: _header_score(row, shape))
    if typical.kinds[anchor] == "figure":
        anchor = _column_named_for_time(header, shape)
    first = next(row for row in rows[header.index + 1 :] if row.shape)
    return header.index, first.index, anchor


def _first_typical_row(rows: list[_ClassifiedRow]) -> _ClassifiedRow:
    """Return the first row that has the commonest shape and the commonest kinds of data in it."""
    shapes = [row.shape for row in reversed(rows) if row.shape]  # in a tie, the lower row wins
    usual_shape = Counter([shape for shape in shapes if len(shape) > 1] or shapes).most_common(1)[
        0
    ][0]
    # A title such as "from, to" may fill the same columns, but not with the same things.
    alike = [row for row in rows if row.shape == usual_shape]
    figures = [tuple(row.kinds[i] == "figure" for i in usual_shape) for row in alike]
    return alike[figures.index(max(figures, key=figures.count))]


def _may_be_header(row: _ClassifiedRow, shape: Shape, anchor: int) -> bool:
    """Return whether the row has no data in the anchor column, and names nearly all of `shape`."""
    names_the_anchor = anchor < len(row.cells) and anchor not in row.shape
    names_nearly_all = "text" in row.kinds and len(row.filled(shape)) >= len(shape) - 1
    is_summary = row.shape and SUMMARY.fullmatch(row.cells[0])
    return names_the_anchor and names_nearly_all and not is_summary


def _header_score(row: _ClassifiedRow, shape: Shape) -> tuple[int, bool, int, int]:
    """Return a score that is highest for the likeliest header.

    It compares, in order: how many data columns the row fills, whether it names a time, how many
    different names it has, and how far down the file it stands.
    """
    filled = row.filled(shape)
    names = {cell for cell in row.cells if cell and cell[0] not in "(["}  # not units
    names_a_time = any(TIME_WORDS.fullmatch(w) for name in names for w in words(name) if len(w) > 1)
    return len(filled), names_a_time, len(names.intersection(filled)), row.index


def _column_named_for_time(header: _ClassifiedRow, shape: Shape) -> int:
    """Return the data column whose header is, or starts with, a word for time, or the first."""
    names = {i: normalised(header.cells[i]) for i in shape if i < len(header.cells)}
    wholly = [i for i, name in names.items() if TIME_WORDS.fullmatch(name)]
    partly = [i for i, name in names.items() if TIME_WORDS.match(name)]
    return (wholly or partly or shape)[0]
