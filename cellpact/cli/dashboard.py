"""The command that serves the live page."""

from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.cluster_options import DEFAULT_DIR, BrokerOption, DirOption, run_until_stopped
from cellpact.cli.outlines import OutlineOption, outline_for
from cellpact.cli.terminal import say

commands = typer.Typer()


@commands.command()
def dashboard(
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Beyond loopback, the controls need a token."),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The default is 8750, or a free one if that is taken."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A host name that visitors use. It may be repeated."),
    ] = None,
    outline: OutlineOption = None,
) -> None:
    """Serve the live page for a running cluster, until Ctrl-C."""
    run_until_stopped(_serve(directory, broker, host, port, allow_host or [], outline))


async def _serve(
    directory: Path,
    broker: str | None,
    host: str,
    port: int | None,
    names: list[str],
    outline: Path | None,
) -> None:
    import asyncio

    from agents.folder.private import find_broker
    from agents.folder.public import read_roster
    from cellpact.dashboard import serve_dashboard

    lines = outline_for(read_roster(directory).model, outline) if outline else []
    address = find_broker(directory, broker)
    async with serve_dashboard(
        directory, address, host, port, allowed_hosts=names, outline=lines
    ) as url:
        say(f"Dashboard: {url}")
        await asyncio.Event().wait()
