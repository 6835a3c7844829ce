"""The slots that an assessment of customers reads, and the histogram that it adds them up in."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from cellpact.advice.customer_impact import Percentiles
from scenarios.radio.reception import Usage
from shared.game.coalitions import Coalition
from shared.network_model.area import Plans
from shared.network_model.arrays import Carrying, NetworkArrays
from shared.network_model.levels import Floats, Ints, at_levels
from shared.network_model.schedule import NetworkOperator
from shared.timeline import Timeline

MOST_SLOTS = 168  # a week of hours; a longer period is sampled
WORST_PLACES = 3  # of each kind

_IDLE_LOAD = 1e-9  # an idle station counts as having this load, so that idle hours weigh by time
_STEPS = 10  # of a histogram in each unit: tenths of a dB, a percent or a Mbit/s
_MOST = 10_000  # units either side of 0; a figure beyond counts as this


class SleeperLinks(NamedTuple):
    """A sleeping station's coalition, and the links that carry its patches."""

    coalition: Coalition
    links: list[Carrying]


class SlotChange(NamedTuple):
    """One slot before and after. Arrays are by station."""

    hours: float  # that the slot stands for
    traffic: Floats  # the MHz that the station's own users fill, times those hours
    before: Usage
    after: Usage
    hosts: Ints  # the stations that carry anyone
    handovers: dict[int, SleeperLinks]  # by sleeping station, of the assessed operator only


def slot_changes(
    arrays: NetworkArrays,
    timeline: Timeline,
    own: range,
    bandwidth_mhz: Floats,
    plans_by_slot: Mapping[int, Plans],
) -> Iterator[SlotChange]:
    """Yield each assessed slot, with own bands as before and its plans as after."""
    hardware = arrays.hardware

    def usage(levels: Ints, loads: Floats) -> Usage:
        busy = (loads / at_levels(hardware.running_share, levels)).clip(max=1)
        running_mhz = bandwidth_mhz[:, None] * hardware.share * hardware.running(levels)
        return Usage(levels > 0, busy, running_mhz * (1 - busy[:, None]))

    for slot, hours in _sample(timeline, sorted(plans_by_slot)):
        operators = cast("Sequence[NetworkOperator]", timeline.at(slot))
        plans, inputs = plans_by_slot[slot], arrays.inputs(operators)
        levels, guests = arrays.levels(plans), arrays.guest_loads(plans, inputs.loads)
        hosts: set[int] = set()
        handovers: dict[int, SleeperLinks] = {}
        for coalition, plan in plans.items():
            for link in arrays.carried({coalition: plan}):
                hosts.add(link.host)
                if link.guest in own:
                    handovers.setdefault(link.guest, SleeperLinks(coalition, [])).links.append(link)
        yield SlotChange(
            hours,
            traffic=hours * bandwidth_mhz * inputs.loads.clip(_IDLE_LOAD),
            before=usage(hardware.costs(inputs).cheapest(), inputs.loads),
            after=usage(levels, inputs.loads + guests),
            hosts=np.array(sorted(hosts), dtype=np.intp),
            handovers=handovers,
        )


def _sample(timeline: Timeline, slots: list[int]) -> Iterator[tuple[int, float]]:
    """Yield at most `MOST_SLOTS` slots, each with the hours of the run of slots that it stands for.

    Each is drawn from its run with a fixed seed. A fixed stride could meet the same hours each day.
    """
    if not slots:
        return
    random = np.random.default_rng(0)
    for run in np.array_split(slots, min(len(slots), MOST_SLOTS)):
        yield int(random.choice(run)), sum(timeline.clock.length(slot) for slot in run.tolist())


def percent_lost(before: Floats, after: Floats) -> Floats:
    """Return the fall from before to after in percent, which is 0 where there was nothing."""
    kept = np.divide(after, before, out=np.ones(np.shape(before)), where=before > 0)
    lost: Floats = 100 * (1 - kept)
    return lost


class Histogram:
    """Weighted figures, rounded to tenths so that memory does not grow with their number."""

    def __init__(self) -> None:
        self._weights = np.zeros(2 * _MOST * _STEPS + 1)

    def add(self, figures: Floats, weights: Floats) -> None:
        bins = np.rint((figures.clip(-_MOST, _MOST) + _MOST) * _STEPS).astype(np.intp)
        np.add.at(self._weights, bins, weights)

    def of_level(self) -> Percentiles:
        """Return the percentiles of a figure of which less is worse."""
        return Percentiles(self._quantile(0.5), self._quantile(0.05))

    def of_loss(self) -> Percentiles:
        """Return the percentiles of a figure of which more is worse."""
        return Percentiles(self._quantile(0.5), self._quantile(0.95))

    def _quantile(self, share: float) -> float:
        below = self._weights.cumsum()
        return (int(np.searchsorted(below, share * below[-1])) - _MOST * _STEPS) / _STEPS
