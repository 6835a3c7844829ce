"""A network's stations for the map: where they stand, and what each does in a ledger state."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from cellpact.map.stations import columns
from shared.network_model.area import Plans
from shared.network_model.arrays import NetworkArrays
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator

BLOCK_SIZE = 32  # stations
_SPACING_DEGREES = 0.005  # between neighbours in a diagram


class StationView(NamedTuple):
    """What one station does, as the page receives it. Loads and shares are in percent."""

    station: int
    own_load: int  # its own traffic, whichever station carries it
    load: int  # what it carries, its guests included
    hosts: list[tuple[int, int]]  # while it sleeps: each host, and its share of the traffic
    saved_w: int  # against all on; a host's may be negative
    level: int  # how many of its cells run
    cell_loads: list[int]  # each listed cell's own traffic


def geometry(network: Network) -> dict[str, Any]:
    """Return what never changes on the map. If most stations have no position, it is a diagram."""
    stations = network.stations
    positions = [each.position for each in stations]
    is_diagram = 2 * positions.count(None) > len(positions)
    return columns(network, _diagram(network) if is_diagram else positions) | {
        "diagram": is_diagram,
        "max_loads": [round(100 * each.max_load) for each in stations],
        "always_on": [i for i, each in enumerate(stations) if not any(each.patch_lists)],
    }


def _groups(network: Network) -> list[tuple[int, ...]]:
    """Return the areas of all operators together, and a group for each station that is in none."""
    areas = network.areas(network.everyone).values()
    alone = set(range(len(network.stations))).difference(*areas)
    return sorted([*areas, *((i,) for i in alone)])


def _diagram(network: Network) -> list[tuple[float, float]]:
    """Return positions that draw each area as a ring, with the rings in rows, largest first."""
    areas = sorted(_groups(network), key=len, reverse=True)
    # Lengths here are in units of the distance between neighbours on a ring.
    radii = [0.5 / math.sin(math.pi / len(area)) if len(area) > 1 else 0 for area in areas]
    # A row is a little wider than a square that would hold all the rings.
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
            places[station] = (
                _SPACING_DEGREES * x,
                _SPACING_DEGREES * (radius * math.cos(angle) - y),
            )
        left += side
    return [places[station] for station in range(len(places))]


def blocks(
    arrays: NetworkArrays,
    operators: Sequence[NetworkOperator],
    plans: Plans,
    failing_safe: Collection[str],
) -> list[list[StationView]]:
    """Return every station's view, in blocks. The feed sends only the blocks that change.

    Stations are ordered by area, so that an event on one station changes few blocks.
    """
    network, hardware = arrays.network, arrays.hardware
    inputs, levels = arrays.inputs(operators), arrays.levels(plans)
    for name, own in zip(network.operators, network.owned, strict=True):
        if name in failing_safe:
            levels[own.start : own.stop] = hardware.top[own.start : own.stop]
    loads, asleep = inputs.loads, levels == 0
    shares: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for host, home, _, share, part in arrays.carried(plans):
        if asleep[home]:
            shares[home][host] += 100 * share * part
    guests = arrays.guest_loads(plans, asleep * loads)
    saved_kw = hardware.kw_all_on(inputs.cell_loads) - hardware.kw(
        levels, inputs.cell_loads, guests
    )
    own_loads, with_guests, saved_w, cell_loads = (
        np.rint(each).astype(int).tolist()
        for each in (
            100 * loads,
            100 * (~asleep * loads + guests),
            1000 * saved_kw,
            100 * inputs.cell_loads,
        )
    )
    views = [
        StationView(
            i,
            own_loads[i],
            with_guests[i],
            [(host, round(share)) for host, share in shares[i].items()],
            saved_w[i],
            int(levels[i]),
            cell_loads[i][: len(network.stations[i].cells)],
        )
        for area in _groups(network)
        for i in area
    ]
    return [views[first : first + BLOCK_SIZE] for first in range(0, len(views), BLOCK_SIZE)]
