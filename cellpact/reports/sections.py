"""The sections of a study's page that suit any cost model. A presenter chooses among them."""

from collections.abc import Sequence
from functools import partial

from cellpact.reports import own_prices, page, plots, risk, wording
from cellpact.reports.page import section
from cellpact.reports.presenter import Presenter
from cellpact.reports.writer import ReportWriter
from cellpact.study.period import Study


def opening(study: Study, presenter: Presenter, cautions: Sequence[str]) -> str:
    """Return the top of the page: the answer, the headlines and these cautions."""
    total, currency = study.totals.total, study.timeline.currency
    answer, headlines = presenter.answer(total, currency), presenter.headlines(total, currency)
    return page.opening(answer, cautions, headlines, presenter.headline_rows)


def forecast_cost(study: Study, presenter: Presenter) -> str:
    """Return the comparison with perfect foresight, or an empty string with no forecast."""
    table = risk.beside_foresight(study, presenter.foresight_measures(study.timeline.currency))
    if not table:
        return ""
    return section("What forecasts cost", presenter.forecast_terms, page.table(table))


def operator_money(
    study: Study, presenter: Presenter, report: ReportWriter, title: str, lead: str, plot_text: str
) -> str:
    """Return the plot and the table of each operator's money. `plot_text` describes the plot."""
    totals, currency = study.totals, study.timeline.currency
    table = presenter.operator_table(totals.operators, totals.total, currency)
    return section(
        title,
        f"{lead} {wording.best_gain(totals)}",
        report.figure(presenter.operator_plot(totals.operators, currency), "gains.png", plot_text),
        page.table(table, study.names, total=True),
    )


def at_own_prices(study: Study, presenter: Presenter) -> str:
    """Return each member's money at its own price, or an empty string if none is agreed."""
    if not (table := own_prices.study_table(study, presenter)):
        return ""
    shown = page.table(table, study.names, total=True)
    return section("At each member's own price", own_prices.terms(study), shown)


def coalitions(study: Study, presenter: Presenter, report: ReportWriter) -> str:
    """Return the timeline of who shares with whom, and of which stations sleep."""
    slots = plots.detail_slots(study, presenter.traffic_rate)
    return section(
        "Coalitions and sleeping stations",
        "Operators of one colour at the same moment form a coalition and pool their"
        f" {presenter.pooled}. A partition into coalitions is stable when nobody gains by moving."
        " Where a slot has several, this shows the most valuable, and the figures average"
        f" them.{excerpt_note(study, slots)}",
        report.figure(
            partial(plots.timeline, study, slots),
            "timeline.png",
            "Coalitions and running stations in each slot",
        ),
    )


def settlement(study: Study, presenter: Presenter, report: ReportWriter) -> str:
    """Return who pays whom over the period."""
    currency = study.timeline.currency
    payments = wording.payments_table(study.payment_rows(), currency)
    if not payments:
        return section("Settlement", "Nobody owes anything.")
    return section(
        "Settlement",
        f"Operators {presenter.own_accounts}. These payments, netted over the period, bring each"
        " to its agreed share.",
        report.figure(
            partial(plots.settlement, study.totals.operators, currency),
            "settlement.png",
            "What each operator pays or receives",
        ),
        page.table(payments, study.names, name_columns=2),
    )


def excerpt_note(study: Study, slots: range) -> str:
    """Return a sentence to append if a plot of these slots shows only part of the period."""
    if len(slots) == study.totals.slots:
        return ""
    shown = wording.duration(len(slots) * study.timeline.clock.step_hours)
    return f" The plot shows the busiest {shown}; the figures cover the whole period."
