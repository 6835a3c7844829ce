"""Figures as periodic functions of time, and the one value that each gives a slot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.interpolate import CubicSpline

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Series:
    """Samples at rising hours since `A_MONDAY`.

    A "dated" series lies on the calendar and a "plain" one counts hours; a "cycle" repeats daily
    or weekly. With `offsets` the hours are in UTC, and adding these gives the local clock.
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
        """The hours since the first sample, closed by the end of the period."""
        return np.append(self.hours - self.start, self.period_hours)

    @property
    def mean(self) -> float:
        """Each sample counts for the time around it, so a denser stretch weighs no more."""
        spans = np.diff(self.knots)
        return float(np.average(self.values, weights=spans + np.roll(spans, 1)))

    def offsets_at(self, hours: Floats) -> Floats:
        """The UTC offset in force at each hour; 0 for a series that is on a local clock."""
        if self.offsets is None:
            return np.zeros_like(hours)
        return held(hours, self.hours, self.offsets)


def usual_step(hours: Floats) -> float:
    """The lower median of the steps, so that with two to choose from, the gap is not the norm."""
    steps = np.diff(hours)
    steps = np.sort(steps[steps > 1e-6])
    if steps.size > 9:  # near-repeats must not set the step, even if every row has one
        steps = steps[steps > steps[len(steps) * 9 // 10 - 1] / 100]
    return float(steps[(len(steps) - 1) // 2]) if steps.size else 1.0


def held(hours: Floats, since: Floats, values: Floats) -> Floats:
    """At each hour, the latest of the values that began by then, or else the first."""
    return values.take((np.searchsorted(since, hours + 1e-6) - 1).clip(min=0))


@dataclass(frozen=True, eq=False)
class Spline:
    """A load: the periodic cubic spline through its samples."""

    series: Series
    at: "CubicSpline"  # of the hours since the first sample
    turns: Floats  # every place in two periods where a maximum can lie

    @classmethod
    def fit(cls, series: Series) -> "Spline":
        from scipy.interpolate import CubicSpline

        knots = series.knots
        spline = CubicSpline(knots, np.append(series.values, series.values[0]), bc_type="periodic")
        roots = spline.derivative().roots(discontinuity=False, extrapolate=False)
        turns = np.sort(np.append(knots[:-1], roots[np.isfinite(roots)]))
        return cls(series, spline, np.append(turns, turns + series.period_hours))

    def over(self, starts: Floats, lengths: Floats) -> Floats:
        """The exact maximum on each closed slot, and never less than 0."""
        period = self.series.period_hours
        starts = (starts - self.series.start) % period
        ends = starts + np.minimum(lengths, period)
        first, last = np.searchsorted(self.turns, starts), np.searchsorted(self.turns, ends)
        heights = np.append(self.at(self.turns), 0)
        inside = np.maximum.reduceat(heights, np.column_stack([first, last]).ravel())[::2]
        edges = np.maximum(self.at(starts), self.at(ends))
        return np.maximum(edges, np.where(first < last, inside, 0)).clip(min=0)


@dataclass(frozen=True, eq=False)
class Steps:
    """A price or a carbon intensity: each sample holds until the next."""

    series: Series

    def over(self, starts: Floats, lengths: Floats) -> Floats:
        """The time-weighted mean on each slot."""
        knots = self.series.knots
        areas = np.append(0, np.cumsum(self.series.values * np.diff(knots)))
        starts = (starts - self.series.start) % knots[-1]
        periods, ends = np.divmod(starts + lengths, knots[-1])
        area = periods * areas[-1] + np.interp(ends, knots, areas) - np.interp(starts, knots, areas)
        # Rounding makes equal prices equal to the bit, so that their problems are solved once.
        return np.asarray(np.round(area / lengths, 9), dtype=np.float64)


Curve = Spline | Steps
