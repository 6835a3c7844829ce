"""The commands that read an operator's ledger, offline."""

from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.cluster_options import DEFAULT_DIR, DirOption, NameArgument
from cellpact.cli.terminal import JsonOption, complain, print_json, say
from shared.errors import CellpactError

commands = typer.Typer()

UnusedBrokerOption = Annotated[str | None, typer.Option(hidden=True)]


@commands.command()
def statement(
    name: NameArgument,
    first: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="A", help="A date in the roster's time zone, or a simulation's hour."
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="B", help="The first date or hour to leave out.")
    ] = None,
    directory: DirOption = DEFAULT_DIR,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write it as CSV.")] = None,
    broker: UnusedBrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say who owes whom for a period, and what was saved, from an operator's ledger."""
    from agents.billing.period import Calendar
    from agents.billing.statement import BrokenLedgerError, draw_up
    from agents.folder.private import LEDGER_FILE
    from agents.folder.public import read_roster
    from broker.store import reading
    from cellpact.cli import statements
    from cellpact.spreadsheet import write_csv

    roster = read_roster(directory)
    roster.require(name)
    calendar = Calendar.of(roster.terms)
    since = None if first is None else calendar.read(first, "--from")
    until = None if end is None else calendar.read(end, "--to")
    with reading(directory / name / LEDGER_FILE, roster.cluster) as store:
        for proof in store.proofs():
            complain("warning", f"{proof.sentence}; compare hashes before you pay")
        try:
            drawn = draw_up(store.entries(), roster, since, until)
        except BrokenLedgerError as error:
            raise CellpactError(f"{store.path}: {error}") from None
    if csv:
        write_csv(csv, statements.as_rows(drawn, roster.terms))
    if as_json:
        print_json(statements.as_json(drawn, roster.terms))
    else:
        statements.print_statement(drawn, roster.terms)


@commands.command()
def audit(
    name: NameArgument,
    directory: DirOption = DEFAULT_DIR,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="OTHER", help="Compare with another member's ledger: its name, folder or file."
        ),
    ] = None,
    first: Annotated[
        int, typer.Option(min=0, metavar="N", help="Start at this entry, after deleted archives.")
    ] = 0,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the history of outcomes and transfers."),
    ] = None,
    broker: UnusedBrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check an operator's ledger offline: hashes, signatures, shifts, plans and proof of lying."""
    from collections import deque

    from agents.billing.audit import with_receipts_checked
    from agents.folder.private import LEDGER_FILE
    from agents.folder.public import read_roster
    from agents.ledger.referee import Referee
    from agents.observing.audit import audited, history, investigate
    from agents.observing.outcome import observing_referee
    from cellpact.live_presenters import presenter_for
    from cellpact.spreadsheet import write_csv

    roster = read_roster(directory)
    roster.require(name)
    referee, path = Referee(roster), directory / name / LEDGER_FILE
    other = None
    if against is not None:
        other = directory / against if against in roster.names else Path(against)
        other = other / LEDGER_FILE if other.is_dir() else other
    detector, compared = investigate(roster, path, other)
    if detector.proofs:
        if as_json:
            print_json(
                {"fork": "" in detector.proofs, "accused": sorted(filter(None, detector.proofs))}
            )
        raise CellpactError(f"the signatures prove it: {detector.summary}")
    sound = audited(path, roster, referee, first)
    last = deque(with_receipts_checked(sound, path, roster.voters, referee, first), maxlen=1)
    version, head = (last[0].entry.position + 1, last[0].entry.hash) if last else (0, None)
    if csv:  # only now, so that a bad ledger leaves no file that looks whole
        entries = audited(path, roster, referee, first)
        write_csv(
            csv, history(entries, observing_referee(roster), presenter_for(roster.model).figures)
        )
    if as_json:
        print_json({"version": version, "hash": head} | ({"compared": compared} if other else {}))
        return
    say(f"All {version - first} entries of {path}{f' from {first} on' if first else ''} are sound.")
    if other:
        say(f"{other} agrees on all {compared} entries that both hold.")
    say(f"The last has hash {head}" if head else "The ledger is empty.")
