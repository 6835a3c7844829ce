"""The commands that bring a user's own data in: `new` and `check`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cellpact.cli.terminal import ScenarioArgument, complain, print_table, say, track_deriving
from shared.errors import InputError

if TYPE_CHECKING:
    from scenarios import Scenario

_SYNTHETIC = "Its traffic is synthetic, not measured."
# The facts of a list that `new` prints.
_OF_ANY_LIST = ("operators", "positions", "lies")
_OF_CELL_LISTS = ("columns", "stations", "cells", "left out", "unmodelled")

commands = typer.Typer()


@commands.command()
def new(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[SITES] [TRAFFIC]...",
            help="A site list, traffic files, or a list and then its traffic.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The scenario file to write.")] = Path(
        "scenario.toml"
    ),
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key, as in fold=week or crs=EPSG:2154."),
    ] = None,
    cells: Annotated[
        bool, typer.Option("--cells", help="Plan the list's sectors and bands, not whole sites.")
    ] = False,
) -> None:
    """Write a commented scenario from a site list, or with an operator for each traffic series."""
    from scenarios.starter import draft, draft_network

    _require_new(out, "--out")
    try:
        keys = _keys(settings or [])
        if cells:
            keys["cells"] = True
        text, scenario, left_out = draft_network(files, out, keys) or draft(files, out, keys)
    except InputError as error:
        hint = " (here, give a key as --set KEY=VALUE)" if " = " in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    with out.open("x", encoding="utf-8") as file:
        file.write(text)
    for reason in dict.fromkeys(left_out):
        complain("warning", f"not everything is in the scenario: {reason}")
    for warning in scenario.warnings:
        complain("warning", warning)
    if scenario.sites:
        _tell_of_sites(out, scenario)
    else:
        _tell_of_series(out, scenario, sure=bool(settings or left_out), files=len(files))
    say(f"  cellpact check {shlex.quote(str(out))}", style="bold")


def _tell_of_sites(out: Path, scenario: "Scenario") -> None:
    """Print how a site list was understood."""
    by_cell = any(site.cells for sites in scenario.sites.values() for site in sites)
    counts = ", ".join(f"{name} ({len(sites):,})" for name, sites in scenario.sites.items())
    say(f"Wrote {out} with the stations of {counts}.")
    for reading in scenario.readings:
        operator = reading.place.rpartition(", ")[0]  # empty for a list that all share
        whose = f"{operator}: " if operator else ""
        for name in (*_OF_ANY_LIST, *(_OF_CELL_LISTS if by_cell else ()), "matched"):
            if name in reading.facts:
                say(f"  {name:<11}{whose}{reading.facts[name]}")
    if scenario.synthetic:
        say(_SYNTHETIC)
    if not by_cell:
        say("It plans whole sites. To count what operators save by band, add --cells.")
    say("Its prices and hardware are examples. Put in your own, then run:")


def _tell_of_series(out: Path, scenario: "Scenario", *, sure: bool, files: int) -> None:
    """Print which series became operators. `sure` is whether they need no second look."""
    say(f"Wrote {out} with an operator for each series: {', '.join(scenario.names)}.")
    sources = [reading.facts["source"] for reading in scenario.readings]
    for name, source in zip(scenario.names, sources, strict=True):
        say(f"  {name}: {source}")
    if len(scenario.names) > files and not sure:
        say("If those are counters and not operators, choose one with --set column=NAME.")
    say("Its prices, hardware and revenues are examples. Put in your own, then run:")


def _require_new(path: Path, option: str) -> None:
    """Raise `InputError` unless the file that this option names can be created."""
    if path.exists():
        raise InputError(f"{path} is already there; choose another file with {option}")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")


@commands.command()
def check(
    source: ScenarioArgument,
    write_patches: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write a site list's stations and patches as a scenario."
        ),
    ] = None,
) -> None:
    """Check a scenario, and show how each site list and trace was understood."""
    import scenarios
    from scenarios.networks.writing import with_patches

    if write_patches:
        _require_new(write_patches, "--write-patches")
    scenario = scenarios.load(source)
    for reading in scenario.readings:
        say(reading.place, style="bold")
        for name, fact in reading.facts.items():
            say(f"  {name:<11}{fact}")
        say()
    _summarise(scenario)
    for warning in scenario.warnings:
        complain("warning", warning)
    if write_patches:
        scenarios.track_patches(scenario, track_deriving)
        text = with_patches(scenario, write_patches.parent)
        with write_patches.open("x", encoding="utf-8") as file:
            file.write(text)
        say(f"Wrote {write_patches}.")


def _keys(settings: list[str]) -> dict[str, Any]:
    """Return the scenario keys that the `--set` options give, nested as in the file."""
    keys: dict[str, Any] = {}
    for text in settings:
        key, equals, value = (part.strip() for part in text.partition("="))
        section = keys.setdefault("sites", {}) if key.startswith("sites.") else keys
        key = key.removeprefix("sites.")
        if not equals or key in ("file", "hours", "values", "where", "sites"):
            raise InputError(
                f"--set takes a trace's KEY=VALUE, as in fold=week or where.cell=A1, not {text!r}"
            )
        if key.startswith("where."):
            section.setdefault("where", {})[key.removeprefix("where.")] = value.strip('"')
        else:
            section[key] = _value(key, value)
    return keys


def _value(key: str, text: str) -> object:
    """Return the text of a `--set` option as the type that its key takes."""
    try:
        if key == "within":
            return [float(edge) for edge in text.strip("[]").split(",")]
        if key in ("peak", "mean", "full_scale", "max_gap_hours"):
            return float(text)
    except ValueError:
        form = "four numbers with commas between" if key == "within" else "a number"
        raise InputError(f"{key} must be {form}, not {text!r}") from None
    if key == "cells" and text in ("true", "false"):
        return text == "true"
    return text.split(",") if key == "operator_column" and "," in text else text.strip('"')


def _summarise(scenario: "Scenario") -> None:
    """Print a scenario's slots, and a row for each operator."""
    from cellpact.reports.presenters import presenter_of
    from cellpact.reports.wording import count, value_range
    from scenarios.scenario import agreed_price
    from shared.agreed_price import describe_price

    presenter = presenter_of(scenario)
    clock, schedules = scenario.by_slot()
    slots = f"{count(clock.slots, 'slot')} of {clock.step_hours:g} h"
    say(f"{scenario.name}: {slots} from {clock.origin:%A %H:%M}", style="bold")
    if scenario.synthetic:
        say(_SYNTHETIC)
    rows = [
        {"Operator": each.name, "Stations": f"{len(each.stations):,}"}
        | presenter.schedule_cells(each)
        | {f"{scenario.currency}/kWh": value_range(each.price_per_kwh, ".3g")}
        for each in schedules
    ]
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    if (agreed := agreed_price(scenario)) is not None:
        say(f"Plans and payments use the agreed price in place of these: {describe_price(agreed)}.")
    for table in presenter.check_tables(scenario, clock):
        say()
        print_table(table.headers, table.rows, words=table.text_columns)
