"""What one cell of a table can hold: a figure, a time, a date, or nothing."""

import re
from collections.abc import Iterable
from typing import Literal

Kind = Literal["figure", "clock", "date", "stamp", "text", "blank"]

MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", "\\n", "na", "n/a", "n.a.", "nan", "nil", "none"}
    | {"null", "#n/a", "#nv", "#n/d", "#div/0!", "#value!"}
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "$€£¥")


def _figure(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return re.compile(
        rf"(?P<figure>[+-]?(?=[{decimal}]?\d)(?:\d+|{grouped})?(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?)"
        r"(?P<percent> ?%)?",
        re.ASCII,
    )


_FIGURES = {".": _figure(".", ","), ",": _figure(",", r"\.")}

_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    rf"(?P<date>(?:\d{{1,4}}|{_MONTH})(?:st|nd|rd|th)?(?P<sep>[-/.]|\.?\s)\s?"
    rf"(?:\d{{1,2}}|{_MONTH})(?:st|nd|rd|th)?,?(?:(?P=sep)|\s)\s?(?:\d{{4}}|\d\d?)|\d{{8}}(?=[T\s]))"
    r"\.?(?:$|(?:T|_|,?\s+(?:at\s)?)(?P<clock>\d.*))",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"(?P<hour>\d{1,4}?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*"
    r"(?P<zone>[a-z]{1,4})??\s*(?:(?P<sign>[+-])(?P<ahead>[01]?\d):?(?P<ahead_minutes>[0-5]\d)?)?"
    r"(?:\s[-\u2013]\s.*)?",  # of an interval, the start
    re.IGNORECASE,
)


def read_figure(cell: str, decimal: str) -> float | None:
    """The cell's value with this decimal mark, if it has one. "35%" is 0.35."""
    if not (match := _FIGURES[decimal].fullmatch(cell.translate(_PLAIN_SIGNS).strip())):
        return None
    digits = re.sub(rf"[^\d{decimal}eE+-]", "", match["figure"]).replace(",", ".")
    return float(digits) / (100 if match["percent"] else 1)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark shown by the first figure that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if read_figure(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return "blank"
    figure = cell if cell.isascii() and "$" not in cell else cell.translate(_PLAIN_SIGNS).strip()
    if _FIGURES["."].fullmatch(figure) or _FIGURES[","].fullmatch(figure):
        return "figure"
    if match := DATE.fullmatch(cell):
        # Some exports give the date a midnight of its own, beside a column of times.
        return "stamp" if (match["clock"] or "").strip("0:.") else "date"
    return "clock" if CLOCK.fullmatch(cell) and re.search(r"(?i)\d:\d|[ap]\.?m", cell) else "text"


def is_data(cell: str) -> bool:
    return kind_of(cell.strip()) not in ("text", "blank")
