"""Stations that are kept on or down, and operators whose load is unknown."""

import random
from dataclasses import replace

import pytest

from shared.conditions import Conditions
from shared.paper_model.model import PaperModel
from shared.paper_model.plans import StationPlan, owners
from tests.shared import naive
from tests.shared.markets import game_of, network, paper_operators

MODEL = PaperModel()


def troubled(seed):
    operators, zones = network(seed)
    rng = random.Random(seed)

    def some(operator):
        return frozenset(s for s in range(len(operator.stations)) if rng.random() < 0.3)

    return [MODEL.with_conditions(op, Conditions(some(op), some(op))) for op in operators], zones


def cost(game):
    return game.costs.stake(game.active) - game.costs.value(game.active)


def test_costs_and_plans_match_brute_force():
    for seed in range(120):
        operators, zones = troubled(seed)
        game = game_of(operators, keep_covered=zones)
        plan = game.plan(game.active)
        assert cost(game) == pytest.approx(naive.least_cost(operators, zones)[1], abs=1e-7), seed
        assert game.plan_fault(game.active, plan) is None, seed
        cash = sum(each.cash_per_hour for each in game.operate(game.active, plan).values())
        assert cash == pytest.approx(game.value(game.active), abs=1e-7), seed
        for (i, s), station in zip(owners(operators, game.active), plan, strict=True):
            assert station.on or s not in operators[i].kept_on + operators[i].down, seed
            assert not (station.attached and s in operators[i].down), seed


def test_an_operator_of_unknown_load_neither_hosts_nor_is_hosted():
    for seed in range(40):
        (first, *rest), _ = network(seed)
        game = game_of([replace(first, unmeasured=True), *rest])
        alone = replace(first, kept_on=tuple(range(len(first.stations))))
        apart = naive.least_cost([alone])[1] + naive.least_cost(rest)[1]
        assert cost(game) == pytest.approx(apart, abs=1e-7), seed
        plan = game.plan(game.active)
        for (i, _), station in zip(owners(game.operators, game.active), plan, strict=True):
            assert all((each.operator == 0) == (i == 0) for each in station.attached), seed


@pytest.mark.parametrize("condition", [{"kept_on": (0,)}, {"down": (0,)}, {"unmeasured": True}])
def test_a_plan_may_not_switch_such_a_station_off(condition):
    first, second = paper_operators([2, 5])
    plan = game_of([first, second]).plan(3)
    assert "must run" in game_of([replace(first, **condition), second]).plan_fault(3, plan)


def test_a_plan_may_not_attach_users_to_a_station_that_is_down():
    first, second = paper_operators([2, 5])
    _, hosting = game_of([first, second]).plan(3)
    game = game_of([first, replace(second, down=(0,))])
    assert "without a running station" in game.plan_fault(3, (StationPlan(True), hosting))


def test_more_users_or_a_new_condition_strain_the_stations():
    (few,), (many,) = paper_operators([2]), paper_operators([3])
    assert MODEL.strained(few, many) == MODEL.strained(few, replace(few, kept_on=(0,))) == {0}
    assert not MODEL.strained(many, few)
    assert not MODEL.strained(few, replace(few, price_per_kwh=1))
