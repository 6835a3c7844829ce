"""A network, its operators' declarations and its plans, as arrays with an element per station."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shared.game.coalitions import Coalition
from shared.network_model.area import Area, AreaPlan, Flags, Floats, Plans, SlotInputs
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
        powers = [(s.static_kw, s.load_kw, s.sleep_kw) for s in network.stations]
        self.static_kw, self.load_kw, self.sleep_kw = np.array(powers).reshape(-1, 3).T
        self.max_load = np.array([each.max_load for each in network.stations])

    def areas(self, coalition: Coalition) -> dict[int, Area]:
        """Return the coalition's areas by number. Equal areas are one object, and solved once."""
        if coalition not in self._areas:
            made = (Area(self.network, coalition, n) for n in self.network.areas(coalition))
            self._areas[coalition] = {
                area.number: self._distinct.setdefault(area.fingerprint, area)
                for area in made
                if area.present & coalition
            }
        return self._areas[coalition]

    def figures(self, operators: Sequence[NetworkOperator]) -> SlotInputs:
        """Return a slot's inputs. An operator yet to declare has no load, and its stations run."""
        size = len(self.network.stations)
        figures = SlotInputs(np.zeros(size), np.zeros(size), np.zeros(size, dtype=bool))
        for operator, own in zip(operators, self.network.owned, strict=True):
            if operator.loads:
                span = slice(own.start, own.stop)
                figures.loads[span], figures.prices[span] = operator.loads, operator.price_per_kwh
                figures.may_sleep[span] = True
                figures.may_sleep[[own[s] for s in operator.kept_on]] = False
        return figures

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
