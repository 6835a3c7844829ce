"""What a plan means for each member: power, service, cash, and who pays whom."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shared.coalitions import Coalition, members
from shared.game import Game
from shared.plans import Attachment, Plan, StationPlan, make_plan, owners, users_by_group
from shared.problem import share_capacity

_NOTHING = 1e-9


class StationUse(NamedTuple):
    name: str
    on: bool
    own_users: int
    guests: int
    own_mbps: float
    guest_mbps: float
    capacity_mbps: float
    kw: float


@dataclass(frozen=True, slots=True)
class Operation:
    """One operator's side of a plan. Service figures are about its own subscribers."""

    stations: tuple[StationUse, ...]
    cash_per_hour: float  # revenue less penalties, energy and the coalition cost
    unserved_mbps: float
    floor_shortfall_mbps: float

    @property
    def kw(self) -> float:
        return sum(station.kw for station in self.stations)

    @property
    def stations_on(self) -> int:
        return sum(station.on for station in self.stations)

    @property
    def attached(self) -> int:
        return sum(station.own_users + station.guests for station in self.stations)


@dataclass(frozen=True, slots=True)
class Account:
    """One operator's outcome, beside going alone."""

    payoff: float
    shared: Operation
    alone: Operation

    @property
    def transfer(self) -> float:
        """Positive when the operator is owed money."""
        return self.payoff - self.shared.cash_per_hour


class Payment(NamedTuple):
    payer: int
    payee: int
    amount: float


def operate(game: Game, coalition: Coalition, plan: Plan) -> dict[int, Operation]:
    inside = members(coalition)
    uses: dict[int, list[StationUse]] = {i: [] for i in inside}
    served = {i: [0.0] * len(game.operators[i].demand) for i in inside}
    above_floor = {i: [0.0] * len(game.operators[i].demand) for i in inside}
    for (owner, s), planned in zip(owners(game, coalition), plan, strict=True):
        station = game.operators[owner].stations[s]
        users, mbps = [0, 0], [0.0, 0.0]
        for each, floor_mbps, extra_mbps in _rates(game, owner, station.capacity_mbps, planned):
            served[each.operator][each.demand] += floor_mbps + extra_mbps
            above_floor[each.operator][each.demand] += extra_mbps
            users[each.operator != owner] += each.users
            mbps[each.operator != owner] += floor_mbps + extra_mbps
        kw = station.power_kw(planned.on, sum(users))
        uses[owner].append(
            StationUse(
                station.name,
                planned.on,
                users[0],
                users[1],
                mbps[0],
                mbps[1],
                station.capacity_mbps,
                kw,
            )
        )

    operations = {}
    for i in inside:
        operator = game.operators[i]
        cash = -operator.price_per_kwh * sum(use.kw for use in uses[i])
        cash -= operator.coalition_cost_per_hour if len(inside) > 1 else 0.0
        unserved = shortfall = 0.0
        for demand, got, extra in zip(operator.demand, served[i], above_floor[i], strict=True):
            wanted = demand.users * demand.rate_mbps
            cash += demand.revenue_per_hour * got / demand.rate_mbps
            unserved += wanted - got
            shortfall += wanted * demand.min_rate_share - (got - extra)
        operations[i] = Operation(tuple(uses[i]), cash, _tidy(unserved), _tidy(shortfall))
    return operations


def operate_alone(game: Game, operator: int) -> Operation:
    return operate(game, 1 << operator, make_plan(game, 1 << operator))[operator]


def settle(game: Game, coalition: Coalition, plan: Plan) -> dict[int, Account]:
    payoffs = game.payoffs(coalition)
    return {
        i: Account(payoffs[i], operation, operate_alone(game, i))
        for i, operation in operate(game, coalition, plan).items()
    }


def payments(transfers: Mapping[int, float]) -> list[Payment]:
    """Clear transfers that sum to zero in few payments: the largest debt to the largest claim."""
    balance = dict(transfers)
    made = []
    while balance:
        payer, payee = min(balance, key=balance.__getitem__), max(balance, key=balance.__getitem__)
        amount = min(-balance[payer], balance[payee])
        if amount <= _NOTHING:
            break
        made.append(Payment(payer, payee, amount))
        balance[payer] += amount
        balance[payee] -= amount
    return made


def _rates(
    game: Game, owner: int, capacity_mbps: float, station: StationPlan
) -> Iterator[tuple[Attachment, float, float]]:
    """Each attachment's rate up to its floor and above it. Own subscribers come before guests."""
    users = users_by_group(game, station)
    rates = share_capacity(capacity_mbps, game.groups, users)
    floors = [min(rates[g], users[g] * group.floor_mbps) for g, group in enumerate(game.groups)]
    extras = [rate - floor for rate, floor in zip(rates, floors, strict=True)]
    for each in sorted(station.attached, key=lambda each: each.operator != owner):
        g = game.group_index[each.operator][each.demand]
        group = game.groups[g]
        floor = min(floors[g], each.users * group.floor_mbps)
        extra = min(extras[g], each.users * (group.rate_mbps - group.floor_mbps))
        floors[g] -= floor
        extras[g] -= extra
        yield each, floor, extra


def _tidy(mbps: float) -> float:
    return mbps if mbps > _NOTHING else 0.0
