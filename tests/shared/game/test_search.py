from itertools import count, pairwise, permutations

import pytest

from shared.game import search as searching
from shared.game.algorithm_1 import best_shift, is_stable, remember, walk
from shared.game.coalitions import home_of, members, moved, named, partition_of, singletons
from shared.game.game import Game
from shared.game.rules import Rules
from shared.game.search import Search, search, total_value
from shared.game.shifts import options, retreat
from shared.paper_model.costs import PaperSolver
from tests.shared import naive
from tests.shared.markets import (
    bits,
    game_of,
    paper_operators,
    random_table,
    table_game,
    unequal_operators,
)


def stable_by_brute_force(operators, largest=64):
    return {
        partition_of(map(bits, each))
        for each in naive.partitions(range(len(operators)))
        if max(map(len, each)) <= largest
        and naive.is_nash_stable(operators, [[operators[i].name for i in c] for c in each], largest)
    }


@pytest.fixture
def large(monkeypatch):
    """Treat every game as too large to list."""
    monkeypatch.setattr(searching, "MAX_LISTED_OPERATORS", 0)


@pytest.mark.parametrize("largest", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(6))
def test_the_listed_partitions_are_the_nash_stable_ones(seed, largest):
    operators = unequal_operators(seed, 5 - seed % 2, most_users=5)
    game = game_of(operators, max_coalition_size=largest)
    found, expected = search(game), stable_by_brute_force(operators, largest)
    assert (found.complete, found.halt) == (True, None)
    assert sorted(found.partitions) == sorted(expected)
    for each in naive.partitions(range(len(operators))):
        if max(map(len, each)) <= largest:
            partition = partition_of(map(bits, each))
            assert is_stable(game, partition) == (partition in expected)


def test_one_operator_is_stable_alone():
    assert search(game_of(paper_operators([3]))) == Search(((1,),), complete=True)


def test_a_large_market_follows_the_shifts_and_solves_little():
    operators = unequal_operators(1, 14, most_users=4)
    game = game_of(operators, max_coalition_size=3)
    found = search(game)
    assert (found.complete, found.halt) == (False, None)
    for partition in found.partitions:
        assert max(each.bit_count() for each in partition) == 3
        assert naive.is_nash_stable(operators, [named(c, game.names) for c in partition], 3)
    assert max(each.bit_count() for each in game.values) == 3
    assert len(game.values) < 14 + 91 + 364


def test_a_suspended_operator_neither_moves_nor_is_joined():
    game = Game(paper_operators([2, 2, 2]), Rules(), PaperSolver(), suspended=bits("1"))
    assert options(game, singletons(3), 1) == []
    assert [shift.target for shift in options(game, singletons(3), 0)] == [bits("2")]
    assert search(game).partitions == ((bits("02"), bits("1")),)


def test_a_shift_takes_the_greatest_gain_and_the_first_of_equals():
    game = table_game({"01": 1, "02": 2, "03": 2})
    assert best_shift(game, singletons(4), 0) == (0, bits("2"), 1, 1)
    assert best_shift(game, singletons(4), 0, {bits("2")}).target == bits("3")


def test_a_gain_within_epsilon_is_no_reason_to_move():
    assert is_stable(table_game({"01": 1.9e-7}), singletons(2))
    assert not is_stable(table_game({"01": 2.1e-7}), singletons(2))


def test_every_order_gets_out_of_the_history_trap():
    operators = paper_operators([8, 2, 7, 8, 6], [0.12, 0.12, 0.12, 0.12, 0.24])
    game, stable = game_of(operators), stable_by_brute_force(operators)
    for order in permutations(range(5)):
        *_, end = walk(game, list(order))
        assert end in stable


def test_a_history_that_bars_the_only_gain_is_cleared():
    game, apart = table_game({"01": 1, "2": 0}), (bits("02"), bits("1"))
    history = frozenset({bits("1"), 0})
    assert best_shift(game, apart, 0, history).target == bits("1")
    assert remember(history, apart, 0, bits("1")) == {bits("2")}
    assert remember(frozenset({0}), apart, 0, bits("1")) == {0, bits("2")}


@pytest.mark.parametrize("seed", range(20))
def test_shapley_shifts_never_return_and_end_stable(seed):
    game = table_game(random_table(seed, 6))
    path = list(walk(game, list(range(6))))
    assert len(set(path)) == len(path)
    assert path[-1] in search(game).partitions
    for before, after in pairwise(path):
        assert any(moved(before, i, home_of(after, i) ^ 1 << i) == after for i in range(6))


# Under chi the pair's payoffs follow the game of all three: 0 gains by joining 1, who then
# earns less than alone and leaves.
CHASE = {"01": 0.2, "02": -1, "12": -4, "012": -9}


def test_a_game_with_no_stable_partition_says_so():
    game = table_game(CHASE, payoff="chi")
    assert not any(is_stable(game, partition_of(map(bits, p))) for p in naive.partitions(range(3)))
    assert search(game) == Search((singletons(3),), True, "none-stable")


@pytest.mark.usefixtures("large")
def test_a_cycle_is_noticed():
    assert search(table_game(CHASE, payoff="chi")) == Search((singletons(3),), False, "cycle")


UNDEFINED = {"01": 1, "02": 1, "12": 1, "012": -1}


def test_an_undefined_payoff_is_reported():
    found = search(table_game(UNDEFINED, payoff="banzhaf"))
    assert found == Search((singletons(3),), True, "undefined")


@pytest.mark.usefixtures("large")
def test_an_undefined_payoff_on_the_way_is_reported():
    found = search(table_game(UNDEFINED, payoff="banzhaf"))
    assert found == Search((singletons(3),), False, "undefined")


def test_losers_retreat_until_nobody_earns_less_than_alone():
    game = table_game({"01": 2, "02": -1, "12": -1, "012": 0.5})
    assert retreat(game, (7,)) == (bits("01"), bits("2"))


@pytest.mark.parametrize("rule", ["shapley", "banzhaf", "chi"])
@pytest.mark.parametrize(("size", "largest"), [(6, 6), (11, 3)])
def test_any_deadline_leaves_nobody_below_alone(size, largest, rule):
    operators, solver = unequal_operators(2, size, most_users=6), PaperSolver()
    rules = Rules(rule, largest)
    full = Game(operators, rules, solver)
    unhurried, totals = search(full), []
    for allowed in [0, 1, 3, 8, 15, 25, 40, 56, 80, 120, 200, 5000]:
        asked = count()
        game = Game(operators, rules, solver, stop=lambda a=asked, n=allowed: next(a) >= n)
        found = search(game, anytime=True)
        assert sum(each.bit_count() > 1 for each in game.values) <= allowed
        for partition in found.partitions:
            assert sorted(i for each in partition for i in members(each)) == list(range(size))
            assert retreat(full, partition) == partition
            assert found.halt or is_stable(full, partition)
        if found.halt == "deadline":
            totals.append(total_value(full, found.partitions[0]))
    assert found == unhurried
    assert totals[0] == total_value(full, singletons(size))
    assert totals == sorted(totals)
    assert rule == "chi" or totals[-1] > totals[0]  # chi needs every value before its first shift
