"""Loads at and near capacity, where a solver's tolerances decide what is whole and what fits.

Within 1e-6 of capacity either answer is right. So each optimum must lie between two found by
brute force: with that much more room, and with that much less.
"""

import itertools
import random
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import cellpact as api
from shared import highs
from tests.shared import markets, naive

NEAR_WHOLE = Path(__file__).with_name("near-whole.toml")
TOLERANCE = 1e-6
PRICE, STATIC_KW, LOAD_KW, SLEEP_KW, MAX_LOAD = 0.2, 0.78, 0.564, 0.45, 0.8
OFFSETS = (0, 1e-9, 1.5e-8, 5e-8, 1e-7, 3e-7, 1e-5)
BLURS = {
    "exact": lambda rng, load: load,
    "float32": lambda rng, load: float(np.float32(load)),
    "near": lambda rng, load: load + rng.choice((-1, 1)) * rng.choice(OFFSETS),
}


@pytest.fixture(params=["own search", "MIP solver"])
def either_search(request, monkeypatch):
    if request.param == "MIP solver":
        monkeypatch.setattr(highs._Search, "run", lambda *_: None)


def values_of(keys):
    return api.solve_slot(api.build_scenario(keys)).to_dict()["values"]


def test_loads_saved_as_32_bit_floats_give_the_values_of_the_round_loads(either_search):
    saved, rounded = (tomllib.loads(NEAR_WHOLE.read_text()) for _ in range(2))
    for station in (each for operator in rounded["operators"] for each in operator["stations"]):
        station["load"] = round(station["load"], 1)
    assert saved != rounded
    assert values_of(saved) == pytest.approx(values_of(rounded), abs=1e-6)


def random_stations(seed, blur):
    """By label, a load in tenths and each patch's stand-ins, so that hosts often fill exactly."""
    rng = random.Random(seed)
    labels = [f"{'ab'[i % 2]}/s{i}" for i in range(rng.randint(3, 5))]

    def stand_ins(home):
        others = rng.sample([each for each in labels if each != home], rng.randint(1, 2))
        return {each: rng.choice((1.0, 1.0, 2.0)) for each in others}

    shapes = {
        label: (rng.choice((1, 2, 3, 3, 4, 4, 5, 6, 8)) / 10, rng.choice((1, 1, 2)))
        for label in labels
    }
    patches = {label: [stand_ins(label) for _ in range(n)] for label, (_, n) in shapes.items()}
    return {label: (blur(rng, load), patches[label]) for label, (load, _) in shapes.items()}


def scenario_keys(stations):
    usual = {"price_per_kwh": PRICE, "coalition_cost_per_hour": 0, "max_load": MAX_LOAD}
    usual |= {"static_kw": STATIC_KW, "load_kw": LOAD_KW, "sleep_kw": SLEEP_KW}
    operators = {name: usual | {"name": name, "stations": []} for name in "ab"}
    for label, (load, patches) in stations.items():
        owner, name = label.split("/")
        written = [{"share": 1, "stand_ins": each} for each in patches]
        operators[owner]["stations"].append({"name": name, "load": load, "patches": written})
    return {"model": "network", "operators": list(operators.values())}


def least_guest_load(stations, asleep, extra_room):
    """The least load that the running stations take on, or None if the sleepers do not fit."""
    running = [label for label in stations if label not in asleep]
    patches = [
        {host: load / len(own) * factor for host, factor in patch.items() if host in running}
        for load, own in map(stations.get, asleep)
        for patch in own
    ]
    if not all(patches):
        return None
    links = [(p, *link) for p, patch in enumerate(patches) for link in patch.items()]
    result = linprog(
        [load for *_, load in links],
        [[load * (host == each) for _, host, load in links] for each in running],
        [max(0, MAX_LOAD - stations[each][0] + extra_room) for each in running],
        [[p == each for p, *_ in links] for each in range(len(patches))],
        [1] * len(patches),
    )
    return result.fun if result.success else None


