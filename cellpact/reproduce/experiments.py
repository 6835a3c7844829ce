"""The paper's experiments, and the figures that it prints for them."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

import scenarios
from cellpact.study.slots import solve_slots
from cellpact.study.totals import tally
from scenarios import PAPER_PRICES, Scenario
from shared.game.coalitions import Partition

CHEAP, DEAR = 0.12, 0.24  # the paper's two prices for a kWh
NUMBERS = (1, 2, 3, 4)  # of the paper's price scenarios
STEPS = (1, 2, 4, 6)  # the slots' lengths, in hours


class Setting(NamedTuple):
    """One experiment: each operator's price for a kWh, the mix of users, and the slots' length."""

    prices: tuple[float, ...]
    mixed: bool = False  # three classes of users instead of one
    step_hours: int = 1


class Percentages(NamedTuple):
    """The paper's three measures, each by operator.

    RP is the gain over the profit alone. ON is the share of the time that the station runs. XL is
    how many more users it carries than its operator has.
    """

    rp: tuple[float, ...]
    on: tuple[float, ...] = ()
    xl: tuple[float, ...] = ()


class ExperimentResult(NamedTuple):
    percent: Percentages
    partitions: tuple[frozenset[Partition], ...]  # the stable ones, by slot


Results = Mapping[Setting, ExperimentResult]


def numbered(number: int, mixed: bool = False, step_hours: int = 1) -> Setting:
    """Return the setting of one of the paper's four price scenarios."""
    return Setting(PAPER_PRICES[f"paper-{number}"], mixed, step_hours)


# Every way to give the five operators the two prices.
ASSIGNMENTS = tuple(Setting(prices) for prices in product((CHEAP, DEAR), repeat=5))
SETTINGS = (
    *ASSIGNMENTS,
    *(numbered(number, mixed=True) for number in NUMBERS),
    *(numbered(number, step_hours=step) for number in NUMBERS for step in STEPS[1:]),
)

# From the tables of Anglano, Guazzone and Sereno (2014). Longer steps appear only in its plots.
PUBLISHED = {
    numbered(1): Percentages(
        (12.10, 22.58, 40.78, 18.15, 20.67),
        (92.48, 46.85, 19.79, 22.03, 22.70),
        (60.44, 33.45, -30.96, -47.55, -42.04),
    ),
    numbered(2): Percentages(
        (39.78, 101.56, 481.44, 72.33, 90.03),
        (90.60, 42.84, 25.89, 14.02, 23.38),
        (60.43, 26.00, -9.80, -63.85, -32.16),
    ),
    numbered(3): Percentages(
        (15.31, 106.52, 504.60, 24.41, 28.37),
        (89.88, 8.63, 9.52, 41.67, 50.00),
        (62.45, -84.90, -75.98, 13.41, 35.47),
    ),
    numbered(4): Percentages(
        (15.18, 30.11, 57.08, 77.14, 96.24),
        (94.05, 39.29, 48.21, 13.99, 5.65),
        (76.82, 23.78, 56.80, -75.27, -87.18),
    ),
    numbered(1, mixed=True): Percentages((6.23, 10.96, 19.84, 9.46, 10.77)),
    numbered(2, mixed=True): Percentages((16.90, 33.94, 78.29, 28.02, 33.82)),
    numbered(3, mixed=True): Percentages((7.95, 36.06, 81.43, 12.48, 14.84)),
    numbered(4, mixed=True): Percentages((7.88, 14.65, 28.36, 30.11, 36.05)),
}


def scenario_of(setting: Setting, traffic: Path | None) -> Scenario:
    return scenarios.paper(setting.prices, mixed=setting.mixed, traffic=traffic)


def run(setting: Setting, traffic: Path | None) -> ExperimentResult:
    """Run one experiment, on the built-in traffic or on that of a file."""
    timeline = scenario_of(setting, traffic).timeline(setting.step_hours)
    outcomes = list(solve_slots(timeline))
    # All three are defined here: each operator has a station, and a mean load above zero.
    figures = [
        (each.rp_percent or 0.0, each.on_percent or 0.0, each.xl_percent or 0.0)
        for each in tally(timeline, outcomes).operators.values()
    ]
    stable = tuple(frozenset(outcome.found.partitions) for outcome in outcomes)
    return ExperimentResult(Percentages(*zip(*figures, strict=True)), stable)
