"""Printing one solved slot: its coalitions' values, its stable partitions and the best one."""

from collections.abc import Mapping

from cellpact.cli.results import show_cautions, show_prose, show_table
from cellpact.cli.terminal import say
from cellpact.reports import own_prices, wording
from cellpact.reports.presenter import HOURLY_PLACES
from cellpact.reports.presenters import presenter_of
from cellpact.reports.wording import TextTable, number
from cellpact.study.solution import Solution
from shared.game.coalitions import Partition, members
from shared.game.search import HALTS, total_value
from shared.game.settlement import Account, payments

_MOST_VALUES = 31  # all coalitions of five operators
_MOST_PARTITIONS = 6
_MOST_DETAILED_ROWS = 15  # partitions times operators; later partitions are only named


def show_solution(solution: Solution) -> None:
    timeline, found, clock = solution.timeline, solution.found, solution.timeline.clock
    start = clock.start(solution.slot)
    hours = f"hour {start:g} to {start + clock.length(solution.slot):g}"
    say(f"{timeline.name}, {hours}. Money is {timeline.currency} per hour.", "bold")
    presenter = presenter_of(solution.scenario)
    show_cautions(presenter.input_cautions(solution.scenario))
    if tables := presenter.slot_tables(solution):
        for table in tables:
            show_table(table)
        show_prose(presenter.study_terms, "dim")
    if not presenter.has_partners:
        _show_accounts(solution, solution.accounts(found.partitions[0]))
        return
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
    """Return a partition's coalitions and its total value, on one line."""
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
    """Return what is known of a coalition's core, as the end of a sentence."""
    if not (core := solution.cores.get(coalition)):
        return ""
    if core.empty:
        return "is empty"
    return "holds the payoffs" if core.holds_payoffs else "does not hold the payoffs"


def _show_accounts(solution: Solution, accounts: Mapping[int, Account]) -> None:
    presenter = presenter_of(solution.scenario)
    table, lines = presenter.partition(solution, accounts)
    show_table(table)
    show_table(own_prices.slot_table(solution, accounts, presenter))
    say()
    for line in lines:
        say(line)


def _show_partition(solution: Solution, partition: Partition) -> None:
    """Print a partition's accounts, its payments, and the verdicts on its stability."""
    game, accounts = solution.game, solution.accounts(partition)
    _show_accounts(solution, accounts)
    for coalition in partition:
        for payer, payee, amount in payments({i: accounts[i].transfer for i in members(coalition)}):
            say(f"{game.names[payer]} pays {game.names[payee]} {number(amount, HOURLY_PLACES)}")
    if not solution.found.halt:
        endings = {True: "; Pareto optimal", False: "; not Pareto optimal", None: ""}
        say(f"Individually stable{endings[solution.is_pareto_optimal(partition)]}")
    for coalition in partition:
        if core := _core(solution, coalition):
            say(f"The core of {solution.label(coalition)} {core}")
