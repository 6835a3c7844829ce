"""The commands that start, drive and follow a cluster."""

import math
from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.cluster_options import (
    DEFAULT_DIR,
    DEFAULT_TIMEOUT_S,
    BrokerOption,
    DirOption,
    HoursOption,
    NameArgument,
    TimeoutOption,
    finite,
    run_until_stopped,
)
from cellpact.cli.outlines import OutlineOption, outline_for
from cellpact.cli.terminal import DeadlineOption, JsonOption, ScenarioArgument, load_scenario
from shared.errors import InputError

commands = typer.Typer()

_INTERRUPTED = 130  # the exit code that shells give to a command ended by Ctrl-C


@commands.command()
def run(
    scenario: ScenarioArgument,
    hours: HoursOption = None,
    directory: Annotated[
        Path | None,
        typer.Option(
            "--dir",
            envvar="CELLPACT_DIR",
            metavar="DIR",
            help="Keep the cluster here. The default is a temporary folder.",
        ),
    ] = None,
    broker: BrokerOption = None,
    deadline: DeadlineOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT_S,
    as_json: JsonOption = False,
) -> None:
    """Start an agent for each operator, play the scenario's hours, and report each outcome."""
    from cellpact.cli import start_cluster

    loaded = load_scenario(scenario)
    work = start_cluster.run(
        loaded, loaded.timeline(), hours, directory, broker, finite(deadline), timeout, as_json
    )
    run_until_stopped(work, stopped_code=_INTERRUPTED)


@commands.command()
def up(
    scenario: ScenarioArgument,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The dashboard's port, on loopback.")
    ] = None,
    outline: OutlineOption = None,
    radios: Annotated[
        bool,
        typer.Option("--radios", help="Simulate radios that take time to wake, and can fail."),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Keep a cluster and its dashboard running at hour 0, until Ctrl-C."""
    from cellpact.cli import start_cluster

    loaded = load_scenario(scenario)
    timeline = loaded.timeline()
    lines = outline_for(timeline.model, outline) if outline else []
    run_until_stopped(
        start_cluster.up(loaded, timeline, directory, broker, port, as_json, lines, radios)
    )


@commands.command()
def inject(
    name: NameArgument,
    changes: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY=VALUE...",
            help="load=0.9, load.STATION=0.8, load.CELL=0.5, users.premium=7, price_per_kwh=0.3",
        ),
    ],
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    timeout: TimeoutOption = 30,
    as_json: JsonOption = False,
) -> None:
    """Send an event to one operator, wait for the stable outcome, and show what changed."""
    from cellpact.cli import join_cluster

    parsed = dict(map(_parse_change, changes))
    if len(parsed) < len(changes):
        raise InputError("a key is given twice; send one value for each")
    work = join_cluster.inject(directory, broker, name, parsed, timeout, as_json)
    run_until_stopped(work, stopped_code=_INTERRUPTED)


@commands.command()
def play(
    hours: HoursOption = None,
    pause: Annotated[
        float, typer.Option(metavar="SECONDS", callback=finite, help="How long to stay in a slot.")
    ] = 1.0,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    timeout: TimeoutOption = DEFAULT_TIMEOUT_S,
    as_json: JsonOption = False,
) -> None:
    """Play the scenario's hours on a cluster that is already running."""
    from cellpact.cli import join_cluster

    work = join_cluster.play(directory, broker, hours, pause, timeout, as_json)
    run_until_stopped(work, stopped_code=_INTERRUPTED)


@commands.command()
def status(
    wait: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", callback=finite, help="Wait for a stable outcome."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="For monitors: exit with 1 unless all is well.")
    ] = False,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a running cluster's outcome, and why it is not stable if it is not."""
    from cellpact.cli import join_cluster

    run_until_stopped(
        join_cluster.status(directory, broker, wait, as_json, check=check),
        stopped_code=_INTERRUPTED,
    )


@commands.command()
def watch(
    directory: DirOption = DEFAULT_DIR, broker: BrokerOption = None, as_json: JsonOption = False
) -> None:
    """Follow locks, shifts and outcomes, until Ctrl-C."""
    from cellpact.cli import join_cluster

    run_until_stopped(join_cluster.watch(directory, broker, as_json))


def _parse_change(text: str) -> tuple[str, float]:
    """Parse KEY=NUMBER. A key has at most the 128 characters that a declaration allows."""
    key, _, value = text.rpartition("=")
    try:
        if not 0 < len(key) <= 128 or not key.isprintable() or not math.isfinite(float(value)):
            raise ValueError
    except ValueError:
        raise InputError(f"{text!r} is not KEY=NUMBER, such as load=0.9") from None
    return key.strip(), float(value)
