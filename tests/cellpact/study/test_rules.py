"""Under a rule with no potential there may be no stable outcome, and none may be claimed."""

import pytest

import cellpact as api
from cellpact.cli import results, slot_results
from tests.cellpact.markets import market, operator

RESTLESS = [
    operator("a", 3, price_per_kwh=0.24, coalition_cost_per_hour=0.03),
    operator("b", 1, coalition_cost_per_hour=0),
    operator("c", 9, price_per_kwh=0.24, coalition_cost_per_hour=0.03),
]
RESTLESS_UNDER_CHI = [
    operator("a", 9, coalition_cost_per_hour=0),
    operator("b", 9, price_per_kwh=0.5, coalition_cost_per_hour=0.03),
    operator("c", 6, coalition_cost_per_hour=0),
]
# With these the market is too large to list, so the shifts are followed.
BYSTANDERS = [operator(f"x{i}", 0, coalition_cost_per_hour=5, price_per_kwh=9) for i in range(8)]
# A station costs what four users pay, so the three Banzhaf swings sum to 0 and the value does not.
UNDEFINED = [
    operator(name, 1, price_per_kwh=0.28, static_kw=1, per_user_kw=0, coalition_cost_per_hour=0)
    for name in "abc"
]


@pytest.mark.parametrize(
    ("operators", "payoff", "reason", "words"),
    [
        (RESTLESS, "banzhaf", "none-stable", "no partition is Nash-stable"),
        (RESTLESS_UNDER_CHI, "chi", "none-stable", "no partition is Nash-stable"),
        (RESTLESS + BYSTANDERS, "banzhaf", "cycle", "in a cycle"),
        (UNDEFINED, "banzhaf", "undefined", "a payoff is undefined"),
    ],
)
def test_everyone_stands_alone_and_is_told_why(operators, payoff, reason, words, capsys):
    scenario = api.build_scenario(market(*operators, payoff=payoff, max_coalition_size=3))
    solution, study = api.solve_slot(scenario), api.run_study(scenario)

    assert solution.stable_partitions == study.stable_partitions(0) == []
    assert solution.fallback == tuple((each["name"],) for each in operators)
    assert solution.to_dict()["stable_partitions"] == []
    assert solution.to_dict()["fallback"]["reason"] == reason
    assert study.to_dict()["fallback_slots"] == {reason: 1}
    assert not any(row["stable"] for row in [*solution.rows(), *study.partition_rows()])
    assert {(row["stable_partitions"], row["fallback"]) for row in study.slot_rows()} == {
        (0, reason)
    }
    assert all(row["profit"] == row["profit_alone"] for row in study.operator_rows())

    for show, result in ((slot_results.show_solution, solution), (results.show_study, study)):
        show(result)
        text = capsys.readouterr().out
        assert words in text
        assert "Nash-stable partition 1" not in text
        assert "Individually stable" not in text


@pytest.mark.parametrize("operators", [RESTLESS, RESTLESS_UNDER_CHI, UNDEFINED])
def test_the_same_markets_settle_under_shapley(operators):
    solution = api.solve_slot(api.build_scenario(market(*operators)))
    assert solution.stable_partitions
    assert solution.fallback is None
