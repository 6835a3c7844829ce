"""What a plan means for each member: power, service and cash."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from shared.game.coalitions import Coalition, members
from shared.game.cost_model import Operation
from shared.paper_model.market import Market
from shared.paper_model.plans import Attachment, Plan, StationPlan, owners, users_by_group
from shared.paper_model.problem import share_capacity

_NOTHING = 1e-9


class PaperStationUse(NamedTuple):
    """One station under a plan, with its owner's users and the guests that it serves."""

    name: str
    on: bool
    kw: float
    own_users: int
    guests: int
    own_mbps: float
    guest_mbps: float
    capacity_mbps: float


@dataclass(frozen=True, slots=True)
class PaperOperation(Operation):
    """One operator's side of a plan, with the service that its own users get on any station."""

    stations: tuple[PaperStationUse, ...]
    users: int
    demand_mbps: float
    unserved_mbps: float
    floor_shortfall_mbps: float

    @property
    def attached(self) -> int:
        """How many users its stations serve, guests included."""
        return sum(station.own_users + station.guests for station in self.stations)


def operate(market: Market, coalition: Coalition, plan: Plan) -> dict[int, Operation]:
    """Return each member's stations, service and cash under a plan."""
    inside = members(coalition)
    uses: dict[int, list[PaperStationUse]] = {i: [] for i in inside}
    served = {i: [0.0] * len(market.operators[i].demand) for i in inside}
    above_floor = {i: [0.0] * len(market.operators[i].demand) for i in inside}
    for (owner, s), planned in zip(owners(market.operators, coalition), plan, strict=True):
        station = market.operators[owner].stations[s]
        own_users = guests = 0
        own_mbps = guest_mbps = 0.0
        for each, floor_mbps, extra_mbps in _rates(market, owner, station.capacity_mbps, planned):
            mbps = floor_mbps + extra_mbps
            served[each.operator][each.demand] += mbps
            above_floor[each.operator][each.demand] += extra_mbps
            if each.operator == owner:
                own_users, own_mbps = own_users + each.users, own_mbps + mbps
            else:
                guests, guest_mbps = guests + each.users, guest_mbps + mbps
        kw = station.power_kw(planned.on, own_users + guests)
        carried = own_users, guests, own_mbps, guest_mbps
        uses[owner].append(
            PaperStationUse(station.name, planned.on, kw, *carried, station.capacity_mbps)
        )

    operations: dict[int, Operation] = {}
    for i in inside:
        operator = market.operators[i]
        cash = -operator.price_per_kwh * sum(use.kw for use in uses[i])
        unserved = shortfall = 0.0
        for demand, got, extra in zip(operator.demand, served[i], above_floor[i], strict=True):
            wanted = demand.users * demand.rate_mbps
            cash += demand.revenue_per_hour * got / demand.rate_mbps
            unserved += wanted - got
            shortfall += wanted * demand.min_rate_share - (got - extra)
        operations[i] = PaperOperation(
            tuple(uses[i]),
            cash,
            users=sum(each.users for each in operator.demand),
            demand_mbps=math.fsum(each.users * each.rate_mbps for each in operator.demand),
            unserved_mbps=_tidy(unserved),
            floor_shortfall_mbps=_tidy(shortfall),
        )
    return operations


def _rates(
    market: Market, owner: int, capacity_mbps: float, station: StationPlan
) -> Iterator[tuple[Attachment, float, float]]:
    """Yield each attachment with its rate up to its floor and its rate above that.

    Within a group, the owner's users are served before guests.
    """
    users = users_by_group(market, station)
    rates = share_capacity(capacity_mbps, market.groups, users)
    floors = [min(rates[g], users[g] * group.floor_mbps) for g, group in enumerate(market.groups)]
    extras = [rate - floor for rate, floor in zip(rates, floors, strict=True)]
    for each in sorted(station.attached, key=lambda each: each.operator != owner):
        g = market.group_index[each.operator][each.demand]
        group = market.groups[g]
        floor = min(floors[g], each.users * group.floor_mbps)
        extra = min(extras[g], each.users * (group.rate_mbps - group.floor_mbps))
        floors[g] -= floor
        extras[g] -= extra
        yield each, floor, extra


def _tidy(mbps: float) -> float:
    """Return the rate, or 0 if it is only what rounding left."""
    return mbps if mbps > _NOTHING else 0.0
