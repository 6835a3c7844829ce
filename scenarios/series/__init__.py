"""From cells to time series, and from those to a figure for each slot."""

from scenarios.series.common_period import Window, common_window
from scenarios.series.curves import Curve, Floats, Series, Spline, Steps
from scenarios.series.night import NO_NIGHT
from scenarios.series.reader import Reader

__all__ = [
    "NO_NIGHT",
    "Curve",
    "Floats",
    "Reader",
    "Series",
    "Spline",
    "Steps",
    "Window",
    "common_window",
]
