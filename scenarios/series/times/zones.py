"""Times on a named zone's clock."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenarios.series.curves import Floats
from scenarios.series.times.from_text import Times
from shared.clock import A_MONDAY
from shared.errors import InputError


def in_zone(times: Times, name: str) -> Times:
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
