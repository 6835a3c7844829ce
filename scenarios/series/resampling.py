"""This module turns a file's raw samples into a `Series`.

1. The samples are sorted, and those of the same time are averaged or added up.
2. If the trace sets `fold`, they are averaged into one typical day or week of half hours. Otherwise
   gaps are filled: with a straight line in a load, and by holding the last value in a price or a
   carbon intensity.
3. A load is scaled so that 1 is full capacity, and any other series by `multiply_by`.

A cubic spline is later fitted through a load. It overshoots where steps are very uneven, which is
why near-repeats are merged and long steps are subdivided here.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenarios.schema import LoadTrace, TariffTrace, Trace
from scenarios.series.common_period import describe_hour, moment
from scenarios.series.curves import Floats, Series, latest_value_at, usual_step
from scenarios.series.notes import Notes
from scenarios.series.scaling import as_load, warn_of_odd_traffic
from scenarios.series.times import Times

MAX_GAP_HOURS = 6.0

_FOLD_HOURS = {"week": 168.0, "day": 24.0}
_GAP_STEPS = 1.5  # samples further apart than this many usual steps have a gap between them
_MAX_STEP_RATIO = 3.01  # a step may be 3 times as long as its neighbour, with room for rounding
_MAX_POINTS_PER_GAP = 200  # enough to hold the spline to a straight line


def make_series(times: Times, values: Floats, trace: Trace, notes: Notes) -> Series:
    """Return the samples as a resampled and scaled series."""
    series = resample(times, values, trace, notes)
    if isinstance(trace, LoadTrace):
        series = replace(series, values=as_load(series, trace, notes))
        notes.facts["load"] = _summary(series.values, series.mean)
    elif isinstance(trace, TariffTrace) and trace.multiply_by != 1:
        series = replace(series, values=series.values * trace.multiply_by)
        notes.facts["multiplied"] = _summary(series.values)
    return series


def resample(times: Times, values: Floats, trace: Trace, notes: Notes) -> Series:
    """Return the samples as a series with no missing values, still in the file's own units."""
    series = _merge_repeats(times, values, trace, notes)
    known = ~np.isnan(series.values)
    if known.sum() < 2:
        raise notes.fault("a trace needs figures at two or more different times")
    step = usual_step(series.hours)
    notes.facts["samples"] = (
        f"{known.sum():,}, usually {_duration(step)} apart, from"
        f" {_describe_time(series, series.start)} to {_describe_time(series, series.hours[-1])}"
    )
    notes.facts["figures"] = _summary(series.values[known])
    if isinstance(trace, LoadTrace):
        warn_of_odd_traffic(series.values[known], notes)
    if trace.fold:
        series = _fold(series, step, trace, notes)
    else:
        series = _fill_gaps(series, step, trace, notes)
    return series


def _merge_repeats(times: Times, values: Floats, trace: Trace, notes: Notes) -> Series:
    """Return a sorted series with one value for each time, which is NaN if all its rows lack one.

    The series' period is left at 0, to be set when it is folded or its gaps are filled.
    """
    hours = times.instants
    order = np.argsort(hours, kind="stable")
    hours, values = hours[order], values[order]
    firsts = _firsts_of_each_time(hours)
    counts = np.add.reduceat(~np.isnan(values), firsts, dtype=np.int64)
    totals = np.where(counts, np.add.reduceat(np.nan_to_num(values), firsts), np.nan)
    merged = totals if trace.repeats == "sum" else totals / counts.clip(min=1)
    offsets = None if times.offsets is None else times.offsets[order][firsts]
    series = Series(hours[firsts], merged, 0.0, "dated" if times.dated else "plain", offsets)
    differ = np.fmin.reduceat(values, firsts) < np.fmax.reduceat(values, firsts)
    if trace.repeats == "sum" and counts.min() != counts.max():
        notes.warn(f"some times have {counts.min()} figures to add up and others {counts.max()}")
    elif trace.repeats == "sum" and counts.max() == 1:
        notes.warn("no two of its rows share a time, so nothing is added up")
    if differ.any() and not trace.repeats:
        found = (
            f"{differ.sum():,} of its times come more than once with different figures, first"
            f" {_describe_time(series, series.hours[differ][0])}"
        )
        # A few repeats come from clock changes or overlapping exports. Many mean mixed series.
        if differ.mean() > 0.25:
            raise notes.fault(
                f"{found}; if a part of the time stands in another column, set time_column or"
                ' date_column; otherwise choose rows with where = { COLUMN = "VALUE" }, or set'
                ' repeats = "sum" or repeats = "mean"'
            )
        notes.warn(f"{found}; each gets their mean")
    return series


def _firsts_of_each_time(hours: Floats) -> NDArray[np.intp]:
    """Return the index at which each distinct time starts in the sorted `hours`.

    Samples within a twentieth of the usual step count as one time, because a spline through both
    would swing wildly.
    """
    tolerance, steps = usual_step(hours) / 20, np.diff(hours, prepend=-np.inf)
    firsts = np.flatnonzero(steps > tolerance)
    # A long run of such samples is no single time, but a stretch that was sampled faster.
    dense = np.maximum.reduceat(hours, firsts) - hours[firsts] > 5 * tolerance
    in_dense = np.repeat(dense, np.diff(firsts, append=len(hours)))
    return np.flatnonzero(steps > np.where(in_dense, 1e-6, tolerance))


