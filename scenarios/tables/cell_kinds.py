"""This module tells what one table cell holds, from its text alone. The kinds are:

- "figure": a number in any country's spelling, such as 1,234.5 or 1.234,5 or 35% or 12 Mbps.
- "clock": a time of day, such as 14:30.
- "date": a date with no time of day, or with midnight.
- "stamp": a timestamp, which is a date with a time of day.
- "blank": nothing, or a marker of a missing value such as "n/a".
- "text": anything else.
"""

import re
from collections.abc import Iterable
from typing import Literal

from scenarios.tables.calendar_names import is_month, is_weekday

Kind = Literal["figure", "clock", "date", "stamp", "text", "blank"]

# The xlsx reader puts this text in a cell whose formula was saved without its result.
NO_STORED_VALUE = "(a formula with no stored value)"
# These are the markers of a missing value, in lower case.
MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", "\\n", "na", "n/a", "n.a.", "nan", "nil", "none"}
    | {"null", "#n/a", "#nv", "#n/d", "#div/0!", "#value!", "#ref!", "#num!", "#wert!", "/0"}
    | {NO_STORED_VALUE}
)
# This matches the label of a row or column that sums up the others, such as "Total" or "Average".
SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|totale|sum|summe|gesamt|average|avg|mean|max(imum)?|min(imum)?):?"
    r"|\d.* total"
)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEKDAY = re.compile(r"(?i)(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day|\.)?")

# This turns typographic minus signs, spaces and apostrophes into ASCII, and drops currency signs.
_TO_ASCII = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "$€£¥")
_TO_ASCII |= {wide: wide - 0xFEE0 for wide in range(0xFF05, 0xFF1A)}  # full-width digits
# This matches a unit of traffic after a figure, such as " Mbps", " GiB" or " Erl".
UNIT = re.compile(r" (?:[kKMGT]i?)?(?:[bB]ps|(?:bits?|[bB])(?:/s)?|Erl)\b")


def _figure_pattern(decimal: str, other: str) -> re.Pattern[str]:
    """Return the pattern of a figure with this decimal mark, and an optional % or unit.

    `other` is the mark that then groups digits, in threes (1,234,567) or in the Indian way
    (12,34,567).
    """
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return re.compile(
        rf"(?P<figure>[+-]?(?=[{decimal}]?\d)(?:\d+|{grouped})?(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?)"
        rf"(?:(?P<percent> ?%)|{UNIT.pattern})?",
        re.ASCII,
    )


_FIGURE_BY_DECIMAL_MARK = {".": _figure_pattern(".", ","), ",": _figure_pattern(",", r"\.")}

