"""Playing one slot's game, with or without a deadline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from shared.game.coalitions import Coalition
from shared.game.cost_model import CostSolver, Operation, Player
from shared.game.game import Game
from shared.game.rules import Rules
from shared.game.search import Search, search
from shared.game.settlement import Account

Timer = Callable[[], Callable[[], bool]]
"""Starts one slot's deadline, and returns a function that tells whether it has passed."""


@dataclass(frozen=True)
class PlayedSlot:
    """A slot's game, the partitions found in it, and any plans that were made in advance."""

    game: Game
    found: Search
    plans: Mapping[Coalition, Any] = field(default_factory=dict)

    def plan(self, coalition: Coalition) -> Any:
        """Return the plan made in advance for a coalition, or else solve for one."""
        return self.plans[coalition] if coalition in self.plans else self.game.plan(coalition)

    def operate_alone(self, operator: int) -> Operation:
        """Return what an operator's stations do and earn when it shares with nobody."""
        return self.game.operate(1 << operator, self.plan(1 << operator))[operator]

    def settle(self, coalition: Coalition, alone: Sequence[Operation]) -> dict[int, Account]:
        """Return each member's account, given the result of `operate_alone` for every operator."""
        payoffs = self.game.payoffs(coalition)
        if len(payoffs) == 1:
            return {i: Account(payoff, alone[i], alone[i]) for i, payoff in payoffs.items()}
        shared = self.game.operate(coalition, self.plan(coalition))
        return {i: Account(payoff, shared[i], alone[i]) for i, payoff in payoffs.items()}


def play(
    operators: Sequence[Player], rules: Rules, solver: CostSolver, timer: Timer | None
) -> PlayedSlot:
    """Search a slot's game for stable partitions, until the timer's deadline if there is one."""
    if timer is None:
        game = Game(operators, rules, solver)
        return PlayedSlot(game, search(game))
    game = Game(operators, rules, solver, stop=timer())
    return PlayedSlot(game, search(game, anytime=True))
