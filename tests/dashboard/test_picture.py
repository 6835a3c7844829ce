import json
from dataclasses import replace

import pytest

import scenarios
from cellpact.dashboard.picture import choices, picture
from cellpact.dashboard.presets import preset
from cellpact.live_presenters import presenter_for
from shared.errors import CellpactError
from shared.game.rules import Rules
from shared.paper_model.model import PaperModel
from shared.paper_model.operators import Demand, Operator, PaperStation
from tests.dashboard.markets import state_of
from tests.needs import CASES
from tests.shared import naive
from tests.shared.markets import paper_operators

PAPER = presenter_for(PaperModel())
TOGETHER = (("no0", "no1", "no2"),)
APART = (("no0",), ("no1",), ("no2",))
PAIRED = (("no0", "no1"), ("no2",))


def drawn(operators, partition, failing_safe=(), **fields):
    referee, state = state_of(operators, partition, **fields)
    return json.loads(json.dumps(picture(referee, 1, state, failing_safe), allow_nan=False))


def test_the_cheapest_station_carries_its_partners_users():
    found = drawn(paper_operators([2, 3, 1], [0.24, 0.12, 0.24]), TOGETHER)
    first, host, last = (each["stations"][0] for each in found["operators"])
    assert (first["on"], host["on"], last["on"]) == (False, True, False)
    assert (host["own_users"], host["own_mbps"], host["capacity_mbps"]) == (3, 30, 100)
    assert host["visitors"] == [
        {"operator": "no0", "users": 2, "mbps": 20},
        {"operator": "no2", "users": 1, "mbps": 10},
    ]
    assert found["kw_saved"] == pytest.approx(2 * 0.551)
    assert [each["load"] for each in found["operators"]] == [0.2, 0.3, 0.1]
    assert {(each["from"], each["to"]) for each in found["payments"]} == {
        ("no0", "no1"),
        ("no2", "no1"),
    }


def test_a_station_that_fails_safe_is_on_and_saves_nothing():
    found = drawn(paper_operators([2, 3, 1], [0.24, 0.12, 0.24]), TOGETHER, ["no0"])
    assert [each["stations"][0]["on"] for each in found["operators"]] == [True, True, False]
    assert found["kw_saved"] == pytest.approx(0.551)


def test_stations_down_by_an_event_are_told_from_those_that_a_controller_reports():
    timeline = scenarios.load(CASES / "network-group.toml").timeline()
    referee, state = state_of(timeline.at(0), (("a",), ("b",), ("c",)), model=timeline.model)
    keys = dict.fromkeys(["keep_on.east", "down.east", "down.idle"], 1.0)
    state = state.with_declaration(
        replace(state.declarations["c"], lasting=keys, only_reported=(1,))
    )
    first, _, last = picture(referee, 1, state, ())["operators"]
    lists = ("down", "reported_down", "keep_on")
    assert [first[key] for key in lists] == [[], [], []]
    assert [last[key] for key in lists] == [["east", "idle"], ["idle"], ["east"]]
    lines = presenter_for(timeline.model).lasting_lines(state)
    assert lines == ["Down: c/east", "Reported down: c/idle", "Kept on: c/east"]


def test_cells_sleep_as_planned_unless_their_operator_fails_safe():
    timeline = scenarios.load(CASES / "cells-wake.toml").timeline()
    shared = drawn(timeline.at(0), (("a", "b"),), model=timeline.model)
    assert [each["cells_asleep"] for each in shared["operators"]] == [6, 1]
    assert (shared["cells_asleep"], shared["cell_count"]) == (7, 9)
    # No station has a stand-in of its own operator, so going alone saves only by own bands.
    assert shared["kw_saved_on_own_bands"] == pytest.approx(shared["kw_saved"])
    assert 0 < shared["kw_saved"] < shared["kw_saved_on_all_on"]
    failing = drawn(timeline.at(0), (("a", "b"),), ["b"], model=timeline.model)
    assert [each["cells_asleep"] for each in failing["operators"]] == [6, 0]


