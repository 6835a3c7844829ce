"""A solve that is told to stop does so, and leaves the solver fit for use."""

import itertools

import pytest

import scenarios
from shared import highs
from shared.errors import OutOfTimeError
from shared.game.game import Game
from shared.game.rules import Rules
from shared.paper_model.costs import PaperSolver
from tests.hard import HARD_LOAD, hard_scenario
from tests.shared.markets import unequal_operators


@pytest.mark.parametrize("polls", [0, 5, highs.MAX_RELAXATIONS + 10])
def test_a_hard_solve_ends_when_told_to(tmp_path, polls):
    timeline = scenarios.load(hard_scenario(tmp_path, HARD_LOAD)).timeline()
    asked = itertools.count()
    solver = PaperSolver(stop=lambda: next(asked) >= polls)
    with pytest.raises(OutOfTimeError):
        Game(timeline.at(0), timeline.rules, solver).alone(0)
    assert solver.least_cost.cache_info().currsize == 0


@pytest.mark.parametrize("relaxations", [1, highs.MAX_RELAXATIONS])
def test_a_solver_gives_the_same_value_after_a_stop_at_any_point(monkeypatch, relaxations):
    monkeypatch.setattr(highs, "MAX_RELAXATIONS", relaxations)
    operators = unequal_operators(0, 4, classes=3)
    expected = Game(operators, Rules(), PaperSolver()).value(15)
    for polls in range(3):
        answers = iter([False] * polls + [True])
        game = Game(operators, Rules(), PaperSolver(stop=lambda left=answers: next(left, False)))
        with pytest.raises(OutOfTimeError):
            game.value(15)
        assert game.value(15) == expected
