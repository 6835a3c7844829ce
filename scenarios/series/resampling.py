"""From raw samples to a series: sorted, with repeats merged and gaps filled, folded and scaled."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scenarios.schema import LoadTrace, TariffTrace, Trace
from scenarios.series.common_period import describe_hour, moment
from scenarios.series.curves import Floats, Series, held, usual_step
from scenarios.series.notes import Notes
from scenarios.series.scaling import as_load, doubt_traffic
from scenarios.series.times import Times

MAX_GAP_HOURS = 6.0

_FOLD_HOURS = {"week": 168.0, "day": 24.0}
_A_GAP = 1.5  # usual steps
_MOST_UNEVEN = 3.01  # one step over the next
_MOST_FILLED = 200  # for one gap: enough to hold the spline to a line


def make_series(times: Times, values: Floats, trace: Trace, notes: Notes) -> Series:
    series = resample(times, values, trace, notes)
    if isinstance(trace, LoadTrace):
        series = replace(series, values=as_load(series, trace, notes))
        notes.facts["load"] = _summary(series.values, series.mean)
    elif isinstance(trace, TariffTrace) and trace.multiply_by != 1:
        series = replace(series, values=series.values * trace.multiply_by)
        notes.facts["multiplied"] = _summary(series.values)
    return series


def resample(times: Times, values: Floats, trace: Trace, notes: Notes) -> Series:
    """The series in the file's own figures."""
    series = _merge_repeats(times, values, trace, notes)
    known = ~np.isnan(series.values)
    if known.sum() < 2:
        raise notes.fault("a trace needs figures at two or more different times")
    step = usual_step(series.hours)
    notes.facts["samples"] = (
        f"{known.sum():,}, usually {_duration(step)} apart, from {_when(series, series.start)} to"
        f" {_when(series, series.hours[-1])}"
    )
    notes.facts["figures"] = _summary(series.values[known])
    if isinstance(trace, LoadTrace):
        doubt_traffic(series.values[known], notes)
    if trace.fold:
        series = _fold(series, step, trace, notes)
    else:
        series = _fill_gaps(series, step, trace, notes)
    return series


def _merge_repeats(times: Times, values: Floats, trace: Trace, notes: Notes) -> Series:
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
            f" {_when(series, series.hours[differ][0])}"
        )
        if differ.mean() > 0.25:
            raise notes.fault(
                f"{found}; if a part of the time stands in another column, set time_column or"
                ' date_column; otherwise choose rows with where = { COLUMN = "VALUE" }, or set'
                ' repeats = "sum" or repeats = "mean"'
            )
        notes.warn(f"{found}; each gets their mean")
    return series


def _firsts_of_each_time(hours: Floats) -> NDArray[np.intp]:
    """Samples a moment apart are one, as a spline through both would swing wildly."""
    a_moment, steps = usual_step(hours) / 20, np.diff(hours, prepend=-np.inf)
    firsts = np.flatnonzero(steps > a_moment)
    # A long run of such samples is no single time, but a stretch that was sampled faster.
    dense = np.maximum.reduceat(hours, firsts) - hours[firsts] > 5 * a_moment
    in_dense = np.repeat(dense, np.diff(firsts, append=len(hours)))
    return np.flatnonzero(steps > np.where(in_dense, 1e-6, a_moment))


