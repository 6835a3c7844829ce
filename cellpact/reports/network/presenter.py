"""The presenter of the network model, where operators have no revenue and pay energy bills."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from cellpact.reports import page, wording
from cellpact.reports.network import bills, sleep_hours
from cellpact.reports.presenter import HOURLY_PLACES, PartitionText, Presenter
from cellpact.reports.risk import FORECAST_TERMS, Measure
from cellpact.reports.wording import Column, Headline, TextTable, count, number, share, titled
from cellpact.study.period import Study
from cellpact.study.solution import Row, Solution
from cellpact.study.totals import Figures, Totals, percent
from scenarios import Scenario
from shared.clock import Clock
from shared.game.settlement import Account
from shared.network_model.schedule import NetworkSchedule

if TYPE_CHECKING:
    from cellpact.reports.drawing import Plot
    from cellpact.reports.writer import ReportWriter

_MOST_NAMED_STATIONS = 20


class NetworkPresenter(Presenter):
    """Shows each value negated, as a bill, and each saving against both all on and alone."""

    scenario_kind = "a network"
    money_noun = "bill"
    gain_title = "Saved against alone"
    energy_baseline = "all on"
    traffic_rate = "kw_all_on"
    value_headers = ("Bill", "Saved against alone")
    headline_rows = 2
    headline_width = 30
    study_terms = sweep_terms = region_terms = bills.BASELINES
    forecast_terms = (
        f"{FORECAST_TERMS} A station counts as over a load where its guests push it past. An"
        " overloaded plan can save more than perfect foresight, which keeps every limit."
    )
    scope = f"{Presenter.scope} For that, make a scenario with cells: `cellpact new --cells`."
    left_out: tuple[str, ...] = bills.LEFT_OUT
    study_files: tuple[str, ...] = (
        "schedule.csv",
        "hosts.csv",
        "sites.geojson",
        "hosts.png",
        "switches.png",
    )

    def schedule_cells(self, schedule: NetworkSchedule) -> dict[str, str]:
        can_sleep = [any(slots) for slots in schedule.may_sleep]
        extremes = [pick(loads) for loads in schedule.loads for pick in (min, max)]
        return {
            "Never sleep": f"{sum(not can_sleep[each.may_sleep] for each in schedule.stations):,}",
            "Load": wording.value_range(extremes, ".2f"),
        }

    def check_tables(self, scenario: Scenario, clock: Clock) -> list[TextTable]:
        return [sleep_hours.table(scenario, clock.step_hours, clock.period_hours)]

    def traffic_notes(self, scenario: Scenario) -> list[str]:
        return []  # synthetic traffic is among the cautions, which `solve` shows too

    def input_cautions(self, scenario: Scenario) -> list[str]:
        notes = [wording.SYNTHETIC] if scenario.synthetic else []
        notes += super().input_cautions(scenario)
        if scenario.dropped_links_percent:
            notes.append(
                f"To prove each plan optimal, the network was cut into areas of up to"
                f" {scenario.area_size:,} stations, which dropped"
                f" {share(scenario.dropped_links_percent)} of the links between stations."
                f" {self.cut_effect}"
            )
        return notes

    def shown_value(self, value: float) -> float:
        return -value

    def worth(self, value: float) -> str:
        return f"with a bill of {number(-value, HOURLY_PLACES)}"

    def partition(self, solution: Solution, accounts: Mapping[int, Account]) -> PartitionText:
        game = solution.game
        rates = [solution.hourly(i, account) for i, account in accounts.items()]
        rows = [
            [
                game.names[i],
                *(
                    number(-money, HOURLY_PLACES)
                    for money in (each["payoff"], each["all_on"], each["alone"])
                ),
                number(each["transfer"], HOURLY_PLACES, "+"),
                f"{each['stations_on']:,} of {len(accounts[i].shared.stations):,}",
            ]
            for i, each in enumerate(rates)
        ]
        headers = ["Operator", "Bill", "All on", "Alone", "Receives", "Stations on"]
        asleep = [
            f"{game.names[i]}/{use.name}"
            for i, account in accounts.items()
            for use in account.shared.stations
            if not use.on
        ]
        if len(asleep) > _MOST_NAMED_STATIONS:
            asleep = [f"{len(asleep):,} stations; --json lists them"]
        total = {key: sum(each[key] for each in rates) for key in rates[0]}
        lines = [f"Asleep: {', '.join(asleep) or 'no station'}", *_savings(solution, total)]
        return PartitionText(TextTable(headers, rows), lines)

    def answer(self, total: Figures, currency: str) -> str:
        return bills.answer(total, currency)

    def headlines(self, total: Figures, currency: str) -> list[Headline]:
        return bills.headlines(total, currency)

    def operator_table(
        self, operators: Mapping[str, Figures], total: Figures, currency: str
    ) -> TextTable:
        return bills.bill_table(operators, total, currency)

    def operator_plot(self, operators: Mapping[str, Figures], currency: str) -> "Plot":
        from cellpact.reports.network import network_plots

        return partial(network_plots.bills, operators, currency)

    def region_columns(
        self, currency: str, money_places: int, kwh_places: int
    ) -> dict[str, Column]:
        return {
            titled("Bill", currency): lambda f: number(-f.profit, money_places),
            **bills.saving_columns(money_places),
            "kWh saved against all on": lambda f: number(f.kwh_all_on - f.kwh, kwh_places),
        }

    def limits_section(self) -> str:
        limits = page.tag("ul", *(page.tag("li", text) for text in self.left_out))
        return page.section("What the radio model leaves out", bills.SCREENING, limits)

    def json_notes(self, **notes: object) -> Row:
        return notes

    def study_size(self, study: Study) -> str:
        stations = sum(len(each.stations) for each in study.timeline.schedules)
        return f"{super().study_size(study)}, {count(stations, 'station')}"

    def study_tables(self, totals: Totals, currency: str) -> list[TextTable]:
        return [*super().study_tables(totals, currency), bills.energy_table(totals)]

    def study_sections(self, study: Study, report: "ReportWriter") -> Iterable[str]:
        from cellpact.reports.network import network_sections

        network_sections.write_files(study, report)
        return network_sections.study_sections(study, self, report)

    def saving_measures(self, currency: str) -> list[Measure]:
        return [
            Measure("kwh_saved_all_on_percent", "Energy saved against all on"),
            Measure("gain_all_on", titled("Saved against all on", currency)),
            Measure("gain", titled("Saved against alone", currency)),
        ]

    def harm_measures(self, *, forecast: bool) -> list[Measure]:
        if not forecast:
            return []  # a plan made for the real traffic keeps every limit
        return [
            Measure("station_hours_over_max_load", "Station-hours over max_load", is_harm=True),
            Measure("station_hours_over_1", "Station-hours over 1", is_harm=True),
        ]


def _savings(solution: Solution, total: Mapping[str, float]) -> Iterator[str]:
    """Yield the lines on what all operators together save in one slot."""
    money_unit = f"{solution.timeline.currency} an hour"
    yield _saving("Power", "kW", total["kw"], total["kw_all_on"], total["kw_alone"])
    yield _saving("Money", money_unit, -total["payoff"], -total["all_on"], -total["alone"])
    with_stations = [each for each in solution.game.operators if each.loads]
    if total["co2_kg_all_on"] and all(each.carbon_kg_per_kwh is not None for each in with_stations):
        yield _saving(
            "CO2", "kg an hour", total["co2_kg"], total["co2_kg_all_on"], total["co2_kg_alone"]
        )


def _saving(what: str, unit: str, used: float, all_on: float, alone: float) -> str:
    def against(baseline: float) -> str:
        return f"{number(baseline - used)} ({share(percent(baseline - used, baseline))})"

    return f"{what} saved, {unit}: {against(all_on)} against all on, {against(alone)} against alone"
