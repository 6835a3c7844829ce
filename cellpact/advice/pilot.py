"""A pilot: one fixed plan for a window of the day, the same every night, with one partner.

The method is in docs/planners/advice-method.md. `shared.network_model.fixed_plan` makes and scores
the plan. This module chooses its nights, settles it between the partners and scales it to a year.
"""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from cellpact.advice.pilot_sites import limited_plan, site_numbers, spread_km
from cellpact.advice.window import NightSlot, Window
from cellpact.study.forecast import check_figure
from scenarios import Scenario
from shared.errors import InputError
from shared.game.coalitions import Coalition, members
from shared.game.payoffs import Payoffs
from shared.model import Row
from shared.network_model.area import AreaPlan, Plans
from shared.network_model.arrays import NetworkArrays
from shared.network_model.fixed_plan import FixedPlan, FixedPlanner, Score, WeightedSlots
from shared.network_model.levels import Floats
from shared.network_model.model import NetworkModel
from shared.timeline import Timeline

_NIGHTS_A_YEAR = 365
_MOST_MARGIN = 100
_ROUNDING = 1e-6


@dataclass(frozen=True, slots=True)
class LaterNights:
    """How a second plan, made from the earlier nights only, does on the later ones.

    Money is the advised operator's after transfers, for a year of such nights.
    """

    earlier_nights: int
    later_nights: int
    money_expected: float  # on the earlier nights
    money: float  # on the later nights
    kwh: float  # on the later nights, for a year, of both members together
    station_hours: float  # of its hosts, on the later nights
    station_hours_over_max_load: float  # of those


@dataclass(frozen=True, eq=False)
class Pilot:
    """A fixed plan and what it saves. Savings are for a year, against own bands everywhere."""

    name: str
    partner: str | None
    window: Window  # the part of the one asked for that whole slots cover
    margin: float
    slots: list[int]  # those inside the window
    nights: int
    money: float  # the advised operator's, after its coalition cost and transfers
    money_alone: float  # what a fixed plan for the same sites saves it with no partner
    partner_money: float
    transfer: float  # what the partner pays the advised operator; negative if it is paid
    kwh: float  # of both members together
    sleeping_sites: int
    spread_km: float | None  # between the two sleeping sites that lie farthest apart
    later_nights: LaterNights | None
    notes: tuple[str, ...]  # whole sentences that a reader of the plan must see
    plan: FixedPlan = field(repr=False)
    score: Score = field(repr=False)
    planner: FixedPlanner = field(repr=False)
    scenario: Scenario = field(repr=False)
    timeline: Timeline = field(repr=False)

    @property
    def plans(self) -> Plans:
        """The fixed plan. It shows every cell on at the stations that neither sleep nor host."""
        return self.plan.plans

    @property
    def pays(self) -> bool:
        """Whether the advised operator saves more with the partner than without."""
        return self.money > self.money_alone + _ROUNDING

    @property
    def loses(self) -> bool:
        """Whether the advised operator saves less with the partner than without."""
        return self.money < self.money_alone - _ROUNDING

    @property
    def hours_a_year(self) -> float:
        return _NIGHTS_A_YEAR * self.window.hours

    @property
    def sleeping_stations(self) -> int:
        return int(self.plan.asleep.sum())

    @property
    def hosts(self) -> int:
        """How many stations carry another."""
        return int(self.plan.hosts.sum())

    @cached_property
    def stations(self) -> dict[str, Row]:
        """Each station that sleeps or hosts, as `solve` lists it, with its mean load and power."""
        network, found = self.planner.arrays.network, {}
        for i in np.flatnonzero(self.plan.is_fixed).tolist():
            level, load, kw = int(self.plan.levels[i]), self.score.loads[i], self.score.kw[i].sum()
            row: Row = {"on": level > 0, "load": float(load), "kw": float(kw)}
            if network.stations[i].cells:
                row["cells"] = network.stations[i].cells_at(level)
            found[network.label(i)] = row
        return found

    def plans_at(self, slot: int) -> Plans:
        """Return the fixed plan, with the members' other stations on their own bands in a slot."""
        arrays, operators = self.planner.arrays, _operators(self.timeline, slot)
        own = arrays.hardware.costs(arrays.inputs(operators)).cheapest()
        levels = np.where(self.plan.is_fixed, self.plan.levels, own)
        ((coalition, fixed),) = self.plans.items()
        by_area, plans = {each.area: each for each in fixed}, []
        for number, area in arrays.areas(coalition).items():
            part = by_area.get(number, AreaPlan(number, (), (), ()))
            plans.append(area.plan(levels[area.stations], part.links, part.parts))
        return {coalition: tuple(plans)}

    def to_dict(self) -> Row:
        """Return the `pilot` of `cellpact advise --json`."""
        return {
            "with": [self.partner] if self.partner else [],
            "money": self.money,
            "partner_money": self.partner_money,
            "transfer": self.transfer,
            "kwh": self.kwh,
            "window": str(self.window),
            "margin": self.margin,
            "nights": self.nights,
            "sleeping_sites": self.sleeping_sites,
            "hosts": self.hosts,
            "spread_km": self.spread_km,
            "later_nights": asdict(self.later_nights) if self.later_nights else None,
            "notes": list(self.notes),
            "stations": self.stations,
        }


