"""This module reads times that are numbered periods of a day, as electricity markets give them.

Period 1 starts at local midnight, and the periods count elapsed time. So a day on which clocks
change has fewer or more of them, such as 46 or 50 half hours in place of 48.
"""

import re
from dataclasses import replace

import numpy as np

from scenarios.schema import Trace
from scenarios.series.curves import Floats
from scenarios.series.times.from_text import Times
from scenarios.series.times.zones import in_zone
from scenarios.tables import Table, read_figures, words

# The group `market` matches the headers that usually mean half-hourly settlement periods.
_HEADER = re.compile(
    r"(?P<market>(settlement|sett|trading) ?period|sp|half ?hour)( (no|number|id))?"
    r"|(period[eo]?|período|interval)( (no|number))?"
)
_BRITISH_ZONE = "Europe/London"


def has_periods(table: Table, column: int) -> bool:
    """Return whether the column's header and its numbers are those of periods of a day."""
    named = _HEADER.fullmatch(" ".join(words(table.headers[column])))
    return bool(named) and table.holds(column, r"\d{1,3}") and len(set(table.sample(column))) > 1


def read_periods(
    table: Table, column: int, days: Times, trace: Trace, warnings: list[str]
) -> Times:
    """Return the start of each row's period. `days` holds each row's date."""
    numbers = read_figures(table, column, ".", warnings)
    if (bad := ~(numbers >= 1) | (numbers % 1 != 0)).any():
        raise table.fault(int(bad.argmax()), column, "is not a period of the day, counted from 1")
    length = _period_hours(table, column, numbers, days)
    ends = numbers * length
    form = f"{days.form}, and periods of {length * 60:g} min from midnight"
    zone = trace.timezone
    if not zone and length == 0.5 and _follows_british_clocks(days, ends):
        zone = _BRITISH_ZONE
        warnings.append(
            f"{table.name}: a day has 46 or 50 periods, so the clock is taken as British; set"
            f' timezone = "{zone}" to confirm it'
        )
    midnights, day_hours = _midnights_and_lengths(days, zone) if zone else (days.hours, 24)
    if (beyond := ends > day_hours + 1e-6).any():
        cause = "lies past the end of its day; if clocks change then, set timezone to the market's"
        raise table.fault(int(beyond.argmax()), column, cause)
    times = Times(midnights + ends - length, True, None, form)
    return in_zone(replace(times, offsets=np.zeros_like(ends)), zone) if zone else times


def _period_hours(table: Table, column: int, numbers: Floats, days: Times) -> float:
    """Return a period's length in hours, judged by the highest period number.

    A day may have 23 to 25 hours, and a period lasts 60, 30, 15 or 5 minutes.
    """
    named = _HEADER.fullmatch(" ".join(words(table.headers[column])))
    market = named and named["market"]
    if market and numbers.max() <= 50 and np.ptp(days.hours) == 0:
        return 0.5  # a single day may not be over yet
    for per_hour in (1, 2, 4, 12):
        if 23 * per_hour <= numbers.max() <= 25 * per_hour:
            return 1 / per_hour
    if market and numbers.max() <= 50:
        return 0.5
    cause = "is the last period of a day, which should be 24, 48, 96 or 288; give times of day"
    raise table.fault(int(numbers.argmax()), column, cause)


def _midnights_and_lengths(days: Times, zone: str) -> tuple[Floats, Floats]:
    """Return the start of each row's local day, in UTC, and that day's length in hours."""
    first, last = (
        in_zone(Times(days.hours + later, True, None, ""), zone).instants for later in (0, 24)
    )
    return first, last - first


def _follows_british_clocks(days: Times, ends: Floats) -> bool:
    """Return whether a day is short or long just when, and by as much as, it is in Britain.

    `ends` holds the hours from midnight to the end of each row's period.
    """
    _, day_hours = _midnights_and_lengths(days, _BRITISH_ZONE)
    return bool(np.any((day_hours != 24) & (ends == day_hours)) and np.all(ends <= day_hours))
