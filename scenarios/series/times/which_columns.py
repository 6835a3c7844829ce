"""Finding the columns that hold a table's times."""

import re

import numpy as np

from scenarios.schema import Trace
from scenarios.series.times.periods import has_periods
from scenarios.tables import Table, read_figures, words
from scenarios.tables.cell_kinds import WEEKDAY
from scenarios.tables.table import TIME_WORDS
from shared.errors import InputError

SAYS_START = re.compile(r"(?i)start|begin|from|\bvon\b|début|inicio|inizio")

_HOUR_ENDING = re.compile(r"he|(hr|hour) ?end(ing)?")
_EPOCH = r"[12]\d{9}(\d{3}){0,3}(\.\d*)?"


def find_times(table: Table, trace: Trace, warnings: list[str]) -> tuple[int, ...]:
    """The column of times, after the column of dates if there is one."""
    kinds = table.kinds
    date = table.find(trace.date_column) if trace.date_column else None
    time = table.find(trace.time_column) if trace.time_column else None
    if time is not None and date is None and kinds[time] == "date":
        date, time = time, None
    if time is None and date is None:
        time = _only(table, _varying(table, "stamp"), "time_column")
    if time is not None and date is None and kinds[time] == "stamp":
        return (time,)
    if date is None:
        dates = [i for i, kind in enumerate(kinds) if kind == "date" or _has_day_figures(table, i)]
        dates = dates or [i for i in range(len(kinds)) if has_weekdays(table, i)]
        date = _only(table, [i for i in dates if i != time], "date_column")
    if time is None:
        time = _only(table, _varying(table, "clock"), "time_column")
    if time is None:
        time = _only(table, [i for i in _named_for_time(table) if i != date], "time_column")
    if time is None and date is not None:
        counted = [i for i in range(len(kinds)) if has_periods(table, i) or _counts_hours(table, i)]
        time = _only(table, counted, "time_column")
    if time is None:
        return (_first_column(table, warnings) if date is None else date,)
    return (time,) if date is None else (date, time)


def _varying(table: Table, kind: str) -> list[int]:
    """A column that never changes is a duration, or the time of the export."""
    columns = [i for i, each in enumerate(table.kinds) if each == kind]
    return [i for i in columns if len(set(table.sample(i))) > 1]


def _has_day_figures(table: Table, column: int) -> bool:
    """Dates such as 20250331, or Excel's 45747."""
    header = table.headers[column]
    excel = "|[3-6][0-9]{4}" if re.match(r"(?i)dat|day|fecha", header) else ""
    pattern = rf"20\d\d(0[1-9]|1[0-2])[0-3]\d{excel}"
    return _names_time(header) and table.holds(column, pattern)


def has_weekdays(table: Table, column: int) -> bool:
    return table.holds(column, WEEKDAY.pattern) and len(set(table.sample(column))) > 1


def _counts_hours(table: Table, column: int) -> bool:
    return bool(_HOUR_ENDING.fullmatch(" ".join(words(table.headers[column]))))


def _names_time(header: str) -> bool:
    return bool(TIME_WORDS.fullmatch("".join(words(header)[:1])))


def _named_for_time(table: Table) -> list[int]:
    figures = {i: words(table.headers[i]) for i, kind in enumerate(table.kinds) if kind == "figure"}
    wholly = [i for i, name in figures.items() if name and all(map(TIME_WORDS.fullmatch, name))]
    spelt_out = [i for i in wholly if len(table.headers[i]) > 1]
    spelt_out = [i for i in spelt_out if figures[i] != ["min"]] or spelt_out  # beside "max"
    epochs = [
        i
        for i, name in figures.items()
        if {"time", "timestamp", "at", "epoch"} & set(name) and table.holds(i, _EPOCH)
    ]
    return spelt_out or epochs or [i for i in figures if _names_time(table.headers[i])]


def _only(table: Table, columns: list[int], key: str) -> int | None:
    starts = [i for i in columns if SAYS_START.search(table.headers[i])]
    if len(columns := starts or columns) > 1:
        names = " or ".join(f'{key} = "{table.headers[i]}"' for i in columns[:4])
        raise InputError(f"{table.name} has several columns of times; set {names}")
    return columns[0] if columns else None


def _first_column(table: Table, warnings: list[str]) -> int:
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
