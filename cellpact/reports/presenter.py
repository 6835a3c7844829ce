"""What the terminal and the reports ask of a cost model.

Commands and reports are written once, for any model. Wherever the words, columns or sections depend
on the model, they ask its `Presenter`, which `presenters.py` finds by the model's name.

The defaults here use only the figures that every model has, and speak of profits. A new model's
presenter must write `study_sections`, and overrides whatever else it wants to say differently.

`solve` and `check` load the presenters too, and should not wait for matplotlib. So a presenter
imports the modules that draw only inside the methods that need them.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from cellpact.reports import profits, wording
from cellpact.reports.risk import FORECAST_TERMS, Measure
from cellpact.reports.wording import Column, Headline, TextTable, count, number, titled
from cellpact.study.period import Study
from cellpact.study.solution import Row, Solution
from cellpact.study.totals import Figures, Totals
from scenarios import Scenario
from scenarios.scenario import agreed_price
from shared.clock import Clock
from shared.game.settlement import Account

if TYPE_CHECKING:
    from cellpact.reports.drawing import Plot
    from cellpact.reports.writer import ReportWriter


HOURLY_PLACES = 4
"""The decimal places of one slot's money, which is per hour and often below a cent."""


class PartitionText(NamedTuple):
    """One partition of a solved slot: a row for each operator, and the lines under that table."""

    table: TextTable
    lines: Sequence[str] = ()


