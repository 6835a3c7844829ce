from dataclasses import replace

import pytest

from shared.game.game import Game
from shared.game.rules import Rules
from shared.game.settlement import settle
from shared.network_model.area import AreaPlan
from shared.network_model.costs import NetworkCosts, NetworkSolver
from shared.network_model.network import Cell, Network, Patch, StandIn, Station
from shared.network_model.schedule import (
    CellSchedule,
    NetworkOperator,
    NetworkSchedule,
    StationSchedule,
)
from tests.shared.network_model.plain import random_market
from tests.shared.network_model.plain_cells import PlainCells, random_cells


def game_of(network, operators):
    return Game(operators, Rules(), NetworkSolver(network))


@pytest.mark.parametrize("seed", range(12))
def test_values_and_levels_match_brute_force(seed):
    market = random_cells(seed)
    game = game_of(*market)
    for coalition in (1, 2, 3):
        plain, plan = PlainCells(*market, coalition), game.plan(coalition)
        bills, levels = plain.bills(), game.solver.levels({coalition: plan})[plain.stations]
        assert game.costs.value(coalition) == pytest.approx(-min(bills.values()), abs=1e-8)
        assert bills[tuple(levels)] == pytest.approx(min(bills.values()), abs=1e-8)
        assert sum(a.transfer for a in settle(game, coalition, plan).values()) == pytest.approx(0)


@pytest.mark.parametrize("seed", range(60))
def test_larger_areas_match_the_plain_milp(seed):
    network, operators = random_cells(seed, 18, most_cells=5, most_load=(0.1, 1)[seed % 2])
    if seed % 3:  # with prices of one sign, more stations compete for their hosts
        operators = [replace(each, price_per_kwh=0.2 + 0.3 * k) for k, each in enumerate(operators)]
    game, plain = game_of(network, operators), PlainCells(network, operators, 3).model()
    plain.run()
    assert game.costs.value(3) == pytest.approx(-plain.getObjectiveValue(), abs=1e-6)
    plan = game.plan(3, {1: game.plan(1)})
    for area, each in game.solver.by_area({3: plan}):
        inputs = game.solver.inputs(operators).of(area.stations)
        assert area.fault(each, inputs, area.members(3)) is None


@pytest.mark.parametrize("seed", range(5))
def test_a_station_with_one_cell_is_the_station_with_none(seed):
    network, operators = random_market(seed, 12)
    stations = tuple(
        replace(s, cells=(Cell(s.name, 15, s.static_kw, s.load_kw, s.sleep_kw),))
        for s in network.stations
    )
    plain, with_cells = (
        game_of(network, operators),
        game_of(replace(network, stations=stations), operators),
    )
    assert list(map(plain.value, range(8))) == list(map(with_cells.value, range(8)))


def pair(host_loads=(0.15, 0.15), **host):
    """The host has cells of 10 and 30 MHz, and the guest puts a load of 0.1 on it."""
    cells = Cell("low", 10, 0.3, 0.2, 0.1), Cell("high", 30, 0.3, 0.2, 0.1)
    guest = Station(0, "guest", 1, 0.5, 0.1, 0.8, (Patch(1, (StandIn(1, 1),)),))
    network = Network(("a", "b"), (guest, Station(1, "host", 0.6, 0.4, 0.2, 0.8, cells=cells)), 32)
    hosting = NetworkOperator("b", host_loads, price_per_kwh=0.2, **host)
    return network, [NetworkOperator("a", (0.1,), (), 0.2), hosting]


@pytest.mark.parametrize(
    ("market", "levels", "fault"),
    [
        (pair(), (), None),
        (pair(), (1, 1), "past its max_load"),
        (pair(), (1, 3), "cells that do not exist"),
        (pair(), (1,), "cells that do not exist"),
        (pair((0.01, 0.01)), (), "above the optimum"),
        (pair((0.01, 0.01), kept_on=(0,)), (1, 1), "cell to sleep that must run"),
        (pair((0.1, 0.5)), (1, 1), "cell to sleep that must run"),
        (pair((0.5, 0.01)), (), "past its max_load"),
    ],
)
def test_anothers_levels_are_checked(market, levels, fault):
    found = game_of(*market).plan_fault(3, (AreaPlan(0, (0,), (0,), (1.0,), levels),))
    assert found is None if fault is None else fault in found


def test_a_plan_cannot_put_an_outsiders_cells_to_sleep_in_an_area_that_all_share():
    network, operators = pair((0.01, 0.01))
    game = game_of(replace(network, area_size=None), operators)
    plan = (AreaPlan(0, (), (), (), (1, 1)),)
    assert game.plan_fault(2, plan) is None
    assert "not a member's" in game.plan_fault(1, plan)


def test_own_bands_are_planned_from_the_forecast_and_scored_on_the_real_traffic():
    (network, expected), (_, real) = pair((0.1, 0.1)), pair((0.3, 0.3))
    solver = NetworkSolver(network)
    costs = NetworkCosts(solver, real, forecast=expected)
    host = costs.operate(2, costs.carry(2, NetworkCosts(solver, expected).plan(2)))[1]
    assert host.kw == host.kw_own_bands == pytest.approx(0.3 + 0.2 * 1.2 + 0.1)
    assert (host.stations_over_max_load, host.stations_over_1) == (1, 1)
    assert NetworkCosts(solver, real).operate(2, ())[1].kw_own_bands == pytest.approx(0.72)


@pytest.mark.parametrize(
    ("key", "changed"),
    [("site", [0, 1, 2]), ("north", [0, 1]), ("n18", [1]), ("n18-b", [1]), ("plain", [3])],
)
def test_an_event_sets_the_cells_of_what_it_names(key, changed):
    north = CellSchedule("n8", 0), CellSchedule("n18", 0, ("n18-a", "n18-b"))
    stations = (
        StationSchedule("north", 0, 0, north, "site"),
        StationSchedule("south", 0, 0, (CellSchedule("s8", 0),), "site"),
        StationSchedule("plain", 0, 0),
    )
    schedule = NetworkSchedule("a", stations, ((0.1,),), ((True,),), 0, (0.2,))
    for each in schedule, schedule.with_separate_series():
        loads = each.at(0, {f"load.{key}": 0.9}).loads
        assert loads == tuple(0.9 if cell in changed else 0.1 for cell in range(4))
