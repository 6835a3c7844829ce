from dataclasses import replace

import pytest

from shared.game.coalitions import subsets
from shared.game.game import Game
from shared.game.rules import Rules
from shared.paper_model import milp
from shared.paper_model.operators import Demand, Operator, PaperStation
from shared.paper_model.plans import Attachment, StationPlan, owners
from tests.shared import naive
from tests.shared.markets import game_of, network, paper_operators, unequal_operators

OFF = StationPlan(False)


def carrying(*attached):
    return StationPlan(True, tuple(Attachment(i, 0, users) for i, users in attached))


def moved(game, plan):
    return sum(
        each.users
        for (owner, _), station in zip(owners(game.operators, game.active), plan, strict=True)
        for each in station.attached
        if each.operator != owner
    )


# A nudge that outweighs money forces the second way to a plan, which holds the cost by a row.
@pytest.mark.parametrize("nudge", [milp._NUDGE, 10])
def test_plans_cost_least_and_then_move_fewest(nudge, monkeypatch):
    monkeypatch.setattr(milp, "_NUDGE", nudge)
    cases = [network(seed) for seed in range(120)]
    cases += [(paper_operators([seed % 7, 9, seed % 5, 13 - seed]), ()) for seed in range(12)]
    cases += [(unequal_operators(seed, 4), ()) for seed in range(12)]
    for number, (operators, zones) in enumerate(cases):
        game = game_of(operators, keep_covered=zones)
        plan = game.plan(game.active)
        assert game.plan_fault(game.active, plan) is None, number
        assert moved(game, plan) == naive.least_cost(operators, zones)[2], number


def test_the_busiest_of_equal_stations_stays_on():
    assert game_of(paper_operators([2, 5, 3])).plan(7) == (
        OFF,
        carrying((1, 5), (0, 2), (2, 3)),
        OFF,
    )


def test_the_earliest_station_settles_a_tie():
    game = game_of(paper_operators([3, 3, 3]))
    assert [station.on for station in game.plan(7)] == [True, False, False]
    assert [station.on for station in game.plan(6)] == [True, False]


def test_cost_comes_before_staying_at_home():
    game = game_of(paper_operators([1, 8], [0.12, 0.1201]))
    assert game.plan(3) == (carrying((0, 1), (1, 8)), OFF)


def test_a_plan_does_not_depend_on_what_was_solved_before():
    used = game_of([]).solver
    for seed in range(6):
        operators = [replace(op, price_per_kwh=0) for op in unequal_operators(seed, 4, classes=3)]
        game = Game(operators, Rules(), used)
        for coalition in filter(None, subsets(15)):
            assert game.plan(coalition) == game_of(operators).plan(coalition)


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ((carrying((0, 4), (1, 3)), OFF), None),
        ((OFF, carrying((0, 4), (1, 3))), None),
        ((carrying((0, 4), (1, 3)),), "does not list"),
        ((carrying((0, 4), (1, 4)), OFF), "no member declared"),
        ((carrying((0, 4), (1, 3), (2, 1)), OFF), "no member declared"),
        ((carrying((0, 4), (-1, 3)), OFF), "no member declared"),
        ((carrying((0, 4), (1, 3), (1, 0)), OFF), "no member declared"),
        ((carrying((0, 4), (1, -1), (1, 4)), OFF), "no member declared"),
        ((StationPlan(True, (Attachment(0, 1, 4),)), OFF), "no member declared"),
        ((carrying((0, 4), (1, 2)), OFF), "without a running station"),
        ((carrying((0, 4)), replace(carrying((1, 3)), on=False)), "without a running station"),
        ((carrying((0, 4)), carrying((1, 3))), "the optimum is"),
        ((carrying((0, 4), (1, 3)), carrying()), "the optimum is"),
    ],
)
def test_another_solvers_plan_is_judged(plan, fault):
    found = game_of(paper_operators([4, 3, 1])).plan_fault(3, plan)
    assert found is None if fault is None else fault in found


def test_a_plan_must_respect_coverage():
    stations = (
        PaperStation("e", 100, 0.5, 0, 0, ("east",)),
        PaperStation("w", 100, 0.5, 0, 0, ("west",)),
    )
    operators = [Operator("a", stations, (Demand("p", 2, 10, 0.07, 0, "east"),), 0.1)]
    assert game_of(operators).plan_fault(1, (carrying((0, 2)), OFF)) is None
    assert "without a running" in game_of(operators).plan_fault(1, (OFF, carrying((0, 2))))
    covered = game_of(operators, keep_covered=("west",))
    assert "without a running" in covered.plan_fault(1, (carrying((0, 2)), OFF))


def test_a_cheaper_plan_that_breaks_a_floor_is_refused():
    operators = [
        replace(each, demand=(replace(each.demand[0], min_rate_share=1),))
        for each in paper_operators([6, 5], [0.24, 0.24])
    ]
    assert "service floor" in game_of(operators).plan_fault(3, (carrying((0, 6), (1, 5)), OFF))
