"""From a table's columns to the time of each row."""

from scenarios.series.times.from_text import Times
from scenarios.series.times.on_one_clock import read_times
from scenarios.series.times.which_columns import find_times

__all__ = ["Times", "find_times", "read_times"]
