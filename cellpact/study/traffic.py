"""Changing a timeline's traffic: scaling it, adding noise, or taking it from other slots."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from shared.models import AnySchedule
from shared.network_model.area import Floats
from shared.network_model.schedule import NetworkSchedule
from shared.paper_model.operators import MAX_LOAD
from shared.timeline import Timeline

_Change = Callable[[Floats, int, int], Floats]
"""A series' new figures, given its own, its operator's place, and its place in that operator."""


def scaled(timeline: Timeline, factors: Mapping[str, float]) -> Timeline:
    """Each operator's traffic times its factor."""
    by_place = [factors[each.name] for each in timeline.schedules]
    if set(by_place) == {1}:
        return timeline
    return _changed(timeline, lambda series, operator, _: series * by_place[operator])


def taken_from(timeline: Timeline, slots: Sequence[int], factor: float) -> Timeline:
    """Each slot with the traffic of another, times a factor. Prices and hours stay its own."""
    return _changed(
        timeline, lambda series, *_: factor * (series[list(slots)] if series[1:].size else series)
    )


def noisy(timeline: Timeline, spread: float, seed: int) -> Timeline:
    """Each load in each slot times its own lognormal factor, of mean 1 and this deviation."""
    if not spread:
        return timeline
    sigma = math.sqrt(math.log1p(spread**2))

    def change(series: Floats, operator: int, place: int) -> Floats:
        random = np.random.default_rng([seed, operator, place])
        return series * random.lognormal(-(sigma**2) / 2, sigma, timeline.clock.slots)

    schedules = tuple(map(_with_a_series_each, timeline.schedules))
    return _changed(replace(timeline, schedules=schedules), change)


def _with_a_series_each(schedule: AnySchedule) -> AnySchedule:
    if not isinstance(schedule, NetworkSchedule):
        return schedule
    return replace(
        schedule,
        loads=tuple(schedule.loads[each.load] for each in schedule.stations),
        stations=tuple(replace(each, load=s) for s, each in enumerate(schedule.stations)),
    )


def _changed(timeline: Timeline, change: _Change) -> Timeline:
    def one(operator: int, schedule: AnySchedule) -> AnySchedule:
        def new(series: Sequence[float], place: int, most: float = math.inf) -> tuple[float, ...]:
            figures = change(np.array(series, dtype=float), operator, place)
            return tuple(figures.clip(max=most).tolist())

        if isinstance(schedule, NetworkSchedule):
            loads = tuple(new(each, place, 1) for place, each in enumerate(schedule.loads))
            return replace(schedule, loads=loads)
        places = {zone: place for place, zone in enumerate([*schedule.loads, *schedule.users])}
        return replace(
            schedule,
            loads={z: new(each, places[z], MAX_LOAD) for z, each in schedule.loads.items()},
            # A count of users holds for the whole period, so it takes the first slot's figure.
            users={
                zone: {name: int(new([n], places[zone])[0] + 0.5) for name, n in counts.items()}
                for zone, counts in schedule.users.items()
            },
        )

    return replace(timeline, schedules=tuple(one(*each) for each in enumerate(timeline.schedules)))


def check(timeline: Timeline) -> None:
    """Refuse too many users now, and not in mid-run."""
    for schedule in timeline.schedules:
        if not isinstance(schedule, NetworkSchedule):
            for loads in schedule.loads.values():
                schedule.at(loads.index(max(loads)))
