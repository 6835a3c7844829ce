"""The Python API, which `cellpact` offers under its own name."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import scenarios
from cellpact.advice.advice import Advice as Advice
from cellpact.advice.advice import advice_for
from cellpact.advice.request import checked_request
from cellpact.batch.spreading import spreading
from cellpact.reports.drafts import claim
from cellpact.study.forecast import forecast_for
from cellpact.study.period import Study as Study
from cellpact.study.period import study_of
from cellpact.study.solution import Solution as Solution
from cellpact.sweep import running
from cellpact.sweep.grid import Grid
from cellpact.sweep.summary import Sweep as Sweep
from scenarios import Scenario as Scenario
from scenarios.sleep_windows import warned_for_step
from shared.errors import CellpactError as CellpactError
from shared.errors import InputError as InputError
from shared.game.rules import OwnRule


def load_scenario(source: str | Path) -> Scenario:
    """Read a scenario file, or take a built-in scenario by its name."""
    return scenarios.load(source)


def build_scenario(data: Mapping[str, Any], folder: str | Path = ".") -> Scenario:
    """Make a scenario from the keys of a scenario file. Trace files are relative to the folder."""
    return scenarios.from_dict(data, Path(folder))


def solve_slot(
    scenario: Scenario,
    hour: float = 0,
    *,
    deadline: float | None = None,
    payoff: OwnRule | None = None,
) -> Solution:
    """Solve the whole game of the slot that holds this hour. The deadline is in seconds.

    `payoff` replaces the scenario's rule. It is given a coalition's members and the value of each
    of its subsets, and returns each member's payoff.
    """
    return Solution(_under(payoff, scenario), hour, deadline)


def run_study(
    scenario: Scenario,
    *,
    step_hours: float | None = None,
    deadline: float | None = None,
    workers: int = 1,
    payoff: OwnRule | None = None,
    forecast: str | None = None,
    margin: float = 0,
) -> Study:
    """Solve every slot. The deadline is in seconds, for each slot.

    A network's areas are solved in as many processes as `workers`. `payoff` is as in `solve_slot`.
    With a `forecast` of "day" or "week", each slot is planned from the traffic that much earlier,
    times 1 + `margin`, and scored on the real traffic.
    """
    _check_workers(workers)
    scenario = warned_for_step(_under(payoff, scenario), step_hours)
    planned = forecast_for(scenario, step_hours, forecast, margin)
    timeline = scenario.timeline(step_hours)
    with spreading(timeline, timeline.clock.slots, workers) as spread:
        return study_of(scenario, timeline, deadline, planned, spread)


def run_sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[object]] | None = None,
    *,
    seeds: int = 1,
    noise: float = 0,
    step_hours: float | None = None,
    forecast: str | None = None,
    margin: float = 0,
    workers: int | None = 1,
    scheduler: str | None = None,
    folder: str | Path | None = None,
) -> Sweep:
    """Study every combination of these keys' values, once for each seed of noise on the traffic.

    The studies run in as many processes as `workers`, one a core for None, or on the Dask cluster
    at `scheduler`. Finished ones are kept in `folder`, so that the same call resumes.
    """
    _check_scenario(scenario)
    if workers is not None:
        _check_workers(workers)
        workers = None if scheduler and workers == 1 else int(workers)
    pool = running.pool(workers, scheduler)
    options = {"step_hours": step_hours, "forecast": forecast, "margin": margin}
    grid = Grid(scenario, {} if vary is None else vary, seeds, noise, **options)
    if kept_in := None if folder is None else Path(folder):
        claim(kept_in, ())
    return running.sweep(grid, kept_in, pool)


def advise(
    scenario: Scenario,
    name: str,
    *,
    window: str = "00:00-06:00",
    partner: str | None = None,
    sites: int | None = None,
    margin: float = 0,
    setup_cost: float | None = None,
    ranges: bool = True,
    step_hours: float | None = None,
    workers: int = 1,
) -> Advice:
    """Give one operator of a network its business case for sharing, and a pilot.

    The pilot sleeps during `window`, with `partner` or else the best single one, on at most `sites`
    sites. It fits the window's highest load times 1 + `margin`. A `setup_cost` gives a payback
    time. With `ranges`, each guessed input is varied too, which takes longer.
    """
    _check_scenario(scenario)
    _check_workers(workers)
    scenario = warned_for_step(scenario, step_hours)
    request = checked_request(
        scenario,
        name,
        window=window,
        partner=partner,
        sites=sites,
        margin=margin,
        setup_cost=setup_cost,
        with_ranges=ranges,
        step_hours=step_hours,
    )
    timeline = scenario.timeline(step_hours)
    with spreading(timeline, timeline.clock.slots, workers) as spread:
        return advice_for(scenario, timeline, request, spread)


def write_report(study: Study | Sweep | Advice, folder: str | Path) -> Path:
    """Write the page, its plots and its tables into a folder, and return the page's path."""
    from cellpact.reports import study_report
    from cellpact.sweep import report

    if isinstance(study, Advice):
        from cellpact.advice.report import write

        return write(study, Path(folder))
    if isinstance(study, Sweep):
        return report.write(study, Path(folder))
    return study_report.write(study, Path(folder))


def _check_workers(workers: int) -> None:
    if workers < 1 or workers % 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")


def _check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"give what load_scenario or build_scenario returns, not {scenario!r:.60}")


def _under(payoff: OwnRule | None, scenario: Scenario) -> Scenario:
    """Return the scenario under the caller's own payoff rule, if one is given."""
    _check_scenario(scenario)
    if payoff is None:
        return scenario
    if not callable(payoff):
        raise InputError(
            f"payoff must be a function, not {payoff!r:.60}; a built-in rule is named in the"
            " scenario's own payoff key"
        )
    return replace(scenario, rules=replace(scenario.rules, payoff=payoff))