def _fill_gaps(series: Series, step: float, trace: Trace, notes: Notes) -> Series:
    """Return the series with its gaps filled. Its period ends one `step` after its last time.

    Raise `InputError` if a load has a gap that is too long to fill.
    """
    longest = _longest_fillable_gap(trace, step)
    known = ~np.isnan(series.values)
    hours, values = series.hours[known], series.values[known]
    # Missing values at an end are a gap like any other. A longer run of them shortens the trace.
    start = series.start if hours[0] - series.start <= longest else hours[0]
    last = series.hours[-1] if series.hours[-1] - hours[-1] <= longest else hours[-1]
    if (start, last) != (series.start, series.hours[-1]):
        notes.warn("a long run of empty cells at its start or end is left out")
    # A point one step beyond each end makes missing values there show as a gap too.
    edges = np.concatenate([[start - step], hours, [last + step]])
    spans = np.diff(edges)
    gaps = np.flatnonzero(spans > _GAP_STEPS * step)
    missing = spans.max() - step
    widest = f"{_duration(missing)} from {_describe_time(series, edges[spans.argmax()] + step)}"
    if not isinstance(trace, LoadTrace):
        if missing > longest or not known.all():
            notes.warn(f"a figure is held through each gap; the longest is {widest}")
        grid = np.union1d([start], hours)
        values = latest_value_at(grid, hours, values)
    else:
        if missing > longest:
            raise notes.fault(
                f"it has a gap of {widest}, too long to fill; set max_gap_hours to fill it with a"
                ' straight line, or fold = "week" or "day" to use the other days'
            )
        pieces = np.minimum(np.round(spans[gaps] / step), _MAX_POINTS_PER_GAP).astype(np.int64)
        # Refuse a series that would consist almost wholly of filled points.
        if pieces.sum() > 10 * len(hours) + 10_000:
            raise notes.fault('its times are too uneven to fill; set fold = "week" or "day"')
        if gaps.size:
            count = "a gap is" if len(gaps) == 1 else f"{len(gaps):,} gaps are"
            notes.warn(f"{count} filled with a straight line; the longest is {widest}")
        fills = [
            np.linspace(edges[gap], edges[gap + 1], count + 1)[1:-1]
            for gap, count in zip(gaps, pieces, strict=True)
        ]
        grid = _subdivide_uneven_steps(np.sort(np.concatenate([hours, *fills])))
        values = np.interp(grid, hours, values)
    offsets = None if series.offsets is None else series.offsets_at(grid)
    return Series(grid, values, float(last + step - grid[0]), series.kind, offsets)


def _subdivide_uneven_steps(hours: Floats) -> Floats:
    """Return the hours with midpoints added until no step is much longer than its neighbour.

    A spline would otherwise carry a short step's slope across the long one beside it.
    """
    while True:
        spans = np.diff(hours)
        beside = np.pad(spans, 1, constant_values=np.inf)
        long = np.flatnonzero(spans > _MAX_STEP_RATIO * np.minimum(beside[:-2], beside[2:]))
        if not long.size:
            return hours
        hours = np.insert(hours, long + 1, hours[long] + spans[long] / 2)


def _longest_fillable_gap(trace: Trace, step: float) -> float:
    """Return the longest gap, in hours, that may be filled."""
    return (trace.max_gap_hours or max(MAX_GAP_HOURS, 2 * step)) + 1e-6


def _fold(series: Series, step: float, trace: Trace, notes: Notes) -> Series:
    """Return one typical day or week: the mean value in each half hour of the local clock."""
    period = _FOLD_HOURS[trace.fold or "week"]
    known = ~np.isnan(series.values)
    local = (series.hours + series.offsets_at(series.hours))[known]
    bins, index = np.unique(np.floor(local * 2 + 1e-6) / 2 % period, return_inverse=True)
    means = np.bincount(index, series.values[known]) / np.bincount(index)
    step = max(step, 0.5)
    spans = np.diff(bins, append=bins[0] + period)
    if spans.max() > _GAP_STEPS * step:
        day_and_time = "%A %H:%M" if trace.fold == "week" else "%H:%M"
        gap = f"{_duration(spans.max() - step)} after {moment(bins[spans.argmax()]):{day_and_time}}"
        if spans.max() - step > _longest_fillable_gap(trace, step):
            remedy = 'use fold = "day", or ' if trace.fold == "week" else ""
            raise notes.fault(
                f"folded into a {trace.fold}, it has no figures for {gap}; {remedy}set"
                " max_gap_hours to fill the gap"
            )
        notes.warn(f"folded into a {trace.fold}, its gaps are filled; the longest is {gap}")
        if isinstance(trace, LoadTrace):
            grid = np.arange(0, period, 0.5)
            bins, means = grid, np.interp(grid, bins, means, period=period)
    elif not known.all() or np.diff(series.hours).max() > _GAP_STEPS * step:
        notes.warn(f"it has gaps; the fold takes those times from the other {trace.fold}s")
    notes.facts["folded"] = f"into one {trace.fold} of {len(bins)} means"
    return Series(bins, means, period, "cycle")


def _describe_time(series: Series, hour: float) -> str:
    return describe_hour(hour + series.offsets_at(np.array([hour]))[0], series.kind == "dated")


def _duration(hours: float) -> str:
    if hours < 0.999:
        return f"{hours * 60:.3g} min"
    return f"{hours:.3g} h" if hours < 72 else f"{hours / 24:,.1f} days"


def _summary(values: Floats, mean: float | None = None) -> str:
    return f"{values.min():.4g} to {values.max():.4g}, mean {mean or values.mean():.4g}"
