"""Dropping links until no area is too large to prove.

The stations that depend most on each other are joined into parts of at most the area size, and
single stations then move to the part that they are tied to most. Links between parts are dropped.

The cut reads only the links, and counts in whole numbers, so every machine makes the same one.
METIS keeps about as much of the saving, but its cut may differ between platforms and versions.
Agents make the cut from the roster and ledgers refer to its areas, so a change to the method
takes a new roster format.
"""

import heapq
from collections import Counter
from collections.abc import Sequence

DEFAULT_AREA_SIZE = 32
MAX_AREA_SIZE = 500

_PATCH = 1_000_000  # its weight, whatever its share: a station sleeps only if all are carried
_PASSES = 4

Graph = Sequence[Sequence[Sequence[int]]]
"""By station and then by patch, the stations that can stand in."""


def cut(graph: Graph, area_size: int) -> list[list[int]]:
    """Return the areas. A group of linked stations that fits is left whole.

    A station that loses a patch's last stand-in cannot sleep, so it loses all its links as a guest.
    """
    whole = components(graph)
    if all(len(area) <= area_size for area in whole):
        return whole
    ties = _ties(graph)
    part = _refined(_joined(ties, area_size), ties, area_size)
    for area in (area for area in whole if len(area) <= area_size):
        for i in area:
            part[i] = -1 - area[0]
    within = (
        [[j for j in stand_ins if part[j] == part[i]] for stand_ins in patches]
        for i, patches in enumerate(graph)
    )
    return components([patches if all(patches) else [] for patches in within])


def components(graph: Graph) -> list[list[int]]:
    """Group the stations that are linked, directly or not, in the order of their first stations."""
    leader = list(range(len(graph)))

    def find(i: int) -> int:
        while leader[i] != i:
            leader[i] = i = leader[leader[i]]
        return i

    for i, patches in enumerate(graph):
        for j in {j for stand_ins in patches for j in stand_ins}:
            leader[find(j)] = find(i)
    found: dict[int, list[int]] = {}
    for i in range(len(leader)):
        found.setdefault(find(i), []).append(i)
    return list(found.values())


def _ties(graph: Graph) -> list[dict[int, int]]:
    """Weigh how much each pair of stations depends on each other.

    Each patch has the same weight, which is split evenly among its stand-ins.
    """
    ties: list[dict[int, int]] = [{} for _ in graph]
    for i, patches in enumerate(graph):
        for stand_ins in patches:
            for j in stand_ins:
                ties[i][j] = ties[j][i] = ties[i].get(j, 0) + _PATCH // len(stand_ins)
    return ties


def _joined(ties: list[dict[int, int]], size: int) -> list[int]:
    """Return each station's part, after joining first the parts most tied for their size."""
    parts = {i: [i] for i in range(len(ties))}
    between = {i: dict(each) for i, each in enumerate(ties)}

    def offer(a: int, b: int) -> tuple[int, int, int]:
        """Rank a join for the heap. An entry that differs from this by now is out of date."""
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
