import json
import math
import random

import numpy as np
import pytest
from scipy.spatial import cKDTree

import cellpact
from cellpact.advice.customers import assess_customers
from cellpact.study.period import study_of
from scenarios.radio.field import Field, Stations
from scenarios.radio.patches import patch_of_points, sample_footprint
from scenarios.radio.propagation import spectral_efficiency
from scenarios.radio.sites import transmitters
from shared.network_model.arrays import NetworkArrays
from tests.scenarios.radio.survey import MIN_SINR, Survey

FIGURES = {"static_kw": 0.78, "load_kw": 0.1, "sleep_kw": 0.05, "max_load": 0.8}
MONEY = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.001}


def build(operators, **keys):
    operators = [{**FIGURES, **MONEY, **each} for each in operators]
    return cellpact.build_scenario({"model": "network", "operators": operators, **keys})


def assess(scenario, name="a"):
    """The impact of full sharing, with the plans of the first slot."""
    study = study_of(scenario, scenario.timeline(), None, None)
    plans = {slot: each.shown_plans for slot, each in enumerate(study.outcomes)}
    return assess_customers(scenario, study.timeline, name, plans), plans[0]


def sleeper(name, load, *patches):
    listed = [{"share": share, "stand_ins": hosts} for share, hosts in patches]
    return {"name": name, "load": load, "patches": listed}


def test_written_patches_give_the_figures_that_need_only_loads():
    a = [sleeper("a1", 0.2, (0.75, {"b/b1": 2}), (0.25, {"a/a2": 1})), {"name": "a2", "load": 0.5}]
    b = [{"name": "b1", "load": 0.4}, {"name": "b2", "load": 0.1}]
    scenario = build([{"name": "a", "stations": a}, {"name": "b", "stations": b}])
    impact, _ = assess(scenario)
    assert impact.moved_percent == pytest.approx(100 * 0.2 / 0.7)
    assert impact.rivals_percent == pytest.approx(100 * 0.15 / 0.7)
    # a2 has 0.5 spare and takes 0.05. b1 has 0.6 spare and takes 0.3.
    assert impact.own_hosts.mean_loss_percent == pytest.approx(10)
    assert impact.partner_hosts.loss_percent.median == 50
    assert (impact.own_hosts.stations, impact.partner_hosts.stations) == (1, 1)
    assert [each.label for each in impact.places] == [
        "b/b1 hosts: its own users lose 50% of their speed",
        "a/a2 hosts: its own users lose 10% of their speed",
    ]
    assert (impact.has_radio, impact.ground, impact.roaming_failure) == (False, None, None)
    assert "cannot be given" in impact.notes[0]
    of_b, _ = assess(scenario, "b")
    assert (of_b.rivals_percent, of_b.partner_hosts) == (0, None)
    assert of_b.own_hosts.mean_loss_percent == pytest.approx(50)


def test_the_hosts_losses_weigh_by_their_traffic():
    a = [sleeper("a1", 0.4, (0.75, {"b/b1": 1}), (0.25, {"b/b2": 1}))]
    b = [{"name": "b1", "load": 0.4}, {"name": "b2", "load": 0.2}]
    impact, _ = assess(build([{"name": "a", "stations": a}, {"name": "b", "stations": b}]))
    hosts = impact.partner_hosts
    assert hosts.mean_loss_percent == pytest.approx((0.4 * 50 + 0.2 * 12.5) / 0.6)
    assert hosts.loss_percent.median == 50  # b1 has two thirds of the traffic


def test_a_band_that_sleeps_anyway_is_not_blamed_on_sharing():
    cells = [{"name": f"b1-{mhz}", "bandwidth_mhz": mhz, "load": 0.1} for mhz in (20, 10)]
    a, b = [sleeper("a1", 0.1, (1, {"b/b1": 1}))], [{"name": "b1", "cells": cells}]
    impact, _ = assess(build([{"name": "a", "stations": a}, {"name": "b", "stations": b}]))
    # Only 20 of b1's 30 MHz run, before and after. Its users fill 3 MHz, and so do its guests.
    assert impact.partner_hosts.mean_loss_percent == pytest.approx(100 * 3 / 17)


