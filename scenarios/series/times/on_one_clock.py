"""This module reads a table's times, from one column or from a column of dates and one of times.

It chooses the reader that suits each column, adds the times of day to the dates, and puts the
result on the trace's clock.
"""

import re
from dataclasses import replace

import numpy as np

from scenarios.schema import Trace
from scenarios.series.curves import Floats
from scenarios.series.times.from_numbers import read_counts
from scenarios.series.times.from_text import Times, read_clocks, read_stamps
from scenarios.series.times.interval_ends import marks_ends, to_starts
from scenarios.series.times.periods import has_periods, read_periods
from scenarios.series.times.which_columns import has_weekdays
from scenarios.series.times.zones import in_zone
from scenarios.tables import Table
from scenarios.tables.cell_kinds import WEEKDAY, WEEKDAYS

# This matches a header that says "UTC" or "GMT", but not "UTC+1" or "GMT/BST".
_SAYS_UTC = re.compile(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|\s*[-+\N{MINUS SIGN}]\s*\d|\s*/)")


def read_times(table: Table, columns: tuple[int, ...], trace: Trace, warnings: list[str]) -> Times:
    """Return the start of each row's interval, in the trace's time zone if it sets one.

    `columns` is the result of `find_times`: the column of times, preceded by the column of dates if
    there is one.
    """
    *date, time = columns
    if date and not trace.time_unit and has_periods(table, time):
        days = _read_days(table, date[0], trace, warnings)
        if days.dated:
            return read_periods(table, time, days, trace, warnings)
    times = _as_written(table, columns, trace, warnings)
    zone = trace.timezone if times.dated else None
    if marks_ends(table, time, trace):
        return to_starts(times, zone)
    return in_zone(times, zone) if zone else times


def _as_written(table: Table, columns: tuple[int, ...], trace: Trace, warnings: list[str]) -> Times:
    """Return the times as the file gives them, before a time zone or interval ends are applied."""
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
        times = _add_to_days(table, time, times, _read_days(table, date[0], trace, warnings))
    if not times.dated:
        return replace(times, offsets=None)
    if times.offsets is None and any(_SAYS_UTC.search(table.headers[i]) for i in columns):
        times = replace(times, offsets=np.zeros_like(times.hours))
    return times


def _read_days(table: Table, column: int, trace: Trace, warnings: list[str]) -> Times:
    """Return the times in a column of dates, of day numbers or of weekday names."""
    if table.kinds[column] == "figure":
        return read_counts(table, column, trace.model_copy(update={"time_unit": None}), warnings)
    if not has_weekdays(table, column):
        return read_stamps(table, column, trace, warnings, dates_only=True)
    cells = table.cells(column)
    for cell in dict.fromkeys(cells):
        if not WEEKDAY.fullmatch(cell):
            raise table.fault(cells.index(cell), column, "is not a day of the week")
    days = np.array([WEEKDAYS.index(cell[:3].lower()) for cell in cells])
    return Times(24.0 * days, False, None, "days of the week")


def _add_to_days(table: Table, column: int, times: Times, days: Times) -> Times:
    """Return each row's day plus its time of day, or either alone if it gives the whole time."""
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
    if _days_end_with_midnight(days.hours, hours):
        hours[hours == 0] = 24
    offsets = days.offsets if times.offsets is None else times.offsets
    return Times(days.hours + hours, days.dated, offsets, f"{days.form}, and {times.form}")


def _days_end_with_midnight(days: Floats, hours: Floats) -> bool:
    """Return whether 00:00 closes each day under that day's date, and so stands for 24:00.

    That is so if every 00:00 follows a time of 22:00 or later on the same date.
    """
    # A long table gives each time several rows, or starts again for each station.
    is_new_time = (np.diff(days, prepend=np.nan) != 0) | (np.diff(hours, prepend=np.nan) != 0)
    days, hours = days[is_new_time], hours[is_new_time]
    in_order = np.all((np.diff(days) >= 0) | (days[1:] == days[0]))
    follows_late_evening = (np.diff(days, prepend=np.nan) == 0) & (np.roll(hours, 1) >= 22)
    return bool(in_order and follows_late_evening[hours == 0].all())
