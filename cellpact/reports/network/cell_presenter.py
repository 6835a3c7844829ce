"""The presenter of a network with cells, whose saving comes in steps."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from cellpact.reports.network import bills, steps
from cellpact.reports.network.presenter import NetworkPresenter
from cellpact.reports.presenter import HOURLY_PLACES, PartitionText
from cellpact.reports.risk import Measure
from cellpact.reports.wording import Column, Headline, TextTable, count, number, share, titled
from cellpact.study.period import Study
from cellpact.study.solution import Solution
from cellpact.study.totals import Figures, Totals, combine
from shared.game.settlement import Account
from shared.network_model.figures import FIGURES_WITH_CELLS
from shared.network_model.model import NetworkModel
from shared.network_model.operation import NetworkOperation

if TYPE_CHECKING:
    from cellpact.reports.drawing import Plot
    from cellpact.reports.writer import ReportWriter

_MOST_NAMED_CELLS = 12
_STEP_FIGURES = ("bands", "neighbours", "sharing")  # as they end the keys of the savings


class CellPresenter(NetworkPresenter):
    """Shows the saving by own bands, by own neighbours, and by sharing if there are partners."""

    scope = steps.OUTSIDE
    left_out = bills.LEFT_OUT_WITH_CELLS
    cut_effect = (
        "The cut lowers every step but own bands; a larger area_size keeps more of the saving, and"
        " takes longer."
    )
    sweep_terms = region_terms = (
        f"{steps.METHOD} Own bands is what operators do today, switching off capacity cells; the"
        " later steps let whole sectors sleep."
    )
    headline_width = 32
    study_files = (*NetworkPresenter.study_files, "cells.csv", "bands.csv")

    def __init__(self, *, has_partners: bool) -> None:
        self.has_partners = has_partners
        self._steps = steps.STEPS if has_partners else steps.STEPS[:-1]
        self.study_terms = steps.terms(self._steps)
        self.forecast_terms = (
            "Every step is planned from the same forecast. A sector counts as over a load where"
            " its guests, or the traffic of its own sleeping cells, push it past. A plan is held"
            " through its slot, where a radio's own feature might wake a band early. An overloaded"
            " plan can save more than perfect foresight, which keeps every limit."
        )
        if has_partners:
            self.gain_title = "Saved by sharing"
            self.forecast_terms += " Payments stay as agreed on the forecast."
        else:
            self.topic = "Cell sleep"
            self.gain_title, self.gain_figure = "Saved against all on", "gain_all_on"

    def slot_tables(self, solution: Solution) -> list[TextTable]:
        game, accounts = solution.game, solution.accounts(solution.found.partitions[0])
        rates = {game.names[i]: solution.hourly(i, account) for i, account in accounts.items()}
        with_carbon = all(each.carbon_kg_per_kwh for each in game.operators if each.loads)
        quantities = steps.in_slot(rates, solution.timeline.currency, with_carbon=with_carbon)
        return [steps.table(each, self._steps) for each in quantities]

    def partition(self, solution: Solution, accounts: Mapping[int, Account]) -> PartitionText:
        model = solution.timeline.model
        assert isinstance(model, NetworkModel)
        network, rows, asleep = model.network, [], []
        for i, account in accounts.items():
            name, uses = solution.game.names[i], NetworkOperation.of(account.shared).stations
            stations = [network.stations[s] for s in network.owned[i]]
            for station, use in zip(stations, uses, strict=True):
                carriers = station.cells_at(use.level) or {station.name: use.on}
                asleep += [f"{name}/{carrier}" for carrier, on in carriers.items() if not on]
            cells = sum(station.cell_count for station in stations)
            row = [
                name,
                f"{sum(use.on for use in uses):,} of {len(uses):,}",
                f"{sum(use.level for use in uses):,} of {cells:,}",
                number(-account.payoff, HOURLY_PLACES),
            ]
            if self.has_partners:
                row.append(number(-solution.game.alone(i), HOURLY_PLACES))
                row.append(number(account.transfer, HOURLY_PLACES, "+"))
            rows.append(row)
        headers = ["Operator", "Sectors on", "Cells on", "Bill"]
        if self.has_partners:
            headers += ["Alone", "Receives"]
        if len(asleep) > _MOST_NAMED_CELLS:
            asleep = [f"{len(asleep):,} carriers; --json lists them"]
        return PartitionText(
            TextTable(headers, rows), [f"Asleep: {', '.join(asleep) or 'no cell'}"]
        )

    def answer(self, total: Figures, currency: str) -> str:
        return steps.answer(total, currency, self._steps)

    def headlines(self, total: Figures, currency: str) -> list[Headline]:
        return steps.headlines(total, currency, self._steps)

    def addable(self, figures: Figures) -> Figures:
        """A region without cells has no bands to switch off, so own bands equal all on."""
        totals = {
            each.key: figures.totals.get(each.key.replace("own_bands", "all_on"))
            for each in FIGURES_WITH_CELLS.totals
        }
        return Figures(FIGURES_WITH_CELLS, totals | figures.totals)

    def operator_table(
        self, operators: Mapping[str, Figures], total: Figures, currency: str
    ) -> TextTable:
        _, money, *_ = steps.over_period(operators, total, currency)
        return steps.table(money, self._steps)

    def operator_plot(self, operators: Mapping[str, Figures], currency: str) -> "Plot":
        from cellpact.reports.network import cell_plots

        quantities = steps.over_period(operators, combine(list(operators.values())), currency)
        return partial(cell_plots.waterfall, quantities[:2], self._steps)

    def region_columns(
        self, currency: str, money_places: int, kwh_places: int
    ) -> dict[str, Column]:
        def saved(step: int, f: Figures) -> str:
            stages = steps.energy(f)
            return share(stages.percent(stages.saved[step]))

        return {
            "kWh all on": lambda f: number(f.kwh_all_on),
            **{name: partial(saved, step) for step, name in enumerate(self._steps)},
            titled(self.gain_title, currency): lambda f: number(
                getattr(f, self.gain_figure), money_places
            ),
        }

    def study_size(self, study: Study) -> str:
        model = study.timeline.model
        assert isinstance(model, NetworkModel)
        stations = model.network.stations
        cells = count(sum(station.cell_count for station in stations), "cell")
        return f"{count(len(study.names), 'operator')}, {cells} in {count(len(stations), 'sector')}"

    def study_tables(self, totals: Totals, currency: str) -> list[TextTable]:
        quantities = steps.over_period(totals.operators, totals.total, currency)
        return [steps.table(each, self._steps) for each in quantities]

    def study_sections(self, study: Study, report: "ReportWriter") -> Iterable[str]:
        from cellpact.reports.network import cell_sections

        cell_sections.write_files(study, report)
        return cell_sections.study_sections(study, self, self._steps, report)

    def saving_measures(self, currency: str) -> list[Measure]:
        return [
            Measure("kwh_saved_all_on_percent", "Energy saved against all on"),
            *self._step_measures(),
            Measure(self.gain_figure, titled(self.gain_title, currency)),
        ]

    def foresight_measures(self, currency: str) -> list[Measure]:
        return [*self.saving_measures(currency), *self.harm_measures(forecast=True)]

    def sweep_subjects(self, currency: str) -> dict[str, str]:
        subjects = (
            "The energy saved by own bands",
            "What own neighbours add",
            "What sharing adds on top of both",
        )
        return dict(zip((each.figure for each in self._step_measures()), subjects, strict=False))

    def _step_measures(self) -> list[Measure]:
        return [
            Measure(f"kwh_saved_by_{key}_percent", f"By {name.lower()}")
            for name, key in zip(self._steps, _STEP_FIGURES, strict=False)
        ]
