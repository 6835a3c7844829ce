import json

import pytest

import cellpact as api
from cellpact.study.forecast import Forecast
from shared.clock import Clock
from tests.cellpact.markets import market, operator, save
from tests.cellpact.networks import daily, street
from tests.needs import cellpact


def pair(*loads):
    """With a load of up to 0.7 each day, b's users fit beside a's three on one station."""
    return market(operator("a", load=0.3), operator("b", load=daily(*loads)), step_hours=24)


def study(data, **options):
    return api.run_study(api.build_scenario(data), forecast="day", **options)


def by_day(result, figure):
    rows = list(result.slot_rows())
    days = sorted({row["hour"] for row in rows})
    return [sum(row[figure] for row in rows if row["hour"] == day) for day in days]


@pytest.mark.parametrize("data", [pair(0.4, 0.4, 0.4), street(0.2, 0.2, 0.2)])
def test_traffic_that_repeats_loses_nothing(data):
    result = study(data).to_dict()
    assert result["total"] == pytest.approx(result["foresight"]["total"])
    for name, figures in result["operators"].items():
        assert figures == pytest.approx(result["foresight"]["operators"][name])
    assert result["savings"]["kwh_saved"] > 0


def test_a_surprise_goes_unserved_on_yesterdays_stations():
    # A slot takes its peak, which is the higher of its two ends: 0.25, 0.85, 0.85, 0.25.
    data = pair(0.25, 0.25, 0.85, 0.25)
    result, known = study(data), api.run_study(api.build_scenario(data))
    demand = by_day(known, "demand_mbps")
    needed = by_day(known, "stations_on")

    assert needed == [1, 2, 2, 1]
    assert by_day(result, "stations_on") == [1, 1, 2, 2]
    assert by_day(result, "unserved_mbps") == pytest.approx([0, demand[1] - 100, 0, 0])
    assert sum(by_day(result, "transfer")) == pytest.approx(0)
    assert result.to_dict()["foresight"]["total"] == known.to_dict()["total"]


def test_a_station_planned_for_nobody_stays_asleep():
    trace = {"hours": range(48), "values": [0] * 24 + [0] * 10 + [0.5] * 4 + [0] * 10}
    rows = list(study(market(operator("a", load=trace))).slot_rows())
    assert rows[35]["stations_on"] == 0
    assert rows[35]["unserved_mbps"] == rows[35]["demand_mbps"] > 0
    assert (rows[11]["stations_on"], rows[11]["users"]) == (1, 0)  # wrapped round from hour 35


def test_a_margin_buys_safety_with_energy():
    bold, safe = (study(pair(0.25, 0.25, 0.85, 0.25), margin=x).to_dict() for x in (0, 2))
    assert safe["total"]["unserved_mbps_hours"] == 0 < bold["total"]["unserved_mbps_hours"]
    assert safe["total"]["kwh"] > bold["total"]["kwh"]


@pytest.mark.parametrize(
    ("surprise", "over_max_load", "over_1"),
    [(0.9, 0, 0), (1.0, 24, 0)],
)
def test_real_traffic_is_spread_over_the_running_hosts(surprise, over_max_load, over_1):
    # The plan puts all on the cheaper host. Each has room for 0.5 up to max_load, and 0.7 up to 1.
    result = study(street(0.1, 0.1, surprise, 0.1, factor=1.1)).to_dict()
    assert result["total"]["station_hours_over_max_load"] == over_max_load
    assert result["total"]["station_hours_over_1"] == over_1


def test_hosts_that_cannot_carry_a_surprise_are_counted(tmp_path):
    result = study(street(0.1, 0.1, 0.9, 0.1, factor=2))
    birch = result.to_dict()["operators"]["birch"]
    assert birch["station_hours_over_max_load"] == 48 >= birch["station_hours_over_1"] >= 24
    assert result.to_dict()["foresight"]["total"]["station_hours_over_max_load"] == 0
    page = api.write_report(result, tmp_path).read_text("utf-8")
    assert "wraps round from the end" in page
    assert "Station-hours over max_load</td><td>48.0</td><td>0" in page


def test_the_first_period_wraps_to_the_same_time_of_day():
    assert Forecast("day").sources(Clock(8, 68)) == [6, 7, 5, 0, 1, 2, 3, 4, 5]
    assert Forecast("week").sources(Clock(84, 336)) == [2, 3, 0, 1]


@pytest.mark.parametrize(
    ("load", "options", "words"),
    [
        ({"hours": range(96), "values": [0.2] * 96, "fold": "day"}, {}, "folded"),
        ({"hours": range(47), "values": [0.2] * 47}, {}, "needs two days"),
        (daily(*[0.2] * 13), {"forecast": "week"}, "needs two weeks"),
        (0.2, {}, "never changes"),
        (daily(0.2, 0.2), {"step_hours": 5}, "divides 24"),
        (daily(0.2, 0.2), {"forecast": "month"}, "'day' or 'week'"),
        (daily(0.2, 0.2), {"margin": -0.1}, "margin must be"),
        (daily(0.2, 0.2), {"forecast": None, "margin": 0.1}, "choose one too"),
    ],
)
def test_a_forecast_that_would_show_nothing_is_refused(load, options, words):
    scenario = api.build_scenario(market(operator("a", load=load)))
    with pytest.raises(api.InputError, match=words):
        api.run_study(scenario, **{"forecast": "day"} | options)


def test_the_command(tmp_path):
    path = save(tmp_path / "s.toml", data := pair(0.25, 0.25, 0.85, 0.25))
    options = ["study", path, "--forecast", "day", "--margin", "0.1"]
    printed = json.loads(cellpact(*options, "--json").stdout)
    assert printed["total"] == study(data, margin=0.1).to_dict()["total"]
    text = cellpact(*options).stdout
    assert "wraps round" in text
    assert "Perfect foresight" in text
