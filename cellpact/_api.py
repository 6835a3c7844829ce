"""The Python API, which `cellpact` offers under its own name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import scenarios
from cellpact.batch.spreading import spreading
from cellpact.study.period import Study as Study
from cellpact.study.slots import solve_slots
from cellpact.study.solution import Solution as Solution
from scenarios import Scenario as Scenario
from shared.errors import CellpactError as CellpactError
from shared.errors import InputError as InputError


def load_scenario(source: str | Path) -> Scenario:
    """Read a scenario file, or take a built-in scenario by its name."""
    return scenarios.load(source)


def build_scenario(data: Mapping[str, Any], folder: str | Path = ".") -> Scenario:
    """Make a scenario from the keys of a scenario file. Trace files are relative to the folder."""
    return scenarios.from_dict(data, Path(folder))


def solve_slot(scenario: Scenario, hour: float = 0, *, deadline: float | None = None) -> Solution:
    """Solve the whole game of the slot that holds this hour. The deadline is in seconds."""
    return Solution(scenario, hour, deadline)


def run_study(
    scenario: Scenario,
    *,
    step_hours: float | None = None,
    deadline: float | None = None,
    workers: int = 1,
) -> Study:
    """Solve every slot. The deadline is in seconds, for each slot.

    A network's areas are solved in as many processes as `workers`.
    """
    if workers < 1 or workers % 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    timeline = scenario.timeline(step_hours)
    with spreading(timeline, timeline.clock.slots, workers) as spread:
        return Study(scenario, timeline, solve_slots(timeline, deadline, spread), deadline)


def write_report(study: Study, folder: str | Path) -> Path:
    """Write the page, its plots and its tables into a folder, and return the page's path."""
    from cellpact.reports import study_report

    return study_report.write(study, Path(folder))
