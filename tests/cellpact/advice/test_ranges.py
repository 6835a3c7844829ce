import pickle
from copy import deepcopy

import numpy as np
import pytest

import scenarios
from cellpact.advice.ranges import vary_guesses
from cellpact.advice.sample import stratified
from cellpact.study.period import study_of
from scenarios.varying import moved_model
from tests.cellpact.networks import avenue, street


def shipped(title, jobs):
    """Run each job as a worker would, from its pickle."""
    return (pickle.loads(pickle.dumps(job))() for job in jobs)


def ranges_of(keys, base=None, **options):
    scenario = scenarios.from_dict(keys, base)
    timeline = scenario.timeline()
    study = study_of(scenario, timeline, None, None)
    return vary_guesses(scenario, timeline, "amber", study, shipped, **options)


def year_of(keys):
    scenario = scenarios.from_dict(keys)
    totals = study_of(scenario, scenario.timeline(), None, None).totals
    amber = totals.operators["amber"]
    return pytest.approx(
        (amber.gain * 8760 / totals.hours, amber.gain_all_on * 8760 / totals.hours)
    )


def with_keys(keys, **changes):
    changed = deepcopy(keys)
    for operator in changed["operators"]:
        operator |= changes
    return changed


def row_of(ranges, key):
    return next(row for row in ranges.rows if row.guess.key == key)


@pytest.mark.parametrize(
    ("keys", "key", "low", "high"),
    [
        (avenue(), "sleep_kw", 0.125, 0.625),
        (avenue(), "static_kw", 0.75, 1.25),
        (avenue(), "price_per_kwh", 0.14, 0.26),
        (street(0.1, 0.7, 0.9), "sleep_kw", 0.1, 0.6),
        (street(0.1, 0.7, 0.9), "max_load", 0.7, 0.9),
        (with_keys(street(0.1, 0.7), sleep_kw=0), "sleep_kw", 0, 0.5),
    ],
)
def test_each_end_is_the_study_of_the_edited_scenario(keys, key, low, high):
    ranges = ranges_of(keys)
    row = row_of(ranges, key)
    assert ranges.base == year_of(keys)
    assert row.low == year_of(with_keys(keys, **{key: low}))
    assert row.high == year_of(with_keys(keys, **{key: high}))
    assert row.low != row.high


def test_traffic_is_scaled_for_every_operator():
    row = row_of(ranges_of(street(0.1, 0.5)), "traffic")
    assert row.high == year_of(with_keys(street(0.13, 0.65), load=0.39))


def test_figures_move_from_their_own_values_and_stay_valid():
    keys = avenue()
    keys["operators"][1] |= {"static_kw": 2.0, "sleep_kw": 1.9, "max_load": 0.95}
    scenario = scenarios.from_dict(keys)
    amber, *_, birch = moved_model(scenario, "static_kw", -0.25).network.stations
    assert [(cell.static_kw, cell.sleep_kw) for cell in amber.cells] == [(0.75, 0.25)] * 2
    assert [(cell.static_kw, cell.sleep_kw) for cell in birch.cells] == [(1.5, 1.5)] * 2
    assert (birch.static_kw, birch.sleep_kw) == (3, 3)
    amber, *_, birch = moved_model(scenario, "max_load", 0.1).network.stations
    assert (amber.max_load, birch.max_load) == (pytest.approx(0.9), 1)


@pytest.mark.parametrize(
    ("given", "key", "amount", "moved"),
    [
        ({}, "indoor_loss_db", 5, 25),
        ({"indoor_loss_db": 2}, "indoor_loss_db", -5, 0),
        ({}, "min_sinr_db", -3, -9),
    ],
)
def test_a_radio_guess_gives_the_patches_of_the_edited_scenario(
    given, key, amount, moved, tmp_path
):
    rows = [f"s{n},{('amber', 'birch')[n % 2]},{10 + n / 400},60" for n in range(6)]
    (tmp_path / "sites.csv").write_text("\n".join(["name,operator,lon,lat", *rows]))
    figures = {"price_per_kwh": 0.2, "static_kw": 1, "load_kw": 0.5, "load": 0.1}
    figures["coalition_cost_per_hour"] = 0.01
    operators = [figures | {"name": name} for name in ("amber", "birch")]

    def scenario(radio):
        keys = {"model": "network", "sites": {"file": "sites.csv"}, "operators": operators}
        return scenarios.from_dict(keys | {"radio": {"environment": "urban"} | radio}, tmp_path)

    def factors(model):
        patches = (patch for each in model.network.stations for patch in each.patches_in(0b11))
        return [factor for patch in patches for _, factor in patch.stand_ins]

    before = scenario(given)
    after = factors(moved_model(before, key, amount))
    assert after == pytest.approx(factors(scenario(given | {key: moved}).model))
    assert after != factors(before.model)


def test_guesses_are_ranked_and_radio_keys_are_left_out_of_written_patches():
    ranges = ranges_of(avenue())
    swings = [abs(row.high.gain - row.low.gain) for row in ranges.rows]
    assert np.all(np.diff(swings) < 0.01)
    assert ranges.gain == (
        row_of(ranges, "sleep_kw").high.gain,
        row_of(ranges, "static_kw").high.gain,
    )
    assert "cellpact fit" in ranges.measure_first
    assert ranges.to_dict()["left_out"] == ["indoor_loss_db", "min_sinr_db"]
    assert "left out" in ranges.notes[-1]


def test_with_no_partner_the_total_saving_ranks_the_guesses():
    ranges = ranges_of(avenue(partner=False))
    assert ranges.gain == (0, 0)
    assert "the total saving" in ranges.measure_first


def test_a_sample_covers_every_load_and_stands_for_the_whole_period():
    keys = street(*(0.05 + 0.9 * (day * 7 % 24) / 24 for day in range(24)))
    timeline = scenarios.from_dict(keys).timeline()
    sample = stratified(timeline, np.zeros((timeline.clock.slots, 2)), 6)
    assert sum(sample.hours) == timeline.clock.period_hours
    loads = [timeline.at(slot)[0].loads[0] for slot in range(timeline.clock.slots)]
    assert sorted(np.argsort(loads).tolist().index(n) // 4 for n in sample.slots) == [*range(6)]
    short = sample.timeline(timeline)
    assert [short.at(n) for n in range(6)] == [timeline.at(slot) for slot in sample.slots]

    exact, estimated = ranges_of(keys), ranges_of(keys, most_slots=6)
    assert (estimated.sampled_slots, estimated.base) == (6, exact.base)
    for key in ("sleep_kw", "static_kw", "price_per_kwh"):
        assert row_of(estimated, key).high == pytest.approx(row_of(exact, key).high, rel=0.05)
