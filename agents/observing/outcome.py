"""Works out what a ledger state means in money and power, under any cost model."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from agents.ledger.budget import Budget
from agents.ledger.entries import State
from agents.ledger.referee import FIGURE_ERRORS, Referee
from agents.ledger.roster import Roster
from shared.game.coalitions import members
from shared.game.settlement import Account, payments, settle


@dataclass(frozen=True)
class Outcome:
    """The operators' accounts under one state. Savings are against going alone.

    An operator has no account before it declares, or while its payoff is unknown.
    """

    state: State
    accounts: dict[str, Account]
    payments: list[tuple[str, str, float]]  # payer, payee, amount

    @property
    def hour(self) -> float | None:
        """The hour that most of the active operators have declared."""
        state = self.state
        hours = [d.hour for name, d in state.declarations.items() if name not in state.suspended]
        return max(hours, key=hours.count, default=None)

    @property
    def starts(self) -> str | None:
        """When the slot that most operators are in began, if they follow the wall clock."""
        state = self.state
        slots = [d.starts for n, d in state.declarations.items() if n not in state.suspended]
        return max(filter(None, slots), key=slots.count, default=None)

    @property
    def gain_per_hour(self) -> float:
        return sum(each.payoff - each.alone.cash_per_hour for each in self.accounts.values())

    @property
    def kw_saved(self) -> float:
        return sum(each.alone.kw - each.shared.kw for each in self.accounts.values())

    @property
    def co2_saved_kg_per_hour(self) -> float | None:
        """The carbon saved, or None unless every operator's intensity is known."""
        saved = [
            (each.alone.kw - each.shared.kw) * carbon
            for name, each in self.accounts.items()
            if (carbon := self.state.declarations[name].operator.carbon_kg_per_kwh) is not None
        ]
        return sum(saved) if saved and len(saved) == len(self.accounts) else None

    @property
    def stations(self) -> int:
        return sum(len(each.shared.stations) for each in self.accounts.values())

    @property
    def stations_asleep(self) -> int:
        return self.stations - sum(each.shared.stations_on for each in self.accounts.values())


def observing_referee(roster: Roster, stop: Callable[[], bool] = lambda: False) -> Referee:
    """Return a referee for an observer, which gives up on a problem that takes too long.

    The agents will bar such a problem, but an observer may meet it before they have.
    """
    return Referee(roster, stop, Budget(0, roster.solve_seconds, time.monotonic))


def assess(referee: Referee, state: State, failing_safe: Collection[str] = ()) -> Outcome:
    """Return a state's outcome, given the operators that fail safe and so run all their stations.

    Money follows the ledger's plans, while power counts the stations that really run.
    """
    game = referee.game_with_new_budget(state)
    accounts: dict[int, Account] = {}
    paid = []
    for coalition, plan in zip(state.coalitions(game.names), state.plans, strict=True):
        if game.names[members(coalition)[0]] not in state.declarations:
            continue
        try:
            settled = settle(game, coalition, plan)
        except FIGURE_ERRORS:
            continue
        paid += payments({i: account.transfer for i, account in settled.items()})
        for i, account in settled.items():
            accounts[i] = account
            if game.names[i] in failing_safe or game.names[i] in state.suspended:
                awake = game.operate(coalition, game.costs.woken(plan))
                shared = replace(account.shared, stations=awake[i].stations)
                accounts[i] = replace(account, shared=shared)
    return Outcome(
        state,
        {game.names[i]: accounts[i] for i in sorted(accounts)},
        [(game.names[payer], game.names[payee], amount) for payer, payee, amount in paid],
    )
