"""This package finds the columns that hold a table's times, and reads the time of each row.

`find_times` chooses the columns. `read_times` reads them as text, as numbers or as a market's
numbered periods. It then moves times that mark an interval's end to its start, and applies the
trace's time zone.
"""

from scenarios.series.times.from_text import Times
from scenarios.series.times.on_one_clock import read_times
from scenarios.series.times.which_columns import find_times

__all__ = ["Times", "find_times", "read_times"]
