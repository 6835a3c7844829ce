import json
import math
import random

import numpy as np
import pytest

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


def test_a_band_that_sleeps_anyway_is_not_blamed_on_sharing():
    cells = [{"name": f"b1-{mhz}", "bandwidth_mhz": mhz, "load": 0.1} for mhz in (20, 10)]
    a, b = [sleeper("a1", 0.1, (1, {"b/b1": 1}))], [{"name": "b1", "cells": cells}]
    impact, _ = assess(build([{"name": "a", "stations": a}, {"name": "b", "stations": b}]))
    # Only 20 of b1's 30 MHz run, before and after. Its users fill 3 MHz, and so do its guests.
    assert impact.partner_hosts.mean_loss_percent == pytest.approx(100 * 3 / 17)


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


def test_the_figures_agree_with_an_independent_survey(district):
    impact, plans = assess(district)
    network = district.model.network
    arrays, survey = NetworkArrays(network), Survey(network)
    asleep = arrays.asleep(plans)
    is_own = survey.owners == network.operators.index("a")
    before, best, km2, km2_lost = [], [], 0, 0
    for home in np.flatnonzero(asleep & is_own):
        points, sinr = survey.footprint(home, 1000)
        before.append(survey.rng.choice(sinr, 1000))  # all stations have the same traffic
        after, _, angle = survey.signals(points, home, without=asleep)
        after *= angle <= 90
        best.append(survey.rng.choice(after.max(axis=1), 1000))
        # The area is the share of random points, in a box around the footprint, that are in it.
        low, high = points.min(axis=0) - 20, points.max(axis=0) + 20
        all_on, mw, _ = survey.signals(survey.rng.uniform(low, high, (3000, 2)), home)
        inside = (mw[:, home] >= mw[:, is_own].max(axis=1)) & (all_on[:, home] >= MIN_SINR)
        area = inside.mean() * np.prod(high - low) / 1e6
        km2 += area
        km2_lost += area * (after[:, is_own].max(axis=1) < MIN_SINR).mean()
    assert len(before) > 2
    ground = impact.ground
    assert ground.km2 == pytest.approx(km2, rel=0.06)
    assert impact.roaming_failure.km2 == pytest.approx(km2_lost, rel=0.1)
    worst, median = 10 * np.log10(np.quantile(before, [0.05, 0.5]))
    assert ground.sinr_db.before.median == pytest.approx(median, abs=0.4)
    assert ground.sinr_db.before.worst_5 == pytest.approx(worst, abs=0.4)
    # The plan's host is often the best running station, and is never better.
    best_db = 10 * np.log10(np.median(best))
    assert best_db - 2 < ground.sinr_db.after.median < best_db + 0.4
    assert ground.unserved_percent < 5
