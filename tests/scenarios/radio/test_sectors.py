import numpy as np
import pytest

from scenarios.radio import Radio, Site, derive_network
from shared.game.game import Game
from shared.game.rules import Rules
from shared.network_model.costs import NetworkSolver
from shared.network_model.network import Cell
from shared.network_model.schedule import NetworkOperator
from tests.scenarios.radio.survey import Survey
from tests.shared.network_model.plain_cells import levels_of

MAST = (2.35, 48.85)


def sector(name, place, azimuth_deg, bands=((0.8, 10), (1.8, 20)), **keys):
    cells = tuple(Cell(f"{name}-{ghz}", mhz, 0.26, 0.188, 0.05, ghz) for ghz, mhz in bands)
    radio = Radio(frequency_ghz=bands[0][0], bandwidth_mhz=bands[0][1])
    return Site(name, place, 1, 1, 0, 0.8, radio, cells=cells, azimuth_deg=azimuth_deg, **keys)


def mast(azimuths=(0, 120, 240), **keys):
    return [sector(str(azimuth), MAST, azimuth, **keys) for azimuth in azimuths]


def hosts_of(network, coalition):
    """By station, those that can stand in for all of its ground."""
    found = []
    for station in network.stations:
        by_patch = [{j for j, _ in patch.stand_ins} for patch in station.patches_in(coalition)]
        found.append(sorted(set.intersection(*by_patch)) if by_patch else [])
    return found


def test_a_masts_own_sectors_do_not_cover_each_other_but_a_rivals_do():
    network = derive_network({"a": mast(), "b": mast()}, 32, 2)
    assert not any(each.patches_in(1) for each in network.stations)
    assert hosts_of(network, 3) == [[3], [4], [5], [0], [1], [2]]


def test_a_factor_scales_with_the_homes_whole_bandwidth_over_the_hosts():
    wider = mast(bands=((0.8, 10), (1.8, 20), (3.5, 90)))
    network = derive_network({"a": mast(), "b": wider}, 32, 2)
    factors = [dict(network.stations[i].patches_in(3)[0].stand_ins)[j] for i, j in ((0, 3), (3, 0))]
    assert factors == pytest.approx([30 / 120, 120 / 30], rel=1e-3)


def test_a_higher_band_cannot_cover_the_whole_ground_of_a_lower_one():
    network = derive_network({"a": mast(), "b": mast(bands=((2.6, 20),))}, 32, 2)
    assert hosts_of(network, 3) == [[], [], [], [0], [1], [2]]


def test_a_station_that_keeps_its_coverage_on_still_hosts_and_an_unmodelled_one_does_not():
    keeping = derive_network({"a": mast(), "b": mast(keep_coverage_on=True)}, 32, 2)
    assert hosts_of(keeping, 3) == [[3], [4], [5], [], [], []]
    indoor = sector("indoor", MAST, None, unmodelled=True)
    with_indoor = derive_network({"a": mast(), "b": [*mast(keep_coverage_on=True), indoor]}, 32, 2)
    assert with_indoor.stations[:6] == keeping.stations
    assert not with_indoor.stations[6].coalition_patches


def scattered(seed, spread_km):
    """Three operators with eight masts each, three of which they share."""
    rng, sites = np.random.default_rng(seed), {}
    shared = rng.normal(0, spread_km / 111, (3, 2))
    bands = [((0.8, 10), (1.8, 20)), ((1.8, 20), (2.6, 20)), ((0.7, 10), (2.1, 15), (3.5, 80))]
    for name in "abc":
        masts = np.vstack([shared, rng.normal(0, spread_km / 111, (5, 2))]) * [2, 1] + [25, 60]
        sites[name] = [
            sector(f"{m}-{s}", tuple(place), (turn + 120 * s) % 360, bands[rng.integers(3)])
            for m, (place, turn) in enumerate(
                zip(masts.tolist(), rng.uniform(0, 40, 8), strict=True)
            )
            for s in range(3)
        ]
    return derive_network(sites, 32, 3)


def planned(network, load):
    """Return which stations run, and the room for guests at the level that each runs at."""
    operators = [
        NetworkOperator(name, (load,) * sum(len(network.stations[i].cells) for i in own), (), 0.2)
        for name, own in zip(network.operators, network.owned, strict=True)
    ]
    game = Game(operators, Rules(), solver := NetworkSolver(network))
    levels = solver.levels({7: game.plan(7)})
    room = [
        levels_of(each, [load] * len(each.cells), True)[1][level][2] if level else 0
        for each, level in zip(network.stations, levels, strict=True)
    ]
    return levels > 0, np.array(room)


@pytest.mark.slow
@pytest.mark.parametrize(("spread_km", "load"), [(0.4, 0.03), (0.6, 0.12), (1.5, 0.08), (6, 0.08)])
def test_the_coverage_promise_holds_sector_by_sector(spread_km, load):
    network = scattered(2, spread_km)
    on, room = planned(network, load)
    assert (~on).sum() >= 6
    reached, fill = Survey(network).check(on, np.full(len(on), load), room)
    # A few hundred random points measure a share to within about 0.03, and a load within 5%.
    assert min(reached.values()) > 0.92
    assert np.mean(list(reached.values())) > 0.97
    assert fill < 1.05


@pytest.mark.slow
def test_the_survey_notices_a_sector_that_only_its_masts_others_could_cover():
    network = derive_network({"a": mast()}, 32, 1)
    reached, _ = Survey(network).check(np.array([False, True, True]), np.zeros(3))
    assert reached[0] < 0.5
