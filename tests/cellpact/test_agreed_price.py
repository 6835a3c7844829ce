"""Studies at an agreed price. The station of a is too small to carry the users of b."""

import csv
import pickle

import pytest

import cellpact
from cellpact.cli.results import show_study
from shared.errors import InputError
from tests.cellpact.markets import market, operator, save
from tests.scenarios.networks import keys

KW = 0.551 + 4 * 0.00146  # of b's station with everyone's users
KW_ALONE = {"a": 0.551 + 0.00146, "b": 0.551 + 3 * 0.00146}
NIGHT_AND_DAY = {"00:00": 0.1, "12:00": 0.9}


def scenario(folder, a=0.1, b=0.5, **terms):
    operators = (
        operator("a", 1, price_per_kwh=a, capacity_mbps=10),
        operator("b", 3, price_per_kwh=b),
    )
    return cellpact.load_scenario(save(folder / "scenario.toml", market(*operators, **terms)))


def test_plans_and_payments_are_those_of_members_who_all_pay_that_price(tmp_path):
    agreed = cellpact.run_study(scenario(tmp_path, agreed_price_per_kwh=NIGHT_AND_DAY)).to_dict()
    same = cellpact.run_study(scenario(tmp_path, NIGHT_AND_DAY, NIGHT_AND_DAY)).to_dict()
    assert agreed["payments"][0]["amount"] == pytest.approx(same["payments"][0]["amount"])
    for name, figures in same["operators"].items():
        assert {key: agreed["operators"][name][key] for key in figures} == pytest.approx(figures)
    assert agreed["agreed_price_per_kwh"] == NIGHT_AND_DAY
    assert "own_price" not in str(same)


def test_each_pays_its_own_price_also_in_slots_that_are_solved_once(tmp_path):
    study = cellpact.run_study(scenario(tmp_path, b=NIGHT_AND_DAY, agreed_price_per_kwh=0.2))
    a, b = study.operator_rows()
    assert a["profit_at_own_price"] == pytest.approx(a["profit"])  # It sleeps.
    assert b["profit_at_own_price"] == pytest.approx(24 * (0.21 - 0.01 - 0.5 * KW) + b["transfer"])
    assert b["profit_alone_at_own_price"] == pytest.approx(24 * (0.21 - 0.5 * KW_ALONE["b"]))
    rows = [row for row in study.slot_rows() if row["operator"] == "b"]
    extra = [row["payoff"] - row["payoff_at_own_price"] for row in (rows[0], rows[12])]
    assert extra == pytest.approx([-0.1 * KW, 0.7 * KW])
    assert pickle.loads(pickle.dumps(study.totals)).total.table is study.timeline.figures


def test_a_slot_at_an_agreed_price_of_zero(tmp_path):
    solution = cellpact.solve_slot(scenario(tmp_path, agreed_price_per_kwh=0))
    (partition,) = solution.to_dict()["stable_partitions"]
    assert partition["payoffs"] == pytest.approx({"a": 0.07, "b": 0.21})
    own = {"a": 0.07 - 0.1 * KW_ALONE["a"], "b": 0.21 - 0.5 * KW_ALONE["b"]}
    assert partition["payoffs_at_own_price"] == pytest.approx(own)


@pytest.mark.slow
def test_the_terminal_and_the_report_name_a_member_that_loses(tmp_path, capsys):
    study = cellpact.run_study(scenario(tmp_path, a=0.01, agreed_price_per_kwh=0.5))
    show_study(study)
    page = cellpact.write_report(study, tmp_path / "out").read_text("utf-8")
    for text in " ".join(capsys.readouterr().out.split()), page:
        assert "Plans and payments use the agreed price, in USD per kWh: 0.5." in text
        assert "sharing loses money for: a." in text
    with (tmp_path / "out" / "operators.csv").open(encoding="utf-8-sig") as file:
        a, _ = csv.DictReader(file)
    assert float(a["profit_at_own_price"]) < float(a["profit_alone_at_own_price"])


def test_a_sweep_varies_it_though_the_scenario_has_none(tmp_path):
    sweep = cellpact.run_sweep(scenario(tmp_path), {"agreed_price_per_kwh": [0.1, 1]})
    low, high = (run["operators"]["a"] for run in sweep.to_dict()["runs"])
    assert high["transfer"] < low["transfer"] < 0
    assert high["profit_alone_at_own_price"] == pytest.approx(low["profit_alone_at_own_price"])


@pytest.mark.slow
def test_advice_follows_the_agreed_price_and_gives_the_year_at_ones_own():
    operators = [
        keys.operator(name, stations=[{"name": "s", "patches": [patch]}])
        for name, patch in (
            ("a", {"share": 1, "stand_ins": {"b/s": 1}}),
            ("b", {"share": 1, "stand_ins": {"a/s": 1}}),
        )
    ]
    advice = cellpact.advise(keys.network_of(*operators, agreed_price_per_kwh=1), "a")
    year = advice.to_dict()
    assert year["all_on"]["money"] == pytest.approx(year["all_on"]["kwh"])
    kwh_alone = year["all_on"]["kwh"] - year["alone"]["kwh"]
    (own,) = advice.study.timeline.schedules[0].price_per_kwh
    assert year["at_own_price"]["bill_alone"] == pytest.approx(own * kwh_alone)
    (price,) = (row for row in advice.ranges.rows if row.guess.key == "price_per_kwh")
    assert price.low < advice.ranges.base < price.high


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "at least 1"),
        ({"7:00": 0.1, "07:00": 0.2}, "given twice"),
        ({"24:00": 0.1}, "not a time of day"),
        ({"file": "prices.csv"}, "number"),
        ("0.2", "number"),
        (float("nan"), "not nan"),
        ({f"{m // 60}:{m % 60:02}": 0.1 for m in range(97)}, "96"),
    ],
)
def test_a_bad_price_is_refused(tmp_path, given, cause):
    with pytest.raises(InputError, match=f"scenario.toml: agreed_price_per_kwh.*{cause}"):
        scenario(tmp_path, agreed_price_per_kwh=given)
