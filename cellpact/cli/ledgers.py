"""The commands that read an operator's ledger, offline."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellpact.cli.cluster_options import DEFAULT_DIR, DirOption, NameArgument
from cellpact.cli.terminal import JsonOption, complain, print_json, say
from shared.errors import CellpactError

if TYPE_CHECKING:
    from agents.folder.lineage import Lineage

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
    currency: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Which to bill in, if it changed in the period."),
    ] = None,
    broker: UnusedBrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say who owes whom for a period, and what was saved, from an operator's ledger."""
    from agents.billing.reading import BrokenLedgerError, calendar_of
    from agents.billing.statement import draw_up
    from agents.folder.private import LEDGER_FILE
    from broker.store import reading
    from cellpact.cli import statements
    from cellpact.spreadsheet import write_csv

    lineage = _lineage_of(directory, name)
    roster = lineage.current()
    terms = {each.roster: lineage.roster(each.roster).terms for each in lineage.voters()}
    with reading(directory / name / LEDGER_FILE, roster.cluster) as store:
        for proof in store.proofs():
            complain("warning", f"{proof.sentence}; compare hashes before you pay")
        try:
            calendar = calendar_of(store.entries(), roster, terms)
            since = None if first is None else calendar.read(first, "--from")
            until = None if end is None else calendar.read(end, "--to")
            drawn = draw_up(store.entries(), roster, since, until, terms=terms, currency=currency)
        except BrokenLedgerError as error:
            raise CellpactError(f"{store.path}: {error}") from None
    if csv:
        write_csv(csv, statements.as_rows(drawn, calendar))
    if as_json:
        print_json(statements.as_json(drawn, calendar))
    else:
        statements.print_statement(drawn, roster.terms.name, calendar)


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
    from agents.billing.audit import with_receipts_checked
    from agents.folder.private import LEDGER_FILE
    from agents.ledger.sentences import listed
    from agents.ledger.succession import is_offline, succession_in
    from agents.observing.audit import audited, history, investigate
    from cellpact.live_presenters import presenter_for
    from cellpact.spreadsheet import write_csv

    lineage, path = _lineage_of(directory, name), directory / name / LEDGER_FILE
    all_voters = lineage.voters()
    other = None
    if against is not None:
        is_member = any(against in each.keys for each in all_voters)
        other = directory / against if is_member else Path(against)
        other = other / LEDGER_FILE if other.is_dir() else other
    proofs, compared = investigate(all_voters[-1], path, other)
    if proofs:
        if as_json:
            print_json({"fork": "" in proofs, "accused": sorted(filter(None, proofs))})
        summary = "; ".join(proofs[each].sentence for each in sorted(proofs))
        raise CellpactError(f"the signatures prove it: {summary}")
    sound = ((each.certified, each.referee) for each in audited(path, lineage, first))
    version, head, rosters, offline = 0, None, 1, {}
    for each in with_receipts_checked(sound, path, all_voters[-1], first):
        version, head = each.entry.position + 1, each.entry.hash
        rosters += succession_in(each.entry) is not None
        if is_offline(each):
            offline[each.entry.position] = sorted(each.accepts)
    if csv:  # only now, so that a bad ledger leaves no file that looks whole
        entries = audited(path, lineage, first)
        write_csv(csv, history(entries, lambda roster: presenter_for(roster.model).figures))
    if as_json:
        found = {"version": version, "hash": head, "rosters": rosters, "offline": list(offline)}
        print_json(found | ({"compared": compared} if other else {}))
        return
    say(f"All {version - first} entries of {path}{f' from {first} on' if first else ''} are sound.")
    if rosters > 1:
        say(f"They pass through {rosters} rosters.")
    for position, signers in offline.items():
        say(f"Entry {position} ended a roster offline, and binds only {listed(signers)}.")
    if other:
        say(f"{other} agrees on all {compared} entries that both hold.")
    say(f"The last has hash {head}" if head else "The ledger is empty.")


def _lineage_of(directory: Path, name: str) -> "Lineage":
    """Return an operator's rosters. One that has left is not in `roster.toml`, but keeps those."""
    from agents.folder.lineage import Lineage

    lineage = Lineage(directory, name)
    if not lineage.folder.is_dir():
        lineage.public.require(name)
    return lineage
