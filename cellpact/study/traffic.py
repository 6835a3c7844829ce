"""Changing a timeline's traffic: scaling it, adding noise, or taking it from other slots."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cellpact.study.slots import Array
from shared.timeline import Timeline

_Change = Callable[[int, int, Array], Array]
"""Returns a new series, given its operator's place, its place in that operator, and the series."""


def scaled(timeline: Timeline, factors: Mapping[str, float]) -> Timeline:
    """Return the timeline with each operator's traffic times its factor."""
    by_place = [factors[each.name] for each in timeline.schedules]
    if set(by_place) == {1}:
        return timeline
    return _changed(timeline, lambda operator, _, series: series * by_place[operator])


def taken_from(timeline: Timeline, slots: Sequence[int], factor: float) -> Timeline:
    """Give each slot the traffic of another, times a factor. Prices and hours stay its own."""

    def change(operator: int, place: int, series: Array) -> Array:
        is_constant = len(series) <= 1
        return factor * (series if is_constant else series[list(slots)])

    return _changed(timeline, change)


def noisy(timeline: Timeline, spread: float, seed: int) -> Timeline:
    """Multiply each load in each slot by its own lognormal factor, of mean 1 and this deviation."""
    if not spread:
        return timeline
    sigma = math.sqrt(math.log1p(spread**2))

    def change(operator: int, place: int, series: Array) -> Array:
        random = np.random.default_rng([seed, operator, place])
        return series * random.lognormal(-(sigma**2) / 2, sigma, timeline.clock.slots)

    schedules = tuple(each.with_separate_series() for each in timeline.schedules)
    return _changed(replace(timeline, schedules=schedules), change)


def _changed(timeline: Timeline, change: _Change) -> Timeline:
    schedules = (each.with_traffic(partial(change, i)) for i, each in enumerate(timeline.schedules))
    return replace(timeline, schedules=tuple(schedules))


def check(timeline: Timeline) -> None:
    """Raise `InputError` for traffic that is too large, before a run rather than during it."""
    for schedule in timeline.schedules:
        schedule.check_peak()
