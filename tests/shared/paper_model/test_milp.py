import random
from collections import Counter
from dataclasses import replace

import pytest

from shared import highs
from shared.errors import SolverError
from shared.game.game import Game
from shared.game.rules import Rules
from shared.paper_model import milp
from shared.paper_model.costs import PaperSolver
from shared.paper_model.operators import MAX_USERS, Demand, Operator, PaperStation
from shared.paper_model.problem import cost_of, is_feasible, obvious_assignment
from tests.shared import naive
from tests.shared.markets import game_of, network, paper_operators, unequal_operators


def exactly(figure):
    return pytest.approx(figure, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_per_class_equals_per_user_on_unequal_hardware(seed):
    operators = unequal_operators(seed, 2 + seed % 3, classes=1 + seed // 8, most_users=6)
    game = game_of(operators)
    assert game.costs.least_cost(game.active).per_hour == exactly(naive.per_user_cost(operators))


@pytest.mark.parametrize("seed", range(12))
def test_many_stations_equal_brute_force(seed):
    operators = unequal_operators(seed, 9, most_users=6)
    game = game_of(operators)
    assert game.costs.least_cost(game.active).per_hour == exactly(naive.least_cost(operators)[1])


def test_small_networks_equal_brute_force():
    short = floors_met = 0
    for seed in range(400):
        operators, zones = network(seed)
        game = game_of(operators, keep_covered=zones)
        shortfall, cost, _ = naive.least_cost(operators, zones)
        assert game.costs.least_cost(game.active) == exactly((shortfall, cost)), seed
        short += shortfall > 1e-6
        floors_met += shortfall < 1e-6 and any(group.floor_mbps for group in game.costs.groups)
    assert min(short, floors_met) > 50


def test_an_obvious_assignment_costs_what_highs_proves(monkeypatch):
    monkeypatch.setattr(milp, "obvious_assignment", lambda _: None)
    compared = Counter()
    for seed in range(1500):
        operators, zones = network(seed)
        game = game_of(operators, keep_covered=zones)
        problem = game.costs.problem(game.active)
        if problem.sites and (layout := obvious_assignment(problem)):
            assert is_feasible(problem, layout), seed
            assert cost_of(problem, layout) == exactly(game.costs.least_cost(game.active)), seed
            compared[len(problem.sites) > 1] += 1
    assert min(compared[True], compared[False]) > 50


@pytest.mark.parametrize("seed", range(10))
def test_the_mip_solver_agrees_with_branching_on_relaxations(seed, monkeypatch):
    operators = unequal_operators(seed, 7, classes=3)
    monkeypatch.setattr(highs, "MAX_RELAXATIONS", 100_000)
    branched = game_of(operators).value(127)
    monkeypatch.setattr(highs._Search, "run", lambda *_: None)
    assert game_of(operators).value(127) == exactly(branched)


def test_an_unfinished_search_is_an_error_and_never_a_value(monkeypatch):
    monkeypatch.setattr(highs._Search, "run", lambda *_: None)
    monkeypatch.setattr(highs, "MAX_SECONDS", 0.0)
    with pytest.raises(SolverError, match=r"no optimum.*smaller areas"):
        game_of(unequal_operators(0, 7, classes=3)).value(127)


def test_an_infeasible_program_is_an_error():
    program = highs.Program()
    program.whole.append(program.column(5))
    program.row({0: 2}, lower=3, upper=3)
    with pytest.raises(SolverError, match="Infeasible"):
        highs.Highs().minimise(program, {0: 1})


def test_users_are_shed_when_a_station_costs_more_than_they_pay():
    game = game_of(paper_operators([6, 5], [0.24, 0.24]))
    assert game.costs.least_cost(3).per_hour == exactly(0.24 * (0.551 + 11 * 0.00146) + 0.07)


def test_a_floor_stops_the_shedding():
    operators = [
        replace(each, demand=(replace(each.demand[0], min_rate_share=1),))
        for each in paper_operators([6, 5], [0.24, 0.24])
    ]
    assert game_of(operators).costs.least_cost(3) == exactly((0, 0.24 * (2 * 0.551 + 11 * 0.00146)))


def test_no_users_cost_nothing_and_no_stations_earn_nothing():
    idle, busy = paper_operators([0, 4])
    game = game_of([idle, replace(busy, stations=())])
    assert (game.alone(0), game.alone(1)) == (0, exactly(0))
    assert game.value(3) == exactly(4 * 0.07 - 0.12 * (0.551 + 4 * 0.00146) - 0.02)


def test_equal_problems_are_solved_once_whoever_poses_them():
    game = game_of(paper_operators([1, 4, 2, 3], [0.12, 0.24, 0.24, 0.12]))
    assert game.value(0b0011) == exactly(game.value(0b1100))
    assert game.solver.solves == 1


def test_the_memo_is_bounded():
    solver = PaperSolver(memo_size=10)
    for users in [*range(11), 0]:
        Game(paper_operators([users]), Rules(), solver).alone(0)
    assert solver.solves == 12


@pytest.mark.parametrize("factor", [1e-3, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_the_currency_does_not_matter(seed, factor):
    operators = unequal_operators(seed, 4, classes=3)
    converted = [
        replace(
            each,
            price_per_kwh=each.price_per_kwh * factor,
            demand=tuple(
                replace(k, revenue_per_hour=k.revenue_per_hour * factor) for k in each.demand
            ),
        )
        for each in operators
    ]
    game = game_of(converted)
    assert game.costs.least_cost(15).per_hour / factor == exactly(
        game_of(operators).costs.least_cost(15)[1]
    )
    assert game.plan_fault(15, game.plan(15)) is None


def test_one_absurdly_dear_station_does_not_blur_the_others():
    operators = unequal_operators(3, 4)
    dear = Operator("dear", (PaperStation("s", 100, 1e6, 1),), price_per_kwh=1e6)
    game = game_of([*operators, dear])
    assert game.costs.least_cost(31).per_hour == exactly(naive.least_cost(operators)[1])


def test_the_most_users_at_the_least_rate():
    demand = (Demand("meter", MAX_USERS, 1e-4, 0.001),)
    station = PaperStation("s", 15, 0.5, 1e-6)
    game = game_of([Operator(name, (station,), demand, 0.2) for name in "abc"])
    assert game.costs.least_cost(7).per_hour == exactly(0.2 * (2 * 0.5 + 3 * MAX_USERS * 1e-6))
    assert game.plan_fault(7, game.plan(7)) is None


@pytest.mark.parametrize("scale", [100, 10_000])
@pytest.mark.parametrize("seed", range(4))
def test_ordinary_large_inputs_are_solved(seed, scale):
    game = game_of(unequal_operators(seed, 5, classes=3, scale=scale))
    assert game.plan_fault(31, game.plan(31)) is None
    assert (
        game.costs.least_cost(31)[1]
        <= game.costs.least_cost(3)[1] + game.costs.least_cost(28)[1] + 1e-8
    )


def wild_operators(seed):
    """Few users, and figures from anywhere within the bounds."""
    rng = random.Random(seed)

    def figure():
        return 10 ** rng.uniform(-4, 6)

    classes = [(label, figure(), figure(), rng.choice([0, 0, 0.5, 1])) for label in "ab"]
    return [
        Operator(
            name,
            (PaperStation("s", figure(), figure(), figure(), rng.choice([0, figure()])),),
            tuple(Demand(label, rng.randint(0, 2), *terms) for label, *terms in classes),
            rng.choice([1, 1, -1]) * figure(),
        )
        for name in "xyz"
    ]


def test_wild_figures_give_the_optimum_or_an_error():
    refused = 0
    for seed in [*range(150), 217, 1310, 1338]:  # the last three span over 1e7 in Mbps
        operators = wild_operators(seed)
        game = game_of(operators)
        try:
            cost, plan = game.costs.least_cost(7), game.plan(7)
        except SolverError:
            refused += 1
            continue
        best = naive.least_cost(operators)[:2]
        assert cost == pytest.approx(best, rel=1e-8, abs=game.epsilon), seed
        assert game.plan_fault(7, plan) is None, seed
    assert refused < 30
