"""From a file's own figures to loads, where 1 is full capacity."""

import numpy as np

from scenarios.schema import LoadTrace
from scenarios.series.curves import Floats, Series
from scenarios.series.notes import Notes

HIGH_LOAD = 1.5
RAW_TRAFFIC = 5.0  # a larger "load" is far more often Mbps, bytes or percent


def doubt_traffic(values: Floats, notes: Notes) -> None:
    """Warn of what network counters often hold in place of traffic."""
    if len(values) < 48:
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
    values = series.values
    top = float(values.max())
    if (trace.peak or trace.mean) and top < 1e-100:
        raise notes.fault("all its figures are 0, so it cannot be scaled to a peak or a mean")
    if trace.peak:
        return values * (trace.peak / top)
    if trace.mean:
        return values * (trace.mean / series.mean)
    if trace.full_scale:
        if top > 100 * trace.full_scale:
            raise notes.fault(f"it reaches {top:g}, over 100 times full_scale; check the units")
        if not 0.01 < top / trace.full_scale <= RAW_TRAFFIC:
            notes.warn(f"its load peaks at {top / trace.full_scale:.3g}; check full_scale")
        return values / trace.full_scale
    if top > RAW_TRAFFIC:
        raise notes.fault(
            f"it reaches {top:g}, which looks like raw traffic, as a load of 1 is full capacity;"
            " scale it with peak = 0.8, mean = 0.3, or full_scale = the figure that equals load 1"
            " (100 for percentages)"
        )
    if top > HIGH_LOAD:
        notes.warn(f"it reaches {top:g} times capacity; if it is raw traffic, set full_scale")
    return values
