"""One operator's savings in a year, in three steps, and what those figures rest on."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cellpact.study.period import Study
from cellpact.study.totals import Figures
from scenarios import Scenario
from shared.model import Row
from shared.network_model.schedule import NetworkSchedule

YEAR_HOURS = 8760
_NOTHING = 1e-6  # a year's gain below this is the solver's noise, and pays nothing back


class YearlyAmounts(NamedTuple):
    """Money, energy and CO2 in a year. CO2 is None unless the carbon intensity is known."""

    money: float
    kwh: float
    co2_kg: float | None


class OwnPriceYear(NamedTuple):
    """A year under an agreed price, with the operator's energy at its own price."""

    bill: float
    bill_alone: float
    gain: float


class Source(NamedTuple):
    """Whether an input is measured or assumed, with the reason in words."""

    status: Literal["measured", "partly measured", "assumed"]
    reason: str  # a clause, such as "the scenario marks it as synthetic"


@dataclass(frozen=True)
class Year:
    """An operator's year, scaled from the scenario's period. Each step is against the one before.

    Energy and CO2 are those of its own stations, so sharing can add to them where it hosts.
    """

    all_on: YearlyAmounts  # its bill, energy and CO2 with every cell running
    own_bands: YearlyAmounts  # zero in a network without cells
    alone: YearlyAmounts
    sharing: YearlyAmounts  # among all operators; money is after transfers and coalition costs
    period_hours: float
    sources: dict[str, Source]  # of "traffic", "bands" and "power"
    setup_cost: float | None
    at_own_price: OwnPriceYear | None = None  # only where a price is agreed

    @property
    def payback_years(self) -> float | None:
        """How long sharing takes to repay the set-up cost; None if it never does, or has none."""
        gain = self.at_own_price.gain if self.at_own_price else self.sharing.money
        return None if self.setup_cost is None or gain < _NOTHING else self.setup_cost / gain

    def to_dict(self) -> Row:
        return {
            "period_hours": self.period_hours,
            "inputs": {key: source.status for key, source in self.sources.items()},
            "all_on": self.all_on._asdict(),
            "own_bands": self.own_bands._asdict(),
            "alone": self.alone._asdict(),
            "sharing": self.sharing._asdict(),
            "setup_cost": self.setup_cost,
            "payback_years": self.payback_years,
        } | ({"at_own_price": self.at_own_price._asdict()} if self.at_own_price else {})


def per_year(amount: float, period_hours: float) -> float:
    """Scale an amount over a period to a year."""
    return amount * YEAR_HOURS / period_hours


def year_of(study: Study, name: str, setup_cost: float | None = None) -> Year:
    """Return an operator's year, from a study of the network."""
    figures, hours, scenario = study.totals.operators[name], study.totals.hours, study.scenario
    own_bands = "_own_bands" if "kwh_own_bands" in figures.totals else "_all_on"
    return Year(
        all_on=_used(figures, "_all_on", hours),
        own_bands=_saved(figures, "_all_on", own_bands, hours),
        alone=_saved(figures, own_bands, "_alone", hours),
        sharing=sharing_saving(figures, hours),
        period_hours=hours,
        sources={
            "traffic": _traffic(scenario, name),
            "bands": _bands(study, name),
            "power": _power(scenario, name),
        },
        setup_cost=setup_cost,
        at_own_price=_at_own_price(figures, hours) if figures.table.repriced else None,
    )


def _at_own_price(figures: Figures, hours: float) -> OwnPriceYear:
    bill, alone = -figures.profit_at_own_price, -figures.profit_alone_at_own_price
    return OwnPriceYear(*(per_year(each, hours) for each in (bill, alone, alone - bill)))


def sharing_saving(figures: Figures, period_hours: float) -> YearlyAmounts:
    """Return what sharing saves an operator in a year, given its totals over a period."""
    return _saved(figures, "_alone", "", period_hours)


def _used(figures: Figures, baseline: str, hours: float) -> YearlyAmounts:
    """Return a year's bill, energy and CO2, from the totals whose keys end in `baseline`."""
    profit, kwh, co2_kg = (figures.totals[key + baseline] for key in ("profit", "kwh", "co2_kg"))
    return YearlyAmounts(
        per_year(-profit, hours),
        per_year(kwh, hours),
        None if co2_kg is None else per_year(co2_kg, hours),
    )


def _saved(
    figures: Figures, baseline_before: str, baseline_after: str, hours: float
) -> YearlyAmounts:
    before, after = _used(figures, baseline_before, hours), _used(figures, baseline_after, hours)
    co2_kg = None if before.co2_kg is None or after.co2_kg is None else before.co2_kg - after.co2_kg
    return YearlyAmounts(before.money - after.money, before.kwh - after.kwh, co2_kg)


def _traffic(scenario: Scenario, name: str) -> Source:
    with_traces = {operator for operator, _ in scenario.load_traces}
    if scenario.synthetic:
        return Source("assumed", "the scenario marks it as synthetic")
    if name not in with_traces:
        return Source("assumed", "the scenario gives fixed loads")
    if with_traces != set(scenario.names):
        return Source("partly measured", "some other operators have fixed loads")
    return Source("measured", "it comes from the scenario's traces")


def _bands(study: Study, name: str) -> Source:
    scenario = study.scenario
    schedule = study.timeline.schedules[study.names.index(name)]
    assert isinstance(schedule, NetworkSchedule)
    if not any(station.cells for station in schedule.stations):
        return Source("assumed", "no cells are listed, so each station sleeps as a whole")
    if name in scenario.assumed_bands:
        return Source("assumed", "the site list names none")
    if scenario.assumed_bands:
        return Source("partly measured", "those of some other operators are assumed")
    return Source("measured", "they are listed for each sector")


def _power(scenario: Scenario, name: str) -> Source:
    share = scenario.metered_shares.get(name, 0)
    if not share:
        return Source("assumed", "the scenario's figures were not fitted to meters")
    if share < 1:
        return Source("partly measured", f"the power file covers {share:.0%} of the radios")
    return Source("measured", "the power file covers every radio")
