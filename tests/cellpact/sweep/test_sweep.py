import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cellpact as api
from cellpact.cli.vary import parse_vary
from cellpact.reports import wording
from cellpact.reports.presenters import PRESENTERS
from cellpact.reports.risk import Measure
from cellpact.study import traffic
from cellpact.sweep import plots, running, words
from cellpact.sweep.summary import interval
from tests.cellpact.markets import market, operator, save
from tests.cellpact.networks import daily, street
from tests.needs import cellpact

PAIR = market(operator("=a", load=0.3), operator("b", load=daily(0.2, 0.3, 0.8)), step_hours=24)
STREET = street(0.1, 0.1, 0.9, 0.1, factor=2)


def sweep(data=PAIR, vary=None, **options):
    vary = {"sleep_kw": np.array([0, 0.1])} if vary is None else vary
    return api.run_sweep(api.build_scenario(data), vary, **{"seeds": 3, "noise": 0.3} | options)


@pytest.mark.parametrize("data", [PAIR, STREET])
def test_intervals_are_students(data):
    result = json.loads(json.dumps(sweep(data).to_dict(), allow_nan=False))
    assert [(run["settings"], run["seed"]) for run in result["runs"]] == [
        ({"sleep_kw": kw}, seed) for kw in (0, 0.1) for seed in range(3)
    ]
    for each in result["summary"]:
        runs = [run for run in result["runs"] if run["settings"] == each["settings"]]
        profits = [run["total"]["profit"] for run in runs]
        low, high = stats.ttest_1samp(profits, 0).confidence_interval(0.95)
        assert low < high
        expected = {"mean": np.mean(profits), "low": low, "high": high}
        assert each["total"]["profit"] == pytest.approx(expected)
        assert list(each["total"]) == list(runs[0]["total"])


def test_every_setting_gets_the_same_noise():
    demand = [row["demand_mbps_hours"] for row in sweep().run_rows()]
    assert demand[:3] == demand[3:]
    assert len(set(demand)) > 1


def test_seeds_alone_make_a_sweep():
    rows = api.run_sweep(api.build_scenario(PAIR), seeds=3, noise=0.3).run_rows()
    assert [row["kwh"] for row in rows] == [row["kwh"] for row in sweep().run_rows()[:3]]


def test_one_noisy_seed_has_no_interval_and_no_noise_has_no_width():
    noisy, exact = (sweep(seeds=1, noise=x).to_dict()["summary"][0]["total"] for x in (0.3, 0))
    assert noisy["kwh"]["low"] is noisy["kwh"]["high"] is None
    assert exact["kwh"]["low"] == exact["kwh"]["mean"] == exact["kwh"]["high"]
    assert "no noise" in sweep(noise=0).warnings[0]


def test_noise_has_mean_1_and_its_spread_and_differs_by_station():
    data = street(0.1, 0.1)
    data["operators"][1]["load"] = 0.05
    timeline = api.build_scenario(data).timeline(0.002)
    first, second = np.array(traffic.noisy(timeline, 0.5, seed=0).schedules[1].loads) / 0.05
    assert (first.mean(), first.std()) == pytest.approx((1, 0.5), abs=0.015)
    assert stats.normaltest(np.log(first)).pvalue > 0.001
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.03


