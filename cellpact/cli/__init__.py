"""The command line. Commands import their machinery when run, so that `--help` is quick."""

import io
import os
import signal
import sys
from typing import Annotated

import typer

from cellpact._version import VERSION
from cellpact.cli import (
    advise,
    amend,
    analyse,
    control,
    dashboard,
    deploy,
    feed,
    fit_power,
    ledgers,
    live,
    prepare,
)
from cellpact.cli.help_page import GroupedCommands
from cellpact.cli.terminal import complain
from shared.errors import CellpactError, InputError

app = typer.Typer(
    cls=GroupedCommands,
    help="Mobile operators pool their users so that base stations can sleep.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (
    live,
    dashboard,
    analyse,
    advise,
    prepare,
    fit_power,
    deploy,
    amend,
    control,
    feed,
    ledgers,
):
    app.add_typer(module.commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print("cellpact", VERSION)
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    # These commands turn SIGTERM into an exception, as Python does Ctrl-C. They can then end their
    # workers, remove a half-written report and restore the terminal.
    if context.invoked_subcommand in ("solve", "study", "advise", "sweep", "cities", "reproduce"):
        before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        context.call_on_close(lambda: signal.signal(signal.SIGTERM, before))


def main() -> None:
    """Run the command line. Report an expected error in one line, with no traceback."""
    # The matrices here are tiny; a thread for each core would only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a code page may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="cellpact")
    except CellpactError as error:
        complain("error", str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        complain("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(2 if error.filename else 1)
