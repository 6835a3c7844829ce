"""Gives each row of an export its Unix time.

A study reads a long series, whose times settle their own doubts. An export may hold one time only,
so here the time at which the file was written settles them: whether 03/04 has the day first, and
which 02:30 is meant when clocks go back.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.schema import Trace
from scenarios.series import Floats
from scenarios.series.times import Times, find_times, read_times
from scenarios.series.times.which_columns import SAYS_START
from scenarios.tables import Table, words
from scenarios.tables.table import TIME_WORDS
from shared.clock import A_MONDAY
from shared.errors import InputError

CLOCK_SKEW_S = 120.0
"""How far the exporter's clock may be ahead of this machine's."""

_NOT_THE_PERIOD = re.compile(r"(?i)export|creat|generat|insert|duration|granular")
_TIME_IN_NAME = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_.T ]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:]?\d\d)?)?"
    r"(?!\d)(Z|[-+]\d{4}(?=-\d{4}))?"  # 3GPP's names read A20250331.1430+0200-1445+0200
)


def row_times(
    table: Table, trace: Trace, zone: ZoneInfo, written_at: float, warnings: list[str]
) -> tuple[tuple[int, ...], Floats]:
    """Return the columns of times, and each row's Unix time.

    In a table with no times, or with bare hours, it is the earlier of `written_at` and any time in
    the file's name.
    """
    if not has_times(table, trace):
        at = file_time(table.name, zone, written_at)
        return (), np.full(len(table.lines), at)
    # The usual step of a single time is unknown, so the end of an interval is not moved back.
    keys = {"time_marks": "start", "timezone": None, "time_column": _time_column(table, trace)}
    trace = trace.model_copy(update=keys)
    columns = find_times(table, trace, [])
    try:
        readings = [read_times(table, columns, trace, warnings)]
    except InputError as error:
        if "set date_order" not in str(error):
            raise
        readings = []
        for order in ("dmy", "mdy", "ymd"):
            with suppress(InputError):
                ordered = trace.model_copy(update={"date_order": order})
                readings.append(read_times(table, columns, ordered, []))
    if not readings[0].dated and table.kinds[columns[-1]] == "figure":
        warnings.append(
            f"{table.name} counts hours and has no dates, so it is dated by when it was written,"
            " and the highest figure of all its hours counts"
        )
        return columns, np.full(len(table.lines), file_time(table.name, zone, written_at))
    if not readings[0].dated:
        raise table.fault(0, columns[-1], "has no date, so its age is unknown")
    candidates = (_unix_times(times, zone, written_at) for times in readings)
    return columns, min(candidates, key=lambda times: abs(times.max() - written_at))


def has_times(table: Table, trace: Trace) -> bool:
    """Return whether any column holds times, or is named as if it should."""
    if trace.time_column or trace.date_column:
        return True
    named = (word for header in table.headers for word in words(header) if len(word) > 1)
    return bool({"stamp", "date", "clock"} & set(table.kinds)) or any(
        TIME_WORDS.fullmatch(word) or SAYS_START.fullmatch(word) or word == "period"
        for word in named
    )


def _time_column(table: Table, trace: Trace) -> str | None:
    """Return the header of a time that all rows share, which `find_times` would pass over."""
    if trace.time_column:
        return trace.time_column
    times = [i for i, kind in enumerate(table.kinds) if kind in ("stamp", "clock", "date")]
    times = [i for i in times if not _NOT_THE_PERIOD.search(table.headers[i])] or times
    times = [i for i in times if table.kinds[i] != "date"]
    if not times or any(len(set(table.sample(i))) > 1 for i in times):
        return None
    starts = [i for i in times if SAYS_START.search(table.headers[i])]
    return table.headers[(starts or times)[0]]


def _unix_times(times: Times, zone: ZoneInfo, written_at: float) -> Floats:
    hours, rows = np.unique(times.instants, return_inverse=True)
    clock = zone if times.offsets is None else ZoneInfo("UTC")
    moments = (A_MONDAY + timedelta(seconds=round(each * 3600)) for each in hours.tolist())
    return np.array([_unix_time(each, clock, written_at) for each in moments])[rows]


def _unix_time(local: datetime, zone: ZoneInfo, written_at: float) -> float:
    """Of a local time that occurs twice, take the second once it has come."""
    first, second = (local.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return second if first < second <= written_at + CLOCK_SKEW_S else first


def file_time(name: str, zone: ZoneInfo, written_at: float) -> float:
    """Return the earlier of `written_at` and any time in a file's name. A date means its end."""
    if match := _TIME_IN_NAME.search(name):
        year, month, day, hour, minute, offset = match.groups()
        with suppress(ValueError):
            text = f"{year}-{month}-{day}T{hour or 23}:{minute or 59}{offset or ''}"
            moment = datetime.fromisoformat(text)
            named = moment.timestamp() if offset else _unix_time(moment, zone, written_at)
            return min(named, written_at)
    return written_at
