"""A sweep's report: one page with a plot for each varied key, and one tidy table."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from cellpact.reports import page, wording
from cellpact.reports.drafts import PAGE
from cellpact.reports.page import section
from cellpact.reports.writer import ReportWriter, writing_report
from cellpact.sweep import plots, words
from cellpact.sweep.grid import Grid, shown
from cellpact.sweep.summary import Sweep

_TABLE = "sweep.csv"
_RISK = "risk.png"


def files(grid: Grid) -> tuple[str, ...]:
    """Return the files that the report on this grid may have."""
    return PAGE, _TABLE, _RISK, *_images(grid).values()


def write(sweep: Sweep, folder: Path) -> Path:
    """Write a sweep's report into a folder, and return the path of its page."""
    scenario = sweep.scenario
    # Here `traffic` may be a varied key, so the mark has a column of another name.
    mark = {"synthetic": True} if scenario.synthetic else {}
    columns = {**mark, **wording.night_column(scenario.warnings)}
    columns |= wording.assumed_bands_column(scenario.assumed_bands)
    with writing_report(folder, files(sweep.grid), columns, synthetic=scenario.synthetic) as report:
        report.csv(_TABLE, sweep.rows())
        sections = _sections(sweep, report)
        report.page(f"{sweep.presenter.topic} sweep", scenario.name, words.summary(sweep), sections)
    return folder / PAGE


def _images(grid: Grid) -> dict[str, str]:
    """Return each varied key's image file. They are numbered, as two keys may clean up alike."""
    return {
        key: f"{place}-{re.sub(r'[^A-Za-z0-9_.]+', '-', key)[:60]}.png"
        for place, key in enumerate(grid.values, 1)
    }


def _sections(sweep: Sweep, report: ReportWriter) -> Iterator[str]:

    grid, presenter = sweep.grid, sweep.presenter
    yield page.opening(words.answer(sweep), words.cautions(sweep))
    if "margin" in grid.values and presenter.harm_measures(forecast=True):
        yield section(
            "Saving against risk",
            "Each point is one margin. Take the highest point whose risk you can accept. "
            + presenter.forecast_terms,
            report.figure(
                partial(plots.saving_against_risk, sweep),
                _RISK,
                "The energy saved against the harm done, for each margin",
            ),
        )
    for key, name in _images(grid).items():
        yield section(
            f"By {key}",
            _lead(sweep, key),
            report.figure(partial(plots.against, sweep, key), name, f"Savings and harm by {key}"),
        )
    yield section(
        "Every setting",
        f"{words.intervals(sweep)} {presenter.sweep_terms} {wording.AT_PEAK} {_TABLE} has every"
        " figure, by operator too.",
        page.table(words.table(sweep)),
    )
    yield section(
        "Each operator",
        words.OPERATOR_TERMS,
        page.table(words.operator_table(sweep), sweep.scenario.names),
    )
    yield presenter.limits_section()
    title = "The scenario, before any key is varied"
    yield page.inputs(page.ONLY_A_MODEL, _facts(sweep), title, sweep.scenario.text)


def _lead(sweep: Sweep, key: str) -> str:
    text = "Each point is one setting, for all operators together."
    if words.has_intervals(sweep):
        text += " Its bar is a 95% interval."
    if (count := len(plots.lines(sweep, key))) > plots.MOST_LINES:
        text += f" The plot shows {plots.MOST_LINES} of the other keys' {count:,} combinations."
    return text


def _facts(sweep: Sweep) -> Iterator[tuple[str, str]]:
    grid = sweep.grid
    for key, values in grid.values.items():
        yield "Varied", f"{key} = {', '.join(map(shown, values))}"
    if step_hours := grid.fixed.get("step_hours"):
        yield "Slots", wording.duration(step_hours)
    if grid.noise:
        yield "Noise", f"{grid.noise:g}, with {wording.count(grid.seeds, 'seed')} from 0"
    yield from page.sources(sweep.scenario)
    yield from (("Warning", warning) for warning in sweep.warnings)
