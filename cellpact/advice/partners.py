"""What an operator would gain with each set of partners, from the values of one study.

A coalition's value depends on its members alone. So a study of only some operators is the whole
study's game with the others suspended, and needs no value that the whole study lacks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from cellpact.advice.year import YearlyAmounts, per_year, sharing_saving
from cellpact.study.period import Study
from cellpact.study.slots import Array, as_planned
from cellpact.study.totals import Figures, figures_from, payment_rows
from scenarios import Scenario
from shared.game.coalitions import Coalition, coalition_of, members
from shared.jobs import Spread, in_turn
from shared.model import Row
from shared.network_model.model import NetworkModel
from shared.network_model.slots import play_markets
from shared.timeline import Timeline

MAX_PARTNER_SETS = 127  # all the sets of seven partners; each is settled in every slot
_MONEY_DECIMALS = 6  # a year's gains that agree this far differ only by the solver's noise


@dataclass(frozen=True)
class PartnerRow:
    """A study of only one operator and these partners, as savings in a year against going alone."""

    partners: tuple[str, ...]  # in the scenario's order
    money: float  # the advised operator's, after transfers and coalition costs
    kwh: float  # of all members together
    co2_kg: float | None  # of all members together
    members: dict[str, YearlyAmounts]  # each member's own, the advised operator's included
    payments: list[Row]  # `payer`, `payee` and `amount`, netted over the year

    @property
    def pays(self) -> bool:
        """Whether the advised operator gains anything by these partners."""
        return round(self.money, _MONEY_DECIMALS) > 0

    def to_dict(self) -> Row:
        return {
            "with": list(self.partners),
            "money": self.money,
            "kwh": self.kwh,
            "co2_kg": self.co2_kg,
            "operators": {name: saving._asdict() for name, saving in self.members.items()},
            "payments": self.payments,
        }


def partner_sets(names: tuple[str, ...], name: str) -> list[tuple[str, ...]]:
    """Return the sets of partners to compare, the smallest first.

    Where there are more than `MAX_PARTNER_SETS`, these are the sets of each size that still fits
    whole, and the set of all partners. Every single partner is always among them.
    """
    others = tuple(each for each in names if each != name)
    sets: list[tuple[str, ...]] = []
    for size in range(1, len(others)):
        if len(sets) + comb(len(others), size) >= MAX_PARTNER_SETS:
            break
        sets += combinations(others, size)
    return [*sets, others] if others else []


def compare_partners(
    scenario: Scenario, timeline: Timeline, name: str, spread: Spread = in_turn
) -> tuple[Study, list[PartnerRow]]:
    """Return the study of all operators, and a row for each set of partners, the best first.

    Of rows that pay alike, the one with fewer partners comes first.
    """
    model, clock, names = timeline.model, timeline.clock, scenario.names
    assert isinstance(model, NetworkModel)
    smaller = [coalition_of((name, *each), names) for each in partner_sets(names, name)[:-1]]
    slots: Iterator[Any] = map(timeline.at, range(clock.slots))
    played = play_markets(model.network, timeline.rules, slots, clock.slots, None, spread, smaller)
    outcomes = []
    sums = np.zeros((len(smaller), len(names), len(model.figures.hourly)))
    for slot, (whole, *parts) in enumerate(played):
        outcomes.append(as_planned(model.figures, whole))
        for market_sums, part in zip(sums, parts, strict=True):
            market_sums += as_planned(model.figures, part).rates * clock.length(slot)
    study = Study(scenario, timeline, outcomes)

    def totals(market: Coalition, by_operator: Array) -> dict[str, Figures]:
        return {
            names[i]: figures_from(
                model.figures, by_operator[i], [timeline.schedules[i]], clock.period_hours
            )
            for i in members(market)
        }

    studies = list(map(totals, smaller, sums))
    if len(names) > 1:
        studies.append(study.totals.operators)
    rows = [_row(name, each, clock.period_hours) for each in studies]
    return study, sorted(rows, key=lambda row: -round(row.money, _MONEY_DECIMALS))


def best_single_partner(rows: list[PartnerRow]) -> str | None:
    """Return the one partner that pays most, given the ranked rows, or None if none pays."""
    return next((row.partners[0] for row in rows if len(row.partners) == 1 and row.pays), None)


def _row(name: str, operators: dict[str, Figures], hours: float) -> PartnerRow:
    savings = {each: sharing_saving(figures, hours) for each, figures in operators.items()}
    carbon = [each.co2_kg for each in savings.values() if each.co2_kg is not None]
    return PartnerRow(
        partners=tuple(each for each in operators if each != name),
        money=savings[name].money,
        kwh=sum(each.kwh for each in savings.values()),
        co2_kg=sum(carbon) if len(carbon) == len(savings) else None,
        members=savings,
        payments=[
            each | {"amount": per_year(each["amount"], hours)} for each in payment_rows(operators)
        ],
    )
