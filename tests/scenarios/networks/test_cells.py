"""The keys, traffic and power figures of cells, written out or from a list."""

import pytest

import cellpact as api
import scenarios
from scenarios.builtin.catalogue import FOLDER
from scenarios.builtin.city_plan import files
from scenarios.networks import site_lists
from scenarios.networks.writing import with_patches
from shared.errors import InputError
from tests.needs import CASES, cellpact
from tests.scenarios.networks.keys import network_of, operator

# One site with two sectors on two bands, and one with a single cell.
LIST = """\
site,cell,lon,lat,azimuth,frequency_mhz
mill,m1,2,48,0,800
mill,m2,2,48,0,1800
mill,m3,2,48,180,800
mill,m4,2,48,180,1800
quay,q1,2.004,48,270,800
"""
NO_BANDS = "site,lon,lat\nmill,2,48\nquay,2.004,48\n"


@pytest.fixture
def listed(desk):
    def make(text=LIST, power=None, **keys):
        sites = {"file": desk.save(text, "cells.csv").name, "cells": True}
        if power:
            sites["power"] = desk.save(power, "power.csv").name
        return network_of(operator(**keys), base=desk.folder, sites=sites)

    return make


def by_cell(scenario, key):
    stations = scenario.timeline().model.network.stations
    return {cell.name: getattr(cell, key) for each in stations for cell in each.cells}


def loads_by_cell(scenario):
    (schedule,) = scenario.by_slot()[1]
    names = [cell.name for each in schedule.stations for cell in each.cells]
    return dict(zip(names, schedule.at(0).loads, strict=True))


def traffic(desk, **loads):
    rows = "".join(f"{name},{load},{load},{load}\n" for name, load in loads.items())
    desk.save(f"name,00:00,08:00,16:00\n{rows}", "traffic.csv")
    return {"file": "traffic.csv", "station_column": "name", "full_scale": 100}


def warns(scenario, text):
    return any(text in warning for warning in scenario.warnings)


def test_a_cell_takes_its_own_keys_then_its_stations_its_bands_and_its_operators():
    cells = [
        {"name": "own", "frequency_ghz": 0.8, "load_kw": 0.1},
        {"name": "band", "frequency_ghz": 1.8},
        {"name": "plain", "frequency_ghz": 3.5},
    ]
    bands = [{"frequency_ghz": 1.8, "static_kw": 0.9, "load_kw": 0.9, "bandwidth_mhz": 15}]
    station = {"name": "a", "load_kw": 0.2, "cells": cells}
    scenario = network_of(operator(bands=bands, stations=[station]))
    assert list(by_cell(scenario, "load_kw").values()) == [0.1, 0.2, 0.2]
    assert list(by_cell(scenario, "static_kw").values()) == [0.78, 0.9, 0.78]
    assert list(by_cell(scenario, "bandwidth_mhz").values()) == [10, 15, 80]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([{"name": "c"}], "station 'a', cell 'c': bandwidth_mhz is missing"),
        ([{"name": "c", "bandwidth_mhz": 0}], "station 'a', cell 'c', bandwidth_mhz: must be"),
        ([{"name": "c", "bandwidth_mhz": 5, "sleep_kw": 2}], "cell 'c': sleep_kw is more than"),
        ([{"name": "c"}, {"name": "C"}], "two cells are named 'c'"),
        ([{"name": f"c{n}"} for n in range(17)], "at most 16"),
    ],
)
def test_a_bad_cell_is_named(cells, message):
    with pytest.raises(InputError, match=message):
        network_of(operator(stations=[{"name": "a", "cells": cells}]))


def test_bands_need_cells():
    with pytest.raises(InputError, match=r"bands applies only to cells; set cells = true"):
        network_of(operator(bands=[{"frequency_ghz": 0.8}]), sites={"file": "sites.csv"})


@pytest.mark.parametrize("keep", [False, True])
def test_a_station_that_keeps_coverage_on_still_hosts(keep):
    def station(name, other, **keys):
        cells = [{"name": f"{name}{n}", "bandwidth_mhz": 10} for n in (1, 2)]
        patches = [{"share": 1, "stand_ins": {f"amber/{other}": 1}}]
        return {"name": name, "cells": cells, "patches": patches, **keys}

    dear = station("a", "b", static_kw=2, keep_coverage_on=keep)
    scenario = network_of(operator(load=0.05, stations=[dear, station("b", "a")]))
    stations = api.solve_slot(scenario).to_dict()["stable_partitions"][0]["stations"]
    assert stations["amber/a"]["cells"] == {"a1": keep, "a2": False}
    assert stations["amber/b"]["cells"] == {"b1": not keep, "b2": False}


def test_sweep_keys_reach_cells_and_bands(listed):
    variants = scenarios.Variants(listed(bands=[{"frequency_ghz": 1.8, "sleep_kw": 0.3}]))
    variant = variants.scenario({"sleep_kw": 0.1, "amber.mill.sleep_kw": 0.2})
    assert by_cell(variant, "sleep_kw") == {"m1": 0.2, "m2": 0.2, "m3": 0.2, "m4": 0.2, "q1": 0.1}
    written = scenarios.Variants(scenarios.load(CASES / "cells-reach.toml"))
    variant = written.scenario({"a.sleep_kw": 0.1, "b.host.sleep_kw": 0.2})
    assert list(by_cell(variant, "sleep_kw").values()) == [0.1] * 3 + [0.2] * 3


