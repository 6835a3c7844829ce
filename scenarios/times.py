"""Finding a table's times, and reading those that are given as figures."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.curves import Floats
from scenarios.figures import read_figures
from scenarios.stamps import Times, read_clocks, read_stamps
from scenarios.table import Table, words
from scenarios.trace_keys import Trace
from shared.errors import InputError
from shared.schedule import A_MONDAY

_UNIX_HOURS = (A_MONDAY - datetime(1970, 1, 1)) / timedelta(hours=1)
_EXCEL_DAYS = (A_MONDAY - datetime(1899, 12, 30)).days
_UNIT_HOURS = {"hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600, "days": 24}
_UNIT_WORDS = {
    "hours": r"h|hrs?|hours?|stunden?|heures?|horas?|or[ae]|uur|godzina",
    "minutes": r"mins?|minutes?",
    "seconds": r"s|secs?|seconds?",
    "days": r"days?",
}


def read_times(table: Table, columns: tuple[int, ...], trace: Trace, warnings: list[str]) -> Times:
    *date, time = columns
    if table.kinds[time] == "clock":
        times = read_clocks(table, time)
    elif table.kinds[time] == "figure" or trace.time_unit:
        times = _read_counts(table, time, trace, warnings)
    else:
        times = read_stamps(table, time, trace.date_order, warnings)
    # Figures beyond one day count from the start of the file, not from each date.
    if date and not times.dated and (table.kinds[time] == "clock" or times.hours.max() <= 25):
        if table.kinds[date[0]] == "figure":
            days = _read_counts(table, date[0], trace.model_copy(update={"time_unit": None}), [])
        else:
            days = read_stamps(table, date[0], trace.date_order, warnings, dates_only=True)
        form = f"{days.form}, and {times.form}"
        times = Times(days.hours + times.hours, days.dated, times.offsets, form)
    if not times.dated:
        return replace(times, offsets=None)
    return _in_zone(times, trace.timezone) if trace.timezone else times


def _read_counts(table: Table, column: int, trace: Trace, warnings: list[str]) -> Times:
    counts = read_figures(table, column, trace.decimal, warnings)
    if (missing := np.isnan(counts)).any():
        raise table.fault(int(missing.argmax()), column, "is not a time")
    middle = float(np.median(counts))
    if middle > 1e7:
        return _read_compact(table, column) or _read_epoch(table, column, counts, middle)
    if (far := np.abs(counts) > 1e8).any():
        raise table.fault(int(far.argmax()), column, "is far from the other times")
    name = words(table.headers[column])
    named = (unit for unit, word in _UNIT_WORDS.items() if any(re.fullmatch(word, w) for w in name))
    unit: str | None = trace.time_unit
    unit = unit or next(named, None)
    if unit is None and 30_000 < counts.min() <= counts.max() < 70_000:
        if not re.search("date|stamp", "".join(name)):
            cause = 'may be hours or an Excel date; set time_unit = "hours" or time_unit = "excel"'
            raise table.fault(0, column, cause)
        unit = "excel"
    if unit == "excel":
        return Times(np.round((counts - _EXCEL_DAYS) * 86400) / 3600, True, None, "Excel dates")
    steps = np.diff(np.unique(counts))
    if unit is None and steps.size and np.median(steps) > 12:
        cause = 'is a long step for hours; set time_unit = "hours", "minutes" or "seconds"'
        raise table.fault(1, column, cause)
    return Times(counts * _UNIT_HOURS[unit or "hours"], False, None, unit or "hours")


def _read_compact(table: Table, column: int) -> Times | None:
    """Times such as 202503311430. As Unix times they would lie in the 2030s or later."""
    cells = table.cells(column)
    if not all(re.fullmatch(r"20\d{6}(\d\d){0,3}", cell) for cell in cells):
        return None
    try:
        moments = [datetime.fromisoformat(f"{cell[:8]}T{cell[8:]:0<6}") for cell in cells]
    except ValueError:
        return None
    hours = np.array([(each - A_MONDAY).total_seconds() for each in moments]) / 3600
    return Times(hours, True, None, "dates as digits, with the year first")


def _read_epoch(table: Table, column: int, counts: Floats, middle: float) -> Times:
    units = ("seconds", "milliseconds", "microseconds", "nanoseconds")
    power = next((p for p in range(3) if middle < 1e10 * 1000**p), 3)
    seconds = counts / 1000**power
    if (far := (seconds < 1e8) | (seconds > 7e9)).any():
        raise table.fault(int(far.argmax()), column, f"is not a Unix time in {units[power]}")
    return Times(seconds / 3600 - _UNIX_HOURS, True, np.zeros(len(counts)), f"Unix {units[power]}")


def _in_zone(times: Times, name: str) -> Times:
    """Move times with offsets to a zone's clock. Those with none are on it already."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'there is no timezone {name!r}; write it as in "Europe/Rome"') from None
    if times.offsets is None:
        return times
    utc = times.hours - times.offsets
    quarters, index = np.unique(np.floor(utc * 4 + 1e-6) / 4, return_inverse=True)
    moments = (A_MONDAY.replace(tzinfo=UTC) + timedelta(hours=each) for each in quarters.tolist())
    ahead = [each.astimezone(zone).utcoffset() or timedelta() for each in moments]
    offsets = np.array([each.total_seconds() / 3600 for each in ahead])[index]
    return Times(utc + offsets, True, offsets, f"{times.form}, moved to {name}")
