"""Stations that are kept on, down or unmeasured."""

import random
from dataclasses import replace

import pytest

from shared.conditions import Conditions
from shared.game.game import Game
from shared.game.rules import Rules
from shared.network_model.area import AreaPlan
from shared.network_model.costs import NetworkSolver
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Patch, StandIn, Station
from shared.network_model.schedule import NetworkOperator
from tests.shared.network_model.plain import Plain, random_market
from tests.shared.network_model.plain_cells import PlainCells, random_cells


def game_of(network, operators, solver=None):
    return Game(operators, Rules(), solver or NetworkSolver(network))


def troubled(seed, network, operators):
    rng, model = random.Random(seed), NetworkModel(network)

    def some(own):
        return frozenset(s for s in range(len(own)) if rng.random() < 0.1)

    return [
        model.with_conditions(each, Conditions(some(own), some(own), some(own)))
        for each, own in zip(operators, network.owned, strict=True)
    ]


def in_plain_terms(network, operators, coalition):
    """Return operators that only keep stations on, and patches without those that cannot host."""
    runs, closed = set(), set()
    for k, (each, own) in enumerate(zip(operators, network.owned, strict=True)):
        closed |= {own[s] for s in each.down + each.unmeasured}
        runs |= {own[s] for s in each.kept_on + each.down + each.unmeasured}
        if coalition >> k & 1:
            patches = [patch for s in each.down for patch in network.stations[own[s]].patches]
            runs |= {host for patch in patches for host, _ in patch.stand_ins}
    plain = [
        replace(each, kept_on=tuple(s for s, i in enumerate(own) if i in runs))
        for each, own in zip(operators, network.owned, strict=True)
    ]
    patches = [
        [(share, [each for each in hosts if each.station not in closed]) for share, hosts in own]
        for own in network.patches_after_cut(coalition)
    ]
    return {"operators": plain, "coalition": coalition, "patches": patches}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("market", "plain"), [(random_market, Plain), (random_cells, PlainCells)])
def test_values_match_brute_force(seed, market, plain):
    network, healthy = market(seed)
    operators, solver = troubled(seed, network, healthy), NetworkSolver(network)
    for coalition in range(1, network.everyone + 1):
        game_of(network, healthy, solver).value(coalition)  # The memo must tell the two apart.
        bills = plain(network, **in_plain_terms(network, operators, coalition)).bills()
        value = game_of(network, operators, solver).costs.value(coalition)
        assert value == pytest.approx(-min(bills.values()), abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_a_cut_network_matches_the_plain_milp_and_its_plans_keep_the_conditions(seed):
    network, healthy = random_cells(seed, 24, most_load=0.2, area_size=10)
    operators = troubled(seed, network, healthy)
    game, terms = game_of(network, operators), in_plain_terms(network, operators, 3)
    milp = PlainCells(network, **terms).model()
    milp.run()
    assert game.costs.value(3) == pytest.approx(-milp.getObjectiveValue(), abs=1e-6)
    plans = {3: game.plan(3, {3: game_of(network, healthy).plan(3)})}
    levels, hosts = game.solver.levels(plans), {each.host for each in game.solver.carried(plans)}
    for each, own in zip(terms["operators"], network.owned, strict=True):
        assert all(levels[own[s]] == network.stations[own[s]].cell_count for s in each.kept_on)
        assert hosts.isdisjoint(own[s] for s in each.down + each.unmeasured)


@pytest.mark.parametrize("seed", range(10))
def test_a_coalitions_value_is_that_of_a_network_of_its_members_alone(seed):
    network, healthy = random_market(seed, 24, area_size=6)
    operators, size = troubled(seed, network, healthy), network.owned[1].stop

    def within(patches):
        return tuple(Patch(share, tuple(s for s in own if s[0] < size)) for share, own in patches)

    stations = tuple(replace(s, patches=within(s.patches)) for s in network.stations[:size])
    pair = game_of(Network(network.operators[:2], stations, 6), operators[:2])
    assert game_of(network, operators).value(3) == pytest.approx(pair.value(3), abs=1e-9)


def line():
    """a/west sleeps on a/mid or b/east, and a/mid on b/east. Nothing has any load."""

    def on(*hosts):
        return (Patch(1.0, tuple(StandIn(host, 1.0) for host in hosts)),)

    owned = [(0, "west", on(1, 2)), (0, "mid", on(2)), (1, "east", ())]
    stations = tuple(Station(k, name, 0.8, 0.5, 0.4, 0.8, patches) for k, name, patches in owned)
    operators = NetworkOperator("a", (0, 0), (), 0.2), NetworkOperator("b", (0,), (), 0.2)
    return Network(("a", "b"), stations), *operators


@pytest.mark.parametrize(
    ("of_a", "of_b", "fault"),
    [
        ({}, {}, "above the optimum"),
        ({}, {"down": (0,)}, "guests on a station that is down"),
        ({}, {"unmeasured": (0,)}, "whose load is unknown"),
        ({"down": (1,)}, {}, "must run"),
        ({"down": (0,)}, {}, "must run"),  # as its stand-in
    ],
)
def test_anothers_plan_is_checked(of_a, of_b, fault):
    network, a, b = line()
    game = game_of(network, [replace(a, **of_a), replace(b, **of_b)])
    assert fault in game.plan_fault(3, (AreaPlan(0, (1,), (2,), (1.0,)),))


def test_a_higher_load_or_a_new_condition_strains_a_station():
    network, a, _ = line()
    model, busy = NetworkModel(network), replace(a, loads=(0, 0.1))
    assert model.strained(a, busy) == model.strained(a, replace(a, unmeasured=(1,))) == {1}
    assert model.strained(a, replace(a, down=(0,))) == {0, 1}
    assert not model.strained(busy, a)
