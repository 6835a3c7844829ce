"""The command that declares an operator's loads from its KPI exports."""

import math
from pathlib import Path
from typing import Annotated, Any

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
from shared.errors import InputError, suggest

commands = typer.Typer()

_SETTINGS = ("time_column", "date_column", "date_order", "decimal", "encoding", "sheet")
_MAX_SECONDS = 86_400


def _a_number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("it must be a number")
    return value


@commands.command()
def feed(
    name: NameArgument,
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="FOLDER", help="The folder in which the exports arrive."),
    ] = None,
    directory: DirOption = DEFAULT_DIR,
    broker: BrokerOption = None,
    column: Annotated[
        str | None, typer.Option(metavar="HEADER", help="The column of loads.")
    ] = None,
    station_column: Annotated[
        str | None, typer.Option(metavar="HEADER", help="The column of station or cell names.")
    ] = None,
    full_scale: Annotated[
        float | None,
        typer.Option(metavar="X", help="The figure at full load, such as 100 for percentages."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="The exports' clock. The default is the cluster's."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Another key, as in time_column=Start."),
    ] = None,
    headroom: Annotated[
        float,
        typer.Option(
            metavar="LOAD",
            min=0,
            max=1,
            callback=_a_number,
            help="The least margin to add.",
        ),
    ] = 0.05,
    stale_after: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=1,
            max=_MAX_SECONDS,
            callback=finite,
            help="A station stays on once its newest figure is this old.",
        ),
    ] = 2700,
    lower_after: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            max=_MAX_SECONDS,
            callback=finite,
            help="Lower a load once its figures have been lower for this long.",
        ),
    ] = 2700,
    stop: Annotated[
        bool, typer.Option("--stop", help="Tell the agent to plan from its scenario again.")
    ] = False,
    as_json: JsonLogOption = False,
) -> None:
    """Declare an operator's loads from the KPI exports that arrive in a folder, until Ctrl-C."""
    from agents.feed.feed import Options
    from agents.feed.process import run_feed, stop_feeding
    from agents.folder.lineage import Lineage
    from agents.folder.private import find_broker
    from agents.ledger.roster import check_timezone
    from agents.runtime.log import configure_log
    from scenarios.schema.trace_keys import StationTrace
    from scenarios.schema.validation import validate_section

    keys = _layout_keys(settings or []) | {
        "column": column,
        "station_column": station_column,
        "full_scale": full_scale,
        "timezone": timezone and check_timezone(timezone),
    }
    options = Options(headroom, stale_after, lower_after, validate_section(StationTrace, keys))
    configure_log(as_json=as_json, quiet=False)
    Lineage(directory, name).listing().require(name)
    if stop:
        work = stop_feeding(directory, name, find_broker(directory, broker))
        run_until_stopped(work, stopped_code=1)
        say(f"{name} plans from its scenario's traffic again.")
        return
    if folder is None:
        raise InputError("give the FOLDER in which the exports arrive")
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; name the one in which the exports arrive")
    run_until_stopped(run_feed(directory, name, folder, find_broker(directory, broker), options))


def _layout_keys(settings: list[str]) -> dict[str, Any]:
    """Parse each `--set` into the keys of a trace."""
    keys: dict[str, Any] = {"where": {}}
    for setting in settings:
        key, _, value = setting.partition("=")
        if not value:
            raise InputError(f"--set must look like time_column=Start, not {setting!r}")
        if key.startswith("where."):
            keys["where"][key.removeprefix("where.")] = value
        elif key in _SETTINGS:
            keys[key] = value
        else:
            hint = suggest(key, [*_SETTINGS, "where.COLUMN"])
            raise InputError(f"--set takes no key {key!r}; {hint}")
    return keys
