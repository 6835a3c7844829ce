"""The error that comes of solving the ranges of `cellpact advise` on a sample of the slots."""

from collections.abc import Iterator

import numpy as np

import scenarios
from benchmarks.figures import Row
from cellpact.advice.ranges import LEAST_SLOTS, Ranges, vary_guesses
from cellpact.batch.spreading import spreading
from cellpact.study.period import study_of
from cellpact.study.slots import Array

_MOST_ERROR_PERCENT = 10


def sample_error() -> Iterator[Row]:
    """Compare amber's ranges in `city` from the smallest sample with those from every slot."""
    scenario = scenarios.load("city")
    timeline = scenario.timeline()
    slots = timeline.clock.slots
    with spreading(timeline, slots, None) as spread:
        base = study_of(scenario, timeline, None, None, spread)
        exact = vary_guesses(scenario, timeline, "amber", base, spread, slots)
        sampled = vary_guesses(scenario, timeline, "amber", base, spread, LEAST_SLOTS)
    errors = 100 * np.abs(_ends(sampled) - _ends(exact)) / np.array(exact.base)
    for title, column in zip(("gain from sharing", "total saving"), errors.T, strict=True):
        yield Row(
            f"Ranges of `city` from {LEAST_SLOTS} slots: error in the {title}",
            f"mean {column.mean():.1f}%, worst {column.max():.1f}% of the base figure",
            f"all {slots} slots",
            "",
            f"at most {_MOST_ERROR_PERCENT}%",
            bool(column.max() <= _MOST_ERROR_PERCENT),
        )


def _ends(ranges: Ranges) -> Array:
    """Return a row for each end of each guess, in an order that does not depend on the ranking."""
    rows = sorted(ranges.rows, key=lambda row: row.guess.key)
    return np.array([end for row in rows for end in (row.low, row.high)])
