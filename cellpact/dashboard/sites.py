"""A network's stations for the map: where they stand, and what each does in a ledger state."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared.network_model.area import Plans
from shared.network_model.costs import NetworkSolver
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator

BLOCK = 32  # stations
_SPACING = 0.005  # degrees between neighbours in a diagram


class StationView(NamedTuple):
    """Loads and shares are in per cent."""

    station: int
    own_load: int  # whoever carries it
    load: int  # with its guests
    hosts: list[tuple[int, int]]  # with their shares of its traffic; none unless it sleeps


def geometry(network: Network) -> dict[str, Any]:
    stations = network.stations
    positions = [each.position for each in stations]
    is_diagram = 2 * positions.count(None) > len(positions)
    return {
        "names": [each.name for each in stations],
        "owners": [each.operator for each in stations],
        "positions": [
            each and [round(degrees, 5) for degrees in each]
            for each in (_diagram(network) if is_diagram else positions)
        ],
        "diagram": is_diagram,
        "max_loads": [round(100 * each.max_load) for each in stations],
        "always_on": [i for i, each in enumerate(stations) if not any(each.patch_lists)],
    }


def _groups(network: Network) -> list[tuple[int, ...]]:
    """The areas of all operators together, and each station that is in none by itself."""
    areas = network.areas(network.everyone).values()
    alone = set(range(len(network.stations))).difference(*areas)
    return sorted([*areas, *((i,) for i in alone)])


def _diagram(network: Network) -> list[tuple[float, float]]:
    """Places for stations that have none: each area is a ring, and the rings stand in rows."""
    areas = sorted(_groups(network), key=len, reverse=True)
    radii = [0.5 / math.sin(math.pi / len(area)) if len(area) > 1 else 0 for area in areas]
    width = 1.2 * math.hypot(*(2 * radius + 1 for radius in radii))
    places = {}
    left = top = height = 0.0
    for area, radius in zip(areas, radii, strict=True):
        side = 2 * radius + 1
        if left + side > width:
            left, top, height = 0, top + height, 0
        height = height or side
        for k, station in enumerate(area):
            angle = 2 * math.pi * k / len(area)
            x, y = left + side / 2 + radius * math.sin(angle), top + height / 2
            places[station] = _SPACING * x, _SPACING * (radius * math.cos(angle) - y)
        left += side
    return [places[station] for station in range(len(places))]


def blocks(
    model: NetworkSolver,
    operators: Sequence[NetworkOperator],
    plans: Plans,
    failing_safe: Collection[str],
) -> list[list[StationView]]:
    """Every station, area by area, so that an event on one station changes few blocks."""
    network, loads, asleep = model.network, model.figures(operators).loads, model.asleep(plans)
    for name, own in zip(network.operators, network.owned, strict=True):
        asleep[own.start : own.stop] &= name not in failing_safe
    shares: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for host, home, _, share, part in model.carried(plans):
        if asleep[home]:
            shares[home][host] += 100 * share * part
    carried = ~asleep * loads + model.guest_loads(plans, asleep * loads)
    own_loads, with_guests = np.rint(100 * np.array([loads, carried])).astype(int).tolist()
    sites = [
        StationView(i, own_loads[i], with_guests[i], [(h, round(s)) for h, s in shares[i].items()])
        for area in _groups(network)
        for i in area
    ]
    return [sites[first : first + BLOCK] for first in range(0, len(sites), BLOCK)]
