"""Each row of partners must equal a separate study of only those operators."""

import random
from itertools import pairwise

import pytest

import cellpact as api
from cellpact.advice import partners
from cellpact.advice.partners import best_single_partner, compare_partners, partner_sets
from shared.network_model import costs

NAMES = ("amber", "birch", "coral", "dune")
TO_YEAR = 8760 / 20


def market(seed, present=NAMES, *, names=NAMES, fee=0.04, equal=False, **keys):
    """A random network over 20 hours, whose last slot is short. Absent operators leave no trace."""
    rng, operators = random.Random(seed), []
    stations = [(name, f"{name[0]}{n}") for name in names for n in range(2)]
    for name in names:
        own = []
        for station in (each for owner, each in stations if owner == name):
            others = [each for each in stations if each[1] != station or each[0] != name]
            drawn = [(host, 1 if equal else rng.uniform(1, 2)) for host in rng.sample(others, 3)]
            hosts = {f"{o}/{s}": factor for (o, s), factor in drawn if o in present}
            values = [0.1 if equal else rng.uniform(0.02, 0.45) for _ in range(5)]
            own.append(
                {
                    "name": station,
                    "load": {"hours": [0, 4, 8, 12, 16], "values": values},
                    "patches": [{"share": 1, "stand_ins": hosts}] if hosts else [],
                }
            )
        operators.append(
            {"name": name, "stations": own, "static_kw": 1, "load_kw": 0.5, "sleep_kw": 0.2}
            | {"price_per_kwh": 0.2 if equal else rng.uniform(0.05, 0.4)}
            | {"coalition_cost_per_hour": rng.uniform(0, 2 * fee)}
            | {"carbon_kg_per_kwh": rng.uniform(0.1, 0.5)}
        )
    operators = [each for each in operators if each["name"] in present]
    return api.build_scenario({"model": "network", "step_hours": 6, "operators": operators, **keys})


def compare(scenario, name="birch"):
    return compare_partners(scenario, scenario.timeline(), name)


def assert_equals_study(row, study):
    own = {each["operator"]: each for each in study.operator_rows()}
    expected = {
        name: [
            TO_YEAR * (each["profit"] - each["profit_alone"]),
            TO_YEAR * (each["kwh_alone"] - each["kwh"]),
            TO_YEAR * (each["co2_kg_alone"] - each["co2_kg"]),
        ]
        for name, each in own.items()
    }
    assert list(row.members) == list(expected)
    for name, saving in row.members.items():
        assert list(saving) == pytest.approx(expected[name], abs=1e-6)
    assert row.money == pytest.approx(expected["birch"][0], abs=1e-6)
    assert row.kwh == pytest.approx(sum(each[1] for each in expected.values()), abs=1e-6)
    assert row.co2_kg == pytest.approx(sum(each[2] for each in expected.values()), abs=1e-6)
    assert row.payments == [
        each | {"amount": pytest.approx(TO_YEAR * each["amount"])} for each in study.payment_rows()
    ]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"fee": 0.08},
        {"equal": True, "fee": 0},  # many plans tie, and they differ in who pays whom
        {"max_coalition_size": 2},
        {"payoff": "chi", "max_coalition_size": 3},
        {"payoff": "banzhaf"},
        {"area_size": 3},
    ],
    ids=str,
)
def test_each_row_equals_a_study_of_only_those_operators(seed, keys):
    study, rows = compare(market(seed, **keys))
    assert len({row.partners for row in rows}) == len(rows) == 7
    assert rows[0].pays
    assert all(a.money >= b.money - 1e-6 for a, b in pairwise(rows))
    for row in rows:
        assert_equals_study(row, api.run_study(market(seed, ("birch", *row.partners), **keys)))
    assert study.to_dict() == api.run_study(market(seed, **keys)).to_dict()


def test_those_markets_split_differently_from_slot_to_slot():
    study, _ = compare(market(1, fee=0.08))
    found = {each for hour in (0, 6, 12, 18) for each in study.stable_partitions(hour)}
    assert len(found) > 1
    assert any(1 < len(partition) < len(NAMES) for partition in found)


def test_no_value_is_solved_beyond_those_of_one_study(monkeypatch):
    solved, best_plan = [], costs.best_plan

    def counting(highs, area, coalition, inputs, slept):
        solved.append(slept is None)  # a plan, unlike a value, is given who slept before
        return best_plan(highs, area, coalition, inputs, slept)

    monkeypatch.setattr(costs, "best_plan", counting)
    api.run_study(market(1))
    for_the_study = sum(solved)
    compare(market(1))
    assert sum(solved) == 2 * for_the_study > 0


def test_where_nobody_pays_the_fewest_partners_come_first():
    _, rows = compare(market(1, fee=1000))
    assert [len(row.partners) for row in rows] == [1, 1, 1, 2, 2, 2, 3]
    assert {(row.money, row.kwh, row.pays) for row in rows} == {(0, 0, False)}
    assert best_single_partner(rows) is None


def test_the_best_single_partner_pays_most():
    _, rows = compare(market(1))
    gains = {row.partners[0]: row.money for row in rows if len(row.partners) == 1}
    assert gains[best_single_partner(rows)] == max(gains.values()) > min(gains.values())


def test_an_operator_by_itself_has_no_rows():
    assert compare(market(1, ("birch",)))[1] == []


@pytest.mark.parametrize(("count", "rows"), [(2, 1), (8, 127), (9, 93), (11, 56), (64, 64)])
def test_the_rows_are_bounded_and_hold_each_single_partner_and_all(count, rows):
    names = tuple(f"o{n}" for n in range(count))
    sets = partner_sets(names, "o0")
    assert len(set(sets)) == len(sets) == rows
    assert {names[1:], *((each,) for each in names[1:])} <= set(sets)


def test_rows_equal_studies_where_the_whole_market_is_too_large_to_list(monkeypatch):
    monkeypatch.setattr(partners, "MAX_PARTNER_SETS", 11)
    names = (*NAMES, *"efghijk")
    keys = {"names": names, "max_coalition_size": 2, "fee": 0.01}
    study, rows = compare(market(1, names, **keys))
    assert study.totals.sampled_slots == 4
    assert sum(row.pays for row in rows) > 1
    for row in rows:
        assert_equals_study(row, api.run_study(market(1, ("birch", *row.partners), **keys)))
