"""Shrinking an area's problem for one slot, and splitting it into independent parts.

Every step keeps the optimum. Each station starts from its *own level*, the cheapest with no guests.

- A station stays on if its patches could not fit, or its sleep could not pay, even if it had all
  its stand-ins to itself.
- A host keeps a *further level* only if no other level is better at every guest load that can
  arrive, and if the guests could gain more than that level costs.
- A host is *free* if it stays on, has no further level and cannot fill up. A patch never needs a
  link that is dearer than one to a free host.

Each step can open the way for another, so they are repeated until no link is dropped. Two stations
that may sleep are then in the same part if a host that is not free joins them.
"""

from typing import NamedTuple

import numpy as np

from shared.network_model.area import SLACK, Area
from shared.network_model.levels import Flags, Floats, Ints, LevelCosts, at_levels


class Reduced(NamedTuple):
    """What is left to decide."""

    links: Ints  # those that may carry a patch, in order
    sleepers: Flags  # by station: it may sleep
    further: Flags  # by station and level
    reach: Floats  # by station: the most guest load that can arrive
    is_free: Flags  # by station


def reduce(
    area: Area, links: Ints, carried: Floats, saves: Floats, costs: LevelCosts, own: Ints
) -> Reduced:
    """`links` lead from stations that are allowed to sleep to those that are allowed to host.

    `carried` is, by link of the area, the load that its whole patch would put on its host.
    `saves` is what each station saves by sleeping, against its `own` level.
    """
    size, patches = len(area), len(area.patch_home)
    own_idle, own_rate, own_room = (at_levels(each, own) for each in costs)
    dearer = costs.idle - own_idle[:, None]
    is_own = np.arange(1, dearer.shape[1] + 1) == own[:, None]
    further = np.isfinite(dearer) & ~is_own
    while True:
        patch, home, host, load = (
            area.patch[links],
            area.home[links],
            area.host[links],
            carried[links],
        )
        reach = np.bincount(host, load, size).astype(float)
        usable = further | is_own
        room = np.where(usable, costs.room, 0).max(axis=1)[host]
        least_cost = load * np.where(usable, costs.per_guest_load, np.inf).min(axis=1)[host]

        fits = np.divide(room, load, out=np.ones(len(load)), where=load > room)
        cheapest = np.full(patches, np.inf)
        np.minimum.at(cheapest, patch, least_cost)
        cheapest[np.bincount(patch, fits, patches) < 1 - SLACK] = np.inf
        gain = saves - np.bincount(area.patch_home, cheapest, size)
        sleepers = (gain >= 0) & (np.bincount(home, minlength=size) > 0)
        keep = sleepers[home] & (fits > 0)

        had = np.count_nonzero(further)
        if had:
            is_guest = np.zeros((size, size), dtype=bool)
            is_guest[host, home] = True
            further &= dearer < (is_guest @ np.where(sleepers, gain, 0))[:, None]
            further &= ~_is_beaten(costs, further | is_own, reach)
        is_free = ~sleepers & ~further.any(axis=1) & (reach <= own_room)
        on_free = np.full(patches, np.inf)
        np.minimum.at(on_free, patch, np.where(is_free[host], load * own_rate[host], np.inf))
        keep &= least_cost <= on_free[patch]
        if keep.all() and np.count_nonzero(further) == had:
            return Reduced(links, sleepers, further, reach, is_free)
        links = links[keep]


def _is_beaten(costs: LevelCosts, usable: Flags, reach: Floats) -> Flags:
    """Flag the levels for which another usable one has as much room, and always costs less.

    The arrays here are by station, the level judged, and the level that it is compared with.
    """
    most = np.minimum(costs.room, reach[:, None])[:, :, None]
    idle, rate, room = (each[:, None, :] for each in costs)
    own_idle, own_rate = costs.idle[:, :, None], costs.per_guest_load[:, :, None]
    is_cheaper = (idle < own_idle) & (idle + rate * most <= own_idle + own_rate * most)
    beaten: Flags = np.any(usable[:, None, :] & (room >= most) & is_cheaper, axis=2)
    return beaten


def parts_of(area: Area, reduced: Reduced) -> list[list[int]]:
    """Group the links that are left into the independent parts of the problem."""
    links = reduced.links
    homes, hosts = area.home[links], area.host[links]
    leader = list(range(len(area)))

    def find(i: int) -> int:
        while leader[i] != i:
            leader[i] = i = leader[leader[i]]
        return i

    joins = ~reduced.is_free[hosts]
    for home, host in set(zip(homes[joins].tolist(), hosts[joins].tolist(), strict=True)):
        leader[find(host)] = find(home)
    leaders = list(map(find, range(len(area))))
    parts: dict[int, list[int]] = {}
    for link, home in zip(links.tolist(), homes.tolist(), strict=True):
        parts.setdefault(leaders[home], []).append(link)
    return list(parts.values())
