"""The work behind `cellpact sweep`."""

from contextlib import suppress
from pathlib import Path
from textwrap import fill

from cellpact.cli.progress import waiting
from cellpact.cli.results import show_page, show_prose, show_table, tracked
from cellpact.cli.terminal import complain, err, print_json, say
from cellpact.reports import wording
from cellpact.reports.drafts import claim
from cellpact.sweep import report, running, words
from cellpact.sweep.grid import Grid, Value
from shared.errors import InputError

_MOST_ROWS = 40
_HEADER = 10  # letters to a line, which leaves the width to the figures


def parse_vary(options: list[str]) -> dict[str, list[Value]]:
    vary: dict[str, list[Value]] = {}
    for option in options:
        key, _, values = (part.strip() for part in option.rpartition("="))
        texts = [each.strip().strip("\"'") for each in values.strip("[]").split(",")]
        if not key or not all(texts):
            raise InputError(f"--vary takes KEY=A,B..., as in sleep_kw=0,0.45, not {option!r:.80}")
        if key in vary:
            raise InputError(f"--vary names {key:.80} twice; give all of its values at once")
        vary[key] = list(map(_value, texts))
    return vary


def _value(text: str) -> Value:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def run(
    grid: Grid, out: Path | None, processes: int | None, scheduler: str | None, json: bool
) -> None:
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
    if json:
        print_json(sweep.to_dict())
    else:
        say(f"{sweep.scenario.name}: {words.summary(sweep)}", "bold")
        table = words.table(sweep)
        headers = [fill(each, _HEADER, break_long_words=False) for each in table.headers]
        show_table(table._replace(headers=headers, rows=table.rows[:_MOST_ROWS]))
        if more := len(table.rows[_MOST_ROWS:]):
            say(f"And {more:,} more; --out and --json give them all.")
        show_prose(words.intervals(sweep), "dim")
        for text in words.cautions(sweep):
            show_prose(text, "yellow")
    if out:
        with waiting("Writing the report"):
            page = report.write(sweep, out)
        show_page(page, json)
