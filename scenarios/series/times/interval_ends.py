"""This module handles files that give each figure the end of its interval, and not the start.

The rest of the program expects starts, so such times are moved back by one step.
"""

import re
from dataclasses import replace

import numpy as np

from scenarios.schema import Trace
from scenarios.series.curves import usual_step
from scenarios.series.times.from_text import Times
from scenarios.series.times.which_columns import SAYS_START
from scenarios.series.times.zones import in_zone
from scenarios.tables import Table, words

_SAYS_END = re.compile(
    r"(period|interval|hour|time)?(end(ing|ed)?|stop)(time|date|datetime)?|he|to|until"
    r"|ende|endzeit(punkt)?|bis|fin|fine|fim|eind(e|tijd)?|hasta|koniec"
)


def marks_ends(table: Table, column: int, trace: Trace) -> bool:
    """Return whether the times are ends of intervals, by `time_marks` or by the header."""
    if trace.time_marks:
        return trace.time_marks == "end"
    header = table.headers[column]
    # An end date alone is the last day that counts, not the midnight before it.
    if table.kinds[column] == "date" or SAYS_START.search(header):
        return False
    return any(map(_SAYS_END.fullmatch, words(header)))


def to_starts(ends: Times, zone: str | None) -> Times:
    """Return each time moved back by the usual step, and onto the clock of `zone` if any."""
    if not zone:
        return _step_back(ends)
    # Where clocks change, an end may be written on the new clock or, as markets do, on the old.
    # The wrong reading makes two intervals start together.
    on_new_clock = in_zone(_step_back(in_zone(ends, zone)), zone)
    on_old_clock = in_zone(_step_back(ends), zone)
    best = max(
        on_new_clock, on_old_clock, key=lambda times: len(np.unique(times.instants.round(6)))
    )
    return replace(best, form=on_old_clock.form)


def _step_back(ends: Times) -> Times:
    """Return the times moved back by the usual step between them."""
    step = usual_step(np.sort(ends.instants))
    hours = ends.hours
    seconds = np.round(hours * 3600)
    # An hour may be said to end at 00:59:59 or 00:59. With steps of 5 minutes (0.083 h) or more,
    # times that all fall a second or a minute short of a multiple of 5 minutes are rounded up.
    for shortfall in (1, 60):
        if step > 0.08 and np.all((seconds + shortfall) % 300 == 0):
            hours = (seconds + shortfall) / 3600
    starts = np.round((hours - step) * 3600, 3) / 3600
    return replace(ends, hours=starts, form=f"{ends.form}, each the end of its interval")
