"""The levels at which stations can run, and the power that they draw at each.

A station's cells go to sleep from the last to the first. At level m its first m cells run, and at
level 0 the whole station sleeps. The traffic of its sleeping cells, and that of its guests, spreads
over the running cells by their bandwidth. A station that lists no cells has only levels 0 and 1.

Loads of stations and guests are shares of the station's whole bandwidth; a cell's load is a share
of its own. Arrays of two dimensions are indexed by station and then by cell, and are padded with
zeros where a station has fewer cells than the most. Column m - 1 also stands for level m.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shared.network_model.network import Station

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

_ROUNDING = 1e-9  # a load this far above a level's capacity still fits


class SlotInputs(NamedTuple):
    """What one slot decides about each station."""

    loads: Floats
    prices: Floats
    may_sleep: Flags  # or else all its cells run
    cell_loads: Floats
    may_host: Flags

    def of(self, stations: Ints) -> "SlotInputs":
        return SlotInputs._make(each[stations] for each in self)


class LevelCosts(NamedTuple):
    """What each level of each station costs in one slot, in money per hour."""

    idle: Floats  # with no guests; infinite if the level is not allowed
    per_guest_load: Floats
    room: Floats  # for guest load

    def cheapest(self) -> Ints:
        """Return each station's cheapest level with no guests. A tie goes to the highest."""
        levels: Ints = self.idle.shape[1] - self.idle[:, ::-1].argmin(axis=1)
        return levels


class Hardware:
    """The cells of some stations, as arrays that are `width` cells wide."""

    def __init__(self, stations: Sequence[Station], width: int) -> None:
        self.top = np.array([each.cell_count for each in stations], dtype=np.intp)  # all cells on
        self.max_load = np.array([each.max_load for each in stations])
        self.exists = np.arange(width) < self.top[:, None]
        figures = np.zeros((len(stations), width, 4))
        figures[self.exists] = np.reshape([row for s in stations for row in _rows(s)], (-1, 4))
        bandwidth, self.static_kw, self.load_kw, self.sleep_kw = figures.transpose(2, 0, 1).copy()
        self.share = bandwidth / bandwidth.sum(axis=1, keepdims=True)
        self.asleep_kw = self.sleep_kw.sum(axis=1)
        # By level:
        self.running_share = self.share.cumsum(axis=1)
        self.slope = self.load_kw.cumsum(axis=1) / self.running_share  # kW per moved load
        self._fixed_kw = self.static_kw.cumsum(axis=1) + _after(self.sleep_kw)
        self._is_top = np.arange(1, width + 1) == self.top[:, None]

    def station_loads(self, cell_loads: Floats) -> Floats:
        loads: Floats = (self.share * cell_loads).sum(axis=1)
        return loads

    def costs(self, inputs: SlotInputs) -> LevelCosts:
        own_kw = (self.load_kw * inputs.cell_loads).cumsum(axis=1)
        kw = self._fixed_kw + own_kw + self.slope * _after(self.share * inputs.cell_loads)
        spare = self.max_load[:, None] * self.running_share - inputs.loads[:, None]
        allowed = self._is_top | (self.exists & inputs.may_sleep[:, None] & (spare >= -_ROUNDING))
        prices = inputs.prices[:, None]
        room = self.room(inputs, self.max_load)
        return LevelCosts(np.where(allowed, prices * kw, np.inf), prices * self.slope, room)

    def room(self, inputs: SlotInputs, limit: Floats) -> Floats:
        """Return the guest load that each level can take before it passes this load.

        Guests must also fit on the coverage cell, since a higher band may not reach them.
        """
        on_coverage = self.share[:, 0] * (limit - inputs.cell_loads[:, 0])
        spare = limit[:, None] * self.running_share - inputs.loads[:, None]
        room: Floats = np.maximum(np.minimum(spare, on_coverage[:, None]), 0)
        return room

    def carried(self, levels: Ints, cell_loads: Floats, guests: Floats) -> Floats:
        """Return each cell's load at these levels, which is 0 where it sleeps."""
        on = self.running(levels)
        moved = (self.share * cell_loads * ~on).sum(axis=1) + guests
        spread = moved / at_levels(self.running_share, levels)
        return np.where(on, cell_loads + spread[:, None], 0)

    def cell_kw(self, levels: Ints, cell_loads: Floats, guests: Floats) -> Floats:
        running_kw = self.static_kw + self.load_kw * self.carried(levels, cell_loads, guests)
        return np.where(self.running(levels), running_kw, self.sleep_kw)

    def kw(self, levels: Ints, cell_loads: Floats, guests: Floats) -> Floats:
        kw: Floats = self.cell_kw(levels, cell_loads, guests).sum(axis=1)
        return kw

    def kw_all_on(self, cell_loads: Floats) -> Floats:
        kw: Floats = (self.static_kw + self.load_kw * cell_loads).sum(axis=1)
        return kw

    def running(self, levels: Ints) -> Flags:
        """Flag the cells that run at these levels."""
        return np.arange(self.exists.shape[1]) < levels[:, None]


def at_levels(by_level: Floats, levels: Ints) -> Floats:
    """Pick each station's figure at its level. A sleeping station gets that of level 1."""
    picked: Floats = by_level[np.arange(len(levels)), np.maximum(levels - 1, 0)]
    return picked


def _after(by_cell: Floats) -> Floats:
    """Sum, for each level, over the cells that sleep at that level."""
    running = by_cell.cumsum(axis=1)
    rest: Floats = running[:, -1:] - running
    return rest


def _rows(station: Station) -> list[tuple[float, float, float, float]]:
    cells = [(c.bandwidth_mhz, c.static_kw, c.load_kw, c.sleep_kw) for c in station.cells]
    return cells or [(1.0, station.static_kw, station.load_kw, station.sleep_kw)]
