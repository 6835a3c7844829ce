"""How solving time grows with more operators, more users and more stations."""

from collections.abc import Iterator
from functools import partial

import cellpact
from benchmarks import markets
from benchmarks.figures import DisagreementError, Row, ratio, seconds, timed
from benchmarks.speed import cplex_week
from cellpact import Scenario, Solution
from shared.game.algorithm_1 import is_stable

MARKETS = 3
REPEATS = 3
_HOURS = range(0, 168, 5)  # A step of 5 reaches every hour of the day.


def operators() -> Iterator[Row]:
    """Time one hour of large markets, beside CPLEX's week for the paper's five operators."""
    for label, count, keys in [
        ("12 unequal operators", 12, {}),
        ("30 unequal operators, coalitions of up to 4", 30, {"max_coalition_size": 4}),
    ]:
        for mixed in (False, True):
            scenarios = [markets.unequal(count, n, mixed=mixed, **keys) for n in range(MARKETS)]
            ours = [_seconds_to_stable(each) for each in scenarios]
            theirs = cplex_week(mixed).week_seconds
            yield Row(
                f"{label}, {markets.CLASSES[mixed]}",
                seconds(ours),
                "per-user CPLEX's week",
                ratio(theirs, ours)[1],
                "stable sooner",
                max(ours) < min(theirs),
            )


def users() -> Iterator[Row]:
    """Time the week with 100 times the users, beside the week as it is."""
    for label, work in [(f"{len(_HOURS)} hours solved singly", _solve), ("week study", _study)]:
        for mixed in (False, True):
            pair = [markets.scaled_week(mixed, factor) for factor in (1, 100)]
            repeats = [[timed(partial(work, each))[0] for each in pair] for _ in range(REPEATS)]
            plain, scaled = zip(*repeats, strict=True)
            times, text = ratio(scaled, plain)
            yield Row(
                f"100 times the users and capacity, {label}, {markets.CLASSES[mixed]}",
                seconds(scaled),
                f"unscaled: {seconds(plain)}",
                text,
                "at most 3x",
                times <= 3,
            )


def networks() -> Iterator[Row]:
    """Time the studies of two built-in networks."""
    for name in ("rural-road", "city-district"):
        taken, _ = timed(partial(_study, cellpact.load_scenario(name)))
        yield Row(f"The study of `{name}`", seconds([taken]))


def _seconds_to_stable(scenario: Scenario) -> float:
    taken, solution = timed(partial(cellpact.solve_slot, scenario))
    if not all(is_stable(solution.game, each) for each in solution.found.partitions):
        raise DisagreementError(f"{len(scenario.names)} operators did not end Nash-stable")
    return taken


def _solve(scenario: Scenario) -> list[Solution]:
    return [cellpact.solve_slot(scenario, hour) for hour in _HOURS]


def _study(scenario: Scenario) -> object:
    return cellpact.run_study(scenario).to_dict()
