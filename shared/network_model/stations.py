"""What each station of a network does, slot by slot, in the most valuable stable partition."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from shared.model import Row, ShownPeriod
from shared.network_model.arrays import NetworkArrays
from shared.network_model.cells import CellSchedules
from shared.network_model.levels import Flags, Floats, Ints, at_levels


class StationStates(NamedTuple):
    """One slot, with an element for each station."""

    asleep: Flags
    own_load: Floats  # the station's own traffic, whoever carries it
    guest_load: Floats
    levels: Ints  # how many of its cells run
    cell_loads: Floats  # by station and cell: its own traffic, whoever carries it


class HostShares(NamedTuple):
    """One slot, with an element for each pair of a sleeping station and a host, in order."""

    homes: Ints
    hosts: Ints
    shares: Floats  # of the sleeping station's traffic


def spells(asleep: Flags) -> Iterator[tuple[int, range]]:
    """Yield each column's number with each of its unbroken runs of slots asleep. Rows are slots."""
    # With everything awake before and after the period, a column's changes come in pairs.
    columns, slots = np.nonzero(np.diff(asleep.T, prepend=False, append=False))
    return zip(
        columns[::2].tolist(), map(range, slots[::2].tolist(), slots[1::2].tolist()), strict=True
    )


class StationSchedules:
    """Reads a period's plans by station, one slot at a time so that memory stays bounded."""

    def __init__(self, arrays: NetworkArrays, period: ShownPeriod) -> None:
        self.network = arrays.network
        self._arrays, self._period = arrays, period

    @cached_property
    def cells(self) -> CellSchedules:
        """The same plans, read by cell."""
        return CellSchedules(self._arrays, self._period)

    def state(self, slot: int) -> StationStates:
        """Return which stations sleep in a slot, and the loads on all of them."""
        arrays, plans = self._arrays, self._period.plans[slot]
        inputs, levels = arrays.inputs(self._period.operators_at(slot)), arrays.levels(plans)
        guests = arrays.guest_loads(plans, inputs.loads)
        return StationStates(levels == 0, inputs.loads, guests, levels, inputs.cell_loads)

    def carried(self, slot: int) -> HostShares:
        """Return who carries how much of each sleeping station, summed over its patches."""
        size = len(self.network.stations)
        # A pair is coded as one number, home * size + host, so that numpy can group equal pairs.
        pairs, shares = [np.zeros(0, dtype=np.intp)], [np.zeros(0)]
        for area, plan in self._arrays.by_area(self._period.plans[slot]):
            links = np.array(plan.links, dtype=np.intp)
            pairs.append(area.stations[area.home[links]] * size + area.stations[area.host[links]])
            shares.append(area.patch_share[area.patch[links]] * plan.parts)
        distinct, places = np.unique(np.concatenate(pairs), return_inverse=True)
        summed = np.bincount(places, np.concatenate(shares)).astype(float)
        return HostShares(distinct // size, distinct % size, summed)

    @cached_property
    def summary(self) -> list[Row]:
        """A row for each station. The period repeats, so its last slot leads into its first."""
        clock, hardware, size = (
            self._period.clock,
            self._arrays.hardware,
            len(self.network.stations),
        )
        hours_asleep, hours_hosting, switches, kwh, kwh_all_on = np.zeros((5, size))
        peak_own, peak = np.zeros((2, size))
        peaks_as_host: dict[str, Floats] = {}
        was_asleep = self.state(clock.slots - 1).asleep
        for slot in range(clock.slots):
            asleep, own, guests, levels, cell_loads = state = self.state(slot)
            hours, hosts = clock.length(slot), self.carried(slot).hosts
            load = np.where(asleep, 0.0, own) + guests
            hours_asleep += hours * asleep
            hours_hosting[hosts] += hours  # once each, however many it carries
            switches += asleep != was_asleep
            was_asleep = asleep
            kwh += hours * hardware.kw(levels, cell_loads, guests)
            kwh_all_on += hours * hardware.kw_all_on(cell_loads)
            peak_own, peak = np.maximum(peak_own, own), np.maximum(peak, load)
            for name, loads in self._host_loads(state).items():
                most = peaks_as_host.setdefault(f"peak_{name}_as_host", np.zeros(size))
                most[hosts] = np.maximum(most, loads)[hosts]
        columns: dict[str, Any] = {
            "asleep_percent": 100 * hours_asleep / clock.period_hours,
            "switches_per_day": 24 * switches / clock.period_hours,
            "host_percent": 100 * hours_hosting / clock.period_hours,
            "peak_own_load": peak_own,
            "peak_load": peak,
            **{
                name: np.where(hours_hosting > 0, most, np.full(size, None))
                for name, most in peaks_as_host.items()
            },
            "max_load": hardware.max_load,
            "kwh": kwh,
            "kwh_all_on": kwh_all_on,
        }
        rows = zip(*(each.tolist() for each in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def spells(self) -> Iterator[tuple[int, range]]:
        """Yield each station with each of its unbroken runs of slots asleep."""
        return spells(np.array([self._arrays.asleep(each) for each in self._period.plans]))

    def cell_rows(self) -> Iterable[Row]:
        return self.cells.rows() if self.network.has_cells else ()

    def host_rows(self) -> Iterator[Row]:
        """Yield one row for each slot and each station that carries another in it."""
        clock = self._period.clock
        for slot in range(clock.slots):
            state, carried = self.state(slot), self.carried(slot)
            guests: dict[int, list[str]] = {}
            for home, host in zip(carried.homes.tolist(), carried.hosts.tolist(), strict=True):
                guests.setdefault(host, []).append(self.network.label(home))
            loads = self._host_loads(state)
            for host in sorted(guests):
                yield {
                    "hour": clock.start(slot),
                    **self.named(host),
                    "own_load": float(state.own_load[host]),
                    **{name: float(each[host]) for name, each in loads.items()},
                    "max_load": self.network.stations[host].max_load,
                    "carries": "; ".join(guests[host]),
                }

    def _host_loads(self, state: StationStates) -> dict[str, Floats]:
        """Return the loads of running stations with their guests, by the names of their columns.

        `load` is a share of the whole bandwidth. With cells, `max_load` limits two others: all the
        traffic on the bandwidth that runs, and the coverage cell's load if it took every guest.
        """
        loads = {"load": state.own_load + state.guest_load}
        if self.network.has_cells:
            hardware = self._arrays.hardware
            loads["running_load"] = loads["load"] / at_levels(hardware.running_share, state.levels)
            guests = state.guest_load / hardware.share[:, 0]
            loads["coverage_load"] = state.cell_loads[:, 0] + guests
        return loads

    def named(self, station: int) -> Row:
        """Return the two columns that identify a station."""
        each = self.network.stations[station]
        return {"operator": self.network.operators[each.operator], "station": each.name}
