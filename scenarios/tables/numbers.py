"""A column of figures, in any country's spelling."""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from scenarios.tables.cell_kinds import MISSING, UNIT, decimal_mark, read_figure
from scenarios.tables.table import Table
from shared.errors import InputError

_SETTLE = 'set decimal = "." or decimal = ","'


def read_figures(
    table: Table, column: int, decimal: str | None, warnings: list[str]
) -> NDArray[np.float64]:
    """The column's values, with NaN where one is missing."""
    cells = table.cells(column)
    if unstored := table.unstored_formulas(column):
        if table.kinds[column] == "blank":
            raise unstored
        warnings.append(str(unstored))
    if table.headers[column] in table.stored_numbers:
        decimal = "."  # a typed number has no spelling to doubt
    mark = decimal or decimal_mark(cells) or _of_other_columns(table, column, warnings)
    mark = mark or _infer(table, column, warnings)
    if mark == "." and "_" not in table.packed[column]:
        with suppress(ValueError):
            values = np.array([float(cell) for cell in cells])
            if not np.any(np.abs(values) > 1e100):
                return values
    known = {}
    for cell in dict.fromkeys(cells):
        value = math.nan if cell.lower() in MISSING else read_figure(cell, mark)
        if value is None or abs(value) > 1e100:
            other = value is None and decimal_mark([cell])
            cause = f"does not have the decimal mark {mark!r} of the other figures; {_SETTLE}"
            raise table.fault(cells.index(cell), column, cause if other else "is not a number")
        known[cell] = value
    _refuse_mixed_units(table, column, [cell for cell, value in known.items() if abs(value) > 0])
    return np.array([known[cell] for cell in cells])


def _refuse_mixed_units(table: Table, column: int, not_zero: list[str]) -> None:
    """A bare 0.9 among percentages could be 0.9% or 90%."""

    def fault(cell: str, cause: str) -> InputError:
        return table.fault(table.cells(column).index(cell), column, cause)

    text = table.packed[column]
    if "%" in text and (bare := [cell for cell in not_zero if "%" not in cell]):
        raise fault(bare[0], "lacks the % sign that others have")
    if found := UNIT.search(text.replace("\u00a0", " ")):
        unit = found[0].strip()
        if odd := [cell for cell in not_zero if cell.split()[-1] != unit]:
            raise fault(odd[0], f"is not in {unit}, as others are; export the figures in one unit")


def _of_other_columns(table: Table, column: int, warnings: list[str]) -> str | None:
    """Return the other columns' decimal mark. A layer's fields often come from several sources."""
    if table.has_geometry and table.decimal == "," and "." in table.packed[column]:
        row = next(row for row, cell in enumerate(table.cells(column)) if "." in cell)
        cause = 'is read as thousands, like the other columns, unless you set decimal = "."'
        warnings.append(str(table.fault(row, column, cause)))
    return table.decimal


def _infer(table: Table, column: int, warnings: list[str]) -> str:
    """The decimal mark of a column in which every point or comma is like that of 1,234."""
    cells = table.cells(column)
    marked = (row for row, cell in enumerate(cells) if "." in cell or "," in cell)
    row = next((row for row in marked if read_figure(cells[row], ".") is not None), None)
    points_are_usual = table.comma_separated or table.has_geometry
    if row is None or (points_are_usual and "." in cells[row]):
        return "."
    doubt = table.fault(row, column, "may have a decimal mark or a thousands separator")
    if not points_are_usual and not any(len(c) == 3 and c.isdigit() for c in cells):
        raise InputError(f"{doubt}; {_SETTLE}")
    # Commas between columns go with decimal points, and 987 beside 1.234 has no decimals.
    seen, other = (".", ",") if "." in cells[row] else (",", ".")
    warnings.append(f'{doubt}; it is read as thousands, unless you set decimal = "{seen}"')
    return other
