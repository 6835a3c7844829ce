"""This module finds the columns that hold a table's times.

The columns that the trace names come first. Otherwise a column of timestamps is enough by itself.
Failing that, a column of dates or weekdays is sought, and a column of times: times of day, then
numbers under a header that names a time, then numbered periods or hours. The last resort is the
first column, if its numbers never fall.
"""

import re

import numpy as np

from scenarios.schema import Trace
from scenarios.series.times.periods import has_periods
from scenarios.tables import Table, read_figures, words
from scenarios.tables.cell_kinds import WEEKDAY, Kind
from scenarios.tables.table import TIME_WORDS
from shared.errors import InputError

SAYS_START = re.compile(r"(?i)start|begin|from|\bvon\b|début|inicio|inizio")

_HOUR_ENDING = re.compile(r"he|(hr|hour) ?end(ing)?")
_UNIX_TIME = r"[12]\d{9}(\d{3}){0,3}(\.\d*)?"


def find_times(table: Table, trace: Trace, warnings: list[str]) -> tuple[int, ...]:
    """Return `(time,)` or `(date, time)`: the one or two columns that give each row's time.

    Raise `InputError` if there are none, or if several columns fit equally well.
    """
    kinds = table.kinds
    date = table.find(trace.date_column) if trace.date_column else None
    time = table.find(trace.time_column) if trace.time_column else None
    if time is not None and date is None and kinds[time] == "date":
        date, time = time, None
    if time is None and date is None:
        time = _choose_one(table, _varying_columns(table, "stamp"), "time_column")
    if time is not None and date is None and kinds[time] == "stamp":
        return (time,)
    if date is None:
        dates = [
            i for i, kind in enumerate(kinds) if kind == "date" or _has_numeric_dates(table, i)
        ]
        dates = dates or [i for i in range(len(kinds)) if has_weekdays(table, i)]
        date = _choose_one(table, [i for i in dates if i != time], "date_column")
    if time is None:
        time = _choose_one(table, _varying_columns(table, "clock"), "time_column")
    if time is None:
        time = _choose_one(table, [i for i in _named_for_time(table) if i != date], "time_column")
    if time is None and date is not None:
        counted = [
            i for i in range(len(kinds)) if has_periods(table, i) or _is_hour_ending(table, i)
        ]
        time = _choose_one(table, counted, "time_column")
    if time is None:
        return (_first_column(table, warnings) if date is None else date,)
    return (time,) if date is None else (date, time)


def _varying_columns(table: Table, kind: Kind) -> list[int]:
    """Return the columns of this kind whose values vary.

    A column that never changes holds a duration, or the time of the export.
    """
    columns = [i for i, each in enumerate(table.kinds) if each == kind]
    return [i for i in columns if len(set(table.sample(i))) > 1]


def _has_numeric_dates(table: Table, column: int) -> bool:
    """Return whether the column holds dates as numbers, such as 20250331 or Excel's 45747."""
    header = table.headers[column]
    excel = "|[3-6][0-9]{4}" if re.match(r"(?i)dat|day|fecha", header) else ""
    pattern = rf"20\d\d(0[1-9]|1[0-2])[0-3]\d{excel}"
    return _starts_with_time_word(header) and table.holds(column, pattern)


def has_weekdays(table: Table, column: int) -> bool:
    return table.holds(column, WEEKDAY.pattern) and len(set(table.sample(column))) > 1


def _is_hour_ending(table: Table, column: int) -> bool:
    return bool(_HOUR_ENDING.fullmatch(" ".join(words(table.headers[column]))))


def _starts_with_time_word(header: str) -> bool:
    return bool(TIME_WORDS.fullmatch("".join(words(header)[:1])))


def _named_for_time(table: Table) -> list[int]:
    """Return the columns of numbers whose headers suggest times, keeping only the best kind found.

    Best is a header made only of words for time, then a column of Unix times, and then a header
    that starts with a word for time.
    """
    figures = {i: words(table.headers[i]) for i, kind in enumerate(table.kinds) if kind == "figure"}
    wholly = [i for i, name in figures.items() if name and all(map(TIME_WORDS.fullmatch, name))]
    spelt_out = [i for i in wholly if len(table.headers[i]) > 1]
    # "min" may mean a minimum, so it counts only if nothing else does.
    spelt_out = [i for i in spelt_out if figures[i] != ["min"]] or spelt_out
    epochs = [
        i
        for i, name in figures.items()
        if {"time", "timestamp", "at", "epoch"} & set(name) and table.holds(i, _UNIX_TIME)
    ]
    return spelt_out or epochs or [i for i in figures if _starts_with_time_word(table.headers[i])]


def _choose_one(table: Table, columns: list[int], key: str) -> int | None:
    """Return the one candidate among `columns`, or None if there is none.

    A header that says "start" is preferred. If several remain, raise `InputError` to ask for the
    trace's `key`.
    """
    starts = [i for i in columns if SAYS_START.search(table.headers[i])]
    if len(columns := starts or columns) > 1:
        names = " or ".join(f'{key} = "{table.headers[i]}"' for i in columns[:4])
        raise InputError(f"{table.name} has several columns of times; set {names}")
    return columns[0] if columns else None


def _first_column(table: Table, warnings: list[str]) -> int:
    """Return column 0 with a warning if its numbers never fall. Otherwise raise `InputError`."""
    if unstored := table.unstored_formulas(0):
        raise unstored
    if table.kinds[0] == "figure" and table.headers[0]:
        figures = read_figures(table, 0, None, [])
        if np.all(np.diff(figures) >= 0):
            warnings.append(
                f"{table.name}: no column is named for time, so the first is taken; set"
                f' time_column = "{table.headers[0]}" to confirm it'
            )
            return 0
    names = ", ".join(map(repr, table.headers[:20]))
    raise InputError(
        f"{table.name} has no clear column of times; set time_column to one of {names}"
    )
