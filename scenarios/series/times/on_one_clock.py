"""A table's times, from one column or from dates and times of day, on the right clock."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenarios.schema import Trace
from scenarios.series.curves import Floats
from scenarios.series.times.from_numbers import read_counts
from scenarios.series.times.from_text import Times, read_clocks, read_stamps
from scenarios.series.times.which_columns import has_weekdays
from scenarios.tables import Table
from scenarios.tables.cell_kinds import WEEKDAY, WEEKDAYS
from shared.clock import A_MONDAY
from shared.errors import InputError

_SAYS_UTC = re.compile(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|\s*[-+\N{MINUS SIGN}]\s*\d|\s*/)")


def read_times(table: Table, columns: tuple[int, ...], trace: Trace, warnings: list[str]) -> Times:
    *date, time = columns
    if table.kinds[time] == "clock":
        times = read_clocks(table, time)
    elif table.kinds[time] == "figure" or trace.time_unit:
        times = read_counts(table, time, trace, warnings, beside_dates=bool(date))
    elif has_weekdays(table, time):
        times = _read_days(table, time, trace, warnings)
    else:
        times = read_stamps(table, time, trace, warnings)
    if date and not times.dated:
        times = _on_days(table, time, times, _read_days(table, date[0], trace, warnings))
    if not times.dated:
        return replace(times, offsets=None)
    if times.offsets is None and any(_SAYS_UTC.search(table.headers[i]) for i in columns):
        times = replace(times, offsets=np.zeros_like(times.hours))
    return _in_zone(times, trace.timezone) if trace.timezone else times


def _read_days(table: Table, column: int, trace: Trace, warnings: list[str]) -> Times:
    if table.kinds[column] == "figure":
        return read_counts(table, column, trace.model_copy(update={"time_unit": None}), warnings)
    if not has_weekdays(table, column):
        return read_stamps(table, column, trace, warnings, dates_only=True)
    cells = table.cells(column)
    for cell in (cell for cell in dict.fromkeys(cells) if not WEEKDAY.fullmatch(cell)):
        raise table.fault(cells.index(cell), column, "is not a day of the week")
    days = np.array([WEEKDAYS.index(cell[:3].lower()) for cell in cells])
    return Times(24.0 * days, False, None, "days of the week")


def _on_days(table: Table, column: int, times: Times, days: Times) -> Times:
    if days.dated and np.ptp(days.hours % 24) > 0:
        return days  # they have their own times of day
    hours = times.hours.copy()
    if hours.max() > 25 and table.kinds[column] != "clock":
        # Figures beyond one day can only count from the start of the file.
        order = np.argsort(hours, kind="stable")
        if np.any((np.diff(hours[order]) == 0) & (np.diff(days.hours[order]) != 0)):
            cause = "is not a time of day; give times such as 14:30, or set time_unit"
            raise table.fault(int(hours.argmax()), column, cause)
        return times
    # Some exports end each day with 00:00 under that day's date.
    if np.all(np.diff(days.hours) >= 0) and (noughts := np.flatnonzero(hours == 0)).size:
        late = (np.diff(days.hours, prepend=np.nan) == 0) & (np.roll(hours, 1) >= 22)
        if late[noughts].all():
            hours[noughts] = 24
    offsets = days.offsets if times.offsets is None else times.offsets
    return Times(days.hours + hours, days.dated, offsets, f"{days.form}, and {times.form}")


def _in_zone(times: Times, name: str) -> Times:
    """Move times with offsets to a zone's clock. Those with none are on it already."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'there is no timezone {name!r}; write it as in "Europe/Rome"') from None
    utc = times.hours - (_offsets_of(times.hours, zone) if times.offsets is None else times.offsets)
    moments, index = _quarters(utc)
    offsets = _ahead([each.replace(tzinfo=UTC).astimezone(zone) for each in moments])[index]
    return Times(utc + offsets, True, offsets, f"{times.form}, in {name}")


def _offsets_of(local: Floats, zone: ZoneInfo) -> Floats:
    """Of two rows with a time that autumn repeats, the later in the file is the later in time."""
    moments, index = _quarters(local)
    first, second = (
        _ahead([each.replace(tzinfo=zone, fold=fold) for each in moments])[index] for fold in (0, 1)
    )
    rows = np.flatnonzero(second < first)[:: 1 if local[0] <= local[-1] else -1]
    rows = rows[np.argsort(local[rows], kind="stable")]
    _, starts, counts = np.unique(local[rows], return_index=True, return_counts=True)
    # Only where the file has one row for each time can the second be told by its place.
    if np.all(counts <= 2) and len(np.unique(local)) > 0.6 * len(local):
        again = rows[starts[counts == 2] + 1]
        first[again] = second[again]
    return first


def _quarters(hours: Floats) -> tuple[list[datetime], NDArray[np.intp]]:
    """The distinct quarters of an hour, as clocks change only at those, and each hour's own."""
    quarters, index = np.unique(np.floor(hours * 4 + 1e-6) / 4, return_inverse=True)
    return [A_MONDAY + timedelta(hours=each) for each in quarters.tolist()], index


def _ahead(moments: list[datetime]) -> Floats:
    return np.array([(each.utcoffset() or timedelta()).total_seconds() / 3600 for each in moments])