def test_a_host_that_wakes_a_band_makes_its_users_faster():
    cells = [
        {"name": f"b1-{mhz}", "bandwidth_mhz": mhz, "load": 0.2, "static_kw": 0.1}
        for mhz in (10, 20)
    ]
    a, b = [sleeper("a1", 0.1, (1, {"b/b1": 1}))], [{"name": "b1", "cells": cells}]
    impact, _ = assess(build([{"name": "a", "stations": a}, {"name": "b", "stations": b}]))
    # Its users fill 6 of 10 MHz before. With 3 MHz of guests, all 30 MHz run.
    assert impact.partner_hosts.loss_percent.median == 100 * (1 - 21 / 4)
    assert impact.partner_hosts.faster_percent == 100
    assert impact.partner_hosts.mean_loss_percent == 0
    assert "gain speed" in impact.notes[-1]
    assert impact.places == ()


def over_time(loads):
    load = {"hours": list(range(24)), "values": loads, "fold": "day"}
    a, b = [sleeper("a1", load, (1, {"b/b1": 1}))], [{"name": "b1", "load": 0.5}]
    return build([{"name": "a", "stations": a}, {"name": "b", "stations": b}])


def test_slots_weigh_by_their_traffic_and_a_long_period_is_sampled():
    scenario = over_time([0.1] * 12 + [0.6] * 12)
    _, night = assess(over_time([0.1] * 24))
    for step_hours, tolerance in (1, 1e-9), (0.05, 0.04):  # a sample blurs the two steps in load
        timeline = scenario.timeline(step_hours)
        loads = np.array([timeline.at(slot)[0].loads[0] for slot in range(timeline.clock.slots)])
        plans = {slot: night if load < 0.2 else {} for slot, load in enumerate(loads)}
        impact = assess_customers(scenario, timeline, "a", plans)
        expected = 100 * loads[loads < 0.2].sum() / loads.sum()
        assert impact.rivals_percent == pytest.approx(expected, rel=tolerance)
        assert impact.hours == pytest.approx(24)
    assert (impact.slots, impact.sampled_slots) == (480, 168)
    assert "168 of the 480 slots" in impact.notes[-1]


def listed(tmp_path, rows, operators, header="operator,site,lon,lat", **keys):
    (tmp_path / "sites.csv").write_text("\n".join([header, *rows]))
    sites = {"file": str(tmp_path / "sites.csv"), **keys}
    return build(operators, sites=sites)


def on_one_mast(tmp_path, load=0.2, power_dbm=46):
    rows = ["a,a1,2.35,48.85,46", f"b,b1,2.35,48.85,{power_dbm}"]
    operators = [{"name": "a", "load": load, "static_kw": 2}, {"name": "b", "load": load}]
    return listed(tmp_path, rows, operators, "operator,site,lon,lat,power_dbm")


def test_a_twin_on_the_same_mast_changes_only_the_spare_bandwidth(tmp_path):
    impact, _ = assess(on_one_mast(tmp_path))
    ground, failure = impact.ground, impact.roaming_failure
    assert impact.rivals_percent == pytest.approx(100)
    assert ground.signal_dbm.after == ground.signal_dbm.before
    assert ground.speed_loss_percent.median == 25  # 0.8 was spare, and 0.6 is
    assert (ground.weaker_signal_percent, ground.unserved_percent) == (0, 0)
    # A lone rural site loses 129.23 dB at 2 km and 38.63 dB more for each tenfold distance. It
    # sends 61 dBm through 10 dB of wall, and needs 6 dB less than a noise of -91.99 dBm.
    radius_km = 2 * 10 ** ((61 - 10 + 97.99 - 129.23) / 38.63)
    assert ground.km2 == pytest.approx(math.pi * radius_km**2, rel=0.03)
    assert failure.km2 == pytest.approx(ground.km2)
    assert failure.peak_percent_of_ground == pytest.approx(100)
    # Half of the disc lies within radius / √2, and 20 MHz are 1,200 subcarriers.
    sinr_db = -6 + 38.63 * math.log10(math.sqrt(2))
    assert ground.sinr_db.before.median == pytest.approx(sinr_db, abs=0.3)
    rsrp_dbm = sinr_db - 91.99 - 10 * math.log10(1200)
    assert ground.signal_dbm.before.median == pytest.approx(rsrp_dbm, abs=0.3)
    speed = 0.6 * math.log2(1 + 10 ** (sinr_db / 10)) * 20 * 0.6
    assert ground.speed_mbps.after.median == pytest.approx(speed, rel=0.05)
    (place,) = (each for each in impact.places if each.kind == "no_service")
    assert place.position == pytest.approx((2.35, 48.85), abs=0.005)
    assert json.loads(json.dumps(impact.to_dict(), allow_nan=False)) == impact.to_dict()


