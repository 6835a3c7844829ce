"""This module reads a column of dates, times of day or timestamps, as hours since `A_MONDAY`.

A long column repeats few dates and few times of day, so each distinct text is parsed once. It is
identified by the first row that has it, which is also the row that an error names.

A date such as 01/02/2025 is ambiguous, so each order of day, month and year is tried on the whole
column. If several fit, the one whose days follow each other is taken, with a warning. If that does
not decide, the user must set `date_order`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scenarios.schema import Trace
from scenarios.series.curves import Floats
from scenarios.tables import Table
from scenarios.tables.calendar_names import month_readings
from scenarios.tables.cell_kinds import CLOCK, match_date
from shared.clock import A_MONDAY
from shared.errors import InputError

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# These are the UTC offsets of unambiguous abbreviations. With others, such as CST and IST, times
# are taken as written.
_ZONE_OFFSETS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
}
_INTERVAL = re.compile(r"(\d\d?:\d\d(?::\d\d)?)[-\u2013](\d\d?:\d\d(?::\d\d)?)")
_JUMP_DAYS = 20  # a wrong order of day and month turns each midnight into about a month


@dataclass(frozen=True, eq=False)
class Times:
    """This holds the time of each row of a table, in the file's order."""

    hours: Floats  # on the file's own clock
    dated: bool  # whether the hours count from `A_MONDAY`; otherwise they have no date
    offsets: Floats | None  # the hours by which that clock is ahead of UTC, if that is known
    form: str  # how the times were read, such as "dates with the day first"

    @property
    def instants(self) -> Floats:
        """Return the hours in UTC if the offsets are known, and otherwise as they are written."""
        return self.hours if self.offsets is None else self.hours - self.offsets

    def take(self, rows: NDArray[np.intp]) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Times(self.hours[rows], self.dated, offsets, self.form)


def read_stamps(
    table: Table, column: int, trace: Trace, warnings: list[str], *, dates_only: bool = False
) -> Times:
    """Return the times in a column of dates, each of which may have a time of day.

    With `dates_only`, the times of day stand in another column, and an empty table cell repeats the
    date above it.
    """
    days: dict[str, int] = {}  # the first row of each date
    clocks: dict[str, int] = {}  # the first row of each time of day
    day_rows, clock_rows = [], []
    match = None
    for row, cell in enumerate(table.cells(column)):
        if cell or not dates_only:
            match = match_date(cell)
        if not match:
            raise table.fault(row, column, "is not a date, such as 2025-03-31 or 31/03/2025 14:30")
        day_rows.append(days.setdefault(match["date"], row))
        clock_rows.append(clocks.setdefault(match["clock"] or "", row))
    has_clocks = dates_only or len(clocks) > 1
    order, day_of = _read_days(table, column, days, trace.date_order, has_clocks, warnings)
    zone_warnings = [] if trace.timezone else warnings
    clock, offsets = _parse_clocks(table, column, clocks, clock_rows, zone_warnings, dated=True)
    hours = 24.0 * np.array([day_of[row] for row in day_rows]) + clock
    return Times(hours, True, offsets, f"dates with the {_ORDERS[order]}")


def read_clocks(table: Table, column: int) -> Times:
    """Return the times in a column of times of day, such as 14:30, that has no dates."""
    clocks: dict[str, int] = {}
    rows = [clocks.setdefault(cell, row) for row, cell in enumerate(table.cells(column))]
    hours, offsets = _parse_clocks(table, column, clocks, rows, [], dated=False)
    return Times(hours, False, offsets, "hours and minutes")


def _parse_clocks(
    table: Table,
    column: int,
    clocks: Mapping[str, int],
    rows: list[int],
    warnings: list[str],
    *,
    dated: bool,
) -> tuple[Floats, Floats | None]:
    """Return each row's time of day in hours, and its UTC offset if the column gives offsets.

    `clocks` maps each distinct text to its first row. `rows` holds, for each row, the first row
    with the same text.
    """
    hours, offsets = np.zeros(len(rows)), np.full(len(rows), np.nan)
    # In 08:00-09:00 the second part is an offset only if it is much the same on every row.
    ends = {found[2] for text in clocks if (found := _INTERVAL.fullmatch(text))}
    intervals = not dated or len(ends) > 3
    largest_hour = 24 if dated else 9999  # without dates, hours may count on past one day
    unclear_zone_row = None
    for text, row in clocks.items():
        start = found[1] if intervals and (found := _INTERVAL.fullmatch(text)) else text
        match = CLOCK.fullmatch(start or ("0" if dated else ""))
        if not match or int(match["hour"]) > (12 if match["half"] else largest_hour):
            raise table.fault(row, column, "has no time of day that can be read, such as 14:30")
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
        second = float((match["second"] or "0").replace(",", "."))
        hours[row] = hour + int(match["minute"] or 0) / 60 + second / 3600
        if match["sign"]:
            ahead = int(match["ahead"]) + int(match["ahead_minutes"] or 0) / 60
            offsets[row] = ahead if match["sign"] == "+" else -ahead
        elif (match["zone"] or "").upper() in _ZONE_OFFSETS:
            offsets[row] = _ZONE_OFFSETS[match["zone"].upper()]
        elif match["zone"] and unclear_zone_row is None:
            unclear_zone_row = row
    hours, offsets = hours[rows], offsets[rows]
    if unclear_zone_row is not None:
        cause = "names no clear UTC offset, so the times are taken as written; set timezone"
        warnings.append(str(table.fault(unclear_zone_row, column, cause)))
        return hours, None
    if (local := np.isnan(offsets)).all():
        return hours, None
    if local.any():
        raise table.fault(int(local.argmax()), column, "lacks the UTC offset that other times have")
    return hours, offsets


