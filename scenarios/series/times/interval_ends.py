"""Times that mark the end of the interval that their figure is for."""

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
    if trace.time_marks:
        return trace.time_marks == "end"
    header = table.headers[column]
    # An end date alone is the last day that counts, not the midnight before it.
    if table.kinds[column] == "date" or SAYS_START.search(header):
        return False
    return any(map(_SAYS_END.fullmatch, words(header)))


def to_starts(ends: Times, zone: str | None) -> Times:
    """Move each time back by the usual step, and onto the zone's clock if there is one."""
    if not zone:
        return _step_back(ends)
    # Where clocks change, an end may be written on the new clock or, as markets do, on the old.
    # The wrong reading makes two intervals start together.
    on_new = in_zone(_step_back(in_zone(ends, zone)), zone)
    on_old = in_zone(_step_back(ends), zone)
    best = max(on_new, on_old, key=lambda times: len(np.unique(times.instants.round(6))))
    return replace(best, form=on_old.form)


def _step_back(ends: Times) -> Times:
    step = usual_step(np.sort(ends.instants))
    hours = ends.hours
    seconds = np.round(hours * 3600)
    for short in (1, 60):  # an hour may be said to end at 00:59:59 or 00:59
        if step > 0.08 and np.all((seconds + short) % 300 == 0):
            hours = (seconds + short) / 3600
    starts = np.round((hours - step) * 3600, 3) / 3600
    return replace(ends, hours=starts, form=f"{ends.form}, each the end of its interval")
