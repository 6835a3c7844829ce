"""The five answers for one operator, and the order in which they are worked out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from cellpact.advice.customers import CustomerImpact, assess_customers
from cellpact.advice.partners import PartnerRow, best_single_partner, compare_partners
from cellpact.advice.pilot import Pilot, plan_pilot
from cellpact.advice.ranges import Ranges, vary_guesses
from cellpact.advice.request import AdviceRequest
from cellpact.advice.year import Year, year_of
from cellpact.study.period import Study
from cellpact.study.solution import provenance
from scenarios import Scenario
from shared.jobs import Spread, in_turn
from shared.model import Row
from shared.timeline import Timeline


class Customers(NamedTuple):
    """What the operator's customers would notice under the pilot, and under full sharing."""

    pilot: CustomerImpact
    sharing: CustomerImpact


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """One operator's business case for sharing, and a pilot. Savings are for a year.

    `to_dict` is the API; the attributes may change.
    """

    name: str
    study: Study  # of all operators
    year: Year
    partners: list[PartnerRow]  # the best first
    pilot: Pilot
    customers: Customers
    ranges: Ranges | None  # None where they were left out

    def __repr__(self) -> str:
        return f"<Advice for {self.name!r} in {self.study.timeline.name!r}>"

    @property
    def unlisted_partner_sets(self) -> int:
        """How many sets of partners have no row, because there are too many to compare."""
        return (1 << len(self.study.names) - 1) - 1 - len(self.partners)

    def to_dict(self) -> Row:
        """Return what `cellpact advise --json` prints."""
        scenario, timeline = self.study.scenario, self.study.timeline
        return {
            "name": timeline.name,
            "operator": self.name,
            "currency": timeline.currency,
            **self.year.to_dict(),
            "partners": [row.to_dict() for row in self.partners],
            "unlisted_partner_sets": self.unlisted_partner_sets,
            "pilot": self.pilot.to_dict(),
            "customers": {key: each.to_dict() for key, each in self.customers._asdict().items()},
            "ranges": self.ranges.to_dict() if self.ranges else None,
            "warnings": list(scenario.warnings),
            **provenance(scenario, timeline),
        }


def advice_for(
    scenario: Scenario,
    timeline: Timeline,
    request: AdviceRequest,
    spread: Spread = in_turn,
    announce: Callable[[str], None] = lambda _: None,
) -> Advice:
    """Work out the five answers. `announce` is given the title of each stage as it starts."""
    name = request.name
    announce("Comparing partners")
    study, partners = compare_partners(scenario, timeline, name, spread)

    announce("Planning the pilot")
    pilot = _pilot_for(scenario, timeline, request, best_single_partner(partners))

    announce("Assessing what customers would notice")
    pilot_plans = {slot: pilot.plans_at(slot) for slot in pilot.slots}
    shared_plans = {slot: each.shown_plans for slot, each in enumerate(study.outcomes)}
    customers = Customers(
        assess_customers(scenario, timeline, name, pilot_plans),
        assess_customers(scenario, timeline, name, shared_plans),
    )

    ranges = None
    if request.with_ranges:
        announce("Varying the guesses")
        ranges = vary_guesses(scenario, timeline, name, study, spread)
    year = year_of(study, name, request.setup_cost)
    return Advice(name, study, year, partners, pilot, customers, ranges)


def _pilot_for(
    scenario: Scenario, timeline: Timeline, request: AdviceRequest, best: str | None
) -> Pilot:
    """Return the pilot with the partner asked for, or else with the best one unless it loses."""
    terms = request.window, request.sites, request.margin
    pilot = plan_pilot(scenario, timeline, request.name, request.partner or best, *terms)
    if request.partner or not pilot.loses:
        return pilot
    alone = plan_pilot(scenario, timeline, request.name, None, *terms)
    note = f"A pilot with {best}, the best partner, would not cover the cost of sharing."
    return replace(alone, notes=(note, *alone.notes))
