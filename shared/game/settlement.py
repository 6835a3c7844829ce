"""Each member's account under a plan, and who pays whom."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shared.game.coalitions import Coalition
from shared.game.cost_model import Operation
from shared.game.game import Game

_NOTHING = 1e-9


@dataclass(frozen=True, slots=True)
class Account:
    """One operator's payoff and its side of the shared plan, beside what it does alone."""

    payoff: float
    shared: Operation
    alone: Operation

    @property
    def transfer(self) -> float:
        """What the others owe the operator for an hour, which is negative if it owes them."""
        return self.payoff - self.shared.cash_per_hour


class Payment(NamedTuple):
    payer: int
    payee: int
    amount: float


def settle(game: Game, coalition: Coalition, plan: object) -> dict[int, Account]:
    """Return each member's account under a coalition's plan."""
    payoffs = game.payoffs(coalition)
    return {
        i: Account(payoffs[i], operation, game.operate_alone(i))
        for i, operation in game.operate(coalition, plan).items()
    }


def transfers_of(
    game: Game, coalition: Coalition, plan: object, member: int
) -> tuple[dict[int, float], Account]:
    """Return every member's transfer and one's account, without planning the others alone."""
    payoffs, shared = game.payoffs(coalition), game.operate(coalition, plan)
    transfers = {i: payoffs[i] - each.cash_per_hour for i, each in shared.items()}
    return transfers, Account(payoffs[member], shared[member], game.operate_alone(member))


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