def test_an_operator_that_has_not_declared_has_no_figures():
    operators = paper_operators([2, 3, 1])
    referee, state = state_of(operators, APART, declarations={})
    first = picture(referee, 0, state, ())["operators"][0]
    assert (first["declared"], first["payoff"], first["stations"]) == (False, None, [])
    assert choices(referee, state, "no0") == []
    with pytest.raises(CellpactError, match="nothing was sent"):
        preset("night", state, ["no0"], PAPER)


@pytest.mark.parametrize("halt", ["cycle", "undefined", "deadline"])
def test_a_fallback_says_its_cause(halt):
    assert halt in drawn(paper_operators([2, 3, 1]), APART, halt=halt)["halt"]


def test_zones_tell_own_coverage_from_a_partners_and_from_none():
    timeline = scenarios.load("rural-road").timeline()
    partition = (("alder", "brook"), ("crag",))
    found = drawn(timeline.at(18), partition, rules=timeline.rules)
    gaps = {
        (each["name"], zone["name"]): zone["reach"]
        for each in found["operators"]
        for zone in each["zones"]
        if zone["reach"] != "own"
    }
    assert gaps == {
        ("alder", "lake"): "partner",
        ("brook", "pass"): "partner",
        ("crag", "village"): "none",
    }
    assert found["co2_saved_kg_per_hour"] is not None


def test_choices_are_the_shapley_values_of_each_coalition_in_reach():
    operators = _, _, c = paper_operators([2, 3, 1], [0.24, 0.12, 0.24])
    home, move = choices(*state_of(operators, PAIRED), "no2")
    assert (home["partners"], home["better"]) == ((), False)
    assert home["payoff"] == pytest.approx(naive.value(frozenset([c])))
    assert (move["partners"], move["better"]) == (("no0", "no1"), True)
    assert move["payoff"] == pytest.approx(naive.shapley(frozenset(operators), c))


def test_nobody_is_offered_a_suspended_operator_or_a_full_coalition():
    operators = paper_operators([2, 3, 1])
    suspended = choices(*state_of(operators, PAIRED, suspended={"no2": 0}), "no0")
    assert [each["partners"] for each in suspended] == [("no1",), ()]
    full = choices(*state_of(operators, PAIRED, Rules(max_coalition_size=2)), "no2")
    assert [each["partners"] for each in full] == [()]


def test_an_undefined_payoff_is_shown_as_none():
    # With two operators the Banzhaf swings always sum to the value, so it takes three.
    operators = [Operator(f"no{i}") for i in range(3)]
    referee, state = state_of(operators, TOGETHER, Rules("banzhaf"))
    referee.game(state).values |= {1: 1.0, 2: 1.0, 4: 1.0, 3: 0.0, 5: 0.0, 6: 0.0, 7: 1.0}
    assert [each["payoff"] for each in choices(referee, state, "no0")] == [None, 1.0]
    assert picture(referee, 1, state, ())["operators"][0]["payoff"] is None


def test_a_price_spike_hits_the_busiest_host_and_does_not_compound():
    _, state = state_of(paper_operators([2, 3, 1], [0.24, 0.12, 0.2]), TOGETHER)
    spike = {"no1": {"price_per_kwh": 0.96}}
    assert preset("price-spike", state, TOGETHER[0], PAPER) == spike
    first = state.declarations["no0"]
    dear = replace(first.operator, price_per_kwh=5.0)
    state.declarations["no0"] = replace(first, operator=dear, changes={"price_per_kwh": 5.0})
    assert preset("price-spike", state, TOGETHER[0], PAPER) == {"no1": {"price_per_kwh": 0.8}}


def test_a_ready_event_leaves_out_the_silent_and_those_with_no_station():
    users = (Demand("premium", 1, 10, 0.07),)
    station = (PaperStation("s", 100, 0.5, 0),)
    operators = [Operator("no0", station), Operator("no1", station), Operator("no2", (), users)]
    _, state = state_of(operators, APART)
    assert preset("night", state, ["no0", "no2"], PAPER) == {"no0": {"load": 0.05}}
