"""This module detects traffic that says nothing of the night, which is when stations sleep."""

import numpy as np

from scenarios.series.curves import Floats, usual_step
from scenarios.series.times import Times

# Reports recognise the warning by these words.
NO_NIGHT = "says nothing of the night"

_NIGHT_ENDS = 6.0  # the night runs from midnight to this hour
_LONGEST_STEP_HOURS = 12.0
_DAY_HOURS = 24.0


def why_night_is_unknown(times: Times, values: Floats, *, folded: bool) -> str | None:
    """Return the reason, if plans for the night would rest on figures of other hours.

    `folded` says that the trace is averaged into a typical day or week, which always has a night.
    """
    hours = np.unique(times.hours[~np.isnan(values)])
    if len(hours) < 2:
        return None
    if usual_step(hours) > _LONGEST_STEP_HOURS + 1e-6:
        return "it has about one figure a day or fewer, such as daily means or busy hours"
    # An unfolded trace of one afternoon has no night to plan.
    plans_a_night = folded or hours[-1] // _DAY_HOURS > hours[0] // _DAY_HOURS
    if plans_a_night and not ((hours + 1e-6) % _DAY_HOURS < _NIGHT_ENDS).any():
        return "it has no figure between 00:00 and 06:00"
    return None


def night_warning(reason: str, whose: str = "") -> str:
    """Return the warning's text. `whose` may narrow it, as in " at 3 of 10 stations"."""
    return (
        f"the file {NO_NIGHT}{whose}: {reason}. Sleep plans and savings from it are not to be"
        " trusted; export hourly figures for whole days"
    )
