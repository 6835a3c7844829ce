import random

import pytest

from shared.game.coalitions import partition_of, singletons
from shared.game.game import Game
from shared.game.rules import Rules
from shared.game.search import total_value
from shared.game.verdicts import (
    best_partition,
    core_is_empty,
    is_individually_stable,
    is_pareto_optimal,
    payoffs_in_core,
)
from shared.paper_model.costs import PaperSolver
from tests.shared import naive
from tests.shared.markets import bits, paper_operators, random_table, table_game


@pytest.mark.parametrize("largest", [2, 5])
@pytest.mark.parametrize("seed", range(8))
def test_the_best_and_the_pareto_optimal_partitions_equal_brute_force(seed, largest):
    game = table_game(random_table(seed, 5), max_coalition_size=largest)
    allowed = [
        partition_of(map(bits, each))
        for each in naive.partitions(range(5))
        if max(map(len, each)) <= largest
    ]
    best = best_partition(game)
    assert best in allowed
    assert total_value(game, best) == pytest.approx(
        max(total_value(game, each) for each in allowed)
    )
    paid = {p: {i: x for each in p for i, x in game.payoffs(each).items()} for p in allowed}
    for partition, now in paid.items():
        gains = [[other[i] - now[i] for i in now] for other in paid.values()]
        beaten = any(min(each) > -1e-9 and max(each) > 1e-9 for each in gains)
        assert is_pareto_optimal(game, partition) != beaten


def test_a_suspended_operator_stands_alone_in_the_best_partition():
    game = Game(paper_operators([2, 2, 2]), Rules(), PaperSolver(), suspended=bits("1"))
    assert best_partition(game) == (bits("02"), bits("1"))


def test_a_newcomer_who_would_harm_a_member_can_be_kept_out():
    # Together the payoffs are 5, 1 and 1: 2 gains by joining, and 1 falls from 2 to 1.
    game = table_game({"01": 4, "02": 4, "12": -4, "012": 7})
    assert game.payoffs(7) == pytest.approx({0: 5, 1: 1, 2: 1})
    assert is_individually_stable(game, (bits("01"), bits("2")))
    assert not is_individually_stable(game, singletons(3))
    assert not is_individually_stable(game, (bits("0"), bits("12")))


@pytest.mark.parametrize("unit", [1e-3, 1, 1e9])
@pytest.mark.parametrize(
    ("values", "empty", "inside"),
    [
        ({"01": 1, "02": 1, "12": 1, "012": 1}, True, False),  # any two outvote the third
        ({"01": 1, "02": 1, "12": 1, "012": 1.5}, False, True),  # only an even split is left
        ({"01": 1, "02": 1, "012": 1}, False, False),  # the core gives all to the scarce glove
        ({"0": 1, "1": 1, "2": 1, "012": 2.9}, True, False),
        ({"0": -2, "1": -2, "2": -2, "01": -3, "02": -3, "12": -3, "012": -4}, False, True),
    ],
)
def test_the_core_of_known_games(values, empty, inside, unit):
    game = table_game({key: value * unit for key, value in values.items()})
    game.epsilon *= max(1, unit)
    assert (core_is_empty(game, 7), payoffs_in_core(game, 7)) == (empty, inside)
    assert (core_is_empty(game, 1), payoffs_in_core(game, 1)) == (False, True)


def test_the_core_of_three_follows_the_balanced_collections():
    verdicts = set()
    for seed in range(60):
        v = random_table(seed, 3)
        v["012"] += random.Random(seed).uniform(0, 2)
        claims = [v["0"] + v["1"] + v["2"], (v["01"] + v["02"] + v["12"]) / 2]
        claims += [v["0"] + v["12"], v["1"] + v["02"], v["2"] + v["01"]]
        verdicts.add(empty := max(claims) > v["012"])
        assert core_is_empty(table_game(v), 7) == empty
    assert verdicts == {True, False}


def test_nothing_is_claimed_of_an_undefined_payoff():
    game = table_game({"0": 1, "1": 1, "2": 1, "012": 1}, payoff="banzhaf")
    assert not is_individually_stable(game, (7,))
    assert not is_pareto_optimal(game, (7,))
    assert not payoffs_in_core(game, 7)
    assert is_pareto_optimal(game, singletons(3))
    assert best_partition(game) == singletons(3)