def test_a_stronger_host_is_a_gain_even_with_no_traffic(tmp_path):
    impact, _ = assess(on_one_mast(tmp_path, load=0, power_dbm=49))
    assert impact.ground.signal_loss_db.worst_5 == -3
    assert impact.ground.speed_loss_percent.median < 0
    assert [each.kind for each in impact.places] == ["no_service"]


@pytest.mark.parametrize("plans", [{}, {0: {}}])
def test_where_nothing_sleeps_nobody_notices(tmp_path, plans):
    scenario = on_one_mast(tmp_path)
    impact = assess_customers(scenario, scenario.timeline(), "a", plans)
    assert (impact.rivals_percent, impact.ground, impact.own_hosts) == (0, None, None)
    assert (impact.has_radio, impact.places, impact.notes) == (True, (), ())


def test_a_higher_band_adds_speed_only_where_it_reaches(tmp_path):
    def speeds(*bands_mhz):
        rows = ["b,b1,2.35,48.85,800", *(f"a,a1,2.35,48.85,{mhz}" for mhz in bands_mhz)]
        a, b = {"name": "a", "load": 0.3, "static_kw": 2, "max_load": 0.4}, {"name": "b", "load": 0}
        header = "operator,site,lon,lat,frequency"
        scenario = listed(tmp_path, rows, [a, b | {"max_load": 1}], header, cells=True)
        return assess(scenario)[0].ground.speed_mbps.before

    # At 2.6 GHz and 20 MHz the SINR is 13 dB lower, so that band reaches a fifth of the disc.
    assert speeds(800, 2600) == speeds(800)
    # At 900 MHz it is 1 dB lower, so that band reaches the median user but not the edge.
    one, two = speeds(800), speeds(800, 900)
    assert two.worst_5 == one.worst_5
    assert 1.7 < two.median / one.median < 2


@pytest.fixture(params=["sites", "sectors"])
def district(request, tmp_path):
    rng = random.Random(2)
    masts = [(2.3 + rng.uniform(0, 0.016), 48.8 + rng.uniform(0, 0.011)) for _ in range(8)]
    rows = [
        f"{name},{name}{i},{lon + rng.gauss(0, 4e-4):.5f},{lat + rng.gauss(0, 3e-4):.5f}"
        for name in "ba"
        for i, (lon, lat) in enumerate(masts)
    ]
    operators = [{"name": "b", "load": 0.1}, {"name": "a", "load": 0.1, "static_kw": 0.9}]
    if request.param == "sites":
        return listed(tmp_path, rows, operators)
    bands = {"a": (900, 1800), "b": (800, 2600)}
    rows = [f"{r},{turn},{mhz}" for r in rows for turn in (0, 120, 240) for mhz in bands[r[0]]]
    return listed(tmp_path, rows, operators, "operator,site,lon,lat,azimuth,frequency", cells=True)


def test_points_fall_into_the_patches_that_were_derived(district):
    stations, checked = Stations(transmitters(district.sites)), 0
    for home, station in enumerate(district.model.network.stations):
        field = Field(stations, home)
        footprint = sample_footprint(field)
        found = patch_of_points(stations, field, footprint, station.coalition_patches)
        for coalition, patches in station.coalition_patches.items():
            loads = np.bincount(found[coalition], 1 / spectral_efficiency(footprint.sinr))
            assert loads / loads.sum() == pytest.approx([p.share for p in patches], abs=1e-4)
            checked += len(patches) > 1
    assert checked > 3


def loaded_sinr(survey, points, home, busy):
    """By point and station, with each station as busy as given. NaN stands for asleep."""
    _, mw, angle = survey.signals(points, home)
    ghz = np.where(survey.ghz > 0, survey.ghz, 1.8)  # each operator has one coverage band here
    mw *= (ghz.max() / ghz) ** 2 * ~np.isnan(busy)
    sent = mw * np.nan_to_num(0.1 + 0.9 * busy)
    same_operator = survey.owners[:, None] == survey.owners
    noise = 10 ** ((-174 + 9) / 10) * 1e6 * survey.coverage_mhz
    return mw / (sent @ same_operator - sent + noise) * (angle <= 90)


