import pytest

from shared.game.coalitions import members
from shared.game.payoffs import UndefinedPayoffError
from tests.shared import naive
from tests.shared.markets import bits, game_of, table_game, unequal_operators

# 0 has a left glove, 1 and 2 have a right one each, and a pair is worth 1.
GLOVES = {"01": 1, "02": 1, "012": 1}


@pytest.mark.parametrize("seed", range(6))
def test_shapley_equals_the_textbook_sum(seed):
    operators = unequal_operators(seed, 4, most_users=6)
    game = game_of(operators)
    for coalition in range(1, 16):
        inside = frozenset(operators[i] for i in members(coalition))
        expected = {i: naive.shapley(inside, operators[i]) for i in members(coalition)}
        assert game.payoffs(coalition) == pytest.approx(expected, abs=1e-9)


def test_shapley_looks_only_inside_the_coalition():
    game = table_game(GLOVES)
    assert game.payoffs(bits("012")) == pytest.approx({0: 2 / 3, 1: 1 / 6, 2: 1 / 6})
    assert game.payoffs(bits("01")) == pytest.approx({0: 1 / 2, 1: 1 / 2})


def test_banzhaf_shares_the_value_by_swings():
    # 0 completes a pair with {1}, {2} and {1, 2}; each of the others only with {0}.
    game = table_game(GLOVES, payoff="banzhaf")
    assert game.payoffs(bits("012")) == pytest.approx({0: 3 / 5, 1: 1 / 5, 2: 1 / 5})


def test_banzhaf_is_undefined_when_swings_cancel_but_there_is_value():
    # The swings sum to 3 v(all) + the pairs - the singles.
    game = table_game({"0": 1, "1": 1, "2": 1, "012": 1}, payoff="banzhaf")
    with pytest.raises(UndefinedPayoffError):
        game.payoffs(bits("012"))


def test_banzhaf_of_nothing_is_nothing():
    assert table_game({"01": 0}, payoff="banzhaf").payoffs(3) == {0: 0, 1: 0}


def test_chi_pays_for_outside_options():
    # Shapley among all gives 2/3 and 1/6, and the pair splits the remaining 1/6.
    game = table_game(GLOVES, payoff="chi")
    assert game.payoffs(bits("01")) == pytest.approx({0: 3 / 4, 1: 1 / 4})
    assert game.payoffs(bits("2")) == {2: 0}
    assert game.payoffs(bits("012")) == pytest.approx({0: 2 / 3, 1: 1 / 6, 2: 1 / 6})


def test_a_payoff_solves_only_the_subsets_of_its_coalition():
    game = game_of(unequal_operators(0, 20))
    game.payoffs(bits("147"))
    assert game.solver.solves == 7
