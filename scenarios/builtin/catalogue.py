"""The scenarios that ship with Cellpact."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from scenarios.build import build
from scenarios.scenario import Scenario
from scenarios.schema import Trace, make_document, read_document
from scenarios.series import Reader
from scenarios.synthetic import PAPER_MEAN_LOADS
from shared.errors import InputError

FOLDER = Path(__file__).parent
SYNTHETIC_WEEK = FOLDER / "synthetic-week.csv"

# The five operators' prices per kWh in each of the paper's four scenarios.
PAPER_PRICES = {
    "paper-1": (0.12, 0.12, 0.12, 0.12, 0.12),
    "paper-2": (0.24, 0.24, 0.24, 0.24, 0.24),
    "paper-3": (0.12, 0.24, 0.24, 0.12, 0.12),
    "paper-4": (0.12, 0.12, 0.12, 0.24, 0.24),
}
BUILT_IN = (
    *PAPER_PRICES,
    *(f"{name}-mixed" for name in PAPER_PRICES),
    "city",
    "city-district",
    "rural-road",
    "town",
)

# The paper's classes of users, and the figures that all its operators have in common.
_CLASSES = [
    {"name": "base", "rate_mbps": 0.0122, "revenue_per_hour": 0.0175},
    {"name": "standard", "rate_mbps": 0.384, "revenue_per_hour": 0.035},
    {"name": "premium", "rate_mbps": 10, "revenue_per_hour": 0.07},
]
_OPERATOR = {
    "coalition_cost_per_hour": 0.01,
    "capacity_mbps": 100,
    "static_kw": 0.551,
    "per_user_kw": 0.00146,
}


def built_in(name: str) -> Scenario:
    """Return the scenario of a name in `BUILT_IN`."""
    if prices := PAPER_PRICES.get(name.removesuffix("-mixed")):
        return _build_paper_scenario(
            name, prices, name.endswith("-mixed"), SYNTHETIC_WEEK, Reader(FOLDER)
        )
    return build(replace(read_document(FOLDER / f"{name}.toml"), label=name))


def paper(prices: Sequence[float], *, mixed: bool, traffic: Path | None = None) -> Scenario:
    """Return the paper's five operators at these prices per kWh.

    With `mixed` they have three classes of users, and otherwise only the premium class. The first
    five columns of figures in `traffic`, by default the synthetic week, are scaled to the paper's
    mean loads. The last file read is cached, so trying many prices reads it once.
    """
    if len(prices) != len(PAPER_MEAN_LOADS):
        raise InputError(
            f"the paper has five operators, so it needs five prices, not {len(prices)}"
        )
    path = traffic or SYNTHETIC_WEEK
    stat = path.stat() if path.is_file() else None
    reader = _cached_reader(path.parent, path.resolve(), stat and (stat.st_mtime_ns, stat.st_size))
    name = next((name for name, each in PAPER_PRICES.items() if each == tuple(prices)), "paper")
    if mixed:
        name += "-mixed"
    return _build_paper_scenario(name, prices, mixed, path, reader)


@lru_cache(maxsize=1)
def _cached_reader(folder: Path, *_version: object) -> Reader:
    """Return a reader for `folder`. `_version` only keys the cache, so a changed file is reread."""
    return Reader(folder)


def _build_paper_scenario(
    name: str, prices: Sequence[float], mixed: bool, path: Path, reader: Reader
) -> Scenario:
    columns = reader.value_columns(Trace(file=path.name))
    if len(columns) < len(prices):
        raise InputError(
            f"{path} needs five columns of traffic beside its times, and has {len(columns)}"
        )
    operators = [
        {
            "name": f"no{i + 1}",
            "price_per_kwh": price,
            **_OPERATOR,
            "load": {"file": path.name, "column": columns[i], "mean": PAPER_MEAN_LOADS[i]},
        }
        for i, price in enumerate(prices)
    ]
    keys: dict[str, Any] = {"name": name, "synthetic": path == SYNTHETIC_WEEK}
    keys |= {"classes": _CLASSES if mixed else _CLASSES[-1:], "operators": operators}
    return build(replace(make_document(keys, path.parent), label=name), reader)
