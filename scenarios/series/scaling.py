"""This module scales a file's figures to loads, where 1 is a station's full capacity."""

import numpy as np

from scenarios.schema import LoadTrace
from scenarios.series.curves import Floats, Series
from scenarios.series.notes import Notes

HIGH_LOAD = 1.5  # an unscaled load above this gets a warning
RAW_TRAFFIC = 5.0  # one above this is refused, as it is far more often Mbps, bytes or percent
_FEWEST_TO_JUDGE = 48  # two days of hourly samples; a shorter series may well rise throughout


def warn_of_odd_traffic(values: Floats, notes: Notes) -> None:
    """Warn if the figures look like a running total, or have a spike like a counter's overflow."""
    if len(values) < _FEWEST_TO_JUDGE:
        return
    rises = np.diff(values)
    if np.mean(rises > 0) > 0.95:
        notes.warn("its figures almost only rise; if it is a running total, give its differences")
    usual = float(np.quantile(values, 0.98))
    if 0 < usual < values.max() / 50:
        notes.warn(
            f"it reaches {values.max():g} while 98% of its figures are at most {usual:g};"
            " if that is a counter's fault, empty the cell"
        )


def as_load(series: Series, trace: LoadTrace, notes: Notes) -> Floats:
    """Return the series' values as loads, scaled by the trace's `peak`, `mean` or `full_scale`.

    With none of these, the values must be loads already. Raise `InputError` if their size shows
    that the units are wrong.
    """
    values = series.values
    highest = float(values.max())
    if (trace.peak or trace.mean) and highest < 1e-100:
        raise notes.fault("all its figures are 0, so it cannot be scaled to a peak or a mean")
    if trace.peak:
        return values * (trace.peak / highest)
    if trace.mean:
        return values * (trace.mean / series.mean)
    if trace.full_scale:
        if highest > 100 * trace.full_scale:
            raise notes.fault(f"it reaches {highest:g}, over 100 times full_scale; check the units")
        if not 0.01 < highest / trace.full_scale <= RAW_TRAFFIC:
            notes.warn(f"its load peaks at {highest / trace.full_scale:.3g}; check full_scale")
        return values / trace.full_scale
    if highest > RAW_TRAFFIC:
        raise notes.fault(
            f"it reaches {highest:g}, which looks like raw traffic, as a load of 1 is full"
            " capacity; scale it with peak = 0.8, mean = 0.3, or full_scale = the figure that"
            " equals load 1 (100 for percentages)"
        )
    if highest > HIGH_LOAD:
        notes.warn(f"it reaches {highest:g} times capacity; if it is raw traffic, set full_scale")
    return values
