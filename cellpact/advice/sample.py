"""A few slots that stand for a long period.

The slots are sorted by how many stations must stay on, and then by their mean load, and are cut
into groups of equal size. One slot stands for all the hours of its group: the one whose saving in
the base study is nearest to the group's mean.
"""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from cellpact.study.slots import Array
from shared.clock import Clock, in_slot
from shared.network_model.schedule import NetworkOperator, NetworkSchedule
from shared.timeline import Timeline

T = TypeVar("T")


class Sample(NamedTuple):
    """Some of a period's slots, in order of time."""

    slots: list[int]
    hours: list[float]  # of the period, that each slot stands for

    def total(self, rates: Array) -> Array:
        """Return the period's totals, given a row of hourly rates for each sampled slot."""
        totals: Array = np.array(self.hours) @ rates
        return totals

    def timeline(self, whole: Timeline) -> Timeline:
        """Return a timeline of the sampled slots alone, each with its own loads and prices."""
        schedules = []
        for each in whole.schedules:
            assert isinstance(each, NetworkSchedule)
            sampled = replace(
                each,
                loads=tuple(map(self._of, each.loads)),
                may_sleep=tuple(map(self._of, each.may_sleep)),
                price_per_kwh=self._of(each.price_per_kwh),
                carbon_kg_per_kwh=self._of(each.carbon_kg_per_kwh),
            )
            schedules.append(sampled)
        step = whole.clock.step_hours
        clock = Clock(step, step * len(self.slots))
        agreed = whole.agreed_by_slot and self._of(whole.agreed_by_slot)
        return replace(whole, clock=clock, schedules=tuple(schedules), agreed_by_slot=agreed)

    def _of(self, series: tuple[T, ...]) -> tuple[T, ...]:
        return series if len(series) <= 1 else tuple(in_slot(series, n) for n in self.slots)


def stratified(timeline: Timeline, rates: Array, size: int) -> Sample:
    """Return a sample of at most `size` slots. `rates` has the base study's savings by slot."""
    clock = timeline.clock
    lengths = np.array([clock.length(slot) for slot in range(clock.slots)])
    order = sorted(range(clock.slots), key=lambda slot: _stratum(timeline, slot))
    # Each kind of saving counts by its own size, so that a large one does not hide a small one.
    sizes = np.abs(rates).mean(axis=0)
    relative = rates / np.where(sizes > 0, sizes, 1)
    hours = {}
    for group in np.array_split(order, min(size, clock.slots)):
        mean = np.average(relative[group], axis=0, weights=lengths[group])
        distances = np.abs(relative[group] - mean).sum(axis=1)
        # Of equally near slots, the one nearest to the middle of the group is taken.
        off_centre = np.abs(np.arange(len(group)) - (len(group) - 1) / 2)
        nearest = np.lexsort((off_centre, distances.round(6)))[0]
        hours[int(group[nearest])] = float(lengths[group].sum())
    slots = sorted(hours)
    return Sample(slots, [hours[slot] for slot in slots])


def _stratum(timeline: Timeline, slot: int) -> tuple[int, float]:
    """Return how many stations must stay on in a slot, and the sum of all cells' loads."""
    operators = [each for each in timeline.at(slot) if isinstance(each, NetworkOperator)]
    return sum(len(each.kept_on) for each in operators), sum(sum(each.loads) for each in operators)