_MONTH_NAME = r"[^\W\d_]{3,}"
# A date is an optional English weekday, then three parts in any order or eight digits, then an
# optional time of day. The groups `first` and `second` capture a month that is given by name in
# that position.
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    rf"(?P<date>(?:\d{{1,4}}|(?P<first>{_MONTH_NAME})\.??)(?:st|nd|rd|th)?(?P<sep>[-/.]|\.?\s)\s?"
    rf"(?:\d{{1,2}}|(?P<second>{_MONTH_NAME})\.??)(?:st|nd|rd|th)?,?"
    r"(?:(?P=sep)|\s)\s?(?:\d{4}|\d\d?)|\d{8}(?=[T_\s]))"
    r"\.?(?:$|(?:[T_]|(?<!\s\d\d):|-(?=\d\d[-:.]\d)|,?\s+(?:(?:at|@|-)\s)?)(?P<clock>\d.*))",
    re.IGNORECASE,
)
# Each pattern rewrites an unusual spelling of a date into one that `_DATE` matches.
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in {
        r"(?:'|=\")(.*?)\"?": r"\1",  # quoted so that a spreadsheet leaves it as text
        r"(\w{3} \w{3} +\d\d?) (\d\d:.*) (\d{4})": r"\1 \3 \2",  # Mon Mar 31 14:30:00 2025
        r"(\d\d?:[\d:]+(?:\s?[AP]M)?),? (.+)": r"\2 \1",  # the time first
        r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?(.*)": r"\1-\2-\3 \4",
        r"(\d\d)([A-Za-z]{3})(\d{4}.*)": r"\1-\2-\3",  # 31MAR2025, as SAS writes it
    }.items()
]
# The small words in "1er mai 2025 à 14:30", "13 de mayo de 2025" and their like.
_FILLERS = re.compile(
    r"(?i)(?<=\d)(?:er|º)(?= )"
    r"|\s(?:del?|um|om|à|às|a las?|alle|ore|kl\.?|klo|[\u0433\u0440r]\.)(?=[ ,]|$)"
)
# This splits off a word before a date, which may be a weekday in another language.
_FIRST_WORD = re.compile(r"(?P<word>[^\W\d]+(?:-feira)?)\.?,? (?P<rest>\d.*)")
# A time of day has these parts, of which only the first is required: the hour; minutes and seconds;
# AM or PM (`half`); a zone's name; a UTC offset (`sign`, `ahead` in hours, and `ahead_minutes`);
# and the end of an interval, which is ignored.
CLOCK = re.compile(
    r"(?P<hour>\d{1,4}?)"
    r"(?:(?:[:.h]|(?<!\d{3})-(?=\d\d-))?(?P<minute>[0-5]\d)"
    r"(?:(?:[:.]|(?<=-\d\d)-)?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?|uhr|hrs|h)?\s*"
    r"(?:\(?(?P<zone>[a-z]{1,4}|[a-z]+/[a-z_/]+)\)?)??\s*"
    r"(?:(?P<sign>[+-])(?P<ahead>[01]?\d):?(?P<ahead_minutes>[0-5]\d)?(?:\s[a-z]{3,4}|\s?[(\[].*)?)?"
    r"(?:(?:\s[-\u2013]\s|/(?=\d{4})).*)?",
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(r"(?i)(?:[0:.]*|12[0:.]*\s?am)\s*(?:z|utc|[+-][\d:]+)?")


def match_date(cell: str) -> re.Match[str] | None:
    """Return a match with the groups `date` and `clock`, or None if the cell holds no date.

    The group `clock` is None if no time of day follows the date.
    """
    if match := _match_plain_date(cell):
        return match
    for pattern, plain in _RESPELLINGS:
        if match := pattern.fullmatch(cell):
            return _match_plain_date(match.expand(plain).strip())
    cell = _FILLERS.sub("", cell)
    if (prefixed := _FIRST_WORD.fullmatch(cell)) and (match := _match_plain_date(prefixed["rest"])):
        return match if is_weekday(prefixed["word"]) else None
    return _match_plain_date(cell)


def _match_plain_date(cell: str) -> re.Match[str] | None:
    """Match `_DATE`, and reject the match if a word in it is no month's name."""
    match = _DATE.fullmatch(cell)
    if match and (month := match["first"] or match["second"]) and not is_month(month):
        return None
    return match


def read_figure(cell: str, decimal: str) -> float | None:
    """Return the cell's number under this decimal mark, or None if it is none. "35%" is 0.35."""
    if not (match := _FIGURE_BY_DECIMAL_MARK[decimal].fullmatch(cell.translate(_TO_ASCII).strip())):
        return None
    digits = re.sub(rf"[^\d{decimal}eE+-]", "", match["figure"]).replace(",", ".")
    return float(digits) / (100 if match["percent"] else 1)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first figure that can be read in only one way, if any."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if read_figure(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return "blank"
    figure = cell if cell.isascii() and "$" not in cell else cell.translate(_TO_ASCII).strip()
    if _FIGURE_BY_DECIMAL_MARK["."].fullmatch(figure) or _FIGURE_BY_DECIMAL_MARK[","].fullmatch(
        figure
    ):
        return "figure"
    if match := match_date(cell):
        # Some exports give the date a midnight of its own, beside a column of times.
        return "date" if _MIDNIGHT.fullmatch(match["clock"] or "") else "stamp"
    if CLOCK.fullmatch(cell) and re.search(r"(?i)\d:\d|[ap]\.?m", cell):
        return "clock"
    return "text"


def is_data(cell: str) -> bool:
    """Return whether the cell holds a figure, a date or a time, as opposed to text or nothing."""
    return kind_of(cell.strip()) not in ("text", "blank")
