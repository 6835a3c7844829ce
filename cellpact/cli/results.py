"""Results of the one-process commands, for a person at a terminal."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Protocol, TypeVar

from cellpact.cli.terminal import err, out, plain, print_json, print_table, progress_bar, say
from cellpact.reports import risk, wording
from cellpact.reports.presenter import HOURLY_PLACES, Presenter
from cellpact.reports.presenters import presenter_of
from cellpact.reports.wording import TextTable, number
from cellpact.reproduce.comparison import CAVEAT, PRICES, TERMS, Comparison
from cellpact.study.period import Study
from cellpact.study.solution import Solution
from cellpact.study.totals import Figures
from shared.game.coalitions import Partition, members
from shared.game.search import HALTS, total_value
from shared.game.settlement import payments


class _HasJson(Protocol):
    def to_dict(self) -> object: ...


T = TypeVar("T")
Result = TypeVar("Result", bound=_HasJson)

_MOST_VALUES = 31
_MOST_PARTITIONS = 6
_MOST_DETAILED_ROWS = 15


def tracked(work: Iterable[T], what: str, total: int) -> Iterator[T]:
    with progress_bar() as bar:
        yield from bar.track(work, total, description=what)


def show_prose(text: str, style: str | None = None) -> None:
    """A paragraph, broken between words on a terminal and kept as one line in a pipe."""
    out.print(plain(f"\n{text}"), style=style, soft_wrap=not out.is_terminal)


def show_table(table: TextTable | None) -> None:
    if table:
        say()
        print_table(table.headers, table.rows, words=table.text_columns)


def deliver(
    result: Result,
    show: Callable[[Result], None],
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
    show_prose(wording.AT_PEAK, "dim")
    if text := wording.best_gain(totals):
        show_prose(text)
    show_cautions(presenter.result_cautions([totals]))


def show_comparison(comparison: Comparison) -> None:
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


def show_solution(solution: Solution) -> None:
    timeline, found, clock = solution.timeline, solution.found, solution.timeline.clock
    start = clock.start(solution.slot)
    hours = f"hour {start:g} to {start + clock.length(solution.slot):g}"
    say(f"{timeline.name}, {hours}. Money is {timeline.currency} per hour.", "bold")
    show_cautions(presenter_of(solution.scenario).input_cautions(solution.scenario))
    _show_values(solution)
    if found.halt:
        show_prose(f"No stable partition was reached: {HALTS[found.halt]}.", "yellow")
    elif not found.complete:
        show_prose(f"Here {wording.SAMPLED}.", "yellow")
    detailed = max(1, _MOST_DETAILED_ROWS // len(solution.game.names))
    for place, partition in enumerate(found.partitions[:_MOST_PARTITIONS], 1):
        kind = f"Nash-stable partition {place} of {len(found.partitions):,}"
        show_prose(f"{'Fallback' if found.halt else kind}: {_label(solution, partition)}", "bold")
        if place <= detailed:
            _show_partition(solution, partition)
    if more := len(found.partitions[_MOST_PARTITIONS:]):
        say(f"\nAnd {more:,} more, worth no more than these; --json lists them all.")
    if best := solution.best:
        stable = not found.halt and best in found.partitions
        verdict = "" if stable else "; it is not Nash-stable"
        show_prose(f"Best partition overall: {_label(solution, best)}{verdict}")


def _label(solution: Solution, partition: Partition) -> str:
    worth = presenter_of(solution.scenario).worth(total_value(solution.game, partition))
    return f"{' | '.join(map(solution.label, partition))}, {worth}"


def _show_values(solution: Solution) -> None:
    game, solved = solution.game, solution.solved()
    if len(solved) > _MOST_VALUES:
        say(f"{len(solved):,} coalition values were solved; --json lists them.")
        return
    presenter = presenter_of(solution.scenario)
    rows = []
    for coalition in solved:
        value, core = game.values[coalition], _core(solution, coalition)
        gain = value - sum(map(game.alone, members(coalition)))
        gained = number(gain, HOURLY_PLACES, "+") if coalition.bit_count() > 1 else ""
        shown = number(presenter.shown_value(value), HOURLY_PLACES)
        rows.append([solution.label(coalition), shown, gained, core])
    show_table(TextTable(["Coalition", *presenter.value_headers, "Core"], rows))


def _core(solution: Solution, coalition: int) -> str:
    if not (core := solution.cores.get(coalition)):
        return ""
    if core.empty:
        return "is empty"
    return "holds the payoffs" if core.holds_payoffs else "does not hold the payoffs"


def _show_partition(solution: Solution, partition: Partition) -> None:
    game, accounts = solution.game, solution.accounts(partition)
    table, lines = presenter_of(solution.scenario).partition(solution, accounts)
    show_table(table)
    say()
    for line in lines:
        say(line)
    for coalition in partition:
        for payer, payee, amount in payments({i: accounts[i].transfer for i in members(coalition)}):
            say(f"{game.names[payer]} pays {game.names[payee]} {number(amount, HOURLY_PLACES)}")
    if not solution.found.halt:
        optimal = solution.is_pareto_optimal(partition)
        verdict = "" if optimal is None else f"; {'' if optimal else 'not '}Pareto optimal"
        say(f"Individually stable{verdict}")
    for coalition in partition:
        if core := _core(solution, coalition):
            say(f"The core of {solution.label(coalition)} {core}")
