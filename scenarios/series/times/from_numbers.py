"""This module reads times that are given as numbers.

They may be counts of a unit such as hours, Unix times, Excel's day numbers, or a date or a time of
day written as bare digits. The size of the numbers and the column's header tell which.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from scenarios.schema import Trace
from scenarios.series.curves import Floats
from scenarios.series.times.from_text import Times
from scenarios.tables import Table, read_figures, words
from shared.clock import A_MONDAY

# These give `A_MONDAY` in hours since the Unix epoch, and as an Excel day number.
_UNIX_HOURS = (A_MONDAY - datetime(1970, 1, 1)) / timedelta(hours=1)
_EXCEL_DAYS = (A_MONDAY - datetime(1899, 12, 30)).days
_UNIT_HOURS = {"hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600, "days": 24}
_UNIT_WORDS = {
    "hours": r"h|hrs?|hours?|stunden?|heures?|horas?|or[ae]|uur|godzina",
    "minutes": r"mins?|minutes?",
    "seconds": r"s|secs?|seconds?",
    "days": r"days?",
}


def read_counts(
    table: Table, column: int, trace: Trace, warnings: list[str], *, beside_dates: bool = False
) -> Times:
    """Return the times in a column of numbers.

    With `beside_dates`, another column holds the dates, so the numbers may be times of day.
    """
    counts = read_figures(table, column, trace.decimal, warnings)
    if (missing := np.isnan(counts)).any():
        raise table.fault(int(missing.argmax()), column, "is not a time")
    median = float(np.median(counts))
    # Numbers of eight digits or more are dates such as 20250331, or Unix times.
    if median > 1e7:
        return _read_digit_dates(table, column) or _read_unix_times(table, column, counts, median)
    if (far := np.abs(counts) > 1e8).any():
        raise table.fault(int(far.argmax()), column, "is far from the other times")
    unit = trace.time_unit or _find_unit(table, column, counts, warnings)
    if unit == "excel":
        return Times(np.round((counts - _EXCEL_DAYS) * 86400) / 3600, True, None, "Excel dates")
    if beside_dates and not trace.time_unit and (times := _read_time_of_day(counts, unit)):
        return times
    steps = np.diff(np.unique(counts))
    if unit is None and steps.size and np.median(steps) > 12:
        cause = 'is a long step for hours; set time_unit = "hours", "minutes" or "seconds"'
        raise table.fault(1, column, cause)
    return Times(counts * _UNIT_HOURS[unit or "hours"], False, None, unit or "hours")


def _find_unit(table: Table, column: int, counts: Floats, warnings: list[str]) -> str | None:
    """Return the unit that the header names, "excel" for Excel's day numbers, or else None.

    Numbers from 30,000 to 70,000 are taken as Excel's, for which they are the years 1982 to 2091.
    """
    name = words(table.headers[column])
    named = (unit for unit, word in _UNIT_WORDS.items() if any(re.fullmatch(word, w) for w in name))
    unit = next(named, None)
    if unit not in (None, "days") or not 30_000 < counts.min() <= counts.max() < 70_000:
        return unit
    if not re.search("dat|stamp", "".join(name)):
        cause = 'is taken as an Excel date; set time_unit = "excel" to confirm it, or "hours"'
        warnings.append(str(table.fault(0, column, cause)))
    return "excel"


def _read_time_of_day(counts: Floats, unit: str | None) -> Times | None:
    """Return the numbers as times of day, or None if they are plain hours or something else.

    14:30 may be written as 1430, 143000, 14.30, or Excel's 0.6042 of a day.
    """
    largest = counts.max()
    if unit not in (None, "hours") or counts.min() < 0:
        return None
    if (counts % 1).any() and largest <= 1 and unit is None:
        return Times(np.round(counts * 86400) / 3600, False, None, "fractions of a day")
    # Bring each spelling to the digits HHMMSS. Fractions that are all quarters, such as 14.25 and
    # 14.5, are decimal hours and not minutes.
    hundredths = np.round(counts % 1 * 100, 6)
    if largest <= 24 and not (hundredths % 1).any() and (hundredths % 25).any():
        digits = np.round(counts * 10_000)
    elif largest >= 100 and not hundredths.any():
        digits = counts * (100 if largest <= 2400 else 1)
    else:
        return None
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if hours.max() > 24 or max(minutes.max(), seconds.max()) > 59:
        return None
    return Times(hours + minutes / 60 + seconds / 3600, False, None, "hours and minutes")


def _read_digit_dates(table: Table, column: int) -> Times | None:
    """Return the times of digits such as 202503311430 or 2503311430, or None if they are no dates.

    Ten such digits could also be a Unix time, but it would lie past 2032.
    """
    for century in ("", "20"):
        if not table.holds(column, r"2\d{9}" if century else r"20\d{6}(\d\d){0,3}"):
            continue
        cells = (century + cell for cell in table.cells(column))
        with suppress(ValueError):
            moments = (datetime.fromisoformat(f"{cell[:8]}T{cell[8:]:0<6}") for cell in cells)
            hours = np.array([(each - A_MONDAY).total_seconds() for each in moments]) / 3600
            return Times(hours, True, None, "dates as digits, with the year first")
    return None


def _read_unix_times(table: Table, column: int, counts: Floats, median: float) -> Times:
    """Return Unix times, in the coarsest unit that puts their median below 1e10 seconds."""
    units = ("seconds", "milliseconds", "microseconds", "nanoseconds")
    power = next((p for p in range(3) if median < 1e10 * 1000**p), 3)
    seconds = counts / 1000**power
    # These bounds are the years 1973 and 2191.
    if (far := (seconds < 1e8) | (seconds > 7e9)).any():
        raise table.fault(int(far.argmax()), column, f"is not a Unix time in {units[power]}")
    return Times(seconds / 3600 - _UNIX_HOURS, True, np.zeros(len(counts)), f"Unix {units[power]}")
