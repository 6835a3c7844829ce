"""What was written for format 1 keeps its meaning."""

import tomllib
from dataclasses import astuple
from datetime import datetime
from pathlib import Path

import pytest

import scenarios
from scenarios.radio import Radio, Site
from scenarios.schema.section import Section
from shared.game.rules import Rules
from shared.paper_model.operators import Demand, Operator, PaperStation
from tests.needs import ROOT

STORED = Path(__file__).parent / "format-1" / "every-key.toml"


def known_keys(section=Section):
    """The keys of a scenario file. Those of `cellpact fit` are sections too, but not in one."""
    own = section.model_fields if section.__module__.startswith("scenarios.schema") else ()
    return set(own).union(*map(known_keys, section.__subclasses__()))


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


def test_every_key_is_in_a_stored_file():
    """A new key needs a new stored file beside the old one."""
    texts = (path.read_text("utf-8") for path in STORED.parents[1].glob("format-*/*.toml"))
    assert known_keys() - keys_in([*map(tomllib.loads, texts)]) == set()


def test_every_key_is_documented():
    pages = "".join(
        (ROOT / "docs" / "reference" / f"{n}.md").read_text("utf-8")
        for n in ("scenario-file", "traces", "network-scenarios", "cells", "cell-lists")
    )
    assert [
        key for key in known_keys() if f"`{key}`" not in pages and f"[[{key}]]" not in pages
    ] == []


@pytest.fixture(scope="module")
def timeline():
    scenario = scenarios.load(STORED)
    assert (scenario.synthetic, scenario.warnings) == (True, ())
    return scenario.timeline()


def test_the_rules_and_the_clock(timeline):
    assert (timeline.name, timeline.currency) == ("Every key", "EUR")
    assert timeline.rules == Rules("banzhaf", 2, ("docks", "town"))
    assert (timeline.clock.slots, timeline.clock.origin) == (4, datetime(2025, 3, 4))


def test_figures_over_time(timeline):
    amber, birch, _ = timeline.schedules
    assert amber.price_per_kwh == (0.2, 0.1, -0.02, 0.3)
    assert amber.carbon_kg_per_kwh == (0.2, 0.2, 0.4, 0.4)
    assert amber.loads["town"] == pytest.approx([0.4] * 4)
    assert birch.loads[""] == pytest.approx([0.4, 0.8, 0.8, 0.4])
    assert birch.loads["town"] == pytest.approx([0.2] * 4)


def test_the_operators_of_one_slot(timeline):
    amber, birch, coral = timeline.at(1)
    assert amber.stations == (
        PaperStation("crane", 150, 0.78, 0.004, 0.45, ("docks", "town")),
        PaperStation("market", 50, 0.112, 0.002, 0, None),
    )
    # 0.4 of 200 Mbps, where three everyday users and two premium ones take 26 Mbps
    assert set(amber.demand) == {
        Demand("everyday", 10, 2, 0.03, 0.5, "town"),
        Demand("premium", 7, 10, 0.08, 0, "town"),
        Demand("everyday", 0, 2, 0.03, 0.5, "docks"),
        Demand("premium", 2, 10, 0.08, 0, "docks"),
    }
    assert birch.stations == (PaperStation("birch", 100, 0.551, 0.00146, 0.2, ("town",)),)
    premium = {each.zone: each.users for each in birch.demand if each.user_class == "premium"}
    assert premium == {"": 5, "town": 2, "docks": 1}
    assert (birch.price_per_kwh, birch.carbon_kg_per_kwh) == (0.22, 0.25)
    demand = (Demand("everyday", 4, 2, 0.03, 0.5), Demand("premium", 0, 10, 0.07))
    assert coral == Operator("coral", (PaperStation("coral", 60, 0.3, 0),), demand, 0, 0, 0.1)


def test_the_keys_for_live_agents():
    timeline = scenarios.load(STORED.with_name("live-keys.toml")).timeline()
    assert (timeline.wake_seconds, timeline.solve_seconds) == (2.5, 10)


def test_the_keys_for_real_radios():
    timeline = scenarios.load(STORED.parents[1] / "format-1-additions/radio-keys.toml").timeline()
    assert (timeline.hold_seconds, timeline.min_on_seconds) == (120, 900)


