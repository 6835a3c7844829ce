"""Timing, and the rows of the table in docs/reference/performance.md."""

import gc
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Row(NamedTuple):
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
    """Two ways to the same result differ, so their times mean nothing."""


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Processor time, which other programs disturb less than the clock. All work has one thread."""
    gc.collect()
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def spread(figures: Sequence[float], unit: str) -> str:
    """The median, with the least and the greatest."""
    middle = f"{_short(median(figures))}{unit}"
    return f"{middle} ({_short(min(figures))} to {_short(max(figures))})" if figures[1:] else middle


def seconds(figures: Sequence[float]) -> str:
    if median(figures) < 1:
        return spread([1000 * each for each in figures], " ms")
    return spread(figures, " s")


def ratio(above: Sequence[float], below: Sequence[float]) -> tuple[float, str]:
    """The ratio of the medians, and its text with the widest range that the repeats allow."""
    middle = median(above) / median(below)
    if not (above[1:] or below[1:]):
        return middle, spread([middle], "x")
    return middle, spread([min(above) / max(below), middle, max(above) / min(below)], "x")


def _short(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
