"""What one operator can gain by declaring a false figure, with and without an agreed price.

Partitions, plans and payments follow the declared figures, and each operator then bears its true
costs, as in a study of forecasts. The others declare the truth.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

import scenarios
from benchmarks.figures import Row
from cellpact.study.slots import Array, solve_slots
from cellpact.study.totals import slot_rates
from shared.clock import Clock
from shared.paper_model.model import PaperModel
from shared.timeline import Timeline

Lie = Callable[[Any, float], Any]
"""Returns an operator's schedule with one figure times a factor."""


def _price(schedule: Any, factor: float) -> Any:
    return replace(schedule, price_per_kwh=tuple(factor * x for x in schedule.price_per_kwh))


def _load(schedule: Any, factor: float) -> Any:
    return schedule.with_traffic(lambda _, series: factor * series)


def _coalition_cost(schedule: Any, factor: float) -> Any:
    return replace(schedule, coalition_cost_per_hour=factor * schedule.coalition_cost_per_hour)


def _static_kw(schedule: Any, factor: float) -> Any:
    stations = (replace(each, static_kw=factor * each.static_kw) for each in schedule.stations)
    return replace(schedule, stations=tuple(stations))


_LIES: dict[str, Lie] = {
    "price": _price,
    "load": _load,
    "coalition cost": _coalition_cost,
    "`static_kw`": _static_kw,
}
_FACTORS = (0.5, 2)
_STEP_HOURS = 4
_EXAMPLES = {"town": ("amber", 3), "paper-3": ("no2", 8)}  # who halves its price, at which hour


def misreports() -> Iterator[Row]:
    """Try each lie for each operator on the first day of `town` and `paper-3`."""
    for name, example in _EXAMPLES.items():
        scenario = scenarios.load(name)
        yield _half_price(scenario, *example)
        own = replace(scenario.timeline(_STEP_HOURS), clock=Clock(_STEP_HOURS, 24))
        mean = fmean(fmean(each.price_per_kwh) for each in own.schedules)
        agreed = replace(own, agreed_price_per_kwh=mean, agreed_by_slot=(mean,))
        honest, honest_agreed = _profits(own), _profits(agreed)
        for figure, lie in _LIES.items():
            if lie is _static_kw and not isinstance(own.model, PaperModel):
                continue  # A network's hardware is in the roster.
            for factor in _FACTORS:
                with_agreed = "refused"
                if lie is not _price:
                    with_agreed = _most_gained(agreed, honest_agreed, lie, factor)
                yield Row(
                    f"`{name}`: most added to a day's gain by a {figure} times {factor:g}",
                    _most_gained(own, honest, lie, factor),
                    f"at an agreed price of {mean:.3g}: {with_agreed}",
                )


def _half_price(scenario: scenarios.Scenario, operator: str, hour: int) -> Row:
    timeline = replace(scenario.timeline(1), clock=Clock(1, hour + 1))
    liar = scenario.names.index(operator)
    profit, alone = _profits(timeline)[hour, liar]
    more = _profits(timeline, _declared(timeline, liar, _price, 0.5))[hour, liar, 0] - profit
    return Row(
        f"`{scenario.name}`, hour {hour}: {operator} declares half its price",
        f"gain from sharing {more / (profit - alone):+.1%}, profit {more / abs(profit):+.1%}",
    )


def _most_gained(timeline: Timeline, honest: Array, lie: Lie, factor: float) -> str:
    """Return the largest rise of any operator's gain, if it lies only when that pays."""
    rises = {}
    for liar, schedule in enumerate(timeline.schedules):
        profit, alone = honest[:, liar].T
        more = _profits(timeline, _declared(timeline, liar, lie, factor))[:, liar, 0] - profit
        rises[schedule.name] = more.clip(min=0).sum() / (profit - alone).sum()
    name = max(rises, key=rises.__getitem__)
    return f"{rises[name]:.0%} ({name})"


def _declared(timeline: Timeline, liar: int, lie: Lie, factor: float) -> Timeline:
    schedules = list(timeline.schedules)
    schedules[liar] = lie(schedules[liar], factor)
    return replace(timeline, schedules=tuple(schedules))


def _profits(true: Timeline, declared: Timeline | None = None) -> Array:
    """Return by slot and operator the profit with sharing and alone, at its own price."""
    keys = true.figures.repriced or ("payoff", "alone")
    columns = [true.figures.hourly_keys.index(key) for key in keys]
    outcomes = enumerate(solve_slots(true, expected=declared))
    return np.array([slot_rates(true, slot, outcome)[:, columns] for slot, outcome in outcomes])
