"""This module puts times on the clock of a named time zone, with its daylight saving changes."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenarios.series.curves import Floats
from scenarios.series.times.from_text import Times
from shared.clock import A_MONDAY
from shared.errors import InputError


def in_zone(times: Times, name: str) -> Times:
    """Return the times on the clock of the zone `name`, with their UTC offsets.

    Times that have offsets are converted. Times without are taken to be on that clock already.
    """
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'there is no timezone {name!r}; write it as in "Europe/Rome"') from None
    utc = times.hours - (
        _offsets_of_local_times(times.hours, zone) if times.offsets is None else times.offsets
    )
    moments, index = _quarter_hours(utc)
    offsets = _offset_hours([each.replace(tzinfo=UTC).astimezone(zone) for each in moments])[index]
    return Times(utc + offsets, True, offsets, f"{times.form}, in {name}")


def _offsets_of_local_times(local: Floats, zone: ZoneInfo) -> Floats:
    """Return the UTC offset of each local time.

    When clocks go back, an hour occurs twice. Of two rows with such a time, the later in the file
    gets the second offset, or the earlier if the file runs backwards.
    """
    moments, index = _quarter_hours(local)
    first, second = (
        _offset_hours([each.replace(tzinfo=zone, fold=fold) for each in moments])[index]
        for fold in (0, 1)
    )
    rows = np.flatnonzero(second < first)  # the rows whose local time occurs twice
    if not local[0] <= local[-1]:
        rows = rows[::-1]
    rows = rows[np.argsort(local[rows], kind="stable")]
    _, starts, counts = np.unique(local[rows], return_index=True, return_counts=True)
    # Only where the file has one row for each time can the second be told by its place.
    if np.all(counts <= 2) and len(np.unique(local)) > 0.6 * len(local):
        second_rows = rows[starts[counts == 2] + 1]
        first[second_rows] = second[second_rows]
    return first


def _quarter_hours(hours: Floats) -> tuple[list[datetime], NDArray[np.intp]]:
    """Return the distinct quarter hours that `hours` fall in, and each hour's index among them.

    Clocks change only on a quarter hour, so the zone need be looked up only once for each.
    """
    quarters, index = np.unique(np.floor(hours * 4 + 1e-6) / 4, return_inverse=True)
    return [A_MONDAY + timedelta(hours=each) for each in quarters.tolist()], index


def _offset_hours(moments: list[datetime]) -> Floats:
    return np.array([(each.utcoffset() or timedelta()).total_seconds() / 3600 for each in moments])
