import csv
import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import cellpact
import scenarios
from cellpact.advice.pilot import plan_pilot
from cellpact.advice.window import Window
from cellpact.advice.work_order import work_order_rows, write_work_order_geojson
from cellpact.spreadsheet import write_csv
from shared.errors import InputError
from tests.cellpact.advice.plain_pilot import check_slot, levels_in
from tests.scenarios.radio.survey import MIN_SINR, Survey

POWER = {"static_kw": 0.26, "load_kw": 0.188, "sleep_kw": 0.05}
KEYS = POWER | {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0}
YEAR_HOURS = 6 * 365


def trace(values, **keys):
    return {"hours": list(range(len(values))), "values": [float(v) for v in values], **keys}


def plan(scenario, partner="b", window="00:00-06:00", sites=None, margin=0.0, step=None):
    timeline = scenario.timeline(step)
    return plan_pilot(scenario, timeline, "a", partner, Window.parse(window), sites, margin)


def written(stations, a_keys=None, **keys):
    operators = [
        {"name": name, **KEYS, "stations": own} | ((a_keys or {}) if name == "a" else {})
        for name, own in stations.items()
    ]
    return scenarios.from_dict({"model": "network", "step_hours": 1, "operators": operators} | keys)


def pair(load, host_load=0.2, a_keys=None, **keys):
    """Station a1 can sleep on b1, which is held to a max_load of 0.8."""
    guest = {"name": "a1", "load": load, "patches": [{"share": 1, "stand_ins": {"b/b1": 1}}]}
    return written({"a": [guest], "b": [{"name": "b1", "load": host_load}]}, a_keys, **keys)


def chain(seed, size=6, days=4):
    """Two operators' stations in a row, with two cells each and traffic that differs by night."""
    rng, stations = np.random.default_rng(seed), {"a": [], "b": []}
    for (own, other), i in itertools.product(("ab", "ba"), range(size)):
        cells = [
            {
                "name": f"{own}{i}-{c}",
                "bandwidth_mhz": 10,
                "load": trace(rng.uniform(0.02, rng.choice([0.1, 0.2, 0.45]), 24 * days)),
            }
            for c in range(2)
        ]
        near = [j for j in (i - 1, i + 1) if 0 <= j < size]
        patches = [
            {"share": 0.6, "stand_ins": {f"{other}/{other}{j}": 1.1 for j in (i, *near)}},
            {"share": 0.4, "stand_ins": {f"{other}/{other}{i}": 1, f"{own}/{own}{near[0]}": 1.3}},
        ]
        stations[own].append({"name": f"{own}{i}", "cells": cells, "patches": patches})
    prices = {"price_per_kwh": {"00:00": 0.1, "03:00": 0.3}, "coalition_cost_per_hour": 0.002}
    return written(stations, prices)


def checked(pilot, slots, margin=0.0):
    """Return the independent check's faults, and each operator's saving in a year."""
    model, faults, savings = pilot.timeline.model, [], []
    patches = [[p for own in each.patch_lists for p in own] for each in model.network.stations]
    links = [
        (link.guest, patches[link.guest][link.patch], link.host, link.part)
        for link in model.arrays.carried(pilot.plans)
    ]
    levels = levels_in(model.network, pilot.to_dict()["stations"])
    for slot in slots:
        found, saved = check_slot(model.network, pilot.timeline.at(slot), levels, links, margin)
        faults += found
        savings.append(saved)
    return faults, np.mean(savings, axis=0) * YEAR_HOURS


@pytest.mark.parametrize(("seed", "sites"), [(0, None), (1, None), (2, 2), (3, 3)])
def test_the_plan_fits_every_night_and_saves_what_an_independent_check_finds(seed, sites):
    pilot = plan(chain(seed), sites=sites, margin=0.1)
    nights = [slot for slot in range(96) if slot % 24 < 6]
    assert pilot.slots == nights
    assert 0 < pilot.sleeping_sites <= (sites or 12)
    assert checked(pilot, nights, margin=0.1)[0] == []
    own, partner = checked(pilot, nights)[1]
    assert own + partner > 0
    assert pilot.money == pytest.approx(own - 0.002 * YEAR_HOURS + pilot.transfer)
    assert pilot.partner_money == pytest.approx(partner - pilot.transfer)
    rows = work_order_rows(pilot)
    assert sum(row["money_saved"] for row in rows) == pytest.approx(own + partner)
    assert sum(row["kwh_saved"] for row in rows) == pytest.approx(pilot.kwh)
    assert all(row["peak_load"] <= 0.8 + 1e-5 for row in rows if row["role"] == "hosts")


