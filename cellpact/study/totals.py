"""A period's totals: for each operator, each station, and everyone together."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from cellpact.study.slots import Array, Outcome, Rates
from shared.game.settlement import payments
from shared.models import AnySchedule
from shared.timeline import Timeline

_ZERO = 1e-9
# Words in the names of the figures that only one cost model has.
_OF_THE_PAPER = ("mbps", "unserved", "users", "attached", "xl_percent")
_OF_NETWORKS = ("all_on", "_over_")


@dataclass(frozen=True, slots=True)
class Figures:
    """Totals over the period, for one operator or for all. None is undefined or not known."""

    profit: float
    profit_alone: float
    rp_percent: float | None
    on_percent: float | None
    xl_percent: float | None
    kwh: float
    kwh_alone: float
    co2_kg: float | None
    co2_kg_alone: float | None
    transfer: float
    demand_mbps_hours: float
    unserved_mbps_hours: float
    unserved_mbps_hours_alone: float
    shortfall_mbps_hours: float
    shortfall_mbps_hours_alone: float
    # A network has no revenue, so there a profit is minus a bill.
    profit_all_on: float = 0.0
    kwh_all_on: float = 0.0
    co2_kg_all_on: float | None = None
    station_hours_over_max_load: float = 0.0
    station_hours_over_max_load_alone: float = 0.0
    station_hours_over_1: float = 0.0
    station_hours_over_1_alone: float = 0.0

    @property
    def gain(self) -> float:
        return self.profit - self.profit_alone

    @property
    def kwh_saved(self) -> float:
        return self.kwh_alone - self.kwh

    @property
    def co2_kg_saved(self) -> float | None:
        if self.co2_kg is None or self.co2_kg_alone is None:
            return None
        return self.co2_kg_alone - self.co2_kg

    @property
    def unserved_percent(self) -> float:
        return percent(self.unserved_mbps_hours, self.demand_mbps_hours) or 0.0

    @property
    def unserved_percent_alone(self) -> float:
        return percent(self.unserved_mbps_hours_alone, self.demand_mbps_hours) or 0.0


@dataclass(frozen=True, slots=True)
class Totals:
    hours: float
    slots: int
    operators: dict[str, Figures]
    total: Figures
    best_gain_percent: float | None  # the gain, as a share of what the best partitions would give
    sampled_slots: int  # where the shifts were followed, rather than every partition listed
    fallback_slots: dict[str, int]  # by the reason why no stable partition was found


def meaningful(row: Mapping[str, Any], *, network: bool) -> dict[str, Any]:
    """The row without the figures that only the other cost model has. It may be `Totals`."""
    foreign = _OF_THE_PAPER if network else _OF_NETWORKS

    def kept(figures: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in figures.items() if not any(word in k for word in foreign)}

    if "operators" not in row:
        return kept(row)
    operators = {name: kept(each) for name, each in row["operators"].items()}
    return {**row, "operators": operators, "total": kept(row["total"])}


def savings(figures: Figures, *, network: bool) -> dict[str, Any]:
    """The differences that a decision rests on. They are against alone, unless named all_on."""
    kwh_all_on = figures.kwh_all_on - figures.kwh
    row = {
        "gain": figures.gain,
        "kwh_saved": figures.kwh_saved,
        "kwh_saved_percent": percent(figures.kwh_saved, figures.kwh_alone),
        "unserved_percent": figures.unserved_percent,
        "unserved_alone_percent": figures.unserved_percent_alone,
        "gain_all_on": figures.profit - figures.profit_all_on,
        "kwh_saved_all_on": kwh_all_on,
        "kwh_saved_all_on_percent": percent(kwh_all_on, figures.kwh_all_on),
    }
    return meaningful(row, network=network)


def figures_row(figures: Figures, *, network: bool) -> dict[str, Any]:
    """The totals and the savings together."""
    return meaningful(asdict(figures), network=network) | savings(figures, network=network)


def percent(part: float, whole: float) -> float | None:
    return 100 * part / abs(whole) if abs(whole) > _ZERO else None


def hours_by_outcome(timeline: Timeline, outcomes: Iterable[Outcome]) -> dict[Outcome, float]:
    hours: dict[Outcome, float] = {}
    for slot, outcome in enumerate(outcomes):
        hours[outcome] = hours.get(outcome, 0.0) + timeline.clock.length(slot)
    return hours


def tally(timeline: Timeline, outcomes: Sequence[Outcome]) -> Totals:
    hours, period = hours_by_outcome(timeline, outcomes), timeline.clock.period_hours
    sums = np.zeros_like(outcomes[0].rates)
    for outcome, length in hours.items():
        sums += outcome.rates * length
    total = _figures(sums.sum(axis=0), timeline.schedules, period)
    best = [each.best_total * hours[each] for each in hours if each.best_total is not None]
    return Totals(
        hours=period,
        slots=len(outcomes),
        operators={
            schedule.name: _figures(row, [schedule], period)
            for schedule, row in zip(timeline.schedules, sums, strict=True)
        },
        total=total,
        best_gain_percent=(
            percent(total.gain, sum(best) - total.profit_alone) if len(best) == len(hours) else None
        ),
        sampled_slots=sum(not (each.found.complete or each.found.halt) for each in outcomes),
        fallback_slots=dict(Counter(each.found.halt for each in outcomes if each.found.halt)),
    )


def combine(parts: Sequence[Figures]) -> Figures:
    """The figures of separate areas together. ON and XL cannot be added, and are left out."""
    sums: dict[str, Any] = {}
    for field in fields(Figures):
        values = [getattr(part, field.name) for part in parts]
        can_add = None not in values and "percent" not in field.name
        sums[field.name] = math.fsum(values) if can_add else None
    total = Figures(**sums)
    return replace(total, rp_percent=percent(total.gain, total.profit_alone))


def payment_rows(operators: Mapping[str, Figures]) -> list[dict[str, Any]]:
    """Who pays whom, netted over the period."""
    names = list(operators)
    transfers = dict(enumerate(each.transfer for each in operators.values()))
    return [
        {"payer": names[payer], "payee": names[payee], "amount": amount}
        for payer, payee, amount in payments(transfers)
        if amount > 1e-7  # less is what rounding left of the transfers
    ]


def _figures(row: Array, schedules: Sequence[AnySchedule], hours: float) -> Figures:
    sums = Rates(*row.tolist())
    stations = sum(len(each.stations) for each in schedules)
    # Leaving one operator's stations out would count the load moved to them as carbon saved.
    has_carbon = all(each.carbon_kg_per_kwh for each in schedules if each.stations)
    return Figures(
        profit=sums.payoff,
        profit_alone=sums.alone,
        rp_percent=percent(sums.payoff - sums.alone, sums.alone),
        on_percent=percent(sums.stations_on, stations * hours),
        xl_percent=percent(sums.attached - sums.users, sums.users),
        kwh=sums.kw,
        kwh_alone=sums.kw_alone,
        co2_kg=sums.co2_kg if has_carbon else None,
        co2_kg_alone=sums.co2_kg_alone if has_carbon else None,
        transfer=round(sums.transfer, 9) + 0.0,  # adding zero clears a negative zero
        demand_mbps_hours=sums.demand_mbps,
        unserved_mbps_hours=sums.unserved_mbps,
        unserved_mbps_hours_alone=sums.unserved_mbps_alone,
        shortfall_mbps_hours=sums.shortfall_mbps,
        shortfall_mbps_hours_alone=sums.shortfall_mbps_alone,
        profit_all_on=sums.all_on,
        kwh_all_on=sums.kw_all_on,
        co2_kg_all_on=sums.co2_kg_all_on if has_carbon else None,
        station_hours_over_max_load=sums.stations_over_max_load,
        station_hours_over_max_load_alone=sums.stations_over_max_load_alone,
        station_hours_over_1=sums.stations_over_1,
        station_hours_over_1_alone=sums.stations_over_1_alone,
    )