def plan_pilot(
    scenario: Scenario,
    timeline: Timeline,
    name: str,
    partner: str | None,
    window: Window,
    sites: int | None,
    margin: float,
) -> Pilot:
    """Return the pilot of two operators of a network, or of one with no partner.

    Raise `InputError` for a window that no slot fits, or a bad number of sites or margin.
    """
    check_figure("margin", margin, _MOST_MARGIN, "such as 0.1 for 10% more traffic")
    if sites is not None and (isinstance(sites, bool) or not isinstance(sites, int) or sites < 1):
        raise InputError(f"sites must be a whole number of 1 or more, not {sites!r:.60}")
    covered = window.narrowed(scenario, timeline)
    slots = covered.overlapping(scenario, timeline)
    terms = _Terms(scenario, timeline, name, partner, sites, margin, _NIGHTS_A_YEAR * covered.hours)
    deal = _Deal(terms, slots)
    money, transfer = deal.money(deal.score), deal.transfers[terms.member]
    own_money, money_alone = money.pop(terms.member), deal.alone[terms.member] * terms.hours_a_year
    kinds = {series.kind for owner, series in scenario.load_traces if owner in (name, partner)}
    is_measured = bool(kinds - {"cycle"})
    later = _later_nights(terms, slots, covered) if is_measured else None
    notes = _traffic_notes(kinds, later)
    if str(covered) != str(window):
        notes.append(f"Whole slots cover only {covered} of {window}, so the pilot runs then.")
    if not deal.plan.asleep.any():
        notes.append("No station can sleep for the whole window at a saving.")
    if partner and own_money <= money_alone + _ROUNDING:
        notes.append(f"After the cost of sharing, this pilot does not pay with {partner}.")
    return Pilot(
        name=name,
        partner=partner,
        window=covered,
        margin=margin,
        slots=[each.slot for each in slots if each.hours],
        nights=max(1, round(_hours(slots) / covered.hours)),
        money=own_money,
        money_alone=money_alone,
        partner_money=sum(money.values(), 0.0),
        transfer=transfer * terms.hours_a_year,
        kwh=float(deal.score.kw_saved.sum()) * terms.hours_a_year,
        sleeping_sites=len(np.unique(terms.site_of[deal.plan.asleep])),
        spread_km=spread_km(terms.arrays.network, deal.plan.asleep),
        later_nights=later,
        notes=tuple(notes),
        plan=deal.plan,
        score=deal.score,
        planner=deal.planner,
        scenario=scenario,
        timeline=timeline,
    )


class _Terms:
    """What is asked of a pilot, whichever nights it is made from."""

    def __init__(
        self,
        scenario: Scenario,
        timeline: Timeline,
        name: str,
        partner: str | None,
        sites: int | None,
        margin: float,
        hours_a_year: float,
    ) -> None:
        assert isinstance(timeline.model, NetworkModel)
        self.arrays: NetworkArrays = timeline.model.arrays
        self.timeline, self.sites, self.margin = timeline, sites, margin
        self.hours_a_year = hours_a_year
        names = self.arrays.network.operators
        self.member = names.index(name)
        self.coalition: Coalition = 1 << self.member | 1 << names.index(partner or name)
        self.site_of = site_numbers(scenario, self.arrays.network)

    def weighted(self, slots: Sequence[NightSlot]) -> WeightedSlots:
        total = _hours(slots)
        return ((each.hours / total, _operators(self.timeline, each.slot)) for each in slots)

    def own_sum(self, by_station: Floats, member: int) -> float:
        own = self.arrays.network.owned[member]
        return float(by_station[own.start : own.stop].sum())


