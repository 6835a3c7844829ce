"""What planners read for a network with cells. `avenue` says how the figures come about."""

import json
import re
from functools import partial

import pytest
from matplotlib.figure import Figure

import cellpact as api
from cellpact.batch.resume import open_record
from cellpact.batch.workers import here
from cellpact.cities import report as cities_report
from cellpact.cities.regions import City, study_regions
from cellpact.cli.results import show_study
from cellpact.cli.slot_results import show_solution
from cellpact.reports.network import cell_plots, steps
from cellpact.reports.writer import ReportWriter
from cellpact.sweep import words
from tests.cellpact.markets import market, operator
from tests.cellpact.networks import avenue, street
from tests.cellpact.reports.test_report import Page, rows
from tests.needs import CASES

CELL_DAY = 0.75 * 24  # the kWh that one cell saves in a day asleep
LEAVES_OUT = "leaves out what operators already save by switching off capacity bands"


def study_of(keys, **options):
    return api.run_study(api.build_scenario(keys), **options)


def text_of(folder):
    return " ".join(Page(folder).texts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return api.write_report(study_of(avenue()), tmp_path_factory.mktemp("avenue")).parent


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(ReportWriter, "figure", lambda *_: "")


def test_the_page_leads_with_each_step_against_the_one_before(folder):
    top = text_of(folder).partition("The saving, step by step")[0]
    for words_shown in (
        "Energy saved by own bands 72.0 kWh 18.8% of all on",  # four cells, of 384 kWh
        "Energy saved by own neighbours 18.0 kWh",
        "Energy saved by sharing 18.0 kWh",
        "Money saved by own bands 14.40 USD",
        "Money saved by sharing 3.12 USD",  # 3.60, less two operators' coalition cost for a day
        steps.OUTSIDE,
    ):
        assert words_shown in top
    assert LEAVES_OUT not in text_of(folder)
    assert "CO2, kg All on Own bands Own neighbours Sharing Remains amber 28.800 5.400" in text_of(
        folder
    )


def test_each_bar_of_the_waterfall_starts_where_the_last_one_ended():
    totals = study_of(avenue()).totals
    energy = steps.over_period(totals.operators, totals.total, "")[:1]
    cell_plots.waterfall(energy, steps.STEPS, figure := Figure())
    amber = [x for bar in figure.axes[0].patches[:4] for x in (bar.get_x(), bar.get_width())]
    assert amber == pytest.approx([0, 18.75, 18.75, 6.25, 25, 6.25, 0, 31.25])


def test_the_schedule_has_each_cell_that_sleeps(folder):
    schedule = rows(folder / "schedule.csv")
    asleep = ["a1-800", "a1-2600", "a2-2600", "a3-800", "a3-2600", "b1-2600"]
    assert [row["cell"] for row in schedule] == asleep
    assert list(schedule[1].values()) == [
        *("amber", "a1", "a1", "a1-2600", "2600 MHz", "capacity"),
        *("0", "24", "Day 1 00:00", "Day 2 00:00"),
    ]


def test_bands_tell_what_sleeps_today_from_what_the_schedule_adds(folder):
    low, high, *_ = rows(folder / "bands.csv")
    assert (low["band"], low["cells"], low["asleep_percent_own_bands"]) == ("800 MHz", "3", "0")
    assert float(low["asleep_percent"]) == pytest.approx(100 / 3)
    assert high["asleep_percent"] == high["asleep_percent_own_bands"] == "50"


def test_a_hosts_load_is_against_its_running_cells_and_its_coverage_cell(folder):
    host = rows(folder / "hosts.csv")[0]
    loads = [float(host[key]) for key in ("load", "running_load", "coverage_load")]
    assert loads == pytest.approx([0.08, 0.08 / 0.25, 0.04 + 0.04 / 0.25], abs=1e-4)
    assert "amber a2 32.0% 20.0% 80.0%" in text_of(folder)


def test_the_cells_add_up_to_the_totals():
    study = api.run_study(api.load_scenario(CASES / "cells-twelve.toml"))
    for key in ("kwh", "kwh_own_bands", "kwh_all_on"):
        summed = sum(row[key] for row in study.cell_rows())
        assert summed == pytest.approx(study.to_dict()["total"][key])
    assert study_of(street(0.1, 0.1)).cell_rows() == []


@pytest.mark.usefixtures("no_plots")
def test_assumed_bands_are_said_in_every_output(tmp_path, capsys):
    (tmp_path / "sites.csv").write_text("operator,site,longitude,latitude\namber,Mill,10,60")
    keys = avenue(partner=False) | {"sites": {"file": "sites.csv", "cells": True}}
    del keys["operators"][0]["stations"]
    bands = [{"frequency_ghz": 0.8}, {"frequency_ghz": 1.8}]
    keys["operators"][0] |= {"load": 0.05, "bands": bands}
    study = api.run_study(api.build_scenario(keys, tmp_path))
    api.write_report(study, tmp_path / "out")
    show_study(study)
    top = text_of(tmp_path / "out").partition("The saving")[0]
    for text in (top, capsys.readouterr().out, json.dumps(study.to_dict())):
        assert "bands of amber are assumed" in text
    assert rows(tmp_path / "out" / "schedule.csv")[0]["assumed_bands"] == "amber"


def test_one_operator_reads_nothing_of_partners(tmp_path, capsys):
    scenario = api.build_scenario(avenue(partner=False))
    api.write_report(study := api.run_study(scenario), tmp_path)
    show_study(study)
    show_solution(api.solve_slot(scenario))
    printed, prose = capsys.readouterr().out, text_of(tmp_path).partition("Cell sleep study")[2]
    prose = prose.partition("The scenario")[0].rpartition("}")[2]  # without the style sheet
    for text in (printed, prose):
        assert "Energy saved by own neighbours" in text
        assert not re.search(r"(?i)sharing|settle|coalition|partition|payoff", text)
    assert "Asleep: amber/a1-800, amber/a1-2600, amber/a2-2600" in printed


def test_solve_leads_with_the_steps(capsys):
    show_solution(api.solve_slot(api.build_scenario(avenue())))
    top = capsys.readouterr().out.partition("Coalition")[0]
    assert re.search(r"All +8.000 +3.000 \(37.5%\) +0.750 \(9.4%\) +0.750 \(9.4%\) +3.500", top)


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("keys", [street(0.1, 0.1), market(operator("a", 2), operator("b", 3))])
def test_without_cells_it_says_what_is_left_out(keys, tmp_path, capsys):
    api.write_report(study := study_of(keys), tmp_path)
    show_study(study)
    show_solution(api.solve_slot(study.scenario))
    assert LEAVES_OUT in text_of(tmp_path)
    assert capsys.readouterr().out.count(LEAVES_OUT) == 2


def test_own_bands_are_planned_from_the_forecast_too(tmp_path):
    """The busy day is planned as a quiet one, and the quiet day as a busy one."""
    keys = avenue()
    keys["operators"][0]["load_kw"] = 0.1
    study = study_of(keys, forecast="day")
    api.write_report(study, tmp_path)
    total = study.to_dict()["total"]
    assert total["station_hours_over_max_load"] > 0
    for key in ("kwh", "kwh_own_bands"):
        assert sum(row[key] for row in study.cell_rows()) == pytest.approx(total[key])
    assert {row["from_hour"] for row in rows(tmp_path / "schedule.csv")} == {"24"}
    assert "By own bands" in text_of(tmp_path).partition("What forecasts cost")[2]


def test_a_sweep_gives_each_step_with_its_interval(tmp_path):
    scenario = api.build_scenario(avenue((0.04, 0.2)))
    sweep = api.run_sweep(scenario, {"sleep_kw": [0.25, 0.5]}, seeds=3, noise=0.2)
    for run in sweep.run_rows():
        parts = [run[f"kwh_saved_by_{step}_percent"] for step in ("bands", "neighbours", "sharing")]
        assert sum(parts) == pytest.approx(run["kwh_saved_all_on_percent"])
    costly, cheap = (row["kwh_saved_by_bands"] for _, row in reversed(sweep.means))
    assert costly.mean == pytest.approx(cheap.mean * 0.5 / 0.75)
    assert cheap.low < cheap.high  # at a load of 0.2 the noise decides whether a band sleeps
    api.write_report(sweep, tmp_path)
    assert "What sharing adds on top of both runs from" in text_of(tmp_path)
    assert steps.OUTSIDE in words.cautions(sweep)


def test_workers_give_the_same_cells():
    assert study_of(avenue(), workers=2).cell_rows() == study_of(avenue()).cell_rows()


@pytest.mark.parametrize("order", [("cells", "plain"), ("plain", "cells")])
def test_regions_with_and_without_cells_add_up(order, tmp_path):
    keys = {"cells": avenue(), "plain": street(0.1, 0.1)}
    sources = {name: partial(api.build_scenario, keys[name]) for name in order}
    for resumed in (False, True):
        with open_record(tmp_path) as record:
            city = City("Both", sources, study_regions(sources, None, record, here()))
        assert [region.resumed for region in city.regions] == [resumed] * 2
        assert city.total.kwh_saved_by_bands == pytest.approx(4 * CELL_DAY)
        plain = study_of(keys["plain"]).totals.total
        assert city.total.kwh_saved == pytest.approx(CELL_DAY + plain.kwh_saved)
    cities_report.write(city, tmp_path / "out", {})
    assert "Of 2 areas, 1 came without cells" in text_of(tmp_path / "out")
    assert all(row["kwh_own_bands"] for row in rows(tmp_path / "out" / "areas.csv"))


@pytest.mark.usefixtures("no_plots")
def test_a_list_is_scheduled_under_its_own_names(tmp_path):
    lines = ["operator,site,cell,longitude,latitude,azimuth,frequency_mhz"]
    for name, mhz in ("low", 800), ("=lte", 2100), ("nr", 2100):
        lines.append(f"amber,Mill,{name},10,60,120,{mhz}")
    (tmp_path / "cells.csv").write_text("\n".join(lines))
    keys = avenue(partner=False) | {"sites": {"file": "cells.csv", "cells": True}}
    del keys["operators"][0]["stations"]
    keys["operators"][0]["load"] = 0.05
    api.write_report(api.run_study(api.build_scenario(keys, tmp_path)), tmp_path / "out")
    found = [(r["site"], r["cell"], r["band"]) for r in rows(tmp_path / "out" / "schedule.csv")]
    assert found == [("Mill", "'=lte", "2100 MHz"), ("Mill", "nr", "2100 MHz")]
    assert len(rows(tmp_path / "out" / "cells.csv")) == 2
