"""The work behind `cellpact sweep`."""

from functools import partial
from pathlib import Path
from textwrap import fill

from cellpact.cli.results import deliver, show_cautions, show_prose, show_table, tracked
from cellpact.cli.terminal import complain, err, say
from cellpact.reports import wording
from cellpact.reports.drafts import claim
from cellpact.sweep import report, running, words
from cellpact.sweep.grid import Grid
from cellpact.sweep.summary import Sweep

_MOST_ROWS = 40
_HEADER = 10  # letters to a line, which leaves the width to the figures


def run(
    grid: Grid, out: Path | None, processes: int | None, scheduler: str | None, json: bool
) -> None:
    """Run a checked grid, print its results, and write its report if `out` is given."""
    pool = running.pool(processes, scheduler)
    for warning in grid.warnings:
        complain("warning", warning)
    if out:
        claim(out, report.files(grid))
    try:
        sweep = running.sweep(
            grid, out, pool, lambda work: tracked(work, "Studies", running.studies(grid))
        )
    except KeyboardInterrupt:
        err.print(
            "Interrupted. The finished runs are kept; run the same command to resume."
            if out
            else "Interrupted. With --out, a sweep keeps its finished runs and can resume."
        )
        raise

    if sweep.resumed:
        err.print(f"Took {wording.count(sweep.resumed, 'run')} from an earlier sweep.")
    write = partial(report.write, sweep, out) if out else None
    deliver(sweep, _show, write, json=json, spinner=True)


def _show(sweep: Sweep) -> None:
    say(f"{sweep.scenario.name}: {words.summary(sweep)}", "bold")
    _show_first_rows(words.table(sweep))
    _show_first_rows(words.operator_table(sweep))
    show_prose(f"{words.OPERATOR_TERMS} {words.intervals(sweep)}", "dim")
    show_cautions(words.cautions(sweep))


def _show_first_rows(table: wording.TextTable) -> None:
    headers = [fill(each, _HEADER, break_long_words=False) for each in table.headers]
    show_table(table._replace(headers=headers, rows=table.rows[:_MOST_ROWS]))
    if more := len(table.rows[_MOST_ROWS:]):
        say(f"And {more:,} more; --out and --json give them all.")