class _Deal:
    """The plan for some nights, and the transfers for an hour that the members agree on for it.

    The payoff rule divides the value of the plan. What a member is worth alone is its own best
    fixed plan, at the same sites if their number is limited.
    """

    def __init__(self, terms: _Terms, slots: Sequence[NightSlot]) -> None:
        self._terms, inside = terms, members(terms.coalition)
        operators = terms.timeline.at(slots[0].slot)
        self._fees = {
            k: operators[k].coalition_cost_per_hour if len(inside) > 1 else 0.0 for k in inside
        }
        self.planner = planner = FixedPlanner(terms.arrays, terms.weighted(slots), terms.margin)
        if terms.sites is None:
            self.plan = planner.plan(terms.coalition)
        else:
            limits = terms.site_of, terms.sites
            self.plan = limited_plan(planner, terms.coalition, *limits, self._merit)
        self.score = Score(terms.arrays, self.plan, terms.weighted(slots))
        self.alone = self._alone(self.plan)
        self.transfers = {terms.member: 0.0}
        if len(inside) > 1:
            payoffs, kept = self._payoffs(self.plan, self.alone), self._before_transfers(self.score)
            self.transfers = {k: payoffs[k] - kept[k] for k in inside}

    def _alone(self, plan: FixedPlan) -> dict[int, float]:
        """Return what each member would save in an hour with no partner, in place of this plan."""
        terms = self._terms
        if len(self._fees) == 1:
            return {terms.member: plan.saving}
        allowed = np.isin(terms.site_of, terms.site_of[plan.asleep]) if terms.sites else None
        return {k: self.planner.plan(1 << k, allowed).saving for k in self._fees}

    def _payoffs(self, plan: FixedPlan, alone: dict[int, float]) -> dict[int, float]:
        """Return each member's part of an hour's saving. The rule sees bills, as in a study."""
        terms, coalition = self._terms, self._terms.coalition
        bills = {k: terms.own_sum(self.planner.own_bands_bills, k) for k in alone}
        values = {0: 0.0} | {1 << k: alone[k] - bills[k] for k in alone}
        values[coalition] = plan.saving - sum(self._fees.values()) - sum(bills.values())
        rule, names = terms.timeline.rules.payoff, terms.arrays.network.operators
        payoffs = Payoffs(rule, values.__getitem__, coalition, names)(coalition)
        return {k: payoffs[k] + bills[k] for k in alone}

    def _merit(self, plan: FixedPlan) -> tuple[bool, float]:
        """Return whether the partner pays under this plan, and the advised operator's payoff."""
        alone, member = self._alone(plan), self._terms.member
        payoff = self._payoffs(plan, alone)[member]
        return (payoff - alone[member]) * self._terms.hours_a_year > _ROUNDING, payoff

    def money(self, score: Score) -> dict[int, float]:
        """Return each member's saving in a year of the scored traffic, after these transfers."""
        kept, hours = self._before_transfers(score), self._terms.hours_a_year
        return {k: (kept[k] + self.transfers[k]) * hours for k in kept}

    def _before_transfers(self, score: Score) -> dict[int, float]:
        return {k: self._terms.own_sum(score.money, k) - fee for k, fee in self._fees.items()}


def _later_nights(terms: _Terms, slots: Sequence[NightSlot], window: Window) -> LaterNights | None:
    """Plan from the first half of the nights, and score on the rest. None with too few nights."""
    hours: dict[int, float] = {}
    for each in slots:
        if each.hours:
            hours[each.night] = hours.get(each.night, 0.0) + each.hours
    total = sum(hours.values())
    # One day holds the end of one night and the start of the next, which are not two nights.
    if len(hours) < 2 or total <= window.hours + _ROUNDING:
        return None
    hours_until = dict(zip(list(hours)[:-1], accumulate(hours.values()), strict=False))
    last = min(reversed(hours_until), key=lambda night: abs(hours_until[night] - total / 2))
    earlier = [each for each in slots if each.night <= last]
    later = [each for each in slots if each.night > last]
    deal = _Deal(terms, earlier)
    score = Score(terms.arrays, deal.plan, terms.weighted(later))
    return LaterNights(
        earlier_nights=max(1, round(_hours(earlier) / window.hours)),
        later_nights=max(1, round(_hours(later) / window.hours)),
        money_expected=deal.money(deal.score)[terms.member],
        money=deal.money(score)[terms.member],
        kwh=float(score.kw_saved.sum()) * terms.hours_a_year,
        station_hours=int(deal.plan.hosts.sum()) * _hours(later),
        station_hours_over_max_load=round(score.stations_over_max_load * _hours(later), 6),
    )


def _traffic_notes(kinds: Collection[str], later: LaterNights | None) -> list[str]:
    """Return what the members' kinds of load trace leave unknown about the peaks."""
    remedy = "Give a margin, or several nights of traffic as measured."
    if not kinds:
        return [f"The loads never change, so the peaks of real nights are unknown. {remedy}"]
    if "cycle" in kinds:
        return [
            "Traffic is folded into a typical day or week, so the plan fits the peak of a mean"
            f" night, and the peaks of single nights are unknown. {remedy}"
        ]
    if later is None:
        return [f"The traffic holds one night, and other nights may be busier. {remedy}"]
    return []


def _hours(slots: Sequence[NightSlot]) -> float:
    return sum(each.hours for each in slots)


def _operators(timeline: Timeline, slot: int) -> Sequence[Any]:
    """Return a slot's operators, which in a network are all of the network model's type."""
    return timeline.at(slot)
