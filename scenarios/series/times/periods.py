"""Numbered periods of a day, as electricity markets count them from midnight."""

import re
from dataclasses import replace

import numpy as np

from scenarios.schema import Trace
from scenarios.series.curves import Floats
from scenarios.series.times.from_text import Times
from scenarios.series.times.zones import in_zone
from scenarios.tables import Table, read_figures, words

_HEADER = re.compile(
    r"(?P<market>(settlement|sett|trading) ?period|sp|half ?hour)( (no|number|id))?"
    r"|(period[eo]?|período|interval)( (no|number))?"
)
_HOME_OF_HALF_HOURS = "Europe/London"


def has_periods(table: Table, column: int) -> bool:
    named = _HEADER.fullmatch(" ".join(words(table.headers[column])))
    return bool(named) and table.holds(column, r"\d{1,3}") and len(set(table.sample(column))) > 1


def read_periods(
    table: Table, column: int, days: Times, trace: Trace, warnings: list[str]
) -> Times:
    numbers = read_figures(table, column, ".", warnings)
    if (bad := ~(numbers >= 1) | (numbers % 1 != 0)).any():
        raise table.fault(int(bad.argmax()), column, "is not a period of the day, counted from 1")
    length = _length_hours(table, column, numbers, days)
    ends = numbers * length
    form = f"{days.form}, and periods of {length * 60:g} min from midnight"
    zone = trace.timezone
    if not zone and length == 0.5 and _follows_british_clocks(days, ends):
        zone = _HOME_OF_HALF_HOURS
        warnings.append(
            f"{table.name}: a day has 46 or 50 periods, so the clock is taken as British; set"
            f' timezone = "{zone}" to confirm it'
        )
    midnights, day_hours = _days_in(days, zone) if zone else (days.hours, 24)
    if (beyond := ends > day_hours + 1e-6).any():
        cause = "lies past the end of its day; if clocks change then, set timezone to the market's"
        raise table.fault(int(beyond.argmax()), column, cause)
    times = Times(midnights + ends - length, True, None, form)
    return in_zone(replace(times, offsets=np.zeros_like(ends)), zone) if zone else times


def _length_hours(table: Table, column: int, numbers: Floats, days: Times) -> float:
    """Told by how many a day has, give or take the hour by which clocks change."""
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


def _days_in(days: Times, zone: str) -> tuple[Floats, Floats]:
    """Each row's midnight in UTC, and the length of its day in hours."""
    first, last = (
        in_zone(Times(days.hours + later, True, None, ""), zone).instants for later in (0, 24)
    )
    return first, last - first


def _follows_british_clocks(days: Times, ends: Floats) -> bool:
    """Whether a day is short or long just when, and by as much as, Britain's is."""
    _, day_hours = _days_in(days, _HOME_OF_HALF_HOURS)
    return bool(np.any((day_hours != 24) & (ends == day_hours)) and np.all(ends <= day_hours))