def test_the_independent_check_notices_an_overload():
    pilot = plan(chain(0))
    assert any("max_load" in fault for fault in checked(pilot, pilot.slots, margin=0.6)[0])


def test_the_partners_split_the_saving_after_the_coalition_cost():
    pilot = plan(pair(0.1, a_keys={"coalition_cost_per_hour": 0.01}), window="23:00-05:00")
    assert pilot.kwh == pytest.approx(0.21 * YEAR_HOURS)
    assert pilot.money == pytest.approx((0.21 * 0.2 - 0.01) / 2 * YEAR_HOURS)
    assert pilot.pays
    assert pilot.stations == {
        "a/a1": {"on": False, "load": 0, "kw": pytest.approx(0.05)},
        "b/b1": {"on": True, "load": pytest.approx(0.3), "kw": pytest.approx(0.26 + 0.3 * 0.188)},
    }
    assert "never change" in pilot.notes[0]
    dear = plan(pair(0.1, a_keys={"coalition_cost_per_hour": 1}))
    assert not dear.pays
    assert "does not pay with b" in dear.notes[-1]


def test_a_pilot_that_would_lose_drops_its_partner_unless_that_was_asked_for():
    scenario = pair(trace([0.7] * 3 + [0.1] * 21), a_keys={"coalition_cost_per_hour": 0.01})
    advice = cellpact.advise(scenario, "a", ranges=False)
    assert advice.partners[0].money > 0
    assert (advice.pilot.partner, advice.pilot.money) == (None, 0)
    assert "with b, the best partner, would not cover" in advice.pilot.notes[0]
    named = cellpact.advise(scenario, "a", partner="b", ranges=False).pilot
    assert (named.partner, named.money) == ("b", pytest.approx(-0.005 * YEAR_HOURS))


def test_the_scenarios_payoff_rule_sets_the_transfer():
    def all_to_a(names, values):
        return {"a": values[frozenset(names)] - values[frozenset("b")], "b": values[frozenset("b")]}

    scenario = pair(0.1)
    pilot = plan(replace(scenario, rules=replace(scenario.rules, payoff=all_to_a)))
    assert (pilot.money, pilot.partner_money) == pytest.approx((0.042 * YEAR_HOURS, 0), abs=1e-9)


def test_the_margin_and_the_hours_of_sleep_hold_in_every_slot():
    assert plan(pair(0.5), margin=0.1).stations
    assert not plan(pair(0.5), margin=0.2).stations
    assert not plan(pair(0.1, a_keys={"never_sleep": True})).stations
    assert not plan(pair(0.1, sleep_hours="01:00-06:00")).stations
    assert plan(pair(0.1, sleep_hours="01:00-06:00"), window="01:00-06:00").stations


def test_a_busy_later_night_stops_the_plan_and_overloads_the_one_from_earlier_nights():
    loads = np.full(96, 0.1)
    loads[70:81] = 0.7  # the whole of the last night
    pilot = plan(pair(trace(loads)))
    later = pilot.later_nights
    assert not pilot.stations
    assert (later.earlier_nights, later.later_nights) == (2, 2)
    assert (later.station_hours, later.station_hours_over_max_load) == (12, 6)
    assert later.money_expected == pytest.approx(0.021 * YEAR_HOURS)
    assert later.money > later.money_expected  # the transfer stays, and b carries the extra traffic


def test_one_day_or_a_folded_week_has_no_later_nights():
    one_day = plan(pair(trace(np.linspace(0.1, 0.2, 24))), window="23:00-06:00")
    assert (one_day.nights, one_day.later_nights) == (1, None)
    assert "one night" in one_day.notes[0]
    folded = plan(pair(trace(np.linspace(0.1, 0.2, 168), fold="week")))
    assert folded.later_nights is None
    assert "peaks of single nights are unknown" in folded.notes[0]


