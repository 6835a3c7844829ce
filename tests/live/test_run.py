"""`cellpact run`, from the outside."""

import json

import pytest

import cellpact as api
import scenarios
from tests.cellpact.markets import market, operator, save
from tests.needs import CASES, cellpact, reference
from tests.shared.naive import is_nash_stable


def outcomes(*args, **options):
    done = cellpact("run", *args, "--json", timeout=600, **options)
    return [json.loads(line) for line in done.stdout.splitlines()]


def assert_fair(outcome):
    figures = outcome["operators"]
    assert all(each["payoff"] >= each["alone"] - 1e-6 for each in figures.values())
    for coalition in outcome["partition"]:
        assert sum(figures[name]["transfer"] for name in coalition) == pytest.approx(0, abs=1e-6)


def assert_among_those_of_the_study(scenario, lines):
    study = api.run_study(api.load_scenario(scenario))
    for line in lines:
        assert line["stable"]
        assert tuple(map(tuple, line["partition"])) in {
            tuple(map(tuple, each)) for each in study.stable_partitions(line["hour"])
        }
        assert_fair(line)


def test_the_story_is_told_for_a_person():
    told = cellpact("run", CASES / "hour-shed.toml").stdout
    for words in ("took the lock", "gaining", "asleep", "kW saved", "unserved", "Alone", "pays"):
        assert words in told


def test_a_long_run_has_one_line_for_each_slot():
    lines = cellpact("run", "paper-3", "--hours", "4:12").stdout.splitlines()
    assert [line.split()[1] for line in lines if line.startswith("hour")] == list(
        map(str, range(4, 12))
    )
    assert len(lines) < 12


@pytest.mark.slow
def test_a_week_of_measured_traffic():
    scenario = reference("cases/week-3.toml")
    lines, timeline = outcomes(scenario), scenarios.load(scenario).timeline()
    assert [line["hour"] for line in lines] == list(range(168))
    assert_among_those_of_the_study(scenario, lines)
    for slot, line in enumerate(lines):
        operators = timeline.at(slot)
        assert [each["users"] for each in line["operators"].values()] == [
            each.users for each in operators
        ]
        if slot % 12 == 0:  # brute force is slow, and the study matches the reference
            assert is_nash_stable(operators, line["partition"])


@pytest.mark.parametrize(
    "scenario", [pytest.param("city-district", marks=pytest.mark.slow), "rural-road"]
)
def test_real_networks_run_live_and_pass_audit(tmp_path, scenario):
    lines = outcomes(scenario, "--hours", "5:9", "--dir", tmp_path)
    assert len(lines) == 4
    assert_among_those_of_the_study(scenario, lines)
    audit = cellpact("audit", next(iter(lines[0]["operators"])), "--dir", tmp_path, "--json")
    assert json.loads(audit.stdout)["version"] == lines[-1]["version"]


def test_a_cycle_falls_back_to_everyone_alone_and_is_not_called_stable(tmp_path):
    operators = [operator(n, users, price_per_kwh=0.24) for n, users in (("a", 6), ("b", 10))]
    scenario = save(tmp_path / "s.toml", market(*operators, operator("c", 0), payoff="banzhaf"))
    (line,) = outcomes(scenario, "--dir", tmp_path / "cluster", expect=1)
    assert (line["stable"], line["partition"]) == (False, [["a"], ["b"], ["c"]])
    assert "cycle" in line["reason"]
    cellpact("audit", "a", "--dir", tmp_path / "cluster")


@pytest.mark.slow
def test_a_deadline_leaves_nobody_below_their_profit_alone(tmp_path):
    operators = (operator(f"no{i}", 1 + i % 3, static_kw=0.5 + i / 50) for i in range(7))
    scenario = save(tmp_path / "s.toml", market(*operators))
    (line,) = outcomes(scenario, "--deadline", 0, "--dir", tmp_path / "cluster")
    assert_fair(line)
    if line["stable"]:  # the deadline races with the shifts
        assert is_nash_stable(scenarios.load(scenario).timeline().at(0), line["partition"])
    else:
        assert "deadline" in line["reason"]
    cellpact("audit", "no0", "--dir", tmp_path / "cluster")
