"""Writing to the terminal. Users' text stays text: no markup and no control characters."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from scenarios import Scenario

T = TypeVar("T")

_SHORT_NAME = 16  # letters; a narrow table breaks its headers before it breaks such a name

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A scenario file, or a built-in name such as paper-3."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
DeadlineOption = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", min=0, help="For each slot, take the best partition reached by then."
    ),
]


def load_scenario(
    source: str, adapt: Callable[["Scenario"], "Scenario"] = lambda scenario: scenario
) -> "Scenario":
    """Load a scenario, adapt it to the command's options, and pass on its warnings."""
    import scenarios

    scenario = adapt(scenarios.load(source))
    scenarios.track_patches(scenario, track_deriving)
    for warning in scenario.warnings:
        complain("warning", warning)
    return scenario


def track_deriving(patches: Iterator[T], stations: int) -> Iterator[T]:
    """Yield each station's patches while a progress bar counts them."""
    with progress_bar() as bar:
        yield from bar.track(patches, stations, description="Deriving patches")


def plain(text: str) -> str:
    """Return text with its control characters, except line breaks, written as escapes."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "", style: str | None = None) -> None:
    out.print(plain(text), style=style)


def complain(level: str, text: str) -> None:
    """Print a "warning" or an "error" on standard error."""
    colour = "bold red" if level == "error" else "yellow"
    err.print(Text.assemble((f"{level}: ", colour), plain(text)))


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 1) -> None:
    """Print a table whose first `words` columns are text and whose others are figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(headers):
        justify: JustifyMethod = "left" if place < words else "right"
        table.add_column(Text(plain(header)), justify=justify, overflow="fold")
    rows = list(rows)
    table.columns[0].no_wrap = all(len(row[0]) <= _SHORT_NAME for row in rows)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    out.print(table, soft_wrap=False)


def progress_bar() -> Progress:
    """Return a bar on standard error that shows only on a terminal, and goes when it is done."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=err,
        transient=True,
        redirect_stdout=out.is_terminal,
        disable=not err.is_terminal,
    )
