"""The commands that play the game in one process."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from cellpact.cli.terminal import (
    DeadlineOption,
    JsonOption,
    ScenarioArgument,
    complain,
    print_json,
    progress_bar,
)

if TYPE_CHECKING:
    from scenarios import Scenario

commands = typer.Typer()

T = TypeVar("T")
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write a report, plots and CSV tables here.")
]
StepOption = Annotated[
    float | None, typer.Option(metavar="X", help="The slots' length; by default the scenario's.")
]


@commands.command()
def solve(
    scenario: ScenarioArgument,
    hour: Annotated[float, typer.Option(metavar="H", help="Take the slot of this hour.")] = 0,
    deadline: DeadlineOption = None,
    json: JsonOption = False,
) -> None:
    """Show one slot's whole game, solved in one process."""
    from cellpact.cli.results import show_solution
    from cellpact.study.solution import Solution

    solution = Solution(_load(scenario), hour, deadline)
    if json:
        print_json(solution.to_dict())
    else:
        show_solution(solution)


@commands.command()
def study(
    scenario: ScenarioArgument,
    step_hours: StepOption = None,
    out: OutOption = None,
    deadline: DeadlineOption = None,
    json: JsonOption = False,
) -> None:
    """Solve every slot in one process, and write a report."""
    from cellpact.cli.results import show_page, show_study
    from cellpact.study.folder import claim
    from cellpact.study.period import Study
    from cellpact.study.slots import solve_slots

    loaded = _load(scenario)
    timeline = loaded.timeline(step_hours)
    if out:
        from cellpact.study import report

        claim(out, report.FILES)
    outcomes = _tracked(solve_slots(timeline, deadline), "Slots", timeline.clock.slots)
    result = Study(loaded, timeline, outcomes, deadline)
    if json:
        print_json(result.to_dict())
    else:
        show_study(result)
    if out:
        show_page(report.write(result, out), json)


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
    from cellpact.cli.results import show_comparison, show_page
    from cellpact.study import experiments
    from cellpact.study.comparison import Comparison
    from cellpact.study.folder import claim

    scenario = _warned(experiments.scenario_of(experiments.SETTINGS[0], traffic))
    if out:
        from cellpact.study import comparison_report

        claim(out, comparison_report.FILES)
    settings = _tracked(experiments.SETTINGS, "Experiments", len(experiments.SETTINGS))
    result = Comparison(scenario, {each: experiments.run(each, traffic) for each in settings})
    if json:
        print_json(result.to_dict())
    else:
        show_comparison(result)
    if out:
        show_page(comparison_report.write(result, out), json)


def _load(source: str) -> "Scenario":
    import scenarios

    return _warned(scenarios.load(source))


def _warned(scenario: "Scenario") -> "Scenario":
    for warning in scenario.warnings:
        complain("warning", warning)
    return scenario


def _tracked(work: Iterable[T], what: str, total: int) -> Iterator[T]:
    with progress_bar() as bar:
        yield from bar.track(work, total, description=what)
