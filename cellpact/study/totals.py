"""A period's totals, for each operator and for everyone together.

Which figures there are, and how each adds up, is declared by the cost model's `FigureTable`.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from cellpact.study.slots import Array, SlotOutcome
from shared.figures import STATION_HOURS, Derived, FigureTable, Ratio, Sum
from shared.figures import percent as percent
from shared.game.settlement import payments
from shared.model import OperatorSchedule, Row
from shared.timeline import Timeline

_LEAST_PAYMENT = 1e-7  # less is what rounding left of the transfers


@dataclass(frozen=True)
class Figures:
    """Totals over the period, for one operator or for all. None is undefined or not known.

    Any total or saving in the model's table is read as an attribute, such as `figures.kwh`. One
    that the model does not have raises `AttributeError`.
    """

    table: FigureTable = field(repr=False, compare=False)
    totals: dict[str, Any]  # each a float or None, in the table's order

    def __getattr__(self, key: str) -> float:
        if not key.startswith("_"):  # copying and pickling ask for these before fields are set
            figures: Mapping[str, float] = self.totals if key in self.totals else self.savings
            if key in figures:
                return figures[key]
        raise AttributeError(f"this cost model has no figure {key!r}")

    @property
    def savings(self) -> Row:
        """The differences from the baselines, which a decision rests on."""
        return {each.key: each.compute(self.totals) for each in self.table.savings}

    @property
    def rp_percent(self) -> float | None:
        """The gain, as a percentage of the profit alone."""
        return self.totals.get("rp_percent")

    @property
    def co2_kg(self) -> float | None:
        return self.totals.get("co2_kg")

    @property
    def co2_kg_saved(self) -> float | None:
        return None if self.co2_kg is None else self.co2_kg_alone - self.co2_kg

    def row(self) -> Row:
        """Return the totals and then the savings."""
        return self.totals | self.savings


@dataclass(frozen=True, slots=True)
class Totals:
    """A whole study, reduced to its totals."""

    hours: float
    slots: int
    operators: dict[str, Figures]
    total: Figures
    best_gain_percent: float | None  # the gain, as a share of what the best partitions would give
    sampled_slots: int  # where the shifts were followed, rather than every partition listed
    fallback_slots: dict[str, int]  # by the reason why no stable partition was found

    def to_dict(self) -> Row:
        """Return the totals as they stand in JSON, without the savings."""
        return {each.name: getattr(self, each.name) for each in fields(self)} | {
            "operators": {name: dict(each.totals) for name, each in self.operators.items()},
            "total": dict(self.total.totals),
            "fallback_slots": dict(self.fallback_slots),
        }

    @classmethod
    def from_dict(cls, data: Row, table: FigureTable) -> "Totals":
        """Return the totals that `to_dict` described. Figures outside the table are dropped."""

        def figures(stored: Row) -> Figures:
            return Figures(table, {each.key: stored[each.key] for each in table.totals})

        operators = {name: figures(each) for name, each in data["operators"].items()}
        read: Row = {"operators": operators, "total": figures(data["total"])}
        return cls(**data | read)


def hours_by_outcome(
    timeline: Timeline, outcomes: Iterable[SlotOutcome]
) -> dict[SlotOutcome, float]:
    """Return how many hours each distinct outcome lasts."""
    hours: dict[SlotOutcome, float] = {}
    for slot, outcome in enumerate(outcomes):
        hours[outcome] = hours.get(outcome, 0.0) + timeline.clock.length(slot)
    return hours


def slot_rates(timeline: Timeline, slot: int, outcome: SlotOutcome) -> Array:
    """Return each operator's rates in a slot, by the hourly keys of the timeline's figures."""
    if overpricing := timeline.overpricing(slot):
        return np.array(list(map(timeline.figures.reprice, outcome.rates.tolist(), overpricing)))
    return outcome.rates


def tally(timeline: Timeline, outcomes: Sequence[SlotOutcome]) -> Totals:
    """Add up the outcomes of all of a timeline's slots."""
    hours, period = hours_by_outcome(timeline, outcomes), timeline.clock.period_hours
    table = timeline.figures
    sums = np.zeros((len(timeline.schedules), len(table.hourly_keys)))
    if table.repriced:  # Slots that share an outcome may still differ in the members' own prices.
        for slot, outcome in enumerate(outcomes):
            sums += slot_rates(timeline, slot, outcome) * timeline.clock.length(slot)
    else:
        for outcome, length in hours.items():
            sums += outcome.rates * length
    total = figures_from(table, sums.sum(axis=0), timeline.schedules, period)
    best = [each.best_total * hours[each] for each in hours if each.best_total is not None]
    is_best_known = len(best) == len(hours)
    return Totals(
        hours=period,
        slots=len(outcomes),
        operators={
            schedule.name: figures_from(table, row, [schedule], period)
            for schedule, row in zip(timeline.schedules, sums, strict=True)
        },
        total=total,
        best_gain_percent=(
            percent(total.gain, sum(best) - total.profit_alone) if is_best_known else None
        ),
        sampled_slots=sum(not (each.found.complete or each.found.halt) for each in outcomes),
        fallback_slots=dict(Counter(each.found.halt for each in outcomes if each.found.halt)),
    )


def combine(parts: Sequence[Figures]) -> Figures:
    """Return the figures of separate regions together. Ratios cannot be added, and become None."""
    table = parts[0].table
    totals: dict[str, Any] = {}
    for figure in table.totals:
        values = [part.totals[figure.key] for part in parts]
        if isinstance(figure, Derived):
            totals[figure.key] = figure.compute(totals)
        elif isinstance(figure, Ratio) or None in values:
            totals[figure.key] = None
        else:
            totals[figure.key] = math.fsum(values)
    return Figures(table, totals)


def payment_rows(operators: Mapping[str, Figures]) -> list[Row]:
    """Return who pays whom, netted over the period."""
    names = list(operators)
    transfers = dict(enumerate(each.transfer for each in operators.values()))
    return [
        {"payer": names[payer], "payee": names[payee], "amount": amount}
        for payer, payee, amount in payments(transfers)
        if amount > _LEAST_PAYMENT
    ]


def figures_from(
    table: FigureTable, row: Array, schedules: Sequence[OperatorSchedule], hours: float
) -> Figures:
    """Return the totals of these operators, given the sums of their hourly figures."""
    sums = dict(zip(table.hourly_keys, row.tolist(), strict=True))
    sums[STATION_HOURS] = sum(len(each.stations) for each in schedules) * hours
    # Leaving one operator's stations out would count the load moved to them as carbon saved.
    has_carbon = all(each.carbon_kg_per_kwh for each in schedules if each.stations)
    totals: dict[str, Any] = {}
    for figure in table.totals:
        match figure:
            case Sum(key, of=of) if of in table.carbon_keys and not has_carbon:
                totals[key] = None
            case Sum(key, of=of, decimals=int(decimals)):
                totals[key] = round(sums[of], decimals) + 0.0  # adding zero clears a negative zero
            case Sum(key, of=of):
                totals[key] = sums[of]
            case Ratio(key):
                totals[key] = figure.compute(sums)
            case Derived(key):
                totals[key] = figure.compute(totals)
    return Figures(table, totals)
