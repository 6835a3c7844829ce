"""Printing the results of studies, and delivering any result with its report."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Protocol, TypeVar

from cellpact.cli.terminal import err, out, plain, print_json, print_table, progress_bar, say
from cellpact.reports import own_prices, risk, wording
from cellpact.reports.presenter import Presenter
from cellpact.reports.presenters import presenter_of
from cellpact.reports.wording import TextTable
from cellpact.reproduce.comparison import CAVEAT, PRICES, TERMS, Comparison
from cellpact.study.period import Study
from cellpact.study.totals import Figures


class _HasJson(Protocol):
    def to_dict(self) -> object: ...


T = TypeVar("T")
ResultT = TypeVar("ResultT", bound=_HasJson)


def tracked(work: Iterable[T], what: str, total: int) -> Iterator[T]:
    """Yield the items of `work` while a progress bar, titled `what`, counts them."""
    with progress_bar() as bar:
        yield from bar.track(work, total, description=what)


def show_prose(text: str, style: str | None = None) -> None:
    """Print a paragraph, wrapped between words on a terminal and as one line in a pipe."""
    out.print(plain(f"\n{text}"), style=style, soft_wrap=not out.is_terminal)


def show_table(table: TextTable | None) -> None:
    if table:
        say()
        print_table(table.headers, table.rows, words=table.text_columns)


def deliver(
    result: ResultT,
    show: Callable[[ResultT], None],
    write: Callable[[], Path] | None,
    *,
    json: bool,
    spinner: bool = False,
) -> None:
    """Print a result, and write its report even if the output's pipe is closed."""
    try:
        if json:
            print_json(result.to_dict())
        else:
            show(result)
    finally:
        if write:
            with err.status("Writing the report") if spinner and err.is_terminal else nullcontext():
                page = write()
            _show_page(page, json)


def _show_page(page: Path, beside_json: bool) -> None:
    text = f"The report is in {page}"
    if beside_json:
        err.print(plain(text))
    else:
        say(f"\n{text}")


def show_headlines(presenter: Presenter, total: Figures, currency: str) -> None:
    say()
    for label, figure, beside in presenter.headlines(total, currency):
        say(f"{label + ':':<{presenter.headline_width}}{figure} ({beside})")


def show_cautions(cautions: Iterable[str]) -> None:
    for text in cautions:
        show_prose(text, "yellow")


def show_study(study: Study) -> None:
    """Print a study's headlines, tables and cautions."""
    scenario, totals, timeline = study.scenario, study.totals, study.timeline
    presenter, currency = presenter_of(scenario), timeline.currency
    say(f"{timeline.name}: {wording.period(totals, timeline.clock.step_hours)}", "bold")
    for line in presenter.traffic_notes(scenario):
        say(line)
    show_cautions(presenter.input_cautions(scenario) + risk.note(study.forecast))
    show_headlines(presenter, totals.total, currency)
    show_table(risk.beside_foresight(study, presenter.foresight_measures(currency)))
    for table in presenter.study_tables(totals, currency):
        show_table(table)
    show_table(wording.payments_table(study.payment_rows(), currency))
    if presenter.study_terms:
        show_prose(presenter.study_terms, "dim")
    if at_own_prices := own_prices.study_table(study, presenter):
        show_table(at_own_prices)
        show_prose(own_prices.terms(study), "dim")
    show_prose(wording.AT_PEAK, "dim")
    if text := wording.best_gain(totals):
        show_prose(text)
    show_cautions(presenter.result_cautions([totals]))


def show_comparison(comparison: Comparison) -> None:
    """Print the paper's experiments and the findings on its conclusions."""
    say(comparison.traffic, "bold")
    for text in (CAVEAT, PRICES, TERMS):
        show_prose(text)
    for title, table in comparison.tables().items():
        say(f"\n{title}", "bold")
        show_table(table)
    for finding in comparison.findings:
        text = f"{finding.verdict}: {finding.claim}\n{finding.evidence}"
        show_prose(text, None if finding.holds else "yellow")
    show_prose(comparison.verdict, "bold")
