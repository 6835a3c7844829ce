"""Timing, and the rows of the table in docs/reference/performance.md."""

import gc
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Row(NamedTuple):
    """One line of the Markdown table. `met` is None where there is no target."""

    work: str
    cellpact: str
    compared_with: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.met]
        return "| " + " | ".join([*self[:5], verdict]) + " |"


HEADER = "| Work | Cellpact | Compared with | Ratio | Target | Met |\n|---|---|---|---|---|---|"


class DisagreementError(Exception):
    """Two methods gave different results, so comparing their times would mean nothing."""


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Return the processor time that the work takes, and its result.

    Other programs disturb processor time less than the clock. All timed work has one thread.
    """
    gc.collect()
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def spread(figures: Sequence[float], unit: str) -> str:
    """Format the median, with the least and the greatest figure, as in "2 s (1 to 4)"."""
    middle = f"{_short(median(figures))}{unit}"
    if len(figures) == 1:
        return middle
    return f"{middle} ({_short(min(figures))} to {_short(max(figures))})"


def seconds(figures: Sequence[float]) -> str:
    """Format times as `spread` does, in milliseconds if their median is below a second."""
    if median(figures) < 1:
        return spread([1000 * each for each in figures], " ms")
    return spread(figures, " s")


def ratio(above: Sequence[float], below: Sequence[float]) -> tuple[float, str]:
    """Return the ratio of the medians, and its text with the widest range of the repeats."""
    middle = median(above) / median(below)
    if len(above) == len(below) == 1:
        return middle, spread([middle], "x")
    return middle, spread([min(above) / max(below), middle, max(above) / min(below)], "x")


def _short(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