def _read_days(
    table: Table,
    column: int,
    days: Mapping[str, int],
    order: str | None,
    has_clocks: bool,
    warnings: list[str],
) -> tuple[str, dict[int, int]]:
    """Return the order of the dates' parts, such as "dmy", and each date's days since `A_MONDAY`.

    `days` maps each distinct date to its first row, and the result is keyed by that row. `order` is
    the one that the user set, if any. Without `has_clocks` the order is never guessed from gaps,
    because the dates may really be a month apart.
    """
    readings: dict[str, dict[int, int]] = {}
    bad_rows = []
    first = next(iter(days))
    months = _number_months(table, column, days, warnings)
    orders = [order] if order else _possible_orders(first)
    for each in orders:
        reading = {row: _day_number(text, each, months) for text, row in days.items()}
        if bad := [row for row, day in reading.items() if day is None]:
            bad_rows.append(bad[0])
        elif reading not in readings.values():
            readings[each] = {row: day for row, day in reading.items() if day is not None}
    if not readings:
        tried = " or the ".join(_ORDERS[each] for each in orders)
        raise table.fault(max(bad_rows), column, f"is not a date, with the {tried} throughout")
    if len(readings) == 1:
        return readings.popitem()
    unbroken = [
        each
        for each, reading in readings.items()
        if all(b - a < _JUMP_DAYS for a, b in pairwise(sorted(reading.values())))
    ]
    if "dmy" in unbroken and re.fullmatch(r"\d+\. ?\d+\. ?\d+", first):
        return "dmy", readings["dmy"]  # no country writes month.day.year
    doubt = table.fault(
        0, column, "may have the " + " or the ".join(map(_ORDERS.__getitem__, readings))
    )
    if len(unbroken) != 1 or not has_clocks:
        keys = " or ".join(f'date_order = "{each}"' for each in readings)
        raise InputError(f"{doubt}; set {keys}")
    warnings.append(
        f"{doubt}; only the {_ORDERS[unbroken[0]]} gives days that follow each other, so that is"
        f' taken; set date_order = "{unbroken[0]}" to confirm it'
    )
    return unbroken[0], readings[unbroken[0]]


def _number_months(
    table: Table, column: int, days: Mapping[str, int], warnings: list[str]
) -> dict[str, int]:
    """Return the number of each named month, in the language of the whole column."""
    names = {
        part: row for text, row in days.items() for part in _date_parts(text) if part.isalpha()
    }
    if not (readings := month_readings(names)):
        raise table.fault(max(names.values()), column, "is not in the language of the other dates")
    taken, *others = readings
    for name, row in names.items():
        if any(other[name] != taken[name] for other in others):
            cause = f"is taken as month {taken[name]}, though in some languages it is another"
            warnings.append(str(table.fault(row, column, cause)))
    return taken


def _date_parts(text: str) -> list[str]:
    """Return a date's three parts as they are written. Eight digits are read as YYYYMMDD."""
    if text.isdigit():
        return [text[:4], text[4:6], text[6:]]
    return re.findall(r"\d+|[^\W\d_]{3,}", text)


def _possible_orders(text: str) -> list[str]:
    """Return the orders of day, month and year that a date's spelling allows."""
    first, second, third = _date_parts(text)
    if first.isdigit() and len(first) == 4:
        return ["ymd"]
    if first.isalpha() or second.isalpha():
        return ["mdy" if first.isalpha() else "dmy"]
    return ["dmy", "mdy"] if len(third) == 4 else ["dmy", "mdy", "ymd"]


def _day_number(text: str, order: str, months: Mapping[str, int]) -> int | None:
    """Return the date's days since `A_MONDAY`, or None if it is no plausible date in this order."""
    parts = _date_parts(text)
    year_first = parts[0].isdigit() and len(parts[0]) == 4
    part = dict(zip("ymd" if year_first else order, parts, strict=True))
    try:
        month = months.get(part["m"]) or int(part["m"])
        year = int(part["y"]) + (2000 if len(part["y"]) == 2 else 0)
        days = (date(year, month, int(part["d"])) - A_MONDAY.date()).days
    except ValueError:
        return None
    return days if 1900 <= year < 2200 else None
