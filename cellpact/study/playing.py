"""Searching one slot's game, with or without a deadline."""

import time
from collections.abc import Sequence

from shared.errors import InputError
from shared.game.cost_model import CostSolver, Player
from shared.game.game import Game
from shared.game.rules import Rules
from shared.game.search import Search, search


def play(
    operators: Sequence[Player], rules: Rules, model: CostSolver, deadline: float | None
) -> tuple[Game, Search]:
    """A slot's game and what the search of it found, within the deadline's seconds."""
    if deadline is None:
        game = Game(operators, rules, model)
        return game, search(game)
    if not deadline >= 0:
        raise InputError(f"the deadline must be 0 or more seconds, not {deadline:g}")
    end = time.monotonic() + deadline
    game = Game(operators, rules, model, stop=lambda: time.monotonic() >= end)
    return game, search(game, anytime=True)