class Presenter(ABC):
    """The words, tables and report sections of one cost model."""

    scenario_kind = "a scenario of another model"
    """What an error calls a scenario of this model."""
    topic = "Network sharing"
    """What its reports are about, as the start of their headings."""
    money_noun = "profit"
    """What the model's money is to an operator."""
    gain_title = "Profit gained"
    """The title of what sharing adds to each operator's best alone."""
    gain_figure = "gain"
    """The key of that figure, by which regions are ranked."""
    has_partners = True
    """Whether there is anything to say about coalitions and the settlement."""
    scope = (
        "Each station is one carrier here. This leaves out what operators already save by"
        " switching off capacity bands, and so can overstate what sharing adds."
    )
    """What every result leaves out."""
    cut_effect = wording.CUT
    """What it means for the results that a network was cut into areas."""
    energy_baseline = "going alone"
    """What the first of `saving_measures` is measured against."""
    pooled = "stations"
    """What the members of a coalition pool."""
    own_accounts = "pay their own bills"
    """What operators do before they settle, as the end of a sentence."""
    traffic_rate = "kw_alone"
    """The hourly figure whose sum tells which week of a long period is the busiest."""
    value_headers = ("Value", "Over alone")
    """The headers of a coalition's value, and of its gain over its members alone."""
    headline_rows = 1
    """The rows of cards that the headlines fill on a page."""
    headline_width = 17
    """The width of a headline's label in a terminal, in characters."""
    marks_synthetic = True
    """Whether the CSV files and plots of studies and regions say that traffic is synthetic."""
    study_terms = ""
    """The explanation under `study_tables`."""
    sweep_terms = "Savings are against each operator alone."
    """The explanation of a sweep's table."""
    region_terms = "RP is the gain over the profit alone."
    """The explanation of `region_columns`."""
    forecast_terms = FORECAST_TERMS
    """The explanation of figures that come from plans made on forecasts."""
    study_files: tuple[str, ...] = ()
    """The files that `study_sections` may write, beyond `study_report.FILES`."""

    # A scenario, before anything is solved

    def schedule_cells(self, schedule: Any) -> dict[str, str]:
        """Return the table cells that `check` shows for a schedule of this model, by header."""
        return {}

    def check_tables(self, scenario: Scenario, clock: Clock) -> list[TextTable]:
        """Return the tables that `check` prints under that of the operators."""
        return []

    def traffic_notes(self, scenario: Scenario) -> list[str]:
        """Return the lines under a study's heading that say where its traffic comes from."""
        return [wording.SYNTHETIC] if scenario.synthetic else []

    def input_cautions(self, scenario: Scenario) -> list[str]:
        """Return what a reader must know of the scenario before trusting any result."""
        assumed = wording.assumed_bands_caution(scenario.assumed_bands)
        agreed = wording.agreed_price_note(agreed_price(scenario), scenario.currency)
        return [*agreed, *wording.night_caution(scenario.warnings), *assumed, self.scope]

    # One slot

    def slot_tables(self, solution: Solution) -> list[TextTable]:
        """Return the tables that `solve` leads with. `study_terms` explains them."""
        return []

    def shown_value(self, value: float) -> float:
        """Return a coalition's value as it is printed. A model of costs reverses the sign."""
        return value

    def worth(self, value: float) -> str:
        """Return the words that follow a partition's name and give its total value."""
        return f"worth {number(value, HOURLY_PLACES)}"

    def partition(self, solution: Solution, accounts: Mapping[int, Account]) -> PartitionText:
        """Describe one partition of a solved slot, given each operator's account in it."""
        game = solution.game
        rows = [
            [
                game.names[i],
                number(account.payoff, HOURLY_PLACES),
                number(game.alone(i), HOURLY_PLACES),
                number(account.transfer, HOURLY_PLACES, "+"),
            ]
            for i, account in accounts.items()
        ]
        return PartitionText(TextTable(["Operator", "Payoff", "Alone", "Transfer"], rows))

    # Totals, of one study or of many regions

    def answer(self, total: Figures, currency: str) -> str:
        """Return the result in a sentence or two."""
        return profits.answer(total, currency)

    def headlines(self, total: Figures, currency: str) -> list[Headline]:
        """Return the few figures that stand above everything else."""
        return profits.headlines(total, currency)

    def addable(self, figures: Figures) -> Figures:
        """Return a region's figures in the form in which they are added to the other regions'."""
        return figures

    def operator_table(
        self, operators: Mapping[str, Figures], total: Figures, currency: str
    ) -> TextTable:
        """Return the table of each operator's money."""
        return profits.profit_table(operators, total, currency)

    def operator_plot(self, operators: Mapping[str, Figures], currency: str) -> "Plot":
        """Return the plot of each operator's money."""
        from cellpact.reports import plots

        return partial(plots.gains, operators, currency)

    def result_cautions(self, studies: Collection[Totals]) -> list[str]:
        """Return what a reader must know before trusting the totals of these studies."""
        return wording.search_cautions(studies)

    def region_columns(
        self, currency: str, money_places: int, kwh_places: int
    ) -> dict[str, Column]:
        """Return the columns of the table that has a row for each region."""
        return {
            titled("Gain", currency): lambda f: number(f.gain, money_places, "+"),
            profits.RP: lambda f: wording.share(f.rp_percent, "+"),
            "kWh saved": lambda f: number(f.kwh_saved, kwh_places),
        }

    def limits_section(self) -> str:
        """Return a page's section on what the model leaves out, or an empty string."""
        return ""

    def json_notes(self, **notes: object) -> Row:
        """Return which of these notes on the inputs go into the JSON of `sweep` and `cities`."""
        return {}

    # One study

    def study_size(self, study: Study) -> str:
        """Return the size of a study, for its page's subtitle."""
        return count(len(study.names), "operator")

    def study_tables(self, totals: Totals, currency: str) -> list[TextTable]:
        """Return the tables that `study` prints in a terminal."""
        return [self.operator_table(totals.operators, totals.total, currency)]

    @abstractmethod
    def study_sections(self, study: Study, report: "ReportWriter") -> Iterable[str]:
        """Return the sections of a study's page, and write the model's own files.

        `sections.py` has the sections that suit any model.
        """

    # Sweeps and forecasts

    def saving_measures(self, currency: str) -> list[Measure]:
        """Return the savings that a decision rests on. The first is a percentage of energy."""
        return [
            Measure("kwh_saved_percent", "Energy saved"),
            Measure("gain", titled("Profit gained", currency)),
        ]

    def sweep_subjects(self, currency: str) -> dict[str, str]:
        """Return the percentages that a sweep's answer gives, each with its sentence's subject."""
        energy = self.saving_measures(currency)[0]
        return {energy.figure: f"The energy saved against {self.energy_baseline}"}

    def harm_measures(self, *, forecast: bool) -> list[Measure]:
        """Return the harms that can come of plans, made with or without a forecast."""
        return []

    def foresight_measures(self, currency: str) -> list[Measure]:
        """Return the rows of the table that sets forecasts beside perfect foresight."""
        energy, *money = self.saving_measures(currency)
        kwh = Measure(energy.figure.removesuffix("_percent"), "The same in kWh")
        return [energy, kwh, *money, *self.harm_measures(forecast=True)]
