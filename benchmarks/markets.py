"""The scenarios that are measured. `mixed` chooses the paper's three user classes over one."""

import random
import tomllib
from pathlib import Path
from typing import Any

import cellpact
from cellpact import Scenario
from scenarios.builtin.catalogue import FOLDER, PAPER_PRICES, built_in

CLASSES = {False: "one class", True: "three classes"}

_CASES = Path(__file__).parent.parent.parent / "shared" / "cases"


def week(mixed: bool) -> str:
    """Return the source of a week under the paper's third price scenario.

    Its traffic is measured if the reference cases are beside the checkout, and otherwise synthetic.
    """
    suffix = "-mixed" if mixed else ""
    measured = _CASES / f"week-3{suffix}.toml"
    return str(measured) if measured.is_file() else f"paper-3{suffix}"


def scaled_week(mixed: bool, factor: float) -> Scenario:
    """Return the week with `factor` times the capacity, and so that many times the users."""
    source = Path(week(mixed))
    keys = tomllib.loads(cellpact.load_scenario(source).text)
    for operator in keys["operators"]:
        operator["capacity_mbps"] *= factor
    return cellpact.build_scenario(keys, source.parent if source.is_file() else FOLDER)


def paper_keys(mixed: bool) -> dict[str, Any]:
    """Return the keys of the built-in scenario `paper-3`, or of its mixed form."""
    return tomllib.loads(built_in("paper-3-mixed" if mixed else "paper-3").text)


def unequal(operators: int, seed: int, *, mixed: bool = False, **keys: Any) -> Scenario:
    """Return one hour of a market in which no two stations, prices or loads are alike."""
    rng = random.Random(seed)
    prices = PAPER_PRICES["paper-3"]
    drawn = [
        {
            "name": f"no{i + 1}",
            "capacity_mbps": rng.uniform(60, 140),
            "static_kw": rng.uniform(0.35, 0.75),
            "per_user_kw": rng.uniform(0.001, 0.002),
            "price_per_kwh": rng.uniform(min(prices), max(prices)),
            "coalition_cost_per_hour": 0.01,
            "load": rng.uniform(0.05, 0.6),
        }
        for i in range(operators)
    ]
    classes = paper_keys(mixed)["classes"]
    return cellpact.build_scenario({"classes": classes, "operators": drawn, **keys})
