"""Patches are derived late and once, and can be written out."""

import pickle

import pytest

import scenarios
from scenarios.builtin.catalogue import FOLDER
from scenarios.builtin.town_plan import files
from scenarios.networks.writing import with_patches
from scenarios.radio import sites
from tests.scenarios.networks.keys import network_of, operator


def test_the_committed_town_is_what_its_generator_writes():
    assert {name: (FOLDER / name).read_text() for name in files()} == files()


@pytest.fixture
def village(desk):
    rows = [f"{'ab'[n % 2]},c{n},{2 + n / 500},48,{'0.9' * (n == 3)}" for n in range(6)]
    desk.save("\n".join(["operator,cell,lon,lat,static_kw", *rows, "a,c9,2,48,"]), "sites.csv")
    desk.save("cell,00:00,08:00,16:00\n" + "".join(f"c{n},1,{n},9\n" for n in (0, 1, 2, 3, 9)))
    load = {"file": "traffic.csv", "station_column": "cell", "full_scale": 20}

    def make(radio=None, **keys):
        both = (operator(name, load=load, **keys) for name in "ab")
        sites = {"file": "sites.csv"}
        return network_of(*both, base=desk.folder, sites=sites, radio=radio, area_size=3)

    return make


def test_written_patches_give_the_same_timeline(desk, village):
    scenario = village(sleep_hours="22:00-07:00")
    (desk.folder / "out").mkdir()
    written = scenarios.load(desk.save(with_patches(scenario, desk.folder / "out"), "out/p.toml"))
    one, two = scenario.timeline(), written.timeline()
    assert one.schedules == two.schedules
    assert written.dropped_links_percent == scenario.dropped_links_percent > 0
    assert any(station.coalition_patches for station in one.model.network.stations)
    for a, b in zip(one.model.network.stations, two.model.network.stations, strict=True):
        assert (a.name, a.position, a.static_kw) == (b.name, b.position, b.static_kw)
        assert list(a.coalition_patches) == list(b.coalition_patches)
        for derived, read in zip(a.patch_lists, b.patch_lists, strict=True):
            assert [(pytest.approx(share), hosts) for share, hosts in derived] == list(read)
    assert [site.shares for site in scenario.sites["a"]] == [True, True, False]


def test_patches_derived_in_separate_jobs_are_the_same(village, monkeypatch):
    whole, spread, counts = village().timeline().model.network, village(), []

    def run(jobs):
        counts.append(len(jobs))
        return [job() for job in pickle.loads(pickle.dumps(jobs))]

    monkeypatch.setattr(sites, "_LEAST_JOB", 4)
    scenarios.spread_patches(spread, run)
    assert (spread.timeline().model.network, counts) == (whole, [2])


def test_patches_are_derived_again_only_when_the_radio_changes(village):
    first, dearer, taller = village(), village(static_kw=2), village({"height_m": 40})
    derived = []
    for name, each in {"first": first, "dearer": dearer, "taller": taller}.items():
        scenarios.reuse_patches(each, first)
        scenarios.track_patches(each, lambda patches, _, name=name: derived.append(name) or patches)
        each.by_slot()
    assert derived == []
    powers = [
        s.timeline().model.network.stations[0].static_kw for s in (first, first, dearer, taller)
    ]
    assert (derived, powers) == (["first", "taller"], [0.78, 0.78, 2, 0.78])
