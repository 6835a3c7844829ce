"""The commands that play the game with no broker.

Each command imports its modules when it runs, so that `--help` and the other commands start fast.

`solve` and `study` take the same steps. They load the scenario, and `derive_on_workers` computes a
large site list's patches in parallel. `solving` then starts the workers, and yields `spread`, the
function that runs jobs on them. `claim` refuses an unusable output folder before the long work.
"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cellpact.cli.outlines import OutlineOption, outline_for
from cellpact.cli.terminal import (
    DeadlineOption,
    JsonOption,
    ScenarioArgument,
    complain,
    load_scenario,
    print_json,
)
from shared.errors import InputError

commands = typer.Typer()

OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write a report, plots and CSV tables here.")
]
StepOption = Annotated[
    float | None, typer.Option(metavar="X", help="The slots' length; by default the scenario's.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=256, help="Local processes; by default one a core."),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")
]
ForecastOption = Annotated[
    str | None,
    typer.Option(metavar="day|week", help="Plan each slot from the traffic that much earlier."),
]
MarginOption = Annotated[
    float, typer.Option(metavar="X", help="Plan for the forecast times 1 + X.")
]


@commands.command()
def solve(
    scenario: ScenarioArgument,
    hour: Annotated[float, typer.Option(metavar="H", help="Take the slot of this hour.")] = 0,
    deadline: DeadlineOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Show one slot's whole game, solved with no broker."""
    from cellpact.cli.progress import derive_on_workers, solving
    from cellpact.cli.slot_results import show_solution
    from cellpact.study.solution import Solution

    loaded = load_scenario(scenario)
    derive_on_workers(loaded, workers, scheduler)
    timeline = loaded.timeline()
    with solving(timeline, 1, workers, scheduler) as (spread, _):
        solution = Solution(loaded, hour, deadline, spread, timeline)
    if json:
        print_json(solution.to_dict())
    else:
        show_solution(solution)


@commands.command()
def study(
    scenario: ScenarioArgument,
    step_hours: StepOption = None,
    forecast: ForecastOption = None,
    margin: MarginOption = 0,
    out: OutOption = None,
    outline: OutlineOption = None,
    deadline: DeadlineOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Solve every slot with no broker; with --out, write a report."""
    from cellpact.cli.progress import derive_on_workers, solving
    from cellpact.cli.results import deliver, show_study
    from cellpact.reports.drafts import claim
    from cellpact.study.forecast import forecast_for
    from cellpact.study.period import study_of
    from scenarios.sleep_windows import warned_for_step

    if outline and not out:
        raise InputError("--outline is drawn in the report, so it needs --out DIR")
    loaded = load_scenario(scenario, partial(warned_for_step, step_hours=step_hours))
    forecast_rule = forecast_for(loaded, step_hours, forecast, margin)
    derive_on_workers(loaded, workers, scheduler)
    timeline = loaded.timeline(step_hours)
    lines = outline_for(timeline.model, outline) if outline else []
    if out:
        from cellpact.reports import study_report

        claim(out, study_report.files(loaded))
    slots = timeline.clock.slots
    with solving(timeline, slots, workers, scheduler) as (spread, bar):
        result = study_of(
            loaded,
            timeline,
            deadline,
            forecast_rule,
            spread,
            lambda outcomes, title: bar.track(outcomes, slots, description=title),
        )
    write = partial(study_report.write, result, out, lines) if out else None
    deliver(result, show_study, write, json=json, spinner=True)


@commands.command()
def sweep(
    scenario: ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B...",
            help="A key and its values, as in sleep_kw=0,0.45, no2.price_per_kwh=0.1,0.3 or"
            " traffic=1,1.5. Repeat it for a grid.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Replications of each setting.")] = 1,
    noise: Annotated[
        float, typer.Option(metavar="X", help="The spread of each one's noise on the traffic.")
    ] = 0,
    step_hours: StepOption = None,
    forecast: ForecastOption = None,
    margin: MarginOption = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep finished runs, and write the report, here."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Study a grid of settings, with 95% intervals. With --out, run it again to resume."""
    from cellpact.cli.vary import parse_vary
    from cellpact.sweep.grid import Grid
    from scenarios.sleep_windows import without_sleep_warnings

    values = parse_vary(vary or [])
    options = {"step_hours": step_hours, "forecast": forecast, "margin": margin}
    loaded = load_scenario(scenario, without_sleep_warnings)  # the grid gives its settings' own
    grid = Grid(loaded, values, seeds, noise, **options)
    # A bad grid is refused before the plotting libraries load.
    from cellpact.cli.run_sweep import run

    run(grid, out, workers, scheduler, json)


@commands.command()
def reproduce(
    traffic: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take five columns of traffic from this file."),
    ] = None,
    out: OutOption = None,
    json: JsonOption = False,
) -> None:
    """Run the paper's experiments, beside its figures, and test its conclusions."""
    from cellpact.cli.results import deliver, show_comparison, tracked
    from cellpact.reports.drafts import claim
    from cellpact.reproduce import experiments
    from cellpact.reproduce.comparison import Comparison

    scenario = experiments.scenario_of(experiments.SETTINGS[0], traffic)
    for warning in scenario.warnings:
        complain("warning", warning)
    if out:
        from cellpact.reproduce import report

        claim(out, report.FILES)
    settings = tracked(experiments.SETTINGS, "Experiments", len(experiments.SETTINGS))
    result = Comparison(scenario, {each: experiments.run(each, traffic) for each in settings})
    write = partial(report.write, result, out) if out else None
    deliver(result, show_comparison, write, json=json)


@commands.command()
def cities(
    source: Annotated[
        Path,
        typer.Argument(metavar="SOURCE", help="A folder of scenarios, or a long traffic file."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Keep finished areas, and write the report, here.")
    ],
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The scenario for each area of the traffic.")
    ] = None,
    area_column: Annotated[
        str, typer.Option(metavar="NAME", help="The traffic file's column that names the area.")
    ] = "area",
    step_hours: StepOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Study many areas, and write one report. Run it again to resume."""
    from cellpact.cli.run_cities import run

    run(source, out, template, area_column, step_hours, workers, scheduler, json)
