"""Results of the one-process commands, for a person at a terminal."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Protocol, TypeVar

from cellpact.cli.terminal import err, out, plain, print_json, print_table, progress_bar, say
from cellpact.reports import bills, risk, wording
from cellpact.reports.wording import TextTable, number, share
from cellpact.reproduce.comparison import CAVEAT, PRICES, TERMS, Comparison
from cellpact.study.period import Study
from cellpact.study.slots import Rates, rates_of
from cellpact.study.solution import Solution
from cellpact.study.totals import Figures, percent
from scenarios import Scenario
from shared.game.coalitions import Partition, members
from shared.game.search import HALTS, total_value
from shared.game.settlement import Account, payments


class _HasJson(Protocol):
    def to_dict(self) -> object: ...


T = TypeVar("T")
Result = TypeVar("Result", bound=_HasJson)

_MOST_VALUES = 31
_MOST_PARTITIONS = 6
_MOST_DETAILED_ROWS = 15
_MOST_STATIONS = 20
_PLACES = 4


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


def show_headlines(total: Figures, currency: str, network: bool) -> None:
    say()
    words, width = (bills, 30) if network else (wording, 17)
    for label, figure, beside in words.headlines(total, currency):
        say(f"{label + ':':<{width}}{figure} ({beside})")


def show_study(study: Study) -> None:
    totals, timeline = study.totals, study.timeline
    say(f"{timeline.name}: {wording.period(totals, timeline.clock.step_hours)}", "bold")
    network, currency = timeline.network is not None, timeline.currency
    _show_origin(study.scenario, network)
    for text in risk.note(study.forecast):
        show_prose(text, "yellow")
    show_headlines(totals.total, currency, network)
    show_table(risk.beside_foresight(study))
    if network:
        show_table(bills.bill_table(totals.operators, totals.total, currency))
        show_table(bills.energy_table(totals))
    else:
        show_table(wording.profit_table(totals.operators, totals.total, currency))
        show_table(wording.energy_table(totals))
        show_table(wording.service_table(totals))
    show_table(wording.payments_table(study.payment_rows(), currency))
    show_prose(bills.BASELINES if network else wording.ON_AND_XL, "dim")
    show_prose(wording.AT_PEAK, "dim")
    if text := wording.best_gain(totals):
        show_prose(text)
    for text in wording.cautions([totals]):
        show_prose(text, "yellow")


def _show_origin(scenario: Scenario, network: bool) -> None:
    if network:
        for text in bills.cautions(scenario):
            show_prose(text, "yellow")
    else:
        if scenario.synthetic:
            say(wording.SYNTHETIC)
        _show_night(scenario)


def _show_night(scenario: Scenario) -> None:
    for text in wording.night_caution(scenario.warnings):
        show_prose(text, "yellow")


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
    if timeline.network:
        _show_origin(solution.scenario, network=True)
    else:
        _show_night(solution.scenario)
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
    total = total_value(solution.game, partition)
    words, amount = ("with a bill of", -total) if solution.timeline.network else ("worth", total)
    return f"{' | '.join(map(solution.label, partition))}, {words} {number(amount, _PLACES)}"


def _show_values(solution: Solution) -> None:
    game, solved = solution.game, solution.solved()
    if len(solved) > _MOST_VALUES:
        say(f"{len(solved):,} coalition values were solved; --json lists them.")
        return
    rows, network = [], solution.timeline.network
    for coalition in solved:
        value, core = game.values[coalition], _core(solution, coalition)
        gain = value - sum(map(game.alone, members(coalition)))
        gained = number(gain, _PLACES, "+") if coalition.bit_count() > 1 else ""
        shown = number(-value if network else value, _PLACES)
        rows.append([solution.label(coalition), shown, gained, core])
    headers = ("Bill", "Saved against alone") if network else ("Value", "Over alone")
    show_table(TextTable(["Coalition", *headers, "Core"], rows))


def _core(solution: Solution, coalition: int) -> str:
    if not (core := solution.cores.get(coalition)):
        return ""
    if core.empty:
        return "is empty"
    return "holds the payoffs" if core.holds_payoffs else "does not hold the payoffs"


def _show_partition(solution: Solution, partition: Partition) -> None:
    game, accounts = solution.game, solution.accounts(partition)
    rates = [rates_of(game, i, account) for i, account in accounts.items()]
    if solution.timeline.network:
        _show_bills(solution, accounts, rates)
    else:
        _show_payoffs(solution, accounts, rates)
    for coalition in partition:
        for payer, payee, amount in payments({i: rates[i].transfer for i in members(coalition)}):
            say(f"{game.names[payer]} pays {game.names[payee]} {number(amount, _PLACES)}")
    if not solution.found.halt:
        optimal = solution.is_pareto_optimal(partition)
        verdict = "" if optimal is None else f"; {'' if optimal else 'not '}Pareto optimal"
        say(f"Individually stable{verdict}")
    for coalition in partition:
        if core := _core(solution, coalition):
            say(f"The core of {solution.label(coalition)} {core}")


def _show_bills(solution: Solution, accounts: dict[int, Account], rates: list[Rates]) -> None:
    game = solution.game
    rows = [
        [
            game.names[i],
            *(number(-money, _PLACES) for money in (each.payoff, each.all_on, each.alone)),
            number(each.transfer, _PLACES, "+"),
            f"{each.stations_on:,} of {len(accounts[i].shared.stations):,}",
        ]
        for i, each in enumerate(rates)
    ]
    show_table(TextTable(["Operator", "Bill", "All on", "Alone", "Receives", "Stations on"], rows))
    say()
    asleep = [
        f"{game.names[i]}/{use.name}"
        for i, account in accounts.items()
        for use in account.shared.stations
        if not use.on
    ]
    if len(asleep) > _MOST_STATIONS:
        asleep = [f"{len(asleep):,} stations; --json lists them"]
    say(f"Asleep: {', '.join(asleep) or 'no station'}")
    total = Rates(*map(sum, zip(*rates, strict=True)))
    lines = [
        ("Power", "kW", total.kw, total.kw_all_on, total.kw_alone),
        (
            "Money",
            f"{solution.timeline.currency} an hour",
            -total.payoff,
            -total.all_on,
            -total.alone,
        ),
    ]
    if total.co2_kg_all_on and all(
        o.carbon_kg_per_kwh is not None for o in game.operators if o.loads
    ):
        lines.append(("CO2", "kg an hour", total.co2_kg, total.co2_kg_all_on, total.co2_kg_alone))
    for what, unit, used, *baselines in lines:
        all_on, alone = (f"{number(b - used)} ({share(percent(b - used, b))})" for b in baselines)
        say(f"{what} saved, {unit}: {all_on} against all on, {alone} against alone")


def _show_payoffs(solution: Solution, accounts: dict[int, Account], rates: list[Rates]) -> None:
    game = solution.game
    rows = [
        [
            game.names[i],
            *(number(money, _PLACES) for money in (each.payoff, each.alone)),
            number(each.transfer, _PLACES, "+"),
            f"{each.stations_on} of {len(game.operators[i].stations)}",
            *(number(users, 0) for users in (each.users, each.attached)),
        ]
        for i, each in enumerate(rates)
    ]
    headers = ["Operator", "Payoff", "Alone", "Transfer", "Stations on", "Users", "Carries"]
    show_table(TextTable(headers, rows))
    say()
    asleep = [
        game.names[i] + (f"/{use.name}" if len(account.shared.stations) > 1 else "")
        for i, account in accounts.items()
        for use in account.shared.stations
        if not use.on
    ]
    say(f"Asleep: {', '.join(asleep) or 'no station'}")
    _show_savings(solution, Rates(*map(sum, zip(*rates, strict=True))))


def _show_savings(solution: Solution, total: Rates) -> None:
    saved = total.kw_alone - total.kw
    part = share(percent(saved, total.kw_alone))
    say(f"Power saved: {number(saved)} kW ({part} of {number(total.kw_alone)} kW alone)")
    known = all(op.carbon_kg_per_kwh is not None for op in solution.game.operators if op.stations)
    if known and total.co2_kg_alone:
        say(f"CO2 saved: {number(total.co2_kg_alone - total.co2_kg)} kg an hour")
    say(
        f"Unserved demand: {number(total.unserved_mbps)} of {number(total.demand_mbps)} Mbps"
        f" ({number(total.unserved_mbps_alone)} alone)"
    )
    if total.shortfall_mbps or total.shortfall_mbps_alone:
        say(
            f"Below service floors: {number(total.shortfall_mbps)} Mbps"
            f" ({number(total.shortfall_mbps_alone)} alone)"
        )
