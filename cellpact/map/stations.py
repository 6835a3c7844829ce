"""A network's stations as the map's scripts take them, in columns. map-sites.js reads them."""

from collections.abc import Sequence
from typing import Any

from shared.network_model.network import Cell, Network

Position = tuple[float, float]  # longitude and latitude


def columns(network: Network, positions: Sequence[Position | None] = ()) -> dict[str, Any]:
    """Return what the map needs of each station. `positions` replaces the stations' own.

    A cell is the place of its band in `bands`, its name, and its carriers' names if it has several.
    """
    stations = network.stations
    found: dict[str, Any] = {
        "names": [each.name for each in stations],
        "owners": [each.operator for each in stations],
        "positions": [
            each and [round(degrees, 5) for degrees in each]  # to about a metre
            for each in positions or [station.position for station in stations]
        ],
    }
    if any(each.azimuth_deg is not None for each in stations):
        found["azimuths"] = [each.azimuth_deg and round(each.azimuth_deg) for each in stations]
    if network.has_cells:
        bands: dict[str, int] = {}
        found["cells"] = [
            [[bands.setdefault(_band(c), len(bands)), c.name, *c.carriers] for c in each.cells]
            for each in stations
        ]
        found["bands"] = list(bands)
    return found


def _band(cell: Cell) -> str:
    width = f"{cell.bandwidth_mhz:g} MHz wide"
    return f"{1000 * cell.frequency_ghz:.0f} MHz, {width}" if cell.frequency_ghz else width
