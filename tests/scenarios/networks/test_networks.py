"""Networks whose patches are written out, and the traffic of their stations."""

import json
from datetime import datetime, timedelta

import pytest

import cellpact as api
from shared.errors import InputError
from tests.needs import CASES
from tests.scenarios.exports import assert_warns
from tests.scenarios.networks.keys import network_of, operator

NETWORKS = ["network-group", "network-negative", "network-split", "network-twenty"]
WITH_CELLS = ["cells-bands", "cells-reach", "cells-twelve", "cells-wake"]


@pytest.mark.parametrize("case", NETWORKS + WITH_CELLS)
def test_the_reference_cases(case):
    expected = json.loads((CASES / f"{case}.json").read_text())
    found = api.solve_slot(api.load_scenario(CASES / f"{case}.toml")).to_dict()

    def payoffs(result):
        return {str(each["partition"]): each["payoffs"] for each in result["stable_partitions"]}

    assert found["values"] == pytest.approx(expected["values"], abs=1e-6)
    for key in (
        ["best_total", "kw_all_on", "kw_own_bands"] if case in WITH_CELLS else ["best_total"]
    ):
        assert found[key] == pytest.approx(expected[key], abs=1e-6)
    assert payoffs(found) == {k: pytest.approx(v, abs=1e-6) for k, v in payoffs(expected).items()}


def one_station(**keys):
    return network_of(operator(stations=[{"name": "a", **keys}]))


def asleep(timeline):
    return [s for s in range(timeline.clock.slots) if not timeline.at(s)[0].kept_on]


@pytest.mark.parametrize(
    ("hours", "step", "slots"),
    [
        ("23:00-06:00", 1, [0, 1, 2, 3, 4, 5, 23]),
        ("23:30 \u2013 2:30", 1, [0, 1]),
        ("22:00-24:00", 1, [22, 23]),
        ("23:00-06:00", 4, [0]),
        ("00:10-00:30", 1 / 6, [1, 2]),
        ("01:00-00:00", 24, []),
    ],
)
def test_a_station_sleeps_only_in_slots_wholly_inside_its_hours(hours, step, slots):
    assert asleep(one_station(sleep_hours=hours).timeline(step)) == slots


def test_sleep_hours_follow_the_local_clock_as_it_changes(desk):
    start = datetime(2025, 3, 29, 21)  # 22:00 in Paris, whose 02:00 does not come that night
    rows = "".join(f"{start + timedelta(hours=n):%FT%T}Z,0.2\n" for n in range(10))
    load = {"file": desk.save("time,load\n" + rows).name, "timezone": "Europe/Paris"}
    amber = operator(load=load, sleep_hours="23:00-06:00", stations=[{"name": "a"}])
    assert asleep(network_of(amber, base=desk.folder).timeline()) == [1, 2, 3, 4, 5, 6]


def test_a_slot_takes_its_peak_cut_off_at_one():
    scenario = one_station(load={"hours": [0, 6, 12, 18], "values": [0.2, 0.7, 1.2, 0.7]})
    assert scenario.timeline(6).schedules[0].loads[0] == pytest.approx([0.7, 1, 1, 0.7])
    assert scenario.load_curves(5)["amber"][1] == pytest.approx([0.2, 0.7, 1, 0.7, 0.2])


def test_tariffs_and_carbon_vary_by_slot():
    carbon = {"hours": [0, 12], "values": [0.1, 0.3]}
    prices = {"00:00": 0.1, "06:00": 0.3}
    amber = operator(price_per_kwh=prices, carbon_kg_per_kwh=carbon, stations=[{"name": "a"}])
    (schedule,) = network_of(amber).timeline(12).schedules
    assert (schedule.price_per_kwh, schedule.carbon_kg_per_kwh) == ((0.2, 0.3), (0.1, 0.3))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"patches": [{"share": 1, "stand_ins": {"amber/b": 1}}]}, "no stand-in 'amber/b'; did"),
        ({"patches": [{"share": 1, "stand_ins": {"amber/a": 1}}]}, "stand in for itself"),
        ({"patches": [{"share": 0, "stand_ins": {}}]}, "share of every patch is 0"),
        ({"patches": [{"share": 1, "stand_ins": {"x": 0}}]}, "patch 1, stand_ins.x: must be"),
        ({"sleep_kw": 2}, "sleep_kw is more than static_kw"),
        ({"load": 30}, "0.3 for 30%"),
        ({"sleep_hours": "night"}, "two times of day"),
        ({"price_per_kwh": 1}, "belongs to the operator"),
    ],
)
def test_a_fault_names_its_station(keys, message):
    with pytest.raises(InputError, match=f"operator 'amber', station 'a'.*{message}"):
        one_station(**keys)


def joined(desk, loads, hours=lambda site: range(24), **keys):
    """Stations a, 007 and c, where each stands in for the next, with these rows each hour."""
    rows = "".join(f"{h},{site},{load}\n" for site, load in loads for h in hours(site))
    load = {"file": desk.save("hour,site,prb\n" + rows).name, "station_column": "site"}
    stations = [
        {"name": name, "patches": [{"share": 1, "stand_ins": {f"amber/{host}": 1}}]}
        for name, host in [("a", "007"), ("007", "c"), ("c", "a")]
    ]
    amber = operator(load=load | (keys or {"full_scale": 100}), stations=stations)
    return network_of(amber, base=desk.folder)


def test_a_station_takes_the_mean_of_its_rows(desk):
    scenario = joined(desk, [("A", 90), ("a ", 10), ("7", 20), ("c", 30), ("other", 99)])
    assert scenario.timeline().at(3)[0].loads == pytest.approx([0.5, 0.2, 0.3])
    assert scenario.readings[0].facts["matched"].startswith("3 of 3 stations, among 4 names")
    assert_warns(scenario, "hides a cell above max_load: 'a'")


def test_stations_are_scaled_together(desk):
    scenario = joined(desk, [("a", 400), ("007", 100), ("c", 2)], peak=0.8)
    assert scenario.timeline().at(0)[0].loads == pytest.approx([0.8, 0.2, 0.004])


@pytest.mark.parametrize(("load", "hours"), [(1, []), ("", range(24)), (1, range(20, 24))])
def test_a_station_with_no_traffic_stays_on_and_takes_no_guests(desk, load, hours):
    loads = [("a", 20), ("007", 40), ("c", load)]
    scenario = joined(desk, loads, lambda site: hours if site == "c" else range(24))
    timeline = scenario.timeline()
    assert timeline.clock.slots == 24
    assert timeline.at(0)[0].loads == pytest.approx([0.2, 0.4, 0.3])
    assert [bool(each.patches) for each in timeline.model.network.stations] == [True, False, False]
    assert_warns(scenario, "1 of 3 stations have no traffic in it")


def test_a_file_that_names_no_station_is_refused(desk):
    with pytest.raises(InputError, match="names none of the stations"):
        joined(desk, [("x", 20)])
