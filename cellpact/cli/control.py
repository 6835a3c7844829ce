"""The command that applies an operator's commands to its radios."""

from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.cluster_options import (
    DEFAULT_DIR,
    BrokerOption,
    DirOption,
    JsonLogOption,
    NameArgument,
    finite,
    run_until_stopped,
)
from cellpact.cli.terminal import say
from shared.errors import InputError

commands = typer.Typer()


@commands.command()
def control(
    name: NameArgument,
    program: Annotated[
        str | None,
        typer.Option("--exec", metavar="PROGRAM", help="Switch the radios by running this."),
    ] = None,
    netconf: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Switch the radios on the NETCONF servers named here."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only ask the radios, and log what would be done.")
    ] = False,
    timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=1,
            callback=finite,
            help="The time limit of one run.",
        ),
    ] = 10,
    forget: Annotated[
        bool, typer.Option("--forget", help="Let the agent run without a controller again.")
    ] = False,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    as_json: JsonLogOption = False,
    simulated: Annotated[bool, typer.Option("--simulated", hidden=True)] = False,  # for `up`
) -> None:
    """Apply one operator's commands to its radios, and report their state to its agent."""
    from dataclasses import replace

    from agents.control.folder import forget_controller, read_identity
    from agents.control.names import radio_names
    from agents.control.netconf import LEAST_GUARD_S, open_netconf
    from agents.control.process import run_controller
    from agents.control.program import ProgramRadios, split_program
    from agents.control.radios import Radios
    from agents.control.simulated import DEFAULT_WAKE_S, SimulatedRadios
    from agents.runtime.launcher import end_with_launcher
    from agents.runtime.log import configure_log

    if [program is not None, netconf is not None, forget, simulated].count(True) != 1:
        raise InputError("give either --exec PROGRAM, --netconf FILE or --forget")
    if forget and dry_run:
        raise InputError("--forget has no dry run")
    configure_log(as_json=as_json, quiet=simulated)
    identity = read_identity(directory, name)
    if forget:
        if forget_controller(directory / name):
            say(f"From its next start, the agent of {name} does not wait for a controller.")
        else:
            say(f"{name} has no controller to forget.")
        return
    names = radio_names(identity.model.all_on_commands(identity.traffic.schedule))
    radios: Radios
    if program is not None:
        radios = ProgramRadios(split_program(program))
    elif netconf is not None:
        radios = open_netconf(
            netconf,
            list(names.values()),
            wake_seconds=identity.wake_seconds,
            guard_seconds=max(identity.hold_seconds, LEAST_GUARD_S),
            dry_run=dry_run,
            # After a change, the other radios still need their controller.
            complete=not identity.voters.amended,
        )
    else:
        end_with_launcher()
        identity = replace(identity, wake_seconds=identity.wake_seconds or DEFAULT_WAKE_S)
        radios = SimulatedRadios(directory, name, names, identity.wake_seconds)
    run_until_stopped(
        run_controller(directory, identity, broker, radios, dry_run=dry_run, call_seconds=timeout)
    )