def test_a_band_applies_at_any_of_its_frequencies_and_a_stray_one_is_named(listed):
    bands = [{"frequency_ghz": 1.84, "static_kw": 1}, {"frequency_ghz": 2.6}]
    scenario = listed(bands=bands)
    assert [by_cell(scenario, "static_kw")[name] for name in ("m1", "m2")] == [0.78, 1]
    assert warns(scenario, "no cell is on 2.6 GHz")


def test_a_cell_takes_its_own_traffic_or_else_its_sites(desk, listed):
    scenario = listed(load=traffic(desk, m2=10, mill=30, q1=50))
    expected = {"m1": 0.3, "m2": 0.1, "m3": 0.3, "m4": 0.3, "q1": 0.5}
    assert loads_by_cell(scenario) == pytest.approx(expected)


def test_a_sector_with_a_cell_of_unknown_traffic_keeps_every_cell_on(desk, listed):
    scenario = listed(load=traffic(desk, m1=1, m3=1, m4=1, q1=1))
    assert warns(scenario, "1 of 5 cells have no traffic")
    stations = api.solve_slot(scenario).to_dict()["stable_partitions"][0]["stations"]
    running = {name: on for each in stations.values() for name, on in each["cells"].items()}
    assert (running["m1"], running["m2"], running["m4"]) == (True, True, False)
    assert [site.shares for site in scenario.sites["amber"]] == [False, True, True]


def test_a_list_without_bands_gets_assumed_ones_and_says_so(listed):
    scenario = listed(NO_BANDS, bands=[{"frequency_ghz": 1.8}, {"frequency_ghz": 0.8}])
    assert list(by_cell(scenario, "bandwidth_mhz").items())[:2] == [
        ("mill-800", 10),
        ("mill-1800", 20),
    ]
    assert warns(scenario, "the bands of amber are assumed")
    assert api.solve_slot(scenario).to_dict()["assumed_bands"] == ["amber"]
    assert listed().assumed_bands == ()
    with pytest.raises(InputError, match="names no bands"):
        listed(NO_BANDS)


def test_assumed_cells_count_towards_the_limit(listed, monkeypatch):
    monkeypatch.setattr(site_lists, "MAX_NETWORK_CELLS", 3)
    with pytest.raises(InputError, match="there are 4 cells; the limit is 3"):
        listed(NO_BANDS, bands=[{"frequency_ghz": 0.8}, {"frequency_ghz": 1.8}])


def test_a_sites_power_is_split_over_its_cells_by_their_defaults(listed):
    usual = {"static_kw": 0.2, "load_kw": 0.1, "sleep_kw": 0.1}
    bands = [{"frequency_ghz": 1.8, "static_kw": 0.6, "sleep_kw": 0.15}]
    power = "name,static_kw,load_kw,sleep_kw\nmill,3.2,1,\nm4,1,1,0.5\n"
    scenario = listed(power=power, bands=bands, **usual)
    for key, figures in {
        "static_kw": [0.4, 1.2, 0.4, 1, 0.2],
        "load_kw": [0.25, 0.25, 0.25, 1, 0.1],
        "sleep_kw": [0.2, 0.3, 0.2, 0.5, 0.1],
    }.items():
        assert list(by_cell(scenario, key).values()) == pytest.approx(figures)
    assert warns(scenario, "1 of 5 cells are not in it")
    assert warns(scenario, "for 3 cells, so the scenario's figure is scaled")
    assert "power.csv" in [each.path for each in scenario.inputs]


@pytest.mark.parametrize("text", [LIST, NO_BANDS])
def test_written_patches_keep_cells_and_values(desk, listed, text):
    bands = [
        {"frequency_ghz": 0.8, "load": traffic(desk, m1=5, mill=9, quay=7)},
        {"frequency_ghz": 1.8, "static_kw": 1},
    ]
    scenario = listed(text, "name,static_kw\nmill,3\n", bands=bands)
    (desk.folder / "out").mkdir()
    written = scenarios.load(desk.save(with_patches(scenario, desk.folder / "out"), "out/p.toml"))
    one, two = scenario.timeline(), written.timeline()
    assert one.schedules == two.schedules
    assert one.model.network.has_stations_of(two.model.network)
    assert written.assumed_bands == scenario.assumed_bands
    values = [api.solve_slot(each).to_dict()["values"] for each in (scenario, written)]
    assert values[0] == pytest.approx(values[1])


def test_check_counts_sites_sectors_and_cells(desk, listed):
    said = cellpact("check", desk.save(listed().text, "scenario.toml")).stdout
    assert "2 sites, 3 sectors and 5 cells, on 800 MHz (3), 1800 MHz (2)" in said


def test_the_committed_city_is_what_its_generator_writes():
    assert {name: (FOLDER / name).read_text() for name in files()} == files()
