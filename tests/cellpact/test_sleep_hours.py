"""`sleep_hours` from the scenario file to every output."""

import json

import pytest
import tomli_w

import cellpact as api
from cellpact.batch import resume, workers
from cellpact.cities import report
from cellpact.cities.regions import City, study_regions
from scenarios.sleep_windows import usable_hours
from tests.cellpact.networks import street
from tests.needs import cellpact

UNFIT = "no slot of 6 h lies wholly inside sleep_hours 01:00-06:00, so 3 stations of amber, birch"


def nights(**keys):
    return street(0.1, 0.2) | {"step_hours": 1, "sleep_hours": "01:00-06:00"} | keys


def mixed():
    keys = nights()
    keys["operators"][1]["sleep_hours"] = "22:30-06:00"
    keys["operators"][1]["stations"][1]["sleep_hours"] = "00:00-24:00"
    return keys


def saved(folder, keys):
    (folder / "scenario.toml").write_text(tomli_w.dumps(keys))
    return folder / "scenario.toml"


def test_the_top_level_window_yields_to_an_operators_and_that_to_a_stations():
    scenario = api.build_scenario(mixed())
    windows = [(each.operator, each.label) for each in scenario.sleep_windows]
    assert windows == [("amber", "01:00-06:00"), ("birch", "22:30-06:00"), ("birch", "any time")]
    assert list(usable_hours(scenario, 2).values()) == [2 * 4, 2 * 6, 2 * 24]
    asleep = api.run_study(scenario).station_rows()[0]["asleep_percent"]
    assert asleep == pytest.approx(100 * 5 / 24)


def test_a_bad_top_level_window_is_refused():
    with pytest.raises(api.InputError, match=r"sleep_hours.*two times of day"):
        api.build_scenario(nights(sleep_hours="night"))


@pytest.mark.parametrize(("own", "asked"), [(1, None), (6, None), (1, 6), (6, 1)])
def test_a_study_warns_exactly_when_no_slot_of_its_step_fits(own, asked):
    scenario = api.build_scenario(nights(step_hours=own))
    assert any(UNFIT in each for each in scenario.warnings) == (own == 6)
    result = api.run_study(scenario, step_hours=asked).to_dict()
    is_unfit = (asked or own) == 6
    assert [UNFIT in each for each in result["sleep_warnings"]] == [True] * is_unfit
    assert (result["total"]["kwh"] == pytest.approx(result["total"]["kwh_all_on"])) == is_unfit


@pytest.mark.parametrize(
    ("own", "vary", "step", "count"),
    [
        (1, {"step_hours": [1, 6]}, None, 1),
        (1, {"traffic": [1, 2]}, 6, 1),
        (6, {"traffic": [1, 2]}, None, 1),
        (6, {"sleep_hours": ["00:00-06:00", "01:00-06:00"]}, None, 1),
        (6, {"sleep_hours": ["00:00-06:00"]}, None, 0),
    ],
)
def test_a_sweep_warns_of_each_setting_that_no_slot_fits(own, vary, step, count):
    sweep = api.run_sweep(api.build_scenario(nights(step_hours=own)), vary, step_hours=step)
    assert [UNFIT in each for each in sweep.warnings] == [True] * count
    assert sweep.to_dict()["sleep_warnings"] == list(sweep.warnings)


def test_cities_name_the_areas_that_no_slot_fits():
    sources = {"Harbour": lambda: api.build_scenario(nights())}
    with resume.open_record(None) as record:
        city = City("", sources, study_regions(sources, 6, record, workers.here()))
    assert UNFIT in next(city.region_rows())["warnings"]
    assert UNFIT in city.to_dict()["sleep_warnings"]["Harbour"][0]
    assert any("In 1 area no slot fits" in each for each in report.cautions(city))


def test_the_command_and_its_report_warn(tmp_path):
    file = saved(tmp_path, nights())
    done = cellpact("study", file, "--step-hours", "6", "--json", "--out", tmp_path / "out")
    assert UNFIT in done.stderr
    assert UNFIT in json.loads(done.stdout)["sleep_warnings"][0]
    top, _, rest = (tmp_path / "out/report.html").read_text("utf-8").partition("<h2>")
    assert UNFIT[1:] in top
    assert rest.count("01:00-06:00</td>") == 2
    assert "peak load, so longer slots raise" in rest


def test_check_shows_each_operators_window(tmp_path):
    lines = cellpact("check", saved(tmp_path, mixed())).stdout.splitlines()
    assert [line.split() for line in lines[-3:]] == [
        ["amber", "01:00-06:00", "1", "5.0"],
        ["birch", "22:30-06:00", "1", "7.0"],
        ["birch", "any", "time", "1", "24.0"],
    ]


def test_the_line_that_new_offers_restricts_every_operator(tmp_path):
    rows = "Operator,Latitude,Longitude\nAmber,48.856,2.352\nBirch,48.857,2.353\n"
    (tmp_path / "sites.csv").write_text(rows)
    cellpact("new", "sites.csv", cwd=tmp_path)
    file = tmp_path / "scenario.toml"
    file.write_text(file.read_text("utf-8").replace("# sleep_hours", "sleep_hours"), "utf-8")
    assert [each.label for each in api.load_scenario(file).sleep_windows] == ["23:00-06:00"] * 2
