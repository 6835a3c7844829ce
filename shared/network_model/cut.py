"""Dropping links until no area is too large to prove. It reads no price, power or real load."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from shared.network_model.network import Network, Patch, Station

DEFAULT_AREA_SIZE = 32
MAX_AREA_SIZE = 500

_FILL = 0.85  # of an area, on average; the rest is room to follow the weak links


def cut(network: Network, area_size: int) -> Network:
    """An area that fits is left whole. A station that loses a patch's last stand-in stays on."""
    if all(len(area) <= area_size for area in network.areas):
        return network
    part = list(range(len(network.stations)))
    for area in network.areas:
        for group in _divide(network.stations, area, area_size):
            for i in group:
                part[i] = group[0]
    stations = (_within(station, part, i) for i, station in enumerate(network.stations))
    return replace(network, stations=tuple(stations))


def _within(station: Station, part: Sequence[int], home: int) -> Station:
    patches = tuple(
        Patch(share, tuple(each for each in stand_ins if part[each.station] == part[home]))
        for share, stand_ins in station.patches
    )
    return replace(station, patches=patches if all(each.stand_ins for each in patches) else ())


def _divide(
    stations: Sequence[Station], group: Sequence[int], size: int
) -> Iterator[Sequence[int]]:
    """METIS only tries to keep to the size, so a part that is still too large is divided again."""
    if len(group) <= size:
        yield group
        return
    # With too few stations for each part, METIS complains on standard output.
    count = max(2, min(math.ceil(len(group) / (_FILL * size)), len(group) // 8))
    parts: dict[int, list[int]] = {}
    for i, part in zip(group, _partition(_ties(stations, group), count, size), strict=True):
        parts.setdefault(part, []).append(i)
    halves = group[: len(group) // 2], group[len(group) // 2 :]
    for each in parts.values() if len(parts) > 1 else halves:
        yield from _divide(stations, each, size)


def _ties(stations: Sequence[Station], group: Sequence[int]) -> list[dict[int, int]]:
    """How much each pair depends on each other. A patch's share is split among its stand-ins."""
    place = {station: i for i, station in enumerate(group)}
    ties: list[dict[int, int]] = [{} for _ in group]
    for i, station in enumerate(group):
        for share, stand_ins in stations[station].patches:
            for j in (place[host] for host, _ in stand_ins if host in place):
                weight = math.ceil(1000 * share / len(stand_ins)) or 1
                ties[i][j] = ties[j][i] = ties[i].get(j, 0) + weight
    return ties


def _partition(ties: list[dict[int, int]], count: int, size: int) -> Sequence[int]:
    import pymetis

    starts = [0, *accumulate(map(len, ties))]
    allowed = min(size * count / len(ties) - 1, 0.5)  # of a part's size, above the mean
    _, parts = pymetis.part_graph(
        count,
        pymetis.CSRAdjacency(starts, [j for each in ties for j in each]),
        eweights=[weight for each in ties for weight in each.values()],
        options=pymetis.Options(ufactor=max(30, int(1000 * allowed) - 1), ncuts=8, seed=1),
        recursive=False,
    )
    return list(parts)
