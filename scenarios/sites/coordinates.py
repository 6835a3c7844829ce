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
_ANGLE = re.compile(
    rf"(?P<before>[NSEWO])? ?(?P<sign>[-+])? ?(?P<degrees>\d{{1,3}}(?:[.,]\d+)?)"
    rf"(?:(?: ?[°D:] ?|[ -]|(?P<between>[NSEW]) ?)(?P<minutes>{_PART})"
    rf"(?:(?: ?[':M] ?|[ -])(?P<seconds>{_PART}) ?(?:\"|''|(?<=M\d\d)S)?| ?')?| ?°)?"
    r" ?(?P<after>[NSEWO])?"
)
_PLAIN_MARKS = str.maketrans(
    "\u00ba\u02da\u2032\u2019\u2018\u00b4\u2033\u201d\u201c\u2212\u2013\u00a0", "°°''''\"\"\"-- "
)
_NUMBER = r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)"
_POINT = re.compile(
    rf"(?i)(?:SRID=\d+;)?(?:MULTI)?POINT ?Z? ?\(+ ?{_NUMBER} +{_NUMBER}[-\d. ]*\)+"
    rf"|(?:\{{.*\"coordinates\": ?)\[ ?{_NUMBER}, ?{_NUMBER}[-\d., ]*\].*"
)
_LONGEST = 200  # characters in a cell


class Pair(NamedTuple):
    first: float
    second: float
    x_first: bool | None  # None unless the cell itself says


def read_coordinate(cell: str, decimal: str = ".") -> tuple[float, str] | None:
    """The figure, and its letter of the compass if it has one."""
    if (figure := read_figure(cell, decimal)) is not None:
        return figure, ""
    text = " ".join(cell[:_LONGEST].translate(_PLAIN_MARKS).upper().split())
    if not (match := _ANGLE.fullmatch(text)):
        return None
    parts = [match[key] for key in ("degrees", "minutes", "seconds") if match[key]]
    figures = [float(part.replace(",", ".")) for part in parts]
    letters = [match[key] for key in ("before", "between", "after") if match[key]]
    if letters[1:] or max(figures[1:], default=0) > 60 or not all(map(str.isdigit, parts[:-1])):
        return None
    letter = "".join(letters).replace("O", "W")  # ouest, oeste, ovest
    size = sum(figure / 60**place for place, figure in enumerate(figures))
    return -size if match["sign"] == "-" or letter in ("S", "W") else size, letter


def read_pair(cell: str) -> Pair | None:
    if len(cell) > _LONGEST:
        return None
    if match := _POINT.fullmatch(cell):
        with suppress(ValueError):
            x, y = map(float, filter(None, match.groups()))
            return Pair(x, y, True)
    text = cell.strip("()[] ")
    for between in (r"[;/|]", r", ", r"(?<=[NSEW]) (?=[-\d])", r" (?=[NSEW])", " ", ","):
        if len(halves := re.split(between, text)) == 2:
            first, second = (_half(half.strip()) for half in halves)
            if first and second:
                return Pair(first[0], second[0], first[1] in "EW" if first[1] else None)
    if match := re.fullmatch(r"(-?\d+),(\d+),(-?\d+),(\d+)", text):
        return Pair(float(f"{match[1]}.{match[2]}"), float(f"{match[3]}.{match[4]}"), None)
    return None


def _half(text: str) -> tuple[float, str] | None:
    return read_coordinate(text, "," if "," in text and "." not in text else ".")


def read_axis(table: Table, column: int, letters: str, decimal: str | None) -> Floats:
    """A column of one coordinate, whose `letters` are "EW" or "NS". NaN where it is missing."""
    cells = table.cells(column)
    if (unstored := table.unstored_formulas(column)) is not None:
        raise unstored
    # In degrees, 48,857 has no thousands; in metres, a figure that shows its mark settles it.
    mark = decimal or decimal_mark(cells) or ("," if "," in table.packed[column] else ".")
    if "_" not in table.packed[column] and (mark == "." or "." not in table.packed[column]):
        with suppress(ValueError):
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
    """A column of both coordinates, as rows of x and y."""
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
