import math
from itertools import permutations

import pytest

import cellpact as api
from tests.cellpact.markets import market, operator
from tests.needs import CASES

THREE = market(operator("a", 1), operator("b", 3, price_per_kwh=0.3), operator("c", 5))


def equal_gains(members, values):
    alone = {name: values[frozenset([name])] for name in members}
    gain = values[frozenset(members)] - sum(alone.values())
    return {name: alone[name] + gain / len(members) for name in members}


def shapley_by_orders(members, values):
    paid = dict.fromkeys(members, 0.0)
    for order in permutations(members):
        for k, name in enumerate(order):
            added = values[frozenset(order[: k + 1])] - values[frozenset(order[:k])]
            paid[name] += added / math.factorial(len(members))
    return paid


@pytest.mark.parametrize("case", ["hour-unequal", "network-twenty"])
def test_the_shapley_value_written_out_gives_the_built_in_results(case):
    scenario = api.load_scenario(CASES / f"{case}.toml")
    own, built_in = (api.solve_slot(scenario, payoff=rule) for rule in (shapley_by_orders, None))
    assert own.stable_partitions == built_in.stable_partitions
    assert own.rows() == [pytest.approx(row) for row in built_in.rows()]


def test_a_study_and_its_report_follow_the_rule(tmp_path):
    scenario = api.build_scenario(THREE)
    study = api.run_study(scenario, payoff=equal_gains)

    def gains(study):
        return {round(row["profit"] - row["profit_alone"], 9) for row in study.operator_rows()}

    assert study.stable_partitions(0) == [(("a", "b", "c"),)]
    assert len(gains(study)) == 1 < len(gains(api.run_study(scenario)))
    assert "equal_gains" in api.write_report(study, tmp_path).read_text("utf-8")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda paid: paid | {"a": paid["a"] + 1e-6}, r"for a\+b: its payoffs sum to"),
        (lambda paid: paid | {"a": math.nan}, "must be a finite number"),
        (lambda paid: paid | {"z": 0}, "'z', which is not a member"),
        (lambda paid: {"a": sum(paid.values())}, "no payoff to 'b'"),
        (lambda paid: list(paid.values()), "a payoff for each member's name"),
    ],
)
@pytest.mark.parametrize("solve", [api.solve_slot, api.run_study])
def test_a_rule_must_share_out_exactly_the_value(solve, spoil, words):
    with pytest.raises(api.InputError, match=words):
        solve(api.build_scenario(THREE), payoff=lambda *game: spoil(equal_gains(*game)))


def test_a_rule_must_be_a_function():
    with pytest.raises(api.InputError, match="must be a function"):
        api.solve_slot(api.build_scenario(THREE), payoff="chi")
