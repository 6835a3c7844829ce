"""The presenter of the paper's model, where operators earn profits by serving users."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from cellpact.reports.paper import service
from cellpact.reports.presenter import HOURLY_PLACES, PartitionText, Presenter
from cellpact.reports.risk import Measure
from cellpact.reports.wording import NOISE, Column, Headline, TextTable, number, share, value_range
from cellpact.study.period import Study
from cellpact.study.solution import Solution
from cellpact.study.totals import Figures, Totals, percent
from shared.game.settlement import Account
from shared.paper_model.schedule import Schedule

if TYPE_CHECKING:
    from cellpact.reports.writer import ReportWriter


class PaperPresenter(Presenter):
    """Adds the users and their service to the profits that `Presenter` shows."""

    scenario_kind = "a scenario of the paper's model"
    pooled = "users"
    own_accounts = "keep their subscribers' revenue and pay their own bills"
    traffic_rate = "demand_mbps"
    marks_synthetic = False
    study_terms = service.ON_AND_XL

    def schedule_cells(self, schedule: Schedule) -> dict[str, str]:
        zones = list(schedule.loads.values())
        slots = max(map(len, zones), default=0)
        loads = [sum(zone[slot % len(zone)] for zone in zones) for slot in range(slots)]
        busiest = schedule.at(loads.index(max(loads)) if loads else 0)
        return {
            "Mbps": f"{sum(station.capacity_mbps for station in schedule.stations):,g}",
            "Load": value_range(loads, ".2f"),
            "Peak users": f"{sum(busiest.users.values()):,}",
        }

    def partition(self, solution: Solution, accounts: Mapping[int, Account]) -> PartitionText:
        game = solution.game
        rates = [solution.hourly(i, account) for i, account in accounts.items()]
        rows = [
            [
                game.names[i],
                *(number(money, HOURLY_PLACES) for money in (each["payoff"], each["alone"])),
                number(each["transfer"], HOURLY_PLACES, "+"),
                f"{each['stations_on']} of {len(game.operators[i].stations)}",
                *(number(users, 0) for users in (each["users"], each["attached"])),
            ]
            for i, each in enumerate(rates)
        ]
        headers = ["Operator", "Payoff", "Alone", "Transfer", "Stations on", "Users", "Carries"]
        asleep = [
            game.names[i] + (f"/{use.name}" if len(account.shared.stations) > 1 else "")
            for i, account in accounts.items()
            for use in account.shared.stations
            if not use.on
        ]
        total = {key: sum(each[key] for each in rates) for key in rates[0]}
        lines = [f"Asleep: {', '.join(asleep) or 'no station'}", *_savings(solution, total)]
        return PartitionText(TextTable(headers, rows), lines)

    def answer(self, total: Figures, currency: str) -> str:
        answer = super().answer(total, currency)
        return answer if abs(total.gain) < NOISE else f"{answer} {service.verdict(total)}"

    def headlines(self, total: Figures, currency: str) -> list[Headline]:
        alone = f"against {share(total.unserved_alone_percent)} alone"
        unserved = Headline("Demand unserved", share(total.unserved_percent), alone)
        return [*super().headlines(total, currency), unserved]

    def result_cautions(self, studies: Collection[Totals]) -> list[str]:
        return super().result_cautions(studies) + service.cautions(studies)

    def region_columns(
        self, currency: str, money_places: int, kwh_places: int
    ) -> dict[str, Column]:
        return (
            super().region_columns(currency, money_places, kwh_places) | service.unserved_columns()
        )

    def study_tables(self, totals: Totals, currency: str) -> list[TextTable]:
        tables = [*super().study_tables(totals, currency), service.energy_table(totals)]
        if unserved := service.service_table(totals):
            tables.append(unserved)
        return tables

    def study_sections(self, study: Study, report: "ReportWriter") -> Iterable[str]:
        from cellpact.reports.paper import paper_sections

        return paper_sections.study_sections(study, self, report)

    def harm_measures(self, *, forecast: bool) -> list[Measure]:
        return [Measure("unserved_percent", "Demand unserved", is_harm=True)]

    def foresight_measures(self, currency: str) -> list[Measure]:
        alone = Measure("unserved_alone_percent", "Demand unserved alone", is_harm=True)
        return [*super().foresight_measures(currency), alone]


def _savings(solution: Solution, total: Mapping[str, float]) -> Iterator[str]:
    """Yield the lines on what all operators together save and serve in one slot."""
    saved = total["kw_alone"] - total["kw"]
    part = share(percent(saved, total["kw_alone"]))
    yield (f"Power saved: {number(saved)} kW ({part} of {number(total['kw_alone'])} kW alone)")
    known = all(op.carbon_kg_per_kwh is not None for op in solution.game.operators if op.stations)
    if known and total["co2_kg_alone"]:
        yield (f"CO2 saved: {number(total['co2_kg_alone'] - total['co2_kg'])} kg an hour")
    yield (
        f"Unserved demand: {number(total['unserved_mbps'])} of {number(total['demand_mbps'])} Mbps"
        f" ({number(total['unserved_mbps_alone'])} alone)"
    )
    if total["shortfall_mbps"] or total["shortfall_mbps_alone"]:
        yield (
            f"Below service floors: {number(total['shortfall_mbps'])} Mbps"
            f" ({number(total['shortfall_mbps_alone'])} alone)"
        )
