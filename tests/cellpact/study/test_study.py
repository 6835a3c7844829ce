import json

import pytest

import cellpact as api
from tests.cellpact.markets import STATION, market, operator, save, traced
from tests.needs import cellpact, reference

WEEKS = [f"week-{n}{mix}" for n in "1234" for mix in ("", "-mixed")] + ["week-barcelona"]
KEYS = {"profit", "profit_alone", "rp_percent", "on_percent", "xl_percent", "kwh", "kwh_alone"}


def study(data, **options):
    return api.run_study(api.build_scenario(data), **options)


def assert_matches(found, case):
    expected = json.loads(reference(f"cases/{case}.json").read_text())["operators"]
    assert list(found["operators"]) == list(expected)
    for name, figures in expected.items():
        assert set(found["operators"][name]) >= KEYS
        for key, value in figures.items():
            within = 0.01 if key == "rp_percent" else 0.001
            assert found["operators"][name][key] == pytest.approx(value, abs=within), (name, key)


@pytest.mark.parametrize("case", WEEKS)
def test_each_reference_week_is_matched(case):
    assert_matches(
        api.run_study(api.load_scenario(reference(f"cases/{case}.toml"))).to_dict(), case
    )


def test_warnings_stay_out_of_the_json(tmp_path):
    data = market(operator("a", 2, carbon_kg_per_kwh=0.2), operator("b", 2))
    done = cellpact("study", save(tmp_path / "s.toml", data), "--json")
    assert "carbon_kg_per_kwh is given for some" in done.stderr
    assert json.loads(done.stdout) == study(data).to_dict() | {"name": "s"}


def test_the_figures_of_a_case_worked_by_hand():
    found = study(market(operator("a", 3), operator("b", 2, price_per_kwh=0.24)), step_hours=2)
    kw = {users: 0.551 + 0.00146 * users for users in (2, 3, 5)}
    gain = 0.12 * kw[3] + 0.24 * kw[2] - 0.12 * kw[5] - 0.02
    a, b = found.operator_rows()
    assert a["profit_alone"] == pytest.approx(2 * (0.21 - 0.12 * kw[3]))
    assert a["profit"] - a["profit_alone"] == pytest.approx(2 * gain / 2)
    assert a["rp_percent"] == pytest.approx(100 * gain / a["profit_alone"])
    assert [a[key] for key in ("on_percent", "xl_percent", "kwh", "kwh_alone")] == pytest.approx(
        [100, 100 * 2 / 3, 2 * kw[5], 2 * kw[3]]
    )
    assert [b[key] for key in ("on_percent", "xl_percent", "kwh")] == [0, -100, 0]
    owed = 2 * (0.14 - 0.01) - b["profit"]
    assert found.payment_rows() == [{"payer": "b", "payee": "a", "amount": pytest.approx(owed)}]
    assert found.to_dict()["best_gain_percent"] == pytest.approx(100)


def test_several_stable_partitions_weigh_the_same():
    found = study(market(*(operator(name, 5) for name in "abc"), max_coalition_size=2))
    assert len(found.stable_partitions(0)) == 3
    pair = 0.12 * 0.551 - 0.02
    for row in found.operator_rows():
        assert row["profit"] - row["profit_alone"] == pytest.approx(pair / 2 * 2 / 3)


@pytest.mark.parametrize(
    ("step", "slots"), [(0.1, 60), (1 / 3, 18), (0.7, 9), (1, 6), (4, 2), (6, 1), (1e9, 1)]
)
def test_any_step_covers_the_period_once(tmp_path, step, slots):
    scenario = api.load_scenario(traced(tmp_path, {"a": [0.25] * 6, "b": [0.15] * 6}))
    found = api.run_study(scenario, step_hours=step)
    hourly = api.solve_slot(scenario).rows()
    assert found.to_dict()["slots"] == slots
    assert sum(row["length_hours"] for row in found.slot_rows()) == pytest.approx(2 * 6)
    assert [row["profit"] for row in found.operator_rows()] == pytest.approx(
        [6 * row["payoff"] for row in hourly]
    )


@pytest.mark.parametrize("step", [0, -1, float("nan"), float("inf"), 1e-9])
def test_a_senseless_step_is_refused(tmp_path, step):
    scenario = api.load_scenario(traced(tmp_path, {"a": [0.2, 0.3, 0.4]}))
    with pytest.raises(api.InputError, match="step"):
        api.run_study(scenario, step_hours=step)


def test_ratios_of_nothing_are_undefined():
    idle, _ = study(market(operator("idle", 0), operator("b", 2))).operator_rows()
    assert (idle["profit_alone"], idle["rp_percent"], idle["xl_percent"]) == (0, None, None)


def test_a_gain_on_a_loss_is_positive():
    data = market(*(operator(name, 1, price_per_kwh=0.5, sleep_kw=0.3) for name in "ab"))
    data["classes"] = [data["classes"][0] | {"min_rate_share": 1}]
    for row in study(data).operator_rows():
        assert row["profit_alone"] < row["profit"] < 0 < row["rp_percent"]


def test_carbon_follows_each_operators_own_supply():
    clean = operator("clean", 2, carbon_kg_per_kwh=0.1)
    dirty = operator("dirty", 2, carbon_kg_per_kwh=0.8, price_per_kwh=0.2)
    total = study(market(clean, dirty)).to_dict()["total"]
    assert total["co2_kg"] == pytest.approx(0.1 * (0.551 + 4 * 0.00146))
    assert total["co2_kg_alone"] == pytest.approx(0.9 * (0.551 + 2 * 0.00146))
    assert study(market(dirty, operator("silent", 2))).to_dict()["total"]["co2_kg"] is None


def test_sleeping_ones_own_spare_station_is_no_gain_of_sharing():
    stations = [{"name": name, **STATION} for name in ("one", "two")]
    found = study(market(operator("a", 3, stations=stations)))
    (row,) = found.operator_rows()
    assert (row["rp_percent"], row["on_percent"], row["kwh"]) == (0, 50, row["kwh_alone"])
    assert sorted(row["on_percent_alone"] for row in found.station_rows()) == [0, 100]


def test_a_passed_deadline_is_reported_and_costs_nobody(tmp_path):
    path = save(tmp_path / "s.toml", market(operator("a", 2), operator("b", 2)))
    found = api.run_study(api.load_scenario(path), deadline=0)
    assert found.stable_partitions(0) == []
    assert found.to_dict()["fallback_slots"] == {"deadline": 1}
    assert all(row["profit"] >= row["profit_alone"] for row in found.operator_rows())
    assert "the deadline came first" in cellpact("study", path, "--deadline", 0).stdout
