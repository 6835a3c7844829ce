import numpy as np
import pytest
from CRRM.RMa_pathloss_model_08 import RMa_pathloss
from CRRM.UMa_pathloss_model_06 import UMa_pathloss

from scenarios.radio import Radio, Site, derive_network
from scenarios.radio.propagation import path_loss_line
from scenarios.radio.ranges import outside_ranges
from shared.game.game import Game
from shared.game.rules import Rules
from shared.network_model.costs import NetworkSolver
from shared.network_model.schedule import NetworkOperator
from tests.scenarios.radio.survey import Survey


def loss_db(environment, ground_m, height_m, ghz):
    at_one_m, slope = path_loss_line(environment, np.array([height_m]), np.array([ghz]))
    return (at_one_m + slope * np.log10(np.hypot(ground_m, height_m - 1.5)))[0]


def test_the_two_reference_figures():
    assert loss_db("urban", 500, 25.0, 1.8) == pytest.approx(124.14, abs=0.005)
    assert loss_db("rural", 2000, 35.0, 0.8) == pytest.approx(129.23, abs=0.005)


@pytest.mark.parametrize("ground_m", [60, 200, 900, 4000])
@pytest.mark.parametrize(("height_m", "ghz"), [(25.0, 1.8), (35.0, 0.8), (40.0, 3.5)])
@pytest.mark.parametrize("environment", ["urban", "rural"])
def test_path_loss_agrees_with_crrm(environment, ground_m, height_m, ghz):
    kind = UMa_pathloss if environment == "urban" else RMa_pathloss
    model = kind(fc_GHz=ghz, LOS=False)
    ends = np.array([[ground_m, 0, 1.5]]), np.array([[0, 0, height_m]])
    apart = np.array([[ground_m]]), np.array([[np.hypot(ground_m, height_m - 1.5)]])
    theirs = np.ravel(model.get_pathloss_dB(*apart, *ends))[0]
    assert loss_db(environment, ground_m, height_m, ghz) == pytest.approx(theirs, abs=0.01)


def network_at(places, owners, radios):
    sites = {name: [] for name in "abc"[: max(owners) + 1]}
    for i, (place, k, radio) in enumerate(zip(places, owners, radios, strict=True)):
        sites["abc"[k]].append(Site(str(i), place, 0.78, 0.564, 0.45, 0.8, radio))
    return derive_network(sites, 32, len(sites))


def derive_patches(*arguments):
    network = network_at(*arguments)
    return [each.patches_in(network.everyone) for each in network.stations]


def scattered(seed, spread_km, count=45):
    """Three operators near 60° north, where a degree east is half a degree north."""
    rng = np.random.default_rng(seed)
    positions = rng.normal(0, spread_km / 111, (count, 2)) * [2, 1] + [25, 60]
    positions[count // 3 :][:4] = positions[:4]  # shared masts
    places, owners = list(map(tuple, positions.tolist())), [3 * i // count for i in range(count)]
    return network_at(places, owners, [Radio()] * count)


def running(network, load):
    owned = zip(network.operators, network.owned, strict=True)
    operators = [NetworkOperator(name, (load,) * len(own), (), 0.2) for name, own in owned]
    game = Game(operators, Rules(), model := NetworkSolver(network))
    return ~model.asleep({game.active: game.plan(game.active)})


@pytest.mark.slow
@pytest.mark.parametrize(("spread_km", "load"), [(0.5, 0.05), (0.8, 0.3), (2, 0.2), (7, 0.2)])
def test_the_coverage_promise_holds_point_by_point(spread_km, load):
    network = scattered(1, spread_km)
    on = running(network, load)
    assert (~on).sum() >= 8
    reached, fill = Survey(network).check(on, np.full(len(on), load))
    # A few hundred random points measure a share to within about 0.03, and a load within 5%.
    assert min(reached.values()) > 0.92
    assert np.mean(list(reached.values())) > 0.97
    assert fill < 1.05


@pytest.mark.slow
def test_the_survey_notices_a_hole_and_an_overload():
    network = scattered(1, 0.8)
    on = running(network, 0.05)
    assert Survey(network).check(on, np.full(len(on), 0.75))[1] > 1.5
    on[np.flatnonzero(on)[::2]] = False
    assert min(Survey(network).check(on, np.zeros(len(on)))[0].values()) < 0.8


def test_a_twin_on_the_same_mast_stands_in_at_the_same_load_or_by_its_bandwidth():
    for bandwidth, factor in ((20.0, 1.0), (10.0, 2.0)):
        radios = [
            Radio(),
            Radio(bandwidth_mhz=bandwidth, power_dbm=46 + 10 * np.log10(bandwidth / 20)),
        ]
        ((patch,), _) = derive_patches([(2.35, 48.85)] * 2, [0, 1], radios)
        assert patch == (1.0, ((1, pytest.approx(factor, abs=1e-3)),))


def test_stations_out_of_reach_have_no_patches():
    places = [(0.0, 0.0), (1.0, 0.0), (180.0, 0.0)]
    assert list(derive_patches(places, [0, 1, 1], [Radio()] * 3)) == [(), (), ()]


def test_another_machines_rounding_changes_no_patch(monkeypatch):
    """A square grid with shared masts, which is full of ties."""
    places = [(2.3 + 0.004 * (i % 5), 48.8 + 0.003 * (i // 5)) for i in range(20)]
    arguments = places + places[::2], [0] * 20 + [1] * 10, [Radio()] * 30
    here = list(derive_patches(*arguments))

    def sloppy(function):
        def off_in_the_last_digit(values, out=None):
            result = function(values)
            if np.asarray(result).dtype == float:
                result = result * (1 + 2.3e-16 * (np.asarray(values * 1.0).view(np.int64) % 3 - 1))
            if out is not None:
                out[:] = result
            return result

        return off_in_the_last_digit

    for name in ("sin", "cos", "exp", "log", "log2", "log10"):
        monkeypatch.setattr(np, name, sloppy(getattr(np, name)))
    assert list(derive_patches(*arguments)) == here
    assert sum(map(bool, here)) > 15


def test_a_low_antenna_neither_sleeps_nor_hosts_nor_interferes():
    places = [(2.35, 48.85), (2.35, 48.85), (2.352, 48.85)]
    without = derive_patches(places[:2], [0, 1], [Radio()] * 2)
    for height_m, is_left_out in ((3, True), (9.9, True), (10, False)):
        radios = [Radio(), Radio(), Radio(height_m=height_m)]
        assert (derive_patches(places, [0, 1, 1], radios) == [*without, ()]) == is_left_out
    assert without[0]


@pytest.mark.parametrize(
    ("radio", "apart_degrees", "warning"),
    [
        (Radio(), 0.01, None),
        (Radio(height_m=40), 0.03, None),
        (Radio(height_m=3), 0.01, "antennas under 10 m are not modelled"),
        (Radio(height_m=40), 0.01, "is for a 25 m mast"),
        (Radio(height_m=200), 0.03, "masts over 150 m"),
        (Radio(frequency_ghz=0.45), 0.03, "under 0.5 GHz"),
        (Radio(), 0.06, "holds up to 5 km"),
    ],
)
def test_figures_outside_the_path_loss_ranges_are_warned_of(radio, apart_degrees, warning):
    sites = [Site(f"s{i}", (0, i * apart_degrees), 1, 1, 0, 1, radio) for i in range(2)]
    found = list(outside_ranges(sites))
    assert [warning in each and "('s0' and 1 more)" in each for each in found] == [True] * bool(
        warning
    )