def planned_hosts(scenario, plans, home, offsets_m, rng):
    """Draw a host for each user, from the plan's links for the patch of the nearest grid point."""
    network, stations = scenario.model.network, Stations(transmitters(scenario.sites))
    (coalition,) = plans
    field = Field(stations, home)
    footprint = sample_footprint(field)
    nearest = cKDTree(footprint.points.T).query(offsets_m)[1]
    patches = patch_of_points(stations, field, footprint, [coalition])[coalition][nearest]
    patches += network.stations[home].first_patch_number(coalition)
    parts = np.zeros((len(patches), len(network.stations)))
    for link in NetworkArrays(network).carried(plans):
        parts[patches == link.patch, link.host] += link.part * (link.guest == home)
    return (parts.cumsum(axis=1) > rng.random((len(parts), 1))).argmax(axis=1)


def test_signal_and_speed_agree_with_an_independent_survey(district):
    impact, plans = assess(district)
    network = district.model.network
    arrays, survey = NetworkArrays(network), Survey(network)
    asleep, levels = arrays.asleep(plans), arrays.levels(plans)
    # With own bands, the coverage cell alone carries a load of 0.1.
    busy_before = 0.1 * survey.whole_mhz / survey.coverage_mhz
    loads = 0.1 + arrays.guest_loads(plans, np.full(len(asleep), 0.1))
    running_mhz = np.where(levels == 1, survey.coverage_mhz, survey.whole_mhz)
    busy_after = np.where(asleep, np.nan, loads * survey.whole_mhz / running_mhz)
    before, after = [], []
    for home in np.flatnonzero(asleep & (survey.owners == network.operators.index("a"))):
        users = survey.rng.choice(survey.footprint(home)[0], 1000)  # all have the same traffic
        hosts = planned_hosts(district, plans, home, users - survey.places[home], survey.rng)
        before.append(loaded_sinr(survey, users, home, busy_before)[:, home])
        after.append(loaded_sinr(survey, users, home, busy_after)[np.arange(1000), hosts])
    assert len(before) > 2
    ground = impact.ground
    worst, median = 10 * np.log10(np.quantile(before, [0.05, 0.5]))
    assert ground.sinr_db.before.median == pytest.approx(median, abs=0.5)
    assert ground.sinr_db.before.worst_5 == pytest.approx(worst, abs=0.5)
    assert ground.sinr_db.after.median == pytest.approx(10 * np.log10(np.median(after)), abs=0.5)
    spare_mhz = survey.coverage_mhz[home] * (1 - busy_before[home])
    speed = 0.6 * np.log2(1 + np.median(before)) * spare_mhz
    assert ground.speed_mbps.before.median == pytest.approx(speed, rel=0.07)
    assert ground.unserved_percent < 5


def test_the_ground_that_needs_roaming_agrees_with_an_independent_survey(district):
    impact, plans = assess(district)
    network = district.model.network
    survey, asleep = Survey(network), NetworkArrays(network).asleep(plans)
    is_own = survey.owners == network.operators.index("a")
    side_m, count = 8000, 200
    line = (np.arange(count) + 0.5) * side_m / count - side_m / 2
    points = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    home = np.flatnonzero(is_own)[0]  # all are urban, so any one gives the same signals
    sinr, mw, _ = survey.signals(points, home)
    best = (mw * is_own).argmax(axis=1)
    is_served = sinr[np.arange(len(points)), best] >= MIN_SINR
    sleeps = is_served & asleep[best]
    after, _, angle = survey.signals(points[sleeps], home, without=asleep)
    lost = ((after * (angle <= 90))[:, is_own].max(axis=1) < MIN_SINR).sum()
    point_km2 = (side_m / count / 1000) ** 2
    assert impact.ground.km2 == pytest.approx(sleeps.sum() * point_km2, rel=0.05)
    assert impact.roaming_failure.km2 == pytest.approx(lost * point_km2, rel=0.08)
    share = 100 * lost / is_served.sum()
    assert impact.roaming_failure.percent_of_ground == pytest.approx(share, rel=0.08)