def _fill_gaps(series: Series, step: float, trace: Trace, notes: Notes) -> Series:
    longest = _longest_gap(trace, step)
    known = ~np.isnan(series.values)
    hours, values = series.hours[known], series.values[known]
    # Empty cells at an end are a gap like any other, unless so many that the trace is shorter.
    start = series.start if hours[0] - series.start <= longest else hours[0]
    last = series.hours[-1] if series.hours[-1] - hours[-1] <= longest else hours[-1]
    if (start, last) != (series.start, series.hours[-1]):
        notes.warn("a long run of empty cells at its start or end is left out")
    edges = np.concatenate([[start - step], hours, [last + step]])
    spans = np.diff(edges)
    gaps = np.flatnonzero(spans > _A_GAP * step)
    missing = spans.max() - step
    widest = f"{_duration(missing)} from {_when(series, edges[spans.argmax()] + step)}"
    if not isinstance(trace, LoadTrace):
        if missing > longest or not known.all():
            notes.warn(f"a figure is held through each gap; the longest is {widest}")
        grid = np.union1d([start], hours)
        values = held(grid, hours, values)
    else:
        if missing > longest:
            raise notes.fault(
                f"it has a gap of {widest}, too long to fill; set max_gap_hours to fill it with a"
                ' straight line, or fold = "week" or "day" to use the other days'
            )
        pieces = np.minimum(np.round(spans[gaps] / step), _MOST_FILLED).astype(np.int64)
        if pieces.sum() > 10 * len(hours) + 10_000:
            raise notes.fault('its times are too uneven to fill; set fold = "week" or "day"')
        if gaps.size:
            count = "a gap is" if len(gaps) == 1 else f"{len(gaps):,} gaps are"
            notes.warn(f"{count} filled with a straight line; the longest is {widest}")
        fills = [
            np.linspace(edges[gap], edges[gap + 1], count + 1)[1:-1]
            for gap, count in zip(gaps, pieces, strict=True)
        ]
        grid = _graded(np.sort(np.concatenate([hours, *fills])))
        values = np.interp(grid, hours, values)
    offsets = None if series.offsets is None else series.offsets_at(grid)
    return Series(grid, values, float(last + step - grid[0]), series.kind, offsets)


def _graded(hours: Floats) -> Floats:
    """Halve steps that dwarf a neighbour: a spline would carry the short one's slope across."""
    while True:
        spans = np.diff(hours)
        beside = np.pad(spans, 1, constant_values=np.inf)
        long = np.flatnonzero(spans > _MOST_UNEVEN * np.minimum(beside[:-2], beside[2:]))
        if not long.size:
            return hours
        hours = np.insert(hours, long + 1, hours[long] + spans[long] / 2)


def _longest_gap(trace: Trace, step: float) -> float:
    return (trace.max_gap_hours or max(MAX_GAP_HOURS, 2 * step)) + 1e-6


def _fold(series: Series, step: float, trace: Trace, notes: Notes) -> Series:
    period = _FOLD_HOURS[trace.fold or "week"]
    known = ~np.isnan(series.values)
    local = (series.hours + series.offsets_at(series.hours))[known]
    bins, index = np.unique(np.floor(local * 2 + 1e-6) / 2 % period, return_inverse=True)
    means = np.bincount(index, series.values[known]) / np.bincount(index)
    step = max(step, 0.5)
    spans = np.diff(bins, append=bins[0] + period)
    if spans.max() > _A_GAP * step:
        day_and_time = "%A %H:%M" if trace.fold == "week" else "%H:%M"
        gap = f"{_duration(spans.max() - step)} after {moment(bins[spans.argmax()]):{day_and_time}}"
        if spans.max() - step > _longest_gap(trace, step):
            remedy = 'use fold = "day", or ' if trace.fold == "week" else ""
            raise notes.fault(
                f"folded into a {trace.fold}, it has no figures for {gap}; {remedy}set"
                " max_gap_hours to fill the gap"
            )
        notes.warn(f"folded into a {trace.fold}, its gaps are filled; the longest is {gap}")
        if isinstance(trace, LoadTrace):
            grid = np.arange(0, period, 0.5)
            bins, means = grid, np.interp(grid, bins, means, period=period)
    elif not known.all() or np.diff(series.hours).max() > _A_GAP * step:
        notes.warn(f"it has gaps; the fold takes those times from the other {trace.fold}s")
    notes.facts["folded"] = f"into one {trace.fold} of {len(bins)} means"
    return Series(bins, means, period, "cycle")


def _when(series: Series, hour: float) -> str:
    return describe_hour(hour + series.offsets_at(np.array([hour]))[0], series.kind == "dated")


def _duration(hours: float) -> str:
    if hours < 0.999:
        return f"{hours * 60:.3g} min"
    return f"{hours:.3g} h" if hours < 72 else f"{hours / 24:,.1f} days"


def _summary(values: Floats, mean: float | None = None) -> str:
    return f"{values.min():.4g} to {values.max():.4g}, mean {mean or values.mean():.4g}"
