"""A sweep's report: one page with a plot for each varied key, and one tidy table."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from cellpact.reports import bills, network_plots, page, risk, wording
from cellpact.reports.drafts import PAGE, drafting
from cellpact.reports.drawing import Plot
from cellpact.reports.network_report import left_out
from cellpact.reports.page import section
from cellpact.spreadsheet import write_csv
from cellpact.sweep import plots, words
from cellpact.sweep.grid import Grid, shown
from cellpact.sweep.summary import Sweep

_TABLE = "sweep.csv"
_RISK = "risk.png"


def files(grid: Grid) -> tuple[str, ...]:
    return PAGE, _TABLE, _RISK, *_images(grid).values()


def write(sweep: Sweep, folder: Path) -> Path:
    with drafting(folder, files(sweep.grid)) as draft:
        # Here `traffic` may be a varied key, so the mark has a column of another name.
        marked = {"synthetic": True} if sweep.scenario.synthetic else {}
        caution = wording.night_column(sweep.scenario.warnings)
        write_csv(draft / _TABLE, (row | marked | caution for row in sweep.rows()))
        title, body = sweep.scenario.name, _body(sweep, draft)
        page.write_page(draft, "Network sharing sweep", title, words.summary(sweep), *body)
    return folder / PAGE


def _images(grid: Grid) -> dict[str, str]:
    """A key may hold any name, so its number tells it from the others."""
    return {
        key: f"{place}-{re.sub(r'[^A-Za-z0-9_.]+', '-', key)[:60]}.png"
        for place, key in enumerate(grid.values, 1)
    }


def _body(sweep: Sweep, draft: Path) -> Iterator[str]:
    def figure(plot: Plot, name: str, description: str) -> str:
        if sweep.scenario.synthetic:
            plot = partial(network_plots.synthetic, plot)
        return page.figure(plot, draft / name, description)

    grid = sweep.grid
    yield page.tag("p", words.answer(sweep), class_="answer")
    yield page.notes(words.cautions(sweep))
    if "margin" in grid.values:
        yield section(
            "Saving against risk",
            "Each point is one margin. Take the highest point whose risk you can accept. "
            + risk.terms(network=sweep.network),
            figure(
                partial(plots.saving_against_risk, sweep),
                _RISK,
                "The energy saved against the harm done, for each margin",
            ),
        )
    for key, name in _images(grid).items():
        yield section(
            f"By {key}",
            _lead(sweep, key),
            figure(partial(plots.against, sweep, key), name, f"Savings and harm by {key}"),
        )
    baselines = bills.BASELINES if sweep.network else "Savings are against each operator alone."
    yield section(
        "Every setting",
        f"{words.intervals(sweep)} {baselines} {wording.AT_PEAK} {_TABLE} has every figure, by"
        " operator too.",
        page.table(words.table(sweep)),
    )
    if sweep.network:
        yield left_out()
    yield section(
        "Inputs",
        "The figures are a model's, and only as good as what it was given.",
        page.facts(_facts(sweep)),
        page.folded("The scenario, before any key is varied", sweep.scenario.text),
    )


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
