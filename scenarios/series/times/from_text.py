"""A column of dates, times of day, or both, as hours since `A_MONDAY`."""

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
# Only abbreviations that mean one thing. Others, such as CST and IST, leave the clock as it is.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_INTERVAL = re.compile(r"(\d\d?:\d\d(?::\d\d)?)[-\u2013](\d\d?:\d\d(?::\d\d)?)")
_A_JUMP_DAYS = 20  # a wrong order of day and month turns each midnight into about a month


@dataclass(frozen=True, eq=False)
class Times:
    hours: Floats  # on the file's own clock
    dated: bool
    offsets: Floats | None  # of that clock from UTC, where the file says
    form: str  # how they were read, in words

    @property
    def instants(self) -> Floats:
        """The hours in UTC, if the file says how to get there."""
        return self.hours if self.offsets is None else self.hours - self.offsets

    def take(self, rows: NDArray[np.intp]) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Times(self.hours[rows], self.dated, offsets, self.form)


def read_stamps(
    table: Table, column: int, trace: Trace, warnings: list[str], *, dates_only: bool = False
) -> Times:
    """With `dates_only`, times of day stand in another column and an empty cell repeats a date."""
    days: dict[str, int] = {}  # each date's first row
    clocks: dict[str, int] = {}
    day_rows, clock_rows = [], []
    match = None
    for row, cell in enumerate(table.cells(column)):
        if cell or not dates_only:
            match = match_date(cell)
        if not match:
            raise table.fault(row, column, "is not a date, such as 2025-03-31 or 31/03/2025 14:30")
        day_rows.append(days.setdefault(match["date"], row))
        clock_rows.append(clocks.setdefault(match["clock"] or "", row))
    timed = dates_only or len(clocks) > 1
    order, day_of = _read_days(table, column, days, trace.date_order, timed, warnings)
    zone_doubts = [] if trace.timezone else warnings
    clock, offsets = _read_clocks(table, column, clocks, clock_rows, zone_doubts, dated=True)
    hours = 24.0 * np.array([day_of[row] for row in day_rows]) + clock
    return Times(hours, True, offsets, f"dates with the {_ORDERS[order]}")


def read_clocks(table: Table, column: int) -> Times:
    clocks: dict[str, int] = {}
    rows = [clocks.setdefault(cell, row) for row, cell in enumerate(table.cells(column))]
    hours, offsets = _read_clocks(table, column, clocks, rows, [], dated=False)
    return Times(hours, False, offsets, "hours and minutes")


def _read_clocks(
    table: Table,
    column: int,
    clocks: Mapping[str, int],
    rows: list[int],
    warnings: list[str],
    *,
    dated: bool,
) -> tuple[Floats, Floats | None]:
    """Read each distinct text once. `rows` holds, for each row, the first row with its text."""
    hours, offsets = np.zeros(len(rows)), np.full(len(rows), np.nan)
    # In 08:00-09:00 the second part is an offset only if it is much the same on every row.
    ends = {found[2] for text in clocks if (found := _INTERVAL.fullmatch(text))}
    intervals = not dated or len(ends) > 3
    unclear = None
    for text, row in clocks.items():
        start = found[1] if intervals and (found := _INTERVAL.fullmatch(text)) else text
        match = CLOCK.fullmatch(start or ("0" if dated else ""))
        if not match or int(match["hour"]) > (12 if match["half"] else 24 if dated else 9999):
            raise table.fault(row, column, "has no time of day that can be read, such as 14:30")
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "p")
        second = float((match["second"] or "0").replace(",", "."))
        hours[row] = hour + int(match["minute"] or 0) / 60 + second / 3600
        if match["sign"]:
            ahead = int(match["ahead"]) + int(match["ahead_minutes"] or 0) / 60
            offsets[row] = ahead if match["sign"] == "+" else -ahead
        elif (match["zone"] or "").upper() in _ZONES:
            offsets[row] = _ZONES[match["zone"].upper()]
        elif match["zone"] and unclear is None:
            unclear = row
    hours, offsets = hours[rows], offsets[rows]
    if unclear is not None:
        cause = "names no clear UTC offset, so the times are taken as written; set timezone"
        warnings.append(str(table.fault(unclear, column, cause)))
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
    timed: bool,
    warnings: list[str],
) -> tuple[str, dict[int, int]]:
    """The order of day, month and year, and the day that each date's first row then has."""
    readings: dict[str, dict[int, int]] = {}
    bad_rows = []
    first = next(iter(days))
    months = _number_months(table, column, days, warnings)
    orders = [order] if order else _orders_of(first)
    for each in orders:
        reading = {row: _day(text, each, months) for text, row in days.items()}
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
        if all(b - a < _A_JUMP_DAYS for a, b in pairwise(sorted(reading.values())))
    ]
    if "dmy" in unbroken and re.fullmatch(r"\d+\. ?\d+\. ?\d+", first):
        return "dmy", readings["dmy"]  # no country writes month.day.year
    doubt = table.fault(
        0, column, "may have the " + " or the ".join(map(_ORDERS.__getitem__, readings))
    )
    if len(unbroken) != 1 or not timed:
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
    """The number of each month that is given by name, in the language of the whole column."""
    names = {part: row for text, row in days.items() for part in _parts(text) if part.isalpha()}
    if not (readings := month_readings(names)):
        raise table.fault(max(names.values()), column, "is not in the language of the other dates")
    taken, *others = readings
    for name, row in names.items():
        if any(other[name] != taken[name] for other in others):
            cause = f"is taken as month {taken[name]}, though in some languages it is another"
            warnings.append(str(table.fault(row, column, cause)))
    return taken


def _parts(text: str) -> list[str]:
    if text.isdigit():
        return [text[:4], text[4:6], text[6:]]
    return re.findall(r"\d+|[^\W\d_]{3,}", text)


def _orders_of(text: str) -> list[str]:
    first, second, third = _parts(text)
    if first.isdigit() and len(first) == 4:
        return ["ymd"]
    if first.isalpha() or second.isalpha():
        return ["mdy" if first.isalpha() else "dmy"]
    return ["dmy", "mdy"] if len(third) == 4 else ["dmy", "mdy", "ymd"]


def _day(text: str, order: str, months: Mapping[str, int]) -> int | None:
    parts = _parts(text)
    year_first = parts[0].isdigit() and len(parts[0]) == 4
    part = dict(zip("ymd" if year_first else order, parts, strict=True))
    try:
        month = months.get(part["m"]) or int(part["m"])
        year = int(part["y"]) + (2000 if len(part["y"]) == 2 else 0)
        days = (date(year, month, int(part["d"])) - A_MONDAY.date()).days
    except ValueError:
        return None
    return days if 1900 <= year < 2200 else None