def test_a_host_is_not_held_at_a_level_that_costs_more_than_the_guest_saves():
    busy_once = trace([0.02] * 2 + [0.45] + [0.02] * 21)
    cells = [
        {"name": "low", "bandwidth_mhz": 10, "load": busy_once},
        {"name": "high", "bandwidth_mhz": 10, "load": busy_once, "static_kw": 2},
    ]
    guest = {"name": "a1", "load": 0.02, "patches": [{"share": 1, "stand_ins": {"b/b1": 1}}]}
    assert not plan(written({"a": [guest], "b": [{"name": "b1", "cells": cells}]})).stations
    cells[1]["static_kw"] = 0.26
    assert plan(written({"a": [guest], "b": [{"name": "b1", "cells": cells}]})).stations


def test_sites_with_no_position_lie_together_by_their_links_and_share_a_host():
    def guest(name, static_kw, hosts):
        patches = [{"share": 1, "stand_ins": hosts}]
        return {"name": name, "load": 0.1, "static_kw": static_kw, "patches": patches}

    guests = [
        guest("far", 0.5, {"b/b0": 1}),
        guest("x", 0.3, {"b/b1": 1, "b/hub": 1.05}),
        guest("y", 0.3, {"b/b2": 1, "b/hub": 1.05}),
    ]
    hosts = [{"name": name, "load": 0.1} for name in ("b0", "b1", "b2", "hub")]
    scenario = written({"a": guests, "b": hosts})
    assert plan(scenario).hosts == 3
    assert list(plan(scenario, sites=2).stations) == ["a/x", "a/y", "b/hub"]
    assert list(plan(scenario, sites=1).stations) == ["a/far", "b/b0"]


def test_with_no_partner_the_work_order_has_the_operators_own_bands():
    pilot = plan(chain(0), partner=None)
    rows = work_order_rows(pilot)
    assert pilot.to_dict()["with"] == []
    assert (pilot.money, pilot.stations) == (0, {})
    assert {(row["operator"], row["role"]) for row in rows} == {("a", "own bands")}
    asleep = [row for row in rows if row["action"] == "sleep"]
    assert asleep
    assert all(row["carried_by"] == f"{row['station']}-0" for row in asleep)
    assert sum(row["kwh_saved_all_on"] for row in rows) > 0


def test_the_pilot_runs_only_in_the_whole_slots_of_its_window():
    scenario = pair(trace(np.linspace(0.1, 0.2, 48)))
    pilot = plan(scenario, window="23:00-07:00", step=2)
    assert (str(pilot.window), pilot.slots) == ("00:00-06:00", [0, 1, 2, 12, 13, 14])
    assert Window.parse("23:00-01:00").slots(scenario, scenario.timeline()) == [0, 23, 24, 47]
    with pytest.raises(
        InputError, match="no slot of 1 h lies wholly inside the window 00:30-01:30"
    ):
        plan(scenario, window="00:30-01:30")
    for text in "night", "01:00-01:00", "25:00-03:00":
        with pytest.raises(InputError, match="two different times of day"):
            Window.parse(text)


def test_a_slot_that_only_overlaps_the_window_counts_for_the_peak():
    loads = np.full(45, 0.1)
    assert plan(pair(trace(loads + np.arange(45) / 1e4)), window="00:00-05:00", step=5).stations
    loads[26:29] = 0.75  # in the slot from 01:00 to 06:00 of the second day
    assert not plan(pair(trace(loads)), window="00:00-05:00", step=5).stations


def listed(folder, *, cells):
    """A list of 24 sites, of three sectors with two bands, and three nights of traffic."""
    rng = np.random.default_rng(1)
    rows = [
        {
            "operator": "ab"[i % 2],
            "site": f"S{i}",
            "address": f"=Mill Lane {i}",
            "lon": 16.37 + east,
            "lat": 48.2 + north,
            "azimuth": (37 * i + 120 * sector) % 360,
            "frequency_mhz": mhz,
            "cell": f"S{i}-{sector}-{mhz}",
        }
        for i, (east, north) in enumerate(rng.uniform(0, 1, (24, 2)) * (0.021, 0.014))
        for sector, mhz in itertools.product(range(3), (800, 1800, 1850))
    ]
    with (folder / "list.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    operators = [
        {"name": name, **KEYS, "load": trace(rng.uniform(0.02, 0.05, 72))} for name in "ab"
    ]
    sites = {"file": "list.csv", "cells": cells}
    keys = {"model": "network", "step_hours": 1, "sites": sites, "operators": operators}
    return scenarios.from_dict(keys, folder)


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    return listed(tmp_path_factory.mktemp("district"), cells=True)


