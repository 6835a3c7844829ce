"""The key `sleep_hours`, which gives the window of the day in which a station may sleep."""

import re
from typing import NamedTuple

from shared.clock import hour_of_day


def sleep_span(text: str) -> tuple[float, float]:
    """Return the starting hour and the length in hours of a window such as "23:00-06:00"."""
    if len(ends := re.split(r"\s*[-\u2013]\s*", text.strip())) != 2:
        raise ValueError(f'must be two times of day, as in "23:00-06:00", not {text!r:.60}')
    start, end = hour_of_day(ends[0]), 24 if ends[1] == "24:00" else hour_of_day(ends[1])
    if start == end:
        raise ValueError('starts as it ends; for no sleep set never_sleep, or write "00:00-24:00"')
    return start, (end - start) % 24 or 24


class SleepWindow(NamedTuple):
    """A window of the day in which some of one operator's stations may sleep."""

    operator: str
    first_hour: float  # of the day
    hours: float  # 0 for never, and 24 for any time
    stations: int  # how many have this window

    @property
    def is_part_of_day(self) -> bool:
        return 0 < self.hours < 24

    @property
    def label(self) -> str:
        """The window in words: "23:00-06:00", "any time" or "never"."""
        if not self.is_part_of_day:
            return "any time" if self.hours else "never"
        ends = (round(60 * hour) for hour in (self.first_hour, self.first_hour + self.hours))
        return "-".join(f"{minutes // 60 % 24:02}:{minutes % 60:02}" for minutes in ends)
