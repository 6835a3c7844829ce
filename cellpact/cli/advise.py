"""The command that advises one operator. It imports its modules when it runs."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.analyse import StepOption, WorkersOption
from cellpact.cli.outlines import OutlineOption, outline_for
from cellpact.cli.terminal import JsonOption, err, load_scenario
from shared.errors import InputError

commands = typer.Typer()


@commands.command()
def advise(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A network's scenario file, or a built-in name such as town."
        ),
    ],
    name: Annotated[str, typer.Argument(metavar="NAME", help="The operator to advise.")],
    window: Annotated[
        str, typer.Option(metavar="HH:MM-HH:MM", help="The hours in which the pilot sleeps.")
    ] = "00:00-06:00",
    partner: Annotated[
        str | None,
        typer.Option(metavar="P", help="The pilot's partner; by default the one that pays most."),
    ] = None,
    sites: Annotated[
        int | None,
        typer.Option(metavar="N", help="Limit the pilot to N sleeping sites that lie together."),
    ] = None,
    margin: Annotated[
        float, typer.Option(metavar="X", help="Plan the pilot for the highest load times 1 + X.")
    ] = 0,
    setup_cost: Annotated[
        float | None,
        typer.Option(metavar="MONEY", help="What it costs to start sharing, for a payback time."),
    ] = None,
    no_ranges: Annotated[
        bool, typer.Option("--no-ranges", help="Save time by not varying the guessed inputs.")
    ] = False,
    step_hours: StepOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report and the work order here.")
    ] = None,
    outline: OutlineOption = None,
    workers: WorkersOption = None,
    json: JsonOption = False,
) -> None:
    """Give one operator its business case for sharing, and a pilot."""
    from cellpact.advice.advice import advice_for
    from cellpact.advice.request import checked_request
    from cellpact.cli.advice_results import show_advice
    from cellpact.cli.progress import derive_on_workers, solving
    from cellpact.cli.results import deliver
    from cellpact.reports.drafts import claim
    from scenarios.sleep_windows import warned_for_step

    if outline and not out:
        raise InputError("--outline is drawn in the report, so it needs --out DIR")
    loaded = load_scenario(scenario, partial(warned_for_step, step_hours=step_hours))
    request = checked_request(
        loaded,
        name,
        window=window,
        partner=partner,
        sites=sites,
        margin=margin,
        setup_cost=setup_cost,
        with_ranges=not no_ranges,
        step_hours=step_hours,
    )
    if out:
        from cellpact.advice import report

        claim(out, report.FILES)
    derive_on_workers(loaded, workers, None)
    timeline = loaded.timeline(step_hours)
    lines = outline_for(timeline.model, outline) if outline else []
    with solving(timeline, timeline.clock.slots, workers, None) as (spread, _):
        result = advice_for(loaded, timeline, request, spread, partial(err.print, style="dim"))
    write = partial(report.write, result, out, lines) if out else None
    deliver(result, show_advice, write, json=json, spinner=True)
