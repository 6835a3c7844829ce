"""What each slot of a timeline comes to, averaged over its stable partitions.

The cost model plays the slots. This module settles each played slot and reduces it to a
`SlotOutcome`, which is small enough to keep for a whole year.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellpact.study.deadline import timer_for
from shared.figures import FigureTable
from shared.game.coalitions import Coalition, Partition
from shared.game.cost_model import Operation, Player
from shared.game.game import Game
from shared.game.playing import PlayedSlot
from shared.game.search import Search, total_value
from shared.game.settlement import Account
from shared.game.verdicts import best_partition
from shared.jobs import Spread, in_turn
from shared.model import Slot
from shared.timeline import Timeline

Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True, eq=False)
class SlotOutcome:
    """The result of one slot. Slots with the same operators may share one of these."""

    found: Search
    best_total: float | None  # of the best partition; known only where all were looked at
    rates: Array  # by operator, and then by the model's hourly figures
    stations_on: Array  # by station, the share of the partitions that run it; then whether alone
    shown: Partition  # the most valuable one found, which reports draw
    shown_on: tuple[bool, ...]  # by station
    shown_plans: Mapping[Coalition, Any]  # for its coalitions, where the model planned in advance


def solve_slots(
    timeline: Timeline,
    deadline: float | None = None,
    spread: Spread = in_turn,
    expected: Timeline | None = None,
) -> Iterator[SlotOutcome]:
    """Yield each slot's outcome, in order. Nothing is remembered from one call to the next.

    With `expected`, partitions and plans are made for that timeline's traffic, and are scored on
    the real traffic of `timeline`.
    """
    model, count = timeline.model, timeline.clock.slots
    if expected is None:
        slots = (Slot(timeline.at(n)) for n in range(count))
    else:
        slots = (Slot(expected.at(n), timeline.at(n)) for n in range(count))

    def outcome(played: PlayedSlot, real: tuple[Player, ...] | None) -> SlotOutcome:
        if real is None:
            return as_planned(model.figures, played)
        costs = model.costs_after_forecast(played.game, real)
        real_game = Game(real, timeline.rules, played.game.solver, costs=costs)
        return _on_real_traffic(model.figures, played, real_game)

    yield from model.play_slots(slots, count, timeline.rules, outcome, timer_for(deadline), spread)


def as_planned(table: FigureTable, played: PlayedSlot) -> SlotOutcome:
    """Settle a played slot on the traffic that it was planned for."""
    game = played.game
    alone = [played.operate_alone(i) for i in range(len(game.names))]
    best_total = total_value(game, best_partition(game)) if played.found.complete else None
    return _average(table, played, partial(played.settle, alone=alone), played.plan, best_total)


def _on_real_traffic(table: FigureTable, played: PlayedSlot, real: Game) -> SlotOutcome:
    """Run the stations that were planned from a forecast, and place the real traffic on them.

    Operators pay each other what they agreed on the forecast, and each bears its own surprise.
    An operator alone plans from the same forecast, so that the gain is still what sharing adds.
    """
    forecast_plan = cache(played.plan)

    @cache
    def real_plan(coalition: Coalition) -> Any:
        return real.costs.carry(coalition, forecast_plan(coalition))

    @cache
    def operate(coalition: Coalition) -> dict[int, Operation]:
        return real.operate(coalition, real_plan(coalition))

    def settle(coalition: Coalition) -> dict[int, Account]:
        transfers = dict.fromkeys(operate(coalition), 0.0)
        if len(transfers) > 1:
            expected = played.game.operate(coalition, forecast_plan(coalition))
            payoffs = played.game.payoffs(coalition)
            transfers = {i: payoff - expected[i].cash_per_hour for i, payoff in payoffs.items()}
        return {
            i: Account(each.cash_per_hour + transfers[i], each, operate(1 << i)[i])
            for i, each in operate(coalition).items()
        }

    return _average(table, played, settle, real_plan, best_total=None)


def _average(
    table: FigureTable,
    played: PlayedSlot,
    settle: Callable[[Coalition], dict[int, Account]],
    plan: Callable[[Coalition], Any],
    best_total: float | None,
) -> SlotOutcome:
    """Average over the partitions found. A coalition weighs as many of them as it stands in."""
    game, partitions = played.game, played.found.partitions
    counts = Counter(coalition for partition in partitions for coalition in partition)
    accounts = {coalition: settle(coalition) for coalition in counts}
    alone = [settle(1 << i)[i] for i in range(len(game.names))]
    rates = np.zeros((len(alone), len(table.hourly)))
    shares_on = [[0.0] * len(each.alone.stations) for each in alone]
    for coalition, count in counts.items():
        weight = count / len(partitions)
        for i, account in accounts[coalition].items():
            own = table.read(account, alone[i].payoff, game.operators[i].carbon_kg_per_kwh)
            rates[i] += [weight * rate for rate in own]
            for s, use in enumerate(account.shared.stations):
                shares_on[i][s] += weight * use.on
    stations_on = [
        (share, use.on)
        for shares, each in zip(shares_on, alone, strict=True)
        for share, use in zip(shares, each.alone.stations, strict=True)
    ]
    shown = max(partitions, key=lambda partition: total_value(game, partition))
    settled = sorted(pair for coalition in shown for pair in accounts[coalition].items())
    return SlotOutcome(
        played.found,
        best_total,
        rates,
        np.array(stations_on, dtype=float).reshape(-1, 2),
        shown,
        tuple(use.on for _, account in settled for use in account.shared.stations),
        {coalition: plan(coalition) for coalition in shown if coalition in played.plans},
    )
