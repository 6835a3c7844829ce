"""Dropping links until no area is too large to prove.

It reads only the links, and counts in whole numbers, so every machine makes the same cut. METIS
keeps about as much of the saving, and its cut may differ between platforms and versions.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from shared.network_model.network import Network, Patch, Station

DEFAULT_AREA_SIZE = 32
MAX_AREA_SIZE = 500

_PATCH = 1_000_000  # its weight, whatever its share: a station sleeps only if all are carried
_PASSES = 4


def cut(network: Network, area_size: int) -> Network:
    """An area that fits is left whole. A station that loses a patch's last stand-in stays on."""
    if all(len(area) <= area_size for area in network.areas):
        return network
    ties = _ties(network.stations)
    part = _refined(_joined(ties, area_size), ties, area_size)
    for area in (area for area in network.areas if len(area) <= area_size):
        for i in area:
            part[i] = -1 - area[0]
    stations = (_within(station, part, i) for i, station in enumerate(network.stations))
    return replace(network, stations=tuple(stations))


def _within(station: Station, part: Sequence[int], home: int) -> Station:
    patches = tuple(
        Patch(share, tuple(each for each in stand_ins if part[each.station] == part[home]))
        for share, stand_ins in station.patches
    )
    return replace(station, patches=patches if all(each.stand_ins for each in patches) else ())


def _ties(stations: Sequence[Station]) -> list[dict[int, int]]:
    """How much each pair depends on each other. A patch is split among its stand-ins."""
    ties: list[dict[int, int]] = [{} for _ in stations]
    for i, station in enumerate(stations):
        for _, stand_ins in station.patches:
            for j, _ in stand_ins:
                ties[i][j] = ties[j][i] = ties[i].get(j, 0) + _PATCH // len(stand_ins)
    return ties


def _joined(ties: list[dict[int, int]], size: int) -> list[int]:
    """Each station's part, after joining first the parts whose tie is strongest for their size."""
    parts = {i: [i] for i in range(len(ties))}
    between = {i: dict(each) for i, each in enumerate(ties)}

    def offer(a: int, b: int) -> tuple[int, int, int]:
        return -(between[a][b] // min(len(parts[a]), len(parts[b]))), a, b

    offers = sorted(offer(a, b) for a in between for b in between[a] if a < b)
    while offers:
        _, a, b = best = heapq.heappop(offers)
        if a in parts and b in parts and best == offer(a, b) and len(parts[a] + parts[b]) <= size:
            parts[a] += parts.pop(b)
            for other, weight in between.pop(b).items():
                del between[other][b]
                if other != a:
                    between[a][other] = between[other][a] = between[a].get(other, 0) + weight
            for other in between[a]:
                heapq.heappush(offers, offer(min(a, other), max(a, other)))
    part_of = {i: part for part, inside in parts.items() for i in inside}
    return [part_of[i] for i in range(len(ties))]


def _refined(part: list[int], ties: list[dict[int, int]], size: int) -> list[int]:
    """Move single stations to where they are tied more strongly, if there is room."""
    sizes = Counter(part)
    for _ in range(_PASSES):
        for i, own in enumerate(ties):
            pull = Counter({part[i]: 0})
            for j, weight in own.items():
                if part[j] == part[i] or sizes[part[j]] < size:
                    pull[part[j]] += weight
            sizes[part[i]] -= 1
            part[i] = max(pull, key=pull.__getitem__)
            sizes[part[i]] += 1
    return part
