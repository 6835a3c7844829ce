import json

import pytest

import cellpact as api
from tests.cellpact.markets import market, operator, save
from tests.needs import CASES, cellpact

HOURS = sorted(path.stem for path in CASES.glob("hour-*.json"))


def solve(data, **options):
    return api.solve_slot(api.build_scenario(data), **options)


def assert_matches(found, case):
    expected = json.loads((CASES / f"{case}.json").read_text())
    assert found["users"] == expected["users"]
    assert found["values"] == pytest.approx(expected["values"], abs=1e-6)
    assert found["best_total"] == pytest.approx(expected["best_total"], abs=1e-6)
    ours, theirs = (
        sorted(each["stable_partitions"], key=lambda stable: stable["partition"])
        for each in (found, expected)
    )
    assert [each["partition"] for each in ours] == [each["partition"] for each in theirs]
    for our, their in zip(ours, theirs, strict=True):
        assert our["payoffs"] == pytest.approx(their["payoffs"], abs=1e-6)


@pytest.mark.parametrize("case", HOURS)
def test_each_reference_hour_is_matched(case):
    assert_matches(api.solve_slot(api.load_scenario(CASES / f"{case}.toml")).to_dict(), case)


def test_standard_output_holds_only_json():
    done = cellpact("solve", CASES / "hour-unequal.toml", "--json")
    assert_matches(json.loads(done.stdout), "hour-unequal")


def test_a_person_is_told_who_sleeps_who_pays_and_what_goes_unserved():
    text = cellpact("solve", CASES / "hour-shed.toml").stdout
    assert "Nash-stable partition 1 of 1: no1+no2" in text
    assert "Asleep: no2" in text
    assert "no2 pays no1 0.0329" in text
    assert "Unserved demand: 10.0 of 110 Mbps (0 alone)" in text


def test_an_hour_outside_the_scenario_is_refused_with_its_span():
    done = cellpact("solve", CASES / "hour-shed.toml", "--hour", 5, "--json", expect=2)
    assert done.stdout == ""
    assert "hour 5 is outside the scenario, which runs from 0 up to 1" in done.stderr


def test_two_who_gain_have_a_core_and_three_who_need_only_two_have_none():
    # Any two fit on one station and three do not, so each pair could leave the third out.
    found = solve(market(*(operator(name, 5) for name in "abc"))).to_dict()
    assert found["cores"]["a+b"] == {"empty": False, "holds_payoffs": True}
    assert found["cores"]["a+b+c"] == {"empty": True, "holds_payoffs": False}
    assert sorted(map(len, found["best_partition"])) == [1, 2]


def test_a_passed_deadline_is_not_called_stable():
    solution = solve(market(operator("a", 2), operator("b", 2)), deadline=0)
    found = solution.to_dict()
    assert solution.stable_partitions == found["stable_partitions"] == []
    assert solution.fallback == (("a",), ("b",))
    assert (found["fallback"]["reason"], found["complete"]) == ("deadline", False)
    assert found["best_total"] is None
    assert not any(row["stable"] for row in solution.rows())


def test_a_distant_deadline_changes_nothing():
    scenario = api.load_scenario(CASES / "hour-history-trap.toml")
    assert_matches(api.solve_slot(scenario, deadline=3600).to_dict(), "hour-history-trap")


@pytest.mark.parametrize("deadline", [-1, float("nan")])
def test_a_senseless_deadline_is_refused(deadline):
    with pytest.raises(api.InputError, match="0 or more seconds"):
        solve(market(operator("a", 1)), deadline=deadline)


def test_a_large_market_says_that_it_was_sampled(tmp_path):
    data = market(*(operator(f"op{i}", 1 + i % 4) for i in range(12)), max_coalition_size=3)
    solution = solve(data)
    assert (solution.to_dict()["complete"], solution.to_dict()["best_total"]) == (False, None)
    assert {max(map(len, each)) for each in solution.stable_partitions} == {3}
    text = cellpact("solve", save(tmp_path / "s.toml", data)).stdout
    assert "seeded orders" in text
    assert "Best partition" not in text