def reached(survey, home, hosts):
    """Return the share of a sleeping station's ground that these stations serve."""
    sinr, _, angle = survey.signals(survey.footprint(home)[0], home, without=home)
    return ((sinr >= MIN_SINR) & (angle <= 90))[:, hosts].any(axis=1).mean()


def test_the_hosts_of_the_work_order_cover_the_ground_by_a_survey_that_can_fail(district):
    pilot, network = plan(district, sites=5, margin=0.1), district.model.network
    assert checked(pilot, pilot.slots, margin=0.1)[0] == []
    index = {network.label(i): i for i in range(len(network.stations))}
    hosts_of = {
        index[f"{row['operator']}/{row['station']}"]: [
            index[each.split()[0]] for each in row["carried_by"].split("; ")
        ]
        for row in work_order_rows(pilot)
        if row["role"] == "sleeps"
    }
    assert len(hosts_of) >= 5
    survey = Survey(network)
    shares = [reached(survey, home, hosts) for home, hosts in hosts_of.items()]
    assert min(shares) > 0.9
    assert min(reached(survey, home, hosts[1:]) for home, hosts in hosts_of.items()) < 0.7


def test_a_few_sites_lie_together(district):
    whole, few = plan(district), plan(district, sites=4)
    asleep = [row for row in work_order_rows(few) if row["role"] == "sleeps"]
    assert len({(row["operator"], row["site"]) for row in asleep}) == few.sleeping_sites == 4
    points = [(74.1 * row["longitude"], 111.2 * row["latitude"]) for row in asleep]
    apart = max(math.dist(*each) for each in itertools.combinations(points, 2))
    assert few.spread_km == pytest.approx(apart, rel=0.01)
    assert few.spread_km < whole.spread_km / 2
    assert few.hosts < whole.hosts


@pytest.mark.parametrize("cells", [True, False])
def test_the_work_order_keeps_the_lists_ids_and_address_as_text(tmp_path, district, cells):
    pilot = plan(district if cells else listed(tmp_path, cells=False), sites=3)
    write_csv(tmp_path / "order.csv", work_order_rows(pilot))
    write_work_order_geojson(pilot, tmp_path / "order.geojson")
    rows = list(csv.DictReader((tmp_path / "order.csv").read_text("utf-8-sig").splitlines()))
    assert all(row["list_address"] == f"'=Mill Lane {row['list_site'][1:]}" for row in rows)
    expected = {
        (label, name): on
        for label, each in pilot.stations.items()
        for name, on in each.get("cells", {label[2:]: each["on"]}).items()
    }
    assert len(rows) == len(expected) == len(pilot.stations) * (3 if cells else 1)
    for row in rows:
        stays_on = expected[f"{row['operator']}/{row['station']}", row["cell"]]
        assert (row["sleeps_at"], row["wakes_at"]) == (("", "") if stays_on else ("00:00", "06:00"))
        if row["role"] == "sleeps":
            shares = dict(each[:-1].split() for each in row["carried_by"].split("; "))
            assert sum(map(float, shares.values())) == pytest.approx(100, abs=0.5)
            assert all(pilot.stations[host]["on"] for host in shares)
    features = json.loads((tmp_path / "order.geojson").read_text())["features"]
    assert sum(each["properties"]["kwh_saved"] for each in features) == pytest.approx(pilot.kwh)
    assert all(16.37 <= each["geometry"]["coordinates"][0] <= 16.4 for each in features)


def test_a_sectors_patches_take_in_ground_that_is_detached_from_its_mast(district):
    """Most of the footprint of S21-az177 is a narrow island over a kilometre away."""
    network = district.timeline().model.network
    home = next(i for i, each in enumerate(network.stations) if each.name == "S21-az177")
    hosts = sorted(
        {j for patch in network.stations[home].patches_in(3) for j, _ in patch.stand_ins}
    )
    assert not hosts or reached(Survey(network), home, hosts) > 0.85