def least_bill(stations, extra_room):
    """By trying every set of sleeping stations."""
    savings = [0]
    for count in range(1, len(stations)):
        for asleep in itertools.combinations(stations, count):
            if (guests := least_guest_load(stations, asleep, extra_room)) is not None:
                own = sum(stations[each][0] for each in asleep)
                savings.append(count * (STATIC_KW - SLEEP_KW) + LOAD_KW * (own - guests))
    all_on = sum(STATIC_KW + LOAD_KW * load for load, _ in stations.values())
    return PRICE * (all_on - max(savings))


def check_networks(seeds, blur):
    for seed in seeds:
        stations = random_stations(seed, BLURS[blur])
        for coalition, value in values_of(scenario_keys(stations)).items():
            own = {label: each for label, each in stations.items() if label[0] in coalition}
            least, most = least_bill(own, TOLERANCE), least_bill(own, -TOLERANCE)
            assert least - 1e-7 <= -value <= most + 1e-7, (seed, coalition)


@pytest.mark.parametrize("blur", BLURS)
def test_a_networks_values_agree_with_brute_force(blur, either_search):
    check_networks(range(30), blur)


@pytest.mark.slow
@pytest.mark.parametrize("blur", BLURS)
def test_many_more_networks_agree_with_brute_force(blur, either_search):
    check_networks(range(30, 150), blur)


@pytest.mark.parametrize("is_packing", [True, False])
@pytest.mark.parametrize("blur", BLURS)
def test_knapsacks_that_fill_exactly_agree_with_brute_force(blur, is_packing, either_search):
    """The paper's model counts users, so its whole columns go above 1."""
    most = 1 if is_packing else 3
    choices = np.array(list(itertools.product(range(most + 1), repeat=5)))
    for seed in range(60):
        rng, program = random.Random(seed), highs.Program()
        program.whole, program.is_packing = [program.column(most) for _ in range(5)], is_packing
        sizes = np.array([BLURS[blur](rng, rng.randint(1, 5) / 10) for _ in range(10)])
        sizes, costs = sizes.reshape(2, 5), np.array([-rng.uniform(1, 2) for _ in range(5)])
        for row in sizes.tolist():
            program.row(dict(enumerate(row)), upper=MAX_LOAD)
        found = np.array(highs.Highs().minimise(program, costs))
        excess = (choices @ sizes.T).max(axis=1) - MAX_LOAD
        assert found == pytest.approx(found.round(), abs=TOLERANCE), seed
        assert (sizes @ found.round()).max() <= MAX_LOAD + TOLERANCE, seed
        assert costs @ found.round() <= (choices[excess <= -TOLERANCE] @ costs).min() + 1e-9, seed


@pytest.mark.parametrize("blur", ["float32", "near"])
def test_the_papers_model_agrees_with_brute_force_where_users_just_fill_a_station(
    blur, either_search
):
    # In the last six, a relaxation leaves a whole column just outside its bounds.
    for seed in (*range(60), 395, 396, 518, 583, 669, 773):
        rng, (operators, zones) = random.Random(seed), markets.network(seed)
        for k, each in enumerate(operators):
            stations = tuple(
                replace(s, capacity_mbps=100 * BLURS[blur](rng, s.capacity_mbps / 100))
                for s in each.stations
            )
            operators[k] = replace(each, stations=stations)
        game = markets.game_of(operators, keep_covered=zones)
        expected = naive.least_cost(operators, zones)[:2]
        assert game.costs.least_cost(game.active) == pytest.approx(expected, abs=1e-5), seed


def test_a_search_deeper_than_pythons_stack_goes_to_the_mip_solver():
    program = highs.Program()
    program.whole = [program.column(1) for _ in range(1100)]
    program.is_packing, program.max_relaxations = True, 3000
    for column in program.whole:
        program.row({column: 2}, upper=1)  # every relaxation leaves the free columns at a half
    found = highs.Highs().minimise(program, dict.fromkeys(program.whole, -1))
    assert found == pytest.approx([0] * 1100)
