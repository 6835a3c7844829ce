"""A network, its operators' declarations and its plans, as arrays with an element per station."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shared.game.coalitions import Coalition
from shared.network_model.area import Area, AreaPlan, Plans
from shared.network_model.levels import Flags, Floats, Hardware, Ints, SlotInputs
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator


class Carrying(NamedTuple):
    """One link in use: a host carries a part of one patch of a sleeping station."""

    host: int
    guest: int
    patch: int  # its number in the guest's commands
    share: float  # the patch's share of the guest's traffic
    part: float  # the host's part of the patch


class NetworkArrays:
    """Reads declarations and plans. It solves nothing, and builds each area when first asked."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._areas: dict[Coalition, dict[int, Area]] = {}
        self._distinct: dict[tuple[bytes, ...], Area] = {}
        self.hardware = Hardware(network.stations, network.most_cells)

    def areas(self, coalition: Coalition) -> dict[int, Area]:
        """Return the coalition's areas by number. Equal areas are one object, and solved once."""
        if coalition not in self._areas:
            found = self.network.areas(coalition) | self.network.unlinked(coalition)
            made = (Area(self.network, coalition, n, found[n]) for n in sorted(found))
            self._areas[coalition] = {
                area.number: self._distinct.setdefault(area.fingerprint, area)
                for area in made
                if area.present & coalition
            }
        return self._areas[coalition]

    def inputs(self, operators: Sequence[NetworkOperator]) -> SlotInputs:
        """Return a slot's inputs. An operator yet to declare has no load, and its stations run."""
        exists = self.hardware.exists
        cell_loads, prices = np.zeros(exists.shape), np.zeros(len(exists))
        may_sleep, may_host = np.zeros(len(exists), dtype=bool), np.ones(len(exists), dtype=bool)
        for operator, own in zip(operators, self.network.owned, strict=True):
            if operator.loads:
                span = slice(own.start, own.stop)
                cell_loads[span][exists[span]] = operator.loads
                prices[span], may_sleep[span] = operator.price_per_kwh, True
                may_sleep[[own[s] for s in operator.must_run]] = False
                may_host[[own[s] for s in (*operator.down, *operator.unmeasured)]] = False
        loads = self.hardware.station_loads(cell_loads)
        return SlotInputs(loads, prices, may_sleep, cell_loads, may_host)

    def levels(self, plans: Plans) -> Ints:
        """Return how many of each station's cells run under these plans."""
        levels = self.hardware.top.copy()
        for area, plan in self.by_area(plans):
            # In a network that is cut already, several coalitions' plans can cover one area.
            levels[area.stations] = np.minimum(levels[area.stations], area.levels(plan))
        return levels

    def asleep(self, plans: Plans) -> Flags:
        """Return for each station whether one of these plans puts it to sleep."""
        flags = np.zeros(len(self.network.stations), dtype=bool)
        for area, plan in self.by_area(plans):
            flags[area.stations[list(plan.asleep)]] = True
        return flags

    def guest_loads(self, plans: Plans, loads: Floats) -> Floats:
        """Return for each station the load that it carries for those that sleep."""
        guests = np.zeros(len(loads))
        for area, plan in self.by_area(plans):
            guests[area.stations] += area.guest_loads(plan, loads[area.stations])
        return guests

    def carried(self, plans: Plans) -> Iterator[Carrying]:
        """Yield each link that these plans use."""
        for area, plan in self.by_area(plans):
            links = list(plan.links)
            hosts, guests = area.stations[area.host[links]], area.stations[area.home[links]]
            patches = area.patch[links]
            columns = hosts, guests, area.patch_number[patches], area.patch_share[patches]
            yield from map(Carrying, *(each.tolist() for each in columns), plan.parts)

    def by_area(self, plans: Plans) -> Iterator[tuple[Area, AreaPlan]]:
        """Yield each part of these plans, with the area that it is for."""
        for coalition, plan in plans.items():
            for each in plan:
                yield self.areas(coalition)[each.area], each
