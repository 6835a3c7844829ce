"""The command that changes a cluster's roster."""

from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.cluster_options import (
    DEFAULT_DIR,
    BrokerOption,
    DirOption,
    NameArgument,
    run_until_stopped,
)
from cellpact.cli.terminal import JsonOption
from shared.errors import InputError

commands = typer.Typer()

# What each way of using the command takes, besides the options that they all take.
_GOES_WITH = {
    "--withdraw": (),
    "--approve": ("--out", "--dry-run"),
    "--join": ("--out", "--dry-run"),
    "--offline": ("a card", "--without", "--last", "--out", "--dry-run"),
}


@commands.command()
def amend(
    name: NameArgument,
    cards: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="CARD", help="New or renewed cards. The default is NAME's own in DIR."
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="MEMBER", help="Leave out a member, or NAME itself. Repeat for more."),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Not before 14:00, or 2027-01-31T14:00, in the roster's time zone."
        ),
    ] = None,
    approve: Annotated[
        str | None, typer.Option(metavar="HASH", help="Approve another member's proposal.")
    ] = None,
    withdraw: Annotated[
        str | None, typer.Option(metavar="HASH", help="Take back an approval or a proposal.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would change.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the proposed roster, for a newcomer."),
    ] = None,
    join: Annotated[
        bool, typer.Option("--join", help="In a simulation, come back after leaving.")
    ] = False,
    offline: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="After a lie or with no majority left, sign in a file that is passed round.",
        ),
    ] = None,
    last: Annotated[
        int | None,
        typer.Option(min=-1, metavar="N", help="With --offline, the last common entry."),
    ] = None,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Propose the next roster, with other sites, keys, members or rules, or approve one."""
    _require_compatible(
        {
            "a card": cards or None,
            "--without": without or None,
            "--at": at,
            "--approve": approve,
            "--withdraw": withdraw,
            "--dry-run": dry_run or None,
            "--out": out,
            "--join": join or None,
            "--offline": offline,
            "--last": last,
        }
    )
    from cellpact.cli.amending import Amendment

    work = Amendment(directory, name, broker, out, dry_run=dry_run, as_json=as_json)
    if withdraw is not None:
        work.withdraw(withdraw)
    elif offline:
        work.sign_offline(offline, cards or (), without or (), last)
    elif approve is not None:
        run_until_stopped(work.approve(approve), stopped_code=130)
    else:
        proposed, approvers = work.join() if join else work.propose(cards or (), without or (), at)
        run_until_stopped(work.offer(proposed, approvers), stopped_code=130)


def _require_compatible(values: dict[str, object]) -> None:
    given = [option for option, value in values.items() if value is not None]
    if "--last" in given and "--offline" not in given:
        raise InputError("--last goes only with --offline")
    for way, allowed in _GOES_WITH.items():
        if way in given and (others := [each for each in given if each not in (way, *allowed)]):
            raise InputError(f"{way} does not go with {others[0]}")