def test_an_interrupted_sweep_resumes(tmp_path, monkeypatch):
    whole, solve, solved = sweep().to_dict(), running.totals_of, []

    def interrupted_once(*job):
        solved.append(job)
        if len(solved) == 5:
            raise KeyboardInterrupt
        return solve(*job)

    monkeypatch.setattr(running, "totals_of", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        sweep(folder=tmp_path)
    assert sweep(folder=tmp_path).to_dict() == whole
    assert len(solved) == 7
    assert sweep(folder=tmp_path, noise=0.2).resumed == 0

    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(api.InputError, match="not a record that this Cellpact can read"):
        sweep(folder=tmp_path)


def test_a_failed_run_names_its_setting(monkeypatch):
    def fail(*_):
        raise api.CellpactError("no proof")

    monkeypatch.setattr(running, "totals_of", fail)
    with pytest.raises(api.CellpactError, match=r"^with sleep_kw=0: no proof$"):
        sweep()


@pytest.mark.parametrize("data", [PAIR, STREET])
def test_a_margin_gives_what_the_study_does(data):
    runs = sweep(data, {"margin": [0, 2]}, forecast="day", seeds=1, noise=0).to_dict()["runs"]
    for run in runs:
        margin = np.int64(run["settings"]["margin"])
        study = api.run_study(api.build_scenario(data), forecast="day", margin=margin).to_dict()
        for key in ("total", "operators", "savings", "foresight"):
            assert run[key] == study[key]
    assert runs[0]["total"] != runs[1]["total"]


@pytest.mark.slow
def test_the_command_on_two_workers_gives_the_same_and_writes_its_report(tmp_path):
    path, out = save(tmp_path / "s.toml", STREET), tmp_path / "out"
    options = "--vary margin=0,2 --vary payoff=chi --forecast day --seeds 2 --noise 0.3 --workers 2"
    done = cellpact("sweep", path, *options.split(), "--out", out, "--json")
    here = sweep(STREET, {"margin": [0, 2], "payoff": ["chi"]}, forecast="day", seeds=2)
    assert json.loads(done.stdout) == here.to_dict() | {"name": "s"}

    assert {each.name for each in out.glob("*.png")} == {"1-margin.png", "2-payoff.png", "risk.png"}
    assert "wraps round" in (out / "report.html").read_text("utf-8")
    table = pd.read_csv(out / "sweep.csv")
    pd.testing.assert_frame_equal(table, pd.DataFrame(here.rows()), check_dtype=False)

    again = cellpact("sweep", path, *options.split(), "--out", out / "2", "--vary", "x=1", expect=2)
    assert "no key 'x'" in again.stderr
    assert not (out / "2").exists()


def test_names_stay_text_in_the_report(tmp_path):
    data = market(operator("=<b>$", 1), operator("b", 2))
    page = api.write_report(sweep(data, {"=<b>$.traffic": [1, 2]}), tmp_path)
    assert "=<b>" not in page.read_text("utf-8")
    assert (tmp_path / "sweep.csv").read_text("utf-8-sig").startswith("'=<b>$.traffic,")


def test_each_operator_has_the_figures_of_its_own_study(tmp_path):
    swept = sweep(STREET, {"traffic": [1, 0.5]}, noise=0)
    table = words.operator_table(swept)
    assert [row[:2] for row in table.rows] == [
        [name, traffic] for name in ("amber", "birch") for traffic in ("1", "0.5")
    ]
    study = api.run_study(api.build_scenario(STREET))
    for row in table.rows[::2]:
        gain = study.totals.operators[row[0]].gain
        assert gain > 0
        assert float(row[-1]) == pytest.approx(gain, rel=0.01)
    assert "Each operator" in api.write_report(swept, tmp_path).read_text("utf-8")


def test_values_on_the_command_line():
    given = ["a = 1, .5,1e-2", "b=true,False", "sleep_hours=23:00-06:00"]
    assert list(parse_vary(given).values()) == [[1, 0.5, 0.01], [True, False], ["23:00-06:00"]]
    for bad in (["a"], ["a="], ["=1"], ["a=1,,2"], ["a=1", "a=2"]):
        with pytest.raises(api.InputError, match="--vary"):
            parse_vary(bad)


@pytest.mark.parametrize(
    ("figure", "values", "shown"),
    [
        ("station_hours_over_max_load", [0, 1], "0.5 (0 to 6.9)"),
        ("station_hours_over_1", [0, 24], "12 (0 to 164)"),
        ("unserved_percent", [0, 1], "0.5% (0 to 6.9%)"),
        ("station_hours_over_1", [20, 21], "20.5 ±6.4"),
        ("gain", [0, 1], "0.500 ±6.353"),  # a gain can be negative
    ],
)
def test_no_interval_of_a_harm_is_shown_below_zero(figure, values, shown):
    (measure,) = {
        each
        for presenter in PRESENTERS.values()
        for each in [*presenter.harm_measures(forecast=True), Measure("gain", "Gain")]
        if each.figure == figure
    }
    found = interval(values, noisy=True)
    assert words.with_interval(measure, found, wording.places_for([found.mean])) == shown
    _, bars = plots.Line("", [0], [{figure: found}]).of(measure)
    assert found.mean - bars[0, 0] == pytest.approx(0 if "to" in shown else found.low)
