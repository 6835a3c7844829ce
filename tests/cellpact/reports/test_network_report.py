import json
import re

import pytest
from matplotlib.figure import Figure

import cellpact as api
from cellpact.cli.results import show_study
from cellpact.reports import wording
from cellpact.reports.network import bills, network_plots, site_map
from cellpact.reports.writer import ReportWriter
from tests.cellpact.networks import POSITIONS, SLEEPER, street, village
from tests.cellpact.reports.test_report import Page, rows

# Asleep at load L saves 0.8 + 0.5 L kW, and costs the hosts 0.5 (0.75 * 2 + 0.25) L.
KWH_SAVED = 6 * sum(0.8 - 0.375 * load for load in (0.1, 0.2, 0.1))
MONEY_SAVED = 0.2 * KWH_SAVED - 18 * 2 * 0.01


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = village(synthetic=True, dropped_links_percent=12.5, area_size=4)
    return api.write_report(study, tmp_path_factory.mktemp("village")).parent


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(ReportWriter, "figure", lambda *_: "")


def test_it_leads_with_the_savings_and_the_cautions(folder):
    text = " ".join(Page(folder).texts)
    for baseline in ("all on", "alone"):
        assert f"Energy saved against {baseline} {KWH_SAVED:.1f} kWh" in text
        assert f"Money saved against {baseline} {MONEY_SAVED:.2f} EUR" in text
        assert f"CO2 saved against {baseline} {0.1 * KWH_SAVED:.2f} kg" in text
    for caution in (wording.SYNTHETIC, "up to 4 stations, which dropped 12.5%", wording.CUT):
        assert text.index(caution) < text.index("Who sleeps")
    assert bills.SCREENING in text


def test_the_schedule_has_each_unbroken_sleep(folder):
    assert [list(row.values()) for row in rows(folder / "schedule.csv")] == [
        ["amber", f"'{SLEEPER}", "0", "6", "Day 1 00:00", "Day 1 06:00", "synthetic"],
        ["amber", f"'{SLEEPER}", "12", "24", "Day 1 12:00", "Day 2 00:00", "synthetic"],
    ]


def test_hosts_are_listed_with_their_loads(folder):
    found = {(row["hour"], row["station"]): row for row in rows(folder / "hosts.csv")}
    assert set(found) == {(hour, host) for hour in ("0", "12", "18") for host in ("b1", "b2")}
    assert [found["12", host]["load"] for host in ("b1", "b2")] == ["0.5", "0.25"]
    assert found["12", "b1"]["carries"] == f"amber/{SLEEPER}"


def test_the_geojson_has_each_site_with_its_results(folder):
    features = json.loads((folder / "sites.geojson").read_text())["features"]
    assert tuple(tuple(each["geometry"]["coordinates"]) for each in features) == POSITIONS
    sleeper, other, host, _ = results = [each["properties"] for each in features]
    assert (sleeper["station"], sleeper["traffic"]) == (SLEEPER, "synthetic")
    assert (sleeper["asleep_percent"], sleeper["switches_per_day"]) == (75, 2)
    assert (host["host_percent"], host["peak_load_as_host"]) == (75, 0.5)
    assert other["peak_load_as_host"] is None
    assert sum(each["kwh_all_on"] - each["kwh"] for each in results) == pytest.approx(KWH_SAVED)


def test_switches_count_the_step_from_the_period_to_its_repeat():
    assert village(loads=(0.1, 0.7)).station_rows()[0]["switches_per_day"] == 4
    assert village(loads=(0.1,)).station_rows()[0]["switches_per_day"] == 0


def test_nothing_of_the_other_model_is_shown(folder, capsys):
    study = village()
    show_study(study)
    printed = capsys.readouterr().out
    assert re.search(r"amber +birch +\d", printed)
    assert not re.search(r"(?i)profit|synthetic|-\d", printed)
    tables = [path.read_text("utf-8") for path in folder.glob("*.csv")]
    prose = " ".join(Page(folder).texts).partition("Who sleeps")[2].partition("Inputs")[0]
    for text in (printed, prose, json.dumps(study.to_dict()), *tables):
        assert not re.search(r"(?i)mbps|users|\bxl", text)


@pytest.mark.usefixtures("no_plots")
def test_with_no_positions_it_says_why_there_is_no_map(tmp_path):
    api.write_report(village(), tmp_path)
    api.write_report(village([None] * 4), tmp_path)
    assert "no station has a position" in " ".join(Page(tmp_path).texts)
    assert "script" not in Page(tmp_path).tags
    assert not (tmp_path / "sites.geojson").exists()


@pytest.mark.usefixtures("no_plots")
def test_what_the_map_leaves_out_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(site_map, "_MOST_STATION_SLOTS", 8)
    api.write_report(village([None, *POSITIONS[1:]]), tmp_path)
    assert "2 slots of 4. The map leaves out 1 station" in " ".join(Page(tmp_path).texts)


@pytest.mark.usefixtures("no_plots")
def test_a_network_in_which_nobody_sleeps(tmp_path):
    api.write_report(village(loads=(0.7,)), tmp_path)
    assert "Nothing is saved" in " ".join(Page(tmp_path).texts)
    assert rows(tmp_path / "schedule.csv") == rows(tmp_path / "hosts.csv") == []


def test_the_hosts_chart_counts_as_with_guests_only_the_loads_that_have_guests():
    """Birch's b1 carries 0.1 on its own 0.22 by night, and peaks at 0.78 by day with no guest."""
    keys = street(0.1, 0.1) | {"step_hours": 1}
    keys["operators"][0] |= {"sleep_hours": "01:00-05:00"}
    by_day = {"hours": list(range(24)), "values": [0.22] * 12 + [0.5, 0.78, 0.5] + [0.22] * 9}
    keys["operators"][1]["stations"][0]["load"] = by_day | {"fold": "day"}
    network_plots.hosts(api.run_study(api.build_scenario(keys)), figure := Figure())
    all_on, with_guests = (each.get_data() for each in figure.axes[0].patches)
    assert all_on.edges[all_on.values.nonzero()] == pytest.approx([0.75])
    assert with_guests.edges[with_guests.values.nonzero()] == pytest.approx([0.3])
