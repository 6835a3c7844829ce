from dataclasses import replace

import numpy as np
import pytest

from shared import highs
from shared.errors import SolverError
from shared.game.game import Game
from shared.game.rules import Rules
from shared.game.settlement import settle
from shared.network_model import milp
from shared.network_model.area import AreaPlan
from shared.network_model.costs import NetworkSolver
from shared.network_model.network import Network, Patch, StandIn, Station
from shared.network_model.schedule import NetworkOperator
from tests.shared.network_model.plain import Plain, random_market


def game_of(network, operators):
    return Game(operators, Rules(), NetworkSolver(network))


def asleep(game, plan, coalition=7):
    return frozenset(np.flatnonzero(game.solver.asleep({coalition: plan})).tolist())


@pytest.mark.parametrize("seed", range(25))
def test_values_and_plans_match_brute_force(seed):
    market = random_market(seed)
    game = game_of(*market)
    for coalition in range(1, 8):
        bills, plan = Plain(*market, coalition).bills(), game.plan(coalition)
        assert game.costs.value(coalition) == pytest.approx(-min(bills.values()), abs=1e-8)
        assert bills[asleep(game, plan, coalition)] == pytest.approx(min(bills.values()), abs=1e-8)
        transfers = [each.transfer for each in settle(game, coalition, plan).values()]
        assert sum(transfers) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_larger_areas_match_the_plain_milp(seed):
    market = random_market(seed, 30)
    plain = Plain(*market, 7).model()
    plain.run()
    assert game_of(*market).costs.value(7) == pytest.approx(-plain.getObjectiveValue(), abs=1e-6)


def test_of_equal_plans_the_one_with_the_fewest_switches_is_taken():
    choices = 0
    for seed in range(12):
        market = random_market(seed, alike=True)
        game, bills = game_of(*market), Plain(*market, 7).bills()
        best = [each for each, bill in bills.items() if bill < min(bills.values()) + 1e-10]
        (area,) = game.solver.areas(7).values()
        for last in bills:
            places = tuple(np.flatnonzero(np.isin(area.stations, list(last))).tolist())
            plan = game.plan(7, {7: (AreaPlan(area.number, places, (), ()),)})
            assert len(asleep(game, plan) ^ last) == min(len(each ^ last) for each in best)
            assert game.plan_fault(7, plan) is None
        choices += len(best) > 1
    assert choices > 3


def trio(load=0.3):
    """a/mid can sleep on b/near, or at a higher cost on b/far."""
    patch = Patch(1.0, (StandIn(1, 1.0), StandIn(2, 1.5)))
    owned = [(0, "mid", (patch,)), (1, "near", ()), (1, "far", ())]
    stations = tuple(Station(k, name, 0.8, 0.5, 0.4, 0.8, patches) for k, name, patches in owned)
    operators = [NetworkOperator("a", (0.3,), (), 0.2), NetworkOperator("b", (load, 0.1), (), 0.2)]
    return game_of(Network(("a", "b"), stations), operators)


@pytest.mark.parametrize(
    ("coalition", "load", "plan", "fault"),
    [
        (3, 0.3, [((0,), (0,), (1.0,))], None),
        (3, 0.6, [((0,), (0,), (1.0,))], "past its max_load"),
        (3, 0.3, [((0,), (0,), (0.9,))], "without a running station"),
        (1, 0.3, [((0,), (0,), (1.0,))], "without a running station"),
        (3, 0.3, [((0,), (1,), (1.0,))], "above the optimum"),
        (3, 0.3, [], "above the optimum"),
        (3, 0.3, [((0, 2), (0,), (1.0,))], "must run"),
        (3, 0.3, [((0,), (7,), (1.0,))], "do not exist"),
        (3, 0.3, [((0,), (0,), (1.0,))] * 2, "the coalition's areas"),
    ],
)
def test_anothers_plan_is_checked(coalition, load, plan, fault):
    found = trio(load).plan_fault(coalition, tuple(AreaPlan(0, *each) for each in plan))
    assert found is None if fault is None else fault in found


def test_a_changed_load_solves_only_its_own_area_again():
    network, operators = random_market(3, 60, area_size=12)
    model = NetworkSolver(network)
    assert len(model.areas(7)) > 2
    Game(operators, Rules(), model).value(7)
    station = next(i for area in model.areas(7).values() for i in area.stations if i < 20)
    loads = [0.987 if i == station else load for i, load in enumerate(operators[0].loads)]
    before, operators[0] = model.solves, replace(operators[0], loads=tuple(loads))
    Game(operators, Rules(), model).value(7)
    assert model.solves == before + 1


def test_an_area_that_is_not_proved_is_named_with_the_remedy(monkeypatch):
    monkeypatch.setattr(milp, "_MAX_RELAXATIONS", 0)
    monkeypatch.setattr(highs, "MAX_SECONDS", 1e-9)
    with pytest.raises(SolverError, match=r"the area of no1/s0, of \d+ stations: .*set area_size"):
        game_of(*random_market(1, 120, alike=True)).value(7)


@pytest.mark.parametrize("relaxations", [milp._MAX_RELAXATIONS, 0], ids=["branching", "MIP solver"])
def test_the_solver_prints_nothing(relaxations, monkeypatch, capfd):
    """HiGHS logs to standard output by default, which would spoil the output of `--json`."""
    monkeypatch.setattr(milp, "_MAX_RELAXATIONS", relaxations)
    game = game_of(*random_market(1, 30, alike=True))
    game.plan(7)
    assert game.solver.solves > 0
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("size", [1, 2, 5, 16, 59])
def test_a_cut_only_drops_links_and_keeps_to_the_size(size):
    network, _ = random_market(5, 90, area_size=size)
    made = network.with_one_cut()
    assert max(map(len, network.areas(7).values()), default=1) <= size
    for whole, each in zip(network.stations, made.stations, strict=True):
        assert replace(each, patches=whole.patches) == whole
        for before, after in zip(whole.patches, each.patches, strict=bool(each.patches)):
            assert after.share == before.share
            assert set(after.stand_ins) <= set(before.stand_ins)
    assert list(made.areas(7).values()) == list(network.areas(7).values())
    assert replace(made, area_size=size).with_one_cut() == made


@pytest.mark.parametrize("seed", range(4))
def test_all_coalitions_share_the_areas_of_a_network_that_is_cut_already(seed):
    network, operators = random_market(seed, 30, area_size=8)
    once = network.with_one_cut()
    game = game_of(once, operators)
    for coalition in range(1, 8):
        plain = Plain(once, operators, coalition).model()
        plain.run()
        assert game.costs.value(coalition) == pytest.approx(-plain.getObjectiveValue(), abs=1e-6)
