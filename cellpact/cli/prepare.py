"""Getting one's own data in: `new` and `check`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellpact.cli.terminal import ScenarioArgument, complain, print_table, say
from shared.errors import InputError
from shared.paper_model.schedule import Schedule

if TYPE_CHECKING:
    from scenarios import Scenario

commands = typer.Typer()


@commands.command()
def new(
    traffic: Annotated[
        list[Path],
        typer.Argument(metavar="TRAFFIC...", help="Text files or workbooks, wide or long."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The scenario file to write.")] = Path(
        "scenario.toml"
    ),
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key for every trace, as in fold=week."),
    ] = None,
) -> None:
    """Write a commented scenario from traffic files, with an operator for each series."""
    from scenarios.starter import draft

    if out.exists():
        raise InputError(f"{out} is already there; choose another file with --out")
    if not out.parent.is_dir():
        raise InputError(f"there is no folder {out.parent}")
    try:
        text, scenario, left_out = draft(traffic, out, _trace_keys(settings or []))
    except InputError as error:
        hint = " (here, give a key as --set KEY=VALUE)" if " = " in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    with out.open("x", encoding="utf-8") as file:
        file.write(text)
    for reason in dict.fromkeys(left_out):
        complain("warning", f"not everything is in the scenario: {reason}")
    for warning in scenario.warnings:
        complain("warning", warning)
    say(f"Wrote {out} with an operator for each series: {', '.join(scenario.names)}.")
    sources = [reading.facts["source"] for reading in scenario.readings]
    for name, source in zip(scenario.names, sources, strict=True):
        say(f"  {name}: {source}")
    if len(scenario.names) > len(traffic) and not settings and not left_out:
        say("If those are counters and not operators, choose one with --set column=NAME.")
    say("Its prices, hardware and revenues are examples. Put in your own, then run:")
    say(f"  cellpact check {shlex.quote(str(out))}", style="bold")


@commands.command()
def check(source: ScenarioArgument) -> None:
    """Check a scenario, and show how each trace was understood."""
    import scenarios

    scenario = scenarios.load(source)
    for reading in scenario.readings:
        say(reading.place, style="bold")
        for name, fact in reading.facts.items():
            say(f"  {name:<11}{fact}")
        say()
    _summarise(scenario)
    for warning in scenario.warnings:
        complain("warning", warning)


def _trace_keys(settings: list[str]) -> dict[str, object]:
    keys: dict[str, object] = {}
    where = {}
    for key, value in map(_setting, settings):
        if key.startswith("where."):
            where[key.removeprefix("where.")] = value
        else:
            keys[key] = value
    return keys | {"where": where} if where else keys


def _setting(text: str) -> tuple[str, str | float]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or key in ("file", "hours", "values", "where"):
        raise InputError(
            f"--set takes a trace's KEY=VALUE, as in fold=week or where.cell=A1, not {text!r}"
        )
    if key not in ("peak", "mean", "full_scale", "max_gap_hours"):
        return key, value.strip('"')
    try:
        return key, float(value)
    except ValueError:
        raise InputError(f"{key} must be a number, not {value!r}") from None


def _summarise(scenario: "Scenario") -> None:
    timeline = scenario.timeline()
    clock = timeline.clock
    slots = f"{clock.slots:,} slot{'s' * (clock.slots > 1)} of {clock.step_hours:g} h"
    say(f"{scenario.name}: {slots} from {clock.origin:%A %H:%M}", style="bold")
    if scenario.synthetic:
        say("Its traffic is synthetic, not measured.")
    rows = []
    for each in timeline.schedules:
        assert isinstance(each, Schedule)
        series = list(each.loads.values())
        length = max(map(len, series), default=0)
        loads = [sum(zone[slot % len(zone)] for zone in series) for slot in range(length)]
        busiest = each.at(loads.index(max(loads)) if loads else 0)
        rows.append(
            [
                each.name,
                str(len(each.stations)),
                f"{sum(station.capacity_mbps for station in each.stations):,g}",
                _span(loads, ".2f"),
                f"{sum(busiest.users.values()):,}",
                _span(list(each.price_per_kwh), ".3g"),
            ]
        )
    headers = ["Operator", "Stations", "Mbps", "Load", "Peak users", f"{scenario.currency}/kWh"]
    print_table(headers, rows)


def _span(values: list[float], style: str) -> str:
    ends = (format(pick(values), style) for pick in (min, max) if values)
    return " to ".join(dict.fromkeys(ends)) or "fixed"
