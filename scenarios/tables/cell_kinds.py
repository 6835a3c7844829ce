"""What one cell of a table can hold: a figure, a time, a date, or nothing."""

import re
from collections.abc import Iterable
from typing import Literal

from scenarios.tables.calendar_names import is_month, is_weekday

Kind = Literal["figure", "clock", "date", "stamp", "text", "blank"]

NO_STORED_VALUE = "(a formula with no stored value)"
MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", "\\n", "na", "n/a", "n.a.", "nan", "nil", "none"}
    | {"null", "#n/a", "#nv", "#n/d", "#div/0!", "#value!", "#ref!", "#num!", "#wert!", "/0"}
    | {NO_STORED_VALUE}
)
SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|totale|sum|summe|gesamt|average|avg|mean|max(imum)?|min(imum)?):?"
    r"|\d.* total"
)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEKDAY = re.compile(r"(?i)(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day|\.)?")

_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "$€£¥")
_PLAIN_SIGNS |= {wide: wide - 0xFEE0 for wide in range(0xFF05, 0xFF1A)}  # full-width digits
UNIT = re.compile(r" (?:[kKMGT]i?)?(?:[bB]ps|(?:bits?|[bB])(?:/s)?|Erl)\b")


def _figure(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return re.compile(
        rf"(?P<figure>[+-]?(?=[{decimal}]?\d)(?:\d+|{grouped})?(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?)"
        rf"(?:(?P<percent> ?%)|{UNIT.pattern})?",
        re.ASCII,
    )


_FIGURES = {".": _figure(".", ","), ",": _figure(",", r"\.")}

_NAME = r"[^\W\d_]{3,}"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    rf"(?P<date>(?:\d{{1,4}}|(?P<first>{_NAME})\.??)(?:st|nd|rd|th)?(?P<sep>[-/.]|\.?\s)\s?"
    rf"(?:\d{{1,2}}|(?P<second>{_NAME})\.??)(?:st|nd|rd|th)?,?"
    r"(?:(?P=sep)|\s)\s?(?:\d{4}|\d\d?)|\d{8}(?=[T_\s]))"
    r"\.?(?:$|(?:[T_]|(?<!\s\d\d):|-(?=\d\d[-:.]\d)|,?\s+(?:(?:at|@|-)\s)?)(?P<clock>\d.*))",
    re.IGNORECASE,
)
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in {
        r"(?:'|=\")(.*?)\"?": r"\1",  # guarded from a spreadsheet
        r"(\w{3} \w{3} +\d\d?) (\d\d:.*) (\d{4})": r"\1 \3 \2",  # C's and Java's
        r"(\d\d?:[\d:]+(?:\s?[AP]M)?),? (.+)": r"\2 \1",  # the time first
        r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?(.*)": r"\1-\2-\3 \4",
        r"(\d\d)([A-Za-z]{3})(\d{4}.*)": r"\1-\2-\3",  # SAS's
    }.items()
]
# The small words in "1er mai 2025 à 14:30", "13 de mayo de 2025" and their like.
_FILLERS = re.compile(
    r"(?i)(?<=\d)(?:er|º)(?= )"
    r"|\s(?:del?|um|om|à|às|a las?|alle|ore|kl\.?|klo|[\u0433\u0440r]\.)(?=[ ,]|$)"
)
_FIRST_WORD = re.compile(r"(?P<word>[^\W\d]+(?:-feira)?)\.?,? (?P<rest>\d.*)")
CLOCK = re.compile(
    r"(?P<hour>\d{1,4}?)"
    r"(?:(?:[:.h]|(?<!\d{3})-(?=\d\d-))?(?P<minute>[0-5]\d)"
    r"(?:(?:[:.]|(?<=-\d\d)-)?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr|hrs|h)?\s*"
    r"(?:\(?(?P<zone>[a-z]{1,4}|[a-z]+/[a-z_/]+)\)?)??\s*"
    r"(?:(?P<sign>[+-])(?P<ahead>[01]?\d):?(?P<ahead_minutes>[0-5]\d)?(?:\s[a-z]{3,4}|\s?[(\[].*)?)?"
    r"(?:(?:\s[-\u2013]\s|/(?=\d{4})).*)?",  # of an interval, the start
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(r"(?i)(?:[0:.]*|12[0:.]*\s?am)\s*(?:z|utc|[+-][\d:]+)?")


def match_date(cell: str) -> re.Match[str] | None:
    """The cell's `date`, and its `clock` if it has one."""
    if match := _match_plain_date(cell):
        return match
    for pattern, plain in _RESPELLINGS:
        if match := pattern.fullmatch(cell):
            return _match_plain_date(match.expand(plain).strip())
    cell = _FILLERS.sub("", cell)
    if (led := _FIRST_WORD.fullmatch(cell)) and (match := _match_plain_date(led["rest"])):
        return match if is_weekday(led["word"]) else None
    return _match_plain_date(cell)


def _match_plain_date(cell: str) -> re.Match[str] | None:
    match = _DATE.fullmatch(cell)
    if match and (month := match["first"] or match["second"]) and not is_month(month):
        return None
    return match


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
    if match := match_date(cell):
        # Some exports give the date a midnight of its own, beside a column of times.
        return "date" if _MIDNIGHT.fullmatch(match["clock"] or "") else "stamp"
    return "clock" if CLOCK.fullmatch(cell) and re.search(r"(?i)\d:\d|[ap]\.?m", cell) else "text"


def is_data(cell: str) -> bool:
    return kind_of(cell.strip()) not in ("text", "blank")
