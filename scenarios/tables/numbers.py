"""This module reads a column of figures, in any country's spelling, as numbers.

The hard part is the decimal mark, since 1,234 can be read in two ways. The first of these that
gives an answer settles it:

1. The file stores the column as numbers, not as text.
2. The user set `decimal`.
3. A figure in the column can be read in only one way.
4. A figure in the table's first rows can be read in only one way.
5. The file's format or the column's other figures suggest a mark. Otherwise it is an error.
"""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from scenarios.tables.cell_kinds import MISSING, UNIT, decimal_mark, read_figure
from scenarios.tables.table import Table
from shared.errors import InputError

LARGEST_FIGURE = 1e100  # a larger one is refused, so that later sums and products stay finite

_DECIMAL_ADVICE = 'set decimal = "." or decimal = ","'


def read_figures(
    table: Table, column: int, decimal: str | None, warnings: list[str]
) -> NDArray[np.float64]:
    """Return the column's numbers, with NaN where one is missing.

    `decimal` is the mark that the user set, if any. Doubts are appended to `warnings`, and a cell
    that is not a number raises `InputError`.
    """
    cells = table.cells(column)
    if unstored := table.unstored_formulas(column):
        if table.kinds[column] == "blank":
            raise unstored
        warnings.append(str(unstored))
    if table.headers[column] in table.stored_numbers:
        decimal = "."  # the format's reader wrote these cells, always with a point
    mark = decimal or decimal_mark(cells) or _mark_of_other_columns(table, column, warnings)
    mark = mark or _guess_mark(table, column, warnings)
    # The fast path takes plain numbers. Python's float() would also accept 1_000.
    if mark == "." and "_" not in table.packed[column]:
        with suppress(ValueError):
            values = np.array([float(cell) for cell in cells])
            if not np.any(np.abs(values) > LARGEST_FIGURE):
                return values
    value_of = {}
    for cell in dict.fromkeys(cells):
        value = math.nan if cell.lower() in MISSING else read_figure(cell, mark)
        if value is None and decimal_mark([cell]):
            cause = f"does not have the decimal mark {mark!r} of the other figures"
            raise table.fault(cells.index(cell), column, f"{cause}; {_DECIMAL_ADVICE}")
        if value is None or abs(value) > LARGEST_FIGURE:
            raise table.fault(cells.index(cell), column, "is not a number")
        value_of[cell] = value
    _refuse_mixed_units(table, column, [cell for cell, value in value_of.items() if abs(value) > 0])
    return np.array([value_of[cell] for cell in cells])


def _refuse_mixed_units(table: Table, column: int, not_zero: list[str]) -> None:
    """Raise `InputError` unless the cells in `not_zero` all have the same unit, or none.

    A bare 0.9 among percentages could be 0.9% or 90%. A zero is the same in any unit.
    """

    def fault(cell: str, cause: str) -> InputError:
        return table.fault(table.cells(column).index(cell), column, cause)

    text = table.packed[column]
    if "%" in text and (bare := [cell for cell in not_zero if "%" not in cell]):
        raise fault(bare[0], "lacks the % sign that others have")
    if found := UNIT.search(text.replace("\u00a0", " ")):
        unit = found[0].strip()
        if odd := [cell for cell in not_zero if cell.split()[-1] != unit]:
            raise fault(odd[0], f"is not in {unit}, as others are; export the figures in one unit")


def _mark_of_other_columns(table: Table, column: int, warnings: list[str]) -> str | None:
    """Return the decimal mark of the table's first rows, if they show one.

    A GIS layer's columns often come from several sources, so there it adds a warning if that mark
    turns this column's points into thousands separators.
    """
    if table.has_geometry and table.decimal == "," and "." in table.packed[column]:
        row = next(row for row, cell in enumerate(table.cells(column)) if "." in cell)
        cause = 'is read as thousands, like the other columns, unless you set decimal = "."'
        warnings.append(str(table.fault(row, column, cause)))
    return table.decimal


def _guess_mark(table: Table, column: int, warnings: list[str]) -> str:
    """Return the decimal mark of a column in which every point or comma is ambiguous, as in 1,234.

    Raise `InputError` if nothing favours either reading.
    """
    cells = table.cells(column)
    marked = (row for row, cell in enumerate(cells) if "." in cell or "," in cell)
    row = next((row for row in marked if read_figure(cells[row], ".") is not None), None)
    points_are_usual = table.comma_separated or table.has_geometry
    if row is None or (points_are_usual and "." in cells[row]):
        return "."
    doubt = table.fault(row, column, "may have a decimal mark or a thousands separator")
    if not points_are_usual and not any(len(c) == 3 and c.isdigit() for c in cells):
        raise InputError(f"{doubt}; {_DECIMAL_ADVICE}")
    # Commas between columns go with decimal points, and 987 beside 1.234 has no decimals.
    seen, other = (".", ",") if "." in cells[row] else (",", ".")
    warnings.append(f'{doubt}; it is read as thousands, unless you set decimal = "{seen}"')
    return other
