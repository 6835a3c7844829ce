"""What a ledger state means in money, power and service."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from agents.ledger.budget import Budget
from agents.ledger.entries import State
from agents.ledger.referee import UNKNOWN, Referee
from agents.ledger.roster import Roster
from agents.observing.observer import View
from shared.game.coalitions import members
from shared.game.settlement import Account, payments, settle
from shared.network_model.costs import NetworkSolver
from shared.paper_model.operators import Operator


@dataclass(frozen=True)
class Outcome:
    """An operator has no account before it declares, or while its payoff is unknown."""

    state: State
    accounts: dict[str, Account]
    payments: list[tuple[str, str, float]]  # payer, payee, amount
    is_network: bool

    @property
    def hour(self) -> float | None:
        state = self.state
        hours = [d.hour for name, d in state.declarations.items() if name not in state.suspended]
        return max(hours, key=hours.count, default=None)

    @property
    def starts(self) -> str | None:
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
    def kw_saved_on_all_on(self) -> float:
        return sum(each.shared.kw_all_on - each.shared.kw for each in self.accounts.values())

    @property
    def sleeping(self) -> set[str]:
        uses = ((name, use) for name, each in self.accounts.items() for use in each.shared.stations)
        return {f"{name}/{use.name}" for name, use in uses if not use.on}

    @property
    def co2_saved_kg_per_hour(self) -> float | None:
        saved = [
            (each.alone.kw - each.shared.kw) * carbon
            for name, each in self.accounts.items()
            if (carbon := self.state.declarations[name].operator.carbon_kg_per_kwh) is not None
        ]
        return sum(saved) if saved and len(saved) == len(self.accounts) else None

    @property
    def unserved_mbps(self) -> float:
        return sum(each.shared.unserved_mbps for each in self.accounts.values())

    @property
    def unserved_mbps_alone(self) -> float:
        return sum(each.alone.unserved_mbps for each in self.accounts.values())

    @property
    def floor_shortfall_mbps(self) -> float:
        return sum(each.shared.floor_shortfall_mbps for each in self.accounts.values())

    @property
    def stations(self) -> int:
        return sum(len(each.shared.stations) for each in self.accounts.values())

    @property
    def stations_asleep(self) -> int:
        return self.stations - sum(each.shared.stations_on for each in self.accounts.values())


def onlooker(roster: Roster, stop: Callable[[], bool] = lambda: False) -> Referee:
    """A referee that gives up on a problem which the agents have yet to bar."""
    return Referee(roster, stop, Budget(0, roster.solve_seconds, time.monotonic))


def assess(referee: Referee, state: State, failing_safe: Collection[str] = ()) -> Outcome:
    """Money follows the ledger's plans; power also counts the stations that failed safe."""
    game = referee.afresh(state)
    accounts: dict[int, Account] = {}
    paid = []
    for coalition, plan in zip(state.coalitions(game.names), state.plans, strict=True):
        if game.names[members(coalition)[0]] not in state.declarations:
            continue
        try:
            settled = settle(game, coalition, plan)
        except UNKNOWN:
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
        isinstance(game.solver, NetworkSolver),
    )


def figures(outcome: Outcome, name: str) -> dict[str, Any]:
    """One operator's figures, which are None where it has no account."""
    account, declared = outcome.accounts.get(name), outcome.state.declarations.get(name)
    all_on = None
    if declared and (name,) in outcome.state.barred:
        operator = declared.operator
        all_on = len(operator.stations if isinstance(operator, Operator) else operator.loads)
    common = {
        "payoff": account and account.payoff,
        "alone": account and account.alone.cash_per_hour,
        "transfer": account and account.transfer,
        "stations_on": account.shared.stations_on if account else all_on,
        "attached": account and account.shared.attached,
        "kw": account and account.shared.kw,
        "kw_alone": account and account.alone.kw,
    }
    if outcome.is_network:
        del common["attached"]
        return common | {
            "asleep": account and [each.name for each in account.shared.stations if not each.on],
            "all_on": account and account.shared.cash_all_on,
            "kw_all_on": account and account.shared.kw_all_on,
        }
    return common | {
        "unserved_mbps": account and account.shared.unserved_mbps,
        "unserved_mbps_alone": account and account.alone.unserved_mbps,
        "floor_shortfall_mbps": account and account.shared.floor_shortfall_mbps,
    }


def users_of(state: State, name: str) -> dict[str, int]:
    declared = state.declarations.get(name)
    return declared.operator.users if declared and isinstance(declared.operator, Operator) else {}


def as_json(view: View, outcome: Outcome, names: Collection[str], shifts: int) -> dict[str, Any]:
    state = view.state
    users = {} if outcome.is_network else {name: {"users": users_of(state, name)} for name in names}
    return {
        "stable": view.condition == "stable",
        "version": view.version,
        "shifts": shifts,
        "partition": state.partition,
        "suspended": [name for name in names if name in state.suspended],
        "operators": {n: users.get(n, {}) | figures(outcome, n) for n in names},
        "hour": outcome.hour,
        "condition": view.condition,
        "reason": view.reason,
        "failing_safe": view.failing_safe,
        "too_hard": state.barred,
        "warnings": view.warnings,
        "starts": outcome.starts,
        "kw_saved": outcome.kw_saved,
        "co2_saved_kg_per_hour": outcome.co2_saved_kg_per_hour,
        "payments": [{"from": a, "to": b, "amount": amount} for a, b, amount in outcome.payments],
    }
