"""The command that fits power figures to an operator's meters: `fit`."""

import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellpact.cli.terminal import JsonOption, complain, print_json, print_table, say
from shared.errors import InputError

if TYPE_CHECKING:
    from cellpact.fit.regression import Fit
    from scenarios.meters import Meters

_MOST_ROWS = 10  # of the terminal's table of badly fitted units
# This matches the header of a power file that this command wrote.
_OWN_HEADER = re.compile(
    rb"(\xef\xbb\xbf)?name,(operator,)?static_kw,load_kw,sleep_kw,readings,error_percent,note\r?\n"
)

commands = typer.Typer()


@commands.command()
def fit(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Exports of energy, load and time asleep, by name and time."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The power file to write.")] = Path(
        "power.csv"
    ),
    report: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the plot; power-report for power.csv."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key, as in sleep_column=NAME, energy_column=NAME, load_column=NAME,"
            " name_column=NAME or energy_unit=Wh. FILE.KEY=VALUE sets it for one file.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit static_kw, load_kw and sleep_kw to metered energy and load."""
    from cellpact.fit import report as outputs
    from cellpact.fit.regression import fit_meters
    from cellpact.spreadsheet import write_csv
    from scenarios.meters import keys_by_file, read_meters

    _require_replaceable(out, files)
    try:
        meters = read_meters(keys_by_file(files, settings or []))
        fitted = fit_meters(meters)
    except InputError as error:
        hint = " (here, give a key as --set KEY=VALUE)" if " set " in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    page = outputs.write(meters, fitted, report or out.with_name(f"{out.stem}-report"))
    # The file is moved into place whole, so that a failure leaves an earlier one as it was.
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=out.parent) as draft:
        write_csv(Path(draft, out.name), outputs.power_rows(fitted))
        Path(draft, out.name).replace(out)
    for warning in fitted.warnings:
        complain("warning", warning)
    if as_json:
        for gap in outputs.gaps(fitted):
            complain("warning", gap)
        print_json(_summary(fitted))
    else:
        _tell(meters, fitted)
        say(f"Wrote {out}, and the plot in {page}. To use the figures, add to [sites]:")
        say(f'  power = "{out.as_posix()}"', style="bold")


def _require_replaceable(out: Path, files: list[Path]) -> None:
    """Raise `InputError` unless `out` is a new file, or the power file of an earlier fit."""
    if not out.parent.is_dir():
        raise InputError(f"there is no folder {out.parent}")
    if not out.exists():
        return
    if any(file.exists() and out.samefile(file) for file in files):
        raise InputError(f"{out} is one of the files to read; choose another file with --out")
    if out.is_file():
        with out.open("rb") as file:
            if _OWN_HEADER.match(file.read(200)):
                return
    raise InputError(f"{out} is already there, and is not from a fit; choose another with --out")


def _summary(fitted: "Fit") -> dict[str, object]:
    return {
        "fitted": len(fitted.units),
        "error_percent": round(fitted.error_percent, 2),
        "left_out": sum(map(len, fitted.left_out.values())),
        "badly_fitted": [unit.label for unit in fitted.badly_fitted],
    }


def _tell(meters: "Meters", fitted: "Fit") -> None:
    """Print how the files were read, how good the fit is, and its worst units."""
    from cellpact.fit import report as outputs

    for kind, text in meters.facts:
        say(f"{kind:<8}{text}")
    say()
    say(outputs.verdict(fitted), style="bold")
    for sentence in [*outputs.gaps(fitted), outputs.bad_units_sentence(fitted)]:
        say(sentence)
    if bad := fitted.badly_fitted:
        table = outputs.units_table(bad[:_MOST_ROWS])
        say()
        print_table(table.headers, table.rows)
        if len(bad) > _MOST_ROWS:
            say(f"The power file marks these and the other {len(bad) - _MOST_ROWS:,}.")
    say()
