"""This module defines a time series, and the periodic curves that give each slot its value.

A slot gets the maximum of a load (`Spline`), because stations must carry the peak. It gets the mean
of a price or a carbon intensity (`Steps`).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Series:
    """A series holds samples at increasing hours, and repeats after `period_hours`.

    Its `kind` says what the hours mean:

    - "dated": they lie on the calendar, counted from `A_MONDAY`.
    - "plain": they are counts with no date.
    - "cycle": they lie within a typical day, or a typical week that starts on Monday.

    With `offsets` the hours are in UTC, and adding each sample's offset gives the local clock.
    """

    hours: Floats
    values: Floats
    period_hours: float
    kind: Literal["dated", "plain", "cycle"]
    offsets: Floats | None = None

    @property
    def start(self) -> float:
        return float(self.hours[0])

    @property
    def knots(self) -> Floats:
        """Return each sample's hours since the first sample, followed by the period's end."""
        return np.append(self.hours - self.start, self.period_hours)

    @property
    def mean(self) -> float:
        """Return the mean over time, so that a densely sampled stretch weighs no more."""
        spans = np.diff(self.knots)
        return float(np.average(self.values, weights=spans + np.roll(spans, 1)))

    def offsets_at(self, hours: Floats) -> Floats:
        """Return the UTC offset in force at each hour, or zeros if the series has no offsets."""
        if self.offsets is None:
            return np.zeros_like(hours)
        return latest_value_at(hours, self.hours, self.offsets)


def usual_step(hours: Floats) -> float:
    """Return the usual time between the sorted `hours`, or 1 if they are all the same.

    It is the lower median of the steps, so that of one step and one gap, the step is chosen.
    """
    steps = np.diff(hours)
    steps = np.sort(steps[steps > 1e-6])
    # Near-repeats must not set the step, even if every row has one. They are the steps below a
    # hundredth of the 90th percentile.
    if steps.size > 9:
        steps = steps[steps > steps[len(steps) * 9 // 10 - 1] / 100]
    return float(steps[(len(steps) - 1) // 2]) if steps.size else 1.0


def latest_value_at(hours: Floats, since: Floats, values: Floats) -> Floats:
    """Return the value in force at each of `hours`, where `values[i]` holds from `since[i]` on.

    Before `since[0]`, the first value is used.
    """
    return values.take((np.searchsorted(since, hours + 1e-6) - 1).clip(min=0))


@dataclass(frozen=True, eq=False)
class Spline:
    """This is a load curve: the periodic cubic spline through a series' samples."""

    series: Series
    at: "PPoly"  # the load as a function of the hours since the first sample
    # The knots and stationary points, which are the only places where a maximum inside a slot can
    # lie. They cover two periods, because a slot may run over the end of the first.
    turns: Floats

    @classmethod
    def fit(cls, series: Series) -> "Spline":
        return cls.fit_each([series])[series]

    @classmethod
    def fit_each(cls, many: Iterable[Series]) -> dict[Series, "Spline"]:
        """Return each series' spline. Those with the same knots are fitted in one call."""
        from scipy.interpolate import CubicSpline, PPoly

        groups: dict[object, list[Series]] = {}
        for series in dict.fromkeys(many):
            # SciPy has special cases for one or two samples, in which some releases mix columns.
            key = series.knots.tobytes() if len(series.values) > 2 else series
            groups.setdefault(key, []).append(series)
        splines = {}
        for group in groups.values():
            knots = group[0].knots
            values = np.column_stack([series.values for series in group])
            together = CubicSpline(knots, np.vstack([values, values[0]]), bc_type="periodic")
            all_roots = together.derivative().roots(discontinuity=False, extrapolate=False)
            for n, (series, roots) in enumerate(zip(group, all_roots, strict=True)):
                at = PPoly.construct_fast(together.c[:, :, n].copy(), knots, "periodic")
                turns = np.sort(np.append(knots[:-1], roots[np.isfinite(roots)]))
                splines[series] = cls(series, at, np.append(turns, turns + series.period_hours))
        return splines

    def over(self, starts: Floats, lengths: Floats) -> Floats:
        """Return the exact maximum in each slot, ends included, and never less than 0.

        `starts` are on the series' own clock, and `lengths` are in hours.
        """
        period = self.series.period_hours
        starts = (starts - self.series.start) % period
        ends = starts + np.minimum(lengths, period)
        first, last = np.searchsorted(self.turns, starts), np.searchsorted(self.turns, ends)
        # Given the indices first[0], last[0], first[1], ..., every other result of reduceat is the
        # maximum of one slot's turns. The appended 0 keeps `last` a valid index.
        heights = np.append(self.at(self.turns), 0)
        inside = np.maximum.reduceat(heights, np.column_stack([first, last]).ravel())[::2]
        edges = np.maximum(self.at(starts), self.at(ends))
        return np.maximum(edges, np.where(first < last, inside, 0)).clip(min=0)


@dataclass(frozen=True, eq=False)
class Steps:
    """This is a price or carbon intensity curve, in which each sample holds until the next."""

    series: Series

    def over(self, starts: Floats, lengths: Floats) -> Floats:
        """Return the mean over time in each slot, from the difference of the curve's integral."""
        knots = self.series.knots
        integrals = np.append(0, np.cumsum(self.series.values * np.diff(knots)))
        starts = (starts - self.series.start) % knots[-1]
        periods, ends = np.divmod(starts + lengths, knots[-1])
        integral = (
            periods * integrals[-1]
            + np.interp(ends, knots, integrals)
            - np.interp(starts, knots, integrals)
        )
        # Rounding makes equal prices exactly equal, so that slots with the same inputs are solved
        # only once.
        return np.asarray(np.round(integral / lengths, 9), dtype=np.float64)


Curve = Spline | Steps
