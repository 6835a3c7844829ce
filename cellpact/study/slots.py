"""What each slot comes to, averaged over its stable partitions."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellpact.study.network_slots import Spread, in_turn, play_network
from cellpact.study.playing import play
from shared.game.coalitions import Coalition, Partition
from shared.game.cost_model import Operation
from shared.game.game import Game
from shared.game.search import Search, total_value
from shared.game.settlement import Account
from shared.game.verdicts import best_partition
from shared.network_model.area import Plans
from shared.paper_model.costs import PaperSolver
from shared.paper_model.operators import Operator
from shared.timeline import Timeline

Array = NDArray[np.float64]

REMEMBERED_SLOTS = 4096


class Rates(NamedTuple):
    """One operator's figures for an hour."""

    payoff: float
    alone: float
    transfer: float
    kw: float
    kw_alone: float
    co2_kg: float
    co2_kg_alone: float
    stations_on: float
    stations_on_alone: float
    users: float
    attached: float
    demand_mbps: float
    unserved_mbps: float
    unserved_mbps_alone: float
    shortfall_mbps: float
    shortfall_mbps_alone: float
    all_on: float
    kw_all_on: float
    co2_kg_all_on: float
    stations_over_max_load: float
    stations_over_max_load_alone: float
    stations_over_1: float
    stations_over_1_alone: float


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """Slots with the same operators share one of these, so a year takes little memory."""

    found: Search
    best_total: float | None  # known only where every partition was looked at
    rates: Array  # by operator, then as in `Rates`
    stations_on: Array  # by station, then with sharing and alone
    shown: Partition  # the most valuable one found, which the timeline draws
    shown_on: tuple[bool, ...]  # by station
    shown_plans: Plans = field(default_factory=dict)  # of its coalitions, in a network


def accounts_of(game: Game, coalition: Coalition, alone: Sequence[Operation]) -> dict[int, Account]:
    """Settle a coalition, given what each operator does alone."""
    payoffs = game.payoffs(coalition)
    if len(payoffs) == 1:
        return {i: Account(payoff, alone[i], alone[i]) for i, payoff in payoffs.items()}
    shared = game.operate(coalition, game.plan(coalition))
    return {i: Account(payoff, shared[i], alone[i]) for i, payoff in payoffs.items()}


def rates_of(game: Game, i: int, account: Account) -> Rates:
    operator, shared, alone = game.operators[i], account.shared, account.alone
    kw, kw_alone, carbon = shared.kw, alone.kw, operator.carbon_kg_per_kwh or 0.0
    return Rates(
        payoff=account.payoff,
        alone=game.alone(i),
        transfer=account.transfer,
        kw=kw,
        kw_alone=kw_alone,
        co2_kg=kw * carbon,
        co2_kg_alone=kw_alone * carbon,
        stations_on=shared.stations_on,
        stations_on_alone=alone.stations_on,
        users=shared.users,
        attached=shared.attached,
        demand_mbps=shared.demand_mbps,
        unserved_mbps=shared.unserved_mbps,
        unserved_mbps_alone=alone.unserved_mbps,
        shortfall_mbps=shared.floor_shortfall_mbps,
        shortfall_mbps_alone=alone.floor_shortfall_mbps,
        all_on=shared.cash_all_on,
        kw_all_on=shared.kw_all_on,
        co2_kg_all_on=shared.kw_all_on * carbon,
        stations_over_max_load=shared.stations_over_max_load,
        stations_over_max_load_alone=alone.stations_over_max_load,
        stations_over_1=shared.stations_over_1,
        stations_over_1_alone=alone.stations_over_1,
    )


def solve_slots(
    timeline: Timeline, deadline: float | None = None, spread: Spread = in_turn
) -> Iterator[Outcome]:
    """Each slot's outcome, in order. Nothing is remembered from one call to the next."""
    if timeline.network:
        for game, found in play_network(timeline, range(timeline.clock.slots), deadline, spread):
            outcome = _outcome(game, found, list(map(game.operate_alone, range(len(game.names)))))
            yield replace(outcome, shown_plans={each: game.plan(each) for each in outcome.shown})
    else:
        yield from _solve_paper_slots(timeline, deadline)


def _solve_paper_slots(timeline: Timeline, deadline: float | None) -> Iterator[Outcome]:
    solver = PaperSolver()

    @lru_cache(REMEMBERED_SLOTS)
    def alone(operator: Operator) -> Operation:
        return Game([operator], timeline.rules, solver).operate_alone(0)

    @lru_cache(REMEMBERED_SLOTS)
    def outcome(operators: tuple[Operator, ...]) -> Outcome:
        game, found = play(operators, timeline.rules, solver, deadline)
        return _outcome(game, found, [alone(each) for each in operators])

    for slot in range(timeline.clock.slots):
        yield outcome(timeline.at(slot))


def _outcome(game: Game, found: Search, alone: Sequence[Operation]) -> Outcome:
    best_total = total_value(game, best_partition(game)) if found.complete else None
    return average(game, found, partial(accounts_of, game, alone=alone), best_total)


def average(
    game: Game,
    found: Search,
    settle: Callable[[Coalition], dict[int, Account]],
    best_total: float | None = None,
) -> Outcome:
    """Each partition weighs the same, so a coalition weighs as many as it stands in."""
    counts = Counter(coalition for partition in found.partitions for coalition in partition)
    accounts = {coalition: settle(coalition) for coalition in counts}
    alone = [settle(1 << i)[i] for i in range(len(game.names))]
    rates = np.zeros((len(alone), len(Rates._fields)))
    on = [[0.0] * len(each.alone.stations) for each in alone]
    for coalition, count in counts.items():
        weight = count / len(found.partitions)
        for i, account in accounts[coalition].items():
            own = rates_of(game, i, account)._replace(alone=alone[i].payoff)
            rates[i] += [weight * rate for rate in own]
            for s, use in enumerate(account.shared.stations):
                on[i][s] += weight * use.on
    stations_on = [
        (share, use.on)
        for shares, each in zip(on, alone, strict=True)
        for share, use in zip(shares, each.alone.stations, strict=True)
    ]
    shown = max(found.partitions, key=lambda partition: total_value(game, partition))
    settled = sorted(pair for coalition in shown for pair in accounts[coalition].items())
    return Outcome(
        found,
        best_total,
        rates,
        np.array(stations_on, dtype=float).reshape(-1, 2),
        shown,
        tuple(use.on for _, account in settled for use in account.shared.stations),
    )
