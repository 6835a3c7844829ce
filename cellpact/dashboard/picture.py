"""Computes a picture: all that the page draws for one ledger state.

These functions may call the solver, so the dashboard runs them off the event loop.
"""

from collections.abc import Collection

from agents.ledger.entries import State
from agents.ledger.referee import FIGURE_ERRORS, Referee
from agents.observing.outcome import assess
from cellpact.live_presenters import Json, presenter_for
from shared.game import shifts
from shared.game.coalitions import Coalition, home_of, named
from shared.game.search import HALTS


def picture(referee: Referee, version: int, state: State, failing_safe: Collection[str]) -> Json:
    """Return a state's picture. The operators that are `failing_safe` run all their stations."""
    outcome, game = assess(referee, state, failing_safe), referee.game(state)
    presenter = presenter_for(referee.model)
    operators = [
        {
            "name": operator.name,
            "suspended": operator.name in state.suspended,
            "too_hard": (operator.name,) in state.barred,
            "failing_safe": operator.name in failing_safe or state.stands_apart(operator.name),
            "declared": (declared := state.declarations.get(operator.name)) is not None,
            "changes": declared.changes if declared else {},
            "price_per_kwh": operator.price_per_kwh,
            **presenter.lasting(state, operator.name),
            **presenter.figures(outcome, operator.name),
        }
        for operator in game.operators
    ]
    common = {
        "version": version,
        "slot": slot_of(state),
        "hour": outcome.hour,
        "halt": state.halt and HALTS[state.halt],
        "partition": state.partition,
        "operators": operators,
        "payments": [{"from": a, "to": b, "amount": amount} for a, b, amount in outcome.payments],
        "gain": outcome.gain_per_hour,
        "kw_saved": outcome.kw_saved,
        "co2_saved_kg_per_hour": outcome.co2_saved_kg_per_hour,
    }
    return common | presenter.picture(game, outcome, operators)


def choices(referee: Referee, state: State, name: str) -> list[Json]:
    """Return what an operator earns where it is, followed by what it would earn after each move."""
    if name not in state.declarations:
        return []
    game = referee.game_with_new_budget(state)
    partition, mover = state.coalitions(game.names), game.names.index(name)
    itself = 1 << mover

    def payoff(partners: Coalition) -> float | None:
        try:
            return game.payoffs(partners | itself)[mover]
        except FIGURE_ERRORS:
            return None

    home = home_of(partition, mover) & ~itself
    now = payoff(home)
    baseline = presenter_for(referee.model).choice_baseline(game, mover)
    found = []
    for partners in (home, *shifts.targets(game, partition, mover)):
        there = payoff(partners)
        better = there is not None and now is not None and there - now > game.epsilon
        names = named(partners, game.names)
        found.append({"partners": names, "payoff": there, "better": better} | baseline)
    return found


def slot_of(state: State) -> int:
    """Return the slot that most of the active operators are in."""
    slots = [each.slot for name, each in state.declarations.items() if name not in state.suspended]
    return max(slots, key=slots.count, default=0)
