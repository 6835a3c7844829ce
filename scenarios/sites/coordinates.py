"""Coordinates as people write them: one or two in a cell, in decimals or in minutes and seconds."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.tables import Table
from scenarios.tables.cell_kinds import MISSING, decimal_mark, read_figure

Floats = NDArray[np.float64]

_PART = r"\d{1,2}(?:[.,]\d+)?"
# Degrees, then perhaps minutes and seconds, as in 48°51'30"N, N 48 51.5, 48N51'30" or -48:51:30.
_ANGLE = re.compile(
    rf"(?P<before>[NSEWO])? ?(?P<sign>[-+])? ?(?P<degrees>\d{{1,3}}(?:[.,]\d+)?)"
    rf"(?:(?: ?[°D:] ?|[ -]|(?P<between>[NSEW]) ?)(?P<minutes>{_PART})"
    rf"(?:(?: ?[':M] ?|[ -])(?P<seconds>{_PART}) ?(?:\"|''|(?<=M\d\d)S)?| ?')?| ?°)?"
    r" ?(?P<after>[NSEWO])?"
)
# Typographic degree signs, quotes, dashes and spaces become the ones that `_ANGLE` knows.
_TO_PLAIN_MARKS = str.maketrans(
    "\u00ba\u02da\u2032\u2019\u2018\u00b4\u2033\u201d\u201c\u2212\u2013\u00a0", "°°''''\"\"\"-- "
)
_NUMBER = r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)"
# A point in well-known text, as in POINT(2.29 48.85), or in GeoJSON. Both have x first.
_POINT = re.compile(
    rf"(?i)(?:SRID=\d+;)?(?:MULTI)?POINT ?Z? ?\(+ ?{_NUMBER} +{_NUMBER}[-\d. ]*\)+"
    rf"|(?:\{{.*\"coordinates\": ?)\[ ?{_NUMBER}, ?{_NUMBER}[-\d., ]*\].*"
)
_MAX_CELL_LENGTH = 200  # characters; it bounds the time that the patterns take


class Pair(NamedTuple):
    """The two coordinates of one cell, in the order in which they are written."""

    first: float
    second: float
    x_first: bool | None  # None unless the cell's compass letters or its format tell the order


def read_coordinate(cell: str, decimal: str = ".") -> tuple[float, str] | None:
    """Return a cell's signed value and its compass letter or "", or None if it is no coordinate."""
    if (figure := read_figure(cell, decimal)) is not None:
        return figure, ""
    text = " ".join(cell[:_MAX_CELL_LENGTH].translate(_TO_PLAIN_MARKS).upper().split())
    if not (match := _ANGLE.fullmatch(text)):
        return None
    parts = [match[key] for key in ("degrees", "minutes", "seconds") if match[key]]
    figures = [float(part.replace(",", ".")) for part in parts]
    letters = [match[key] for key in ("before", "between", "after") if match[key]]
    has_early_decimals = not all(map(str.isdigit, parts[:-1]))  # only the last part may have them
    if len(letters) > 1 or max(figures[1:], default=0) > 60 or has_early_decimals:
        return None
    letter = "".join(letters).replace("O", "W")  # ouest, oeste, ovest
    size = sum(figure / 60**place for place, figure in enumerate(figures))
    is_negative = match["sign"] == "-" or letter in ("S", "W")
    return (-size if is_negative else size), letter


def read_pair(cell: str) -> Pair | None:
    """Return the two coordinates in a cell, or None if it does not hold two."""
    if len(cell) > _MAX_CELL_LENGTH:
        return None
    if match := _POINT.fullmatch(cell):
        with suppress(ValueError):
            x, y = map(float, filter(None, match.groups()))
            return Pair(x, y, True)
    text = cell.strip("()[] ")
    for between in (r"[;/|]", r", ", r"(?<=[NSEW]) (?=[-\d])", r" (?=[NSEW])", " ", ","):
        if len(halves := re.split(between, text)) == 2:
            first, second = (_read_half_of_pair(half.strip()) for half in halves)
            if first and second:
                letter = first[1]
                return Pair(first[0], second[0], letter in "EW" if letter else None)
    # Both numbers may have a decimal comma and a comma between them, as in 48,85,2,29.
    if match := re.fullmatch(r"(-?\d+),(\d+),(-?\d+),(\d+)", text):
        return Pair(float(f"{match[1]}.{match[2]}"), float(f"{match[3]}.{match[4]}"), None)
    return None


def _read_half_of_pair(text: str) -> tuple[float, str] | None:
    return read_coordinate(text, "," if "," in text and "." not in text else ".")


def read_axis(table: Table, column: int, letters: str, decimal: str | None) -> Floats:
    """Return a column of single coordinates as numbers, with NaN for a missing one.

    `letters` are the compass letters that the column may carry, "EW" or "NS". Raise an `InputError`
    that names the first cell that is no such coordinate.
    """
    cells = table.cells(column)
    if (unstored := table.unstored_formulas(column)) is not None:
        raise unstored
    # Unless some cell shows otherwise, the comma in 48,857 is a decimal mark.
    mark = decimal or decimal_mark(cells) or ("," if "," in table.packed[column] else ".")
    if "_" not in table.packed[column] and (mark == "." or "." not in table.packed[column]):
        with suppress(ValueError):  # the fast path, for a column of plain numbers
            plain = cells if mark == "." else (cell.replace(",", ".") for cell in cells)
            return np.array([float(cell or "nan") for cell in plain])
    known = {}
    for cell in dict.fromkeys(cells):
        if cell.lower() in MISSING:
            known[cell] = math.nan
            continue
        if re.fullmatch(r"-?\d{1,3}[.,]\d+", cell) and not decimal:
            found: tuple[float, str] | None = float(cell.replace(",", ".")), ""
        elif not (found := read_coordinate(cell, mark)):
            cause = "is not a coordinate, such as 48.8584 or 48°51'30\"N"
            raise table.fault(cells.index(cell), column, cause)
        assert found
        if found[1] not in letters:
            cause = f"is not {' or '.join(letters)}; the two coordinates seem swapped"
            raise table.fault(cells.index(cell), column, cause)
        known[cell] = found[0]
    return np.array([known[cell] for cell in cells])


def read_pairs(table: Table, column: int, x_first: bool) -> Floats:
    """Return a column of coordinate pairs as rows of x and y, with NaN for a missing pair.

    `x_first` gives the order for the cells that do not tell their own.
    """
    cells = table.cells(column)
    known = {}
    for cell in dict.fromkeys(cells):
        if cell.strip(" ,;()[]").lower() in MISSING or cell.upper() == "POINT EMPTY":
            known[cell] = math.nan, math.nan
        elif pair := read_pair(cell):
            in_order = x_first if pair.x_first is None else pair.x_first
            known[cell] = (pair.first, pair.second) if in_order else (pair.second, pair.first)
        else:
            cause = 'is not a position, such as "48.8584, 2.2945"'
            raise table.fault(cells.index(cell), column, cause)
    return np.array([known[cell] for cell in cells])