def test_an_agreed_price():
    path = STORED.parents[1] / "format-1-additions/agreed-price.toml"
    timeline = scenarios.load(path).timeline()
    assert timeline.agreed_price_per_kwh == {"06:00": 0.3, "12:00": 0.2, "18:00": 0.1}
    assert [timeline.at(slot)[0].price_per_kwh for slot in range(2)] == [0.2, 0.15]
    assert timeline.schedules[0].price_per_kwh == (0.12,)


def test_times_that_mark_ends():
    timeline = scenarios.load(STORED.parents[1] / "format-1-additions/time-marks.toml").timeline()
    assert timeline.schedules[0].price_per_kwh[:2] == (0.1, 0.2)


def test_a_network_with_its_patches():
    scenario = scenarios.load(STORED.with_name("network-keys.toml"))
    timeline = scenario.timeline()
    patches = ((0.75, ((2, 1.1),)), (0.25, ((2, 1.4),)))
    assert [astuple(each)[:8] for each in timeline.model.network.with_one_cut().stations] == [
        (0, "quay", 0.78, 0.564, 0, 0.8, patches, (2.35, 48.85)),
        (0, "mill", 0.78, 0.564, 0.45, 0.7, (), None),
        (1, "hub", 1, 0.5, 0, 0.8, (), None),
    ]
    assert (scenario.area_size, scenario.dropped_links_percent, scenario.sites) == (2, 50, {})
    amber, birch = timeline.at(1)
    assert (*amber.loads, *birch.loads) == pytest.approx([0.2, 0.4, 0.25])
    assert [timeline.at(slot)[0].kept_on for slot in range(4)] == [(), (0,), (0,), ()]
    assert birch.kept_on == (0,)


def test_site_lists():
    sites = scenarios.load(STORED.with_name("site-keys.toml")).sites
    radio = Radio("urban", 20, 2.1, 15, 43, 17, 10, 7, -5, 0.9)
    north, south = sites["amber"]
    assert (north.name, north.radio) == ("north", radio._replace(height_m=30.5))
    assert (south.name, south.radio) == ("south", radio)
    assert north.position == pytest.approx((2.351, 48.859), abs=1e-3)
    hub = Site("hub", (2.352, 48.856), 0.5, 0.3, 0, 0.8, radio._replace(power_dbm=40))
    assert sites["birch"] == (hub,)


def test_patches_that_name_their_members():
    network = (
        scenarios.load(STORED.parents[1] / "format-1-additions/members.toml")
        .timeline()
        .model.network
    )
    assert [network.stations[0].patches_in(each) for each in (1, 3)] == [
        ((1, ((1, 1.5),)),),
        ((1, ((2, 1.1),)),),
    ]


def test_written_cells():
    scenario = scenarios.load(STORED.parents[1] / "format-1-additions/cells.toml")
    timeline = scenario.timeline()
    (station,) = timeline.model.network.stations
    assert [astuple(cell) for cell in station.cells] == [
        ("q-800", 10, 0.26, 0.188, 0.15, 0.8, ()),
        ("q-3500", 100, 0.5, 0.188, 0.15, 3.5, ("q-3500", "q-3600")),
    ]
    assert (station.azimuth_deg, scenario.assumed_bands) == (10, ("amber",))
    assert timeline.at(0)[0].loads == (0.2, 0.1)
    assert timeline.schedules[0].at(0, {"load.quay": 0.5}).loads == (0.5, 0.5)


def test_a_power_file():
    sites = scenarios.load(STORED.parents[1] / "format-1-additions/power.toml").sites["amber"]
    figures = [(site.static_kw, site.load_kw, site.sleep_kw) for site in sites]
    assert figures == [(1.2, 0.7, 0.3), (1.6, 0.9, 0.8)]


def test_the_columns_of_a_cell_list():
    scenario = scenarios.load(STORED.parents[1] / "format-1-additions/cell-columns.toml")
    (sector,) = scenario.sites["amber"]
    cells = [(cell.name, cell.frequency_ghz, cell.bandwidth_mhz) for cell in sector.cells]
    assert cells == [("low", 0.8, 5), ("high", 1.8, 15)]
    assert (sector.azimuth_deg, sector.radio.height_m) == (120, 25)
