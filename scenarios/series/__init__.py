"""This package turns a table's columns into time series, and those into a value for each slot.

A "trace" is the part of a scenario that says where a load, a price or a carbon intensity comes
from. It is read in these steps:

1. `reader` chooses the trace's rows and column, and `times` gives each row a time.
2. `resampling` sorts the samples, merges repeated times and fills gaps, giving a `Series`.
3. `scaling` turns traffic into load, where 1 is a station's full capacity.
4. `common_period` lines up all of a scenario's series.
5. `curves` gives each slot its peak load, or its mean price.

Times are floats that count hours since `shared.clock.A_MONDAY`. Comparisons allow 1e-6 hours for
rounding. A "figure" is a number as it stands in the user's file.
"""

from scenarios.series.common_period import CommonPeriod, common_window
from scenarios.series.curves import Curve, Floats, Series, Spline, Steps
from scenarios.series.night import NO_NIGHT
from scenarios.series.reader import Reader

__all__ = [
    "NO_NIGHT",
    "CommonPeriod",
    "Curve",
    "Floats",
    "Reader",
    "Series",
    "Spline",
    "Steps",
    "common_window",
]
