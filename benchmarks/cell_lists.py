"""Networks with sectors and bands, from published lists that are read beside the checkout."""

import csv
import os
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w

import scenarios
from benchmarks.commands import Run, run_command
from benchmarks.figures import Row
from benchmarks.site_lists import DATA, beside_plain, cost_of, nearest_scenario, needs_lists

CELL_COUNTS = (1500, 15_000, 150_000)
_BANDS = [
    {"frequency_ghz": ghz, "bandwidth_mhz": mhz} for ghz, mhz in ((0.8, 10), (1.8, 20), (2.6, 20))
]
_PARIS = "within=2.22,48.81,2.47,48.91"
_WEEK_OF = {"file": str(DATA / "five-areas-week.csv")}


def new_scenario(folder: Path, list_name: str, *options: str) -> Path:
    """Write the scenario that `cellpact new --cells` makes of a list."""
    command = [sys.executable, "-m", "cellpact", "new", DATA / list_name, "--cells", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "scenario.toml"


def vienna_week(folder: Path) -> Path:
    """Write Vienna's scenario with a measured week, of another shape for each operator.

    No two of its slots have the same loads, so none is answered from memory.
    """
    path = new_scenario(folder, "vienna-cells.csv")
    keys = tomllib.loads(path.read_text())
    with (DATA / "five-areas-week.csv").open() as file:
        shapes = next(csv.reader(file))[1:]
    for operator, shape in zip(keys["operators"], shapes, strict=False):
        operator["load"] = _WEEK_OF | {"column": shape}
    path.write_text(tomli_w.dumps(keys))
    return path


@needs_lists
def plain_cells() -> Iterator[Row]:
    """Compare every coalition's value with a plain MILP's, which has a binary for each level."""
    # The mean load follows a day, from 0.07 at midnight to 0.45 at noon.
    means = 0.26 - 0.19 * np.cos(np.arange(24) * np.pi / 12)
    lists = {
        "Vienna": ["vienna-cells.csv"],
        "The Paris emitters": ["anfr-emitters.csv", "--set", _PARIS],
    }
    for name, arguments in lists.items():
        with TemporaryDirectory() as folder:
            network = (
                scenarios.load(new_scenario(Path(folder), *arguments)).timeline().model.network
            )
        title = f"{name}, {len(network.stations)} sectors"
        yield beside_plain(title, network, means, most_load=0.5, target=8)


@needs_lists
def vienna() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        run = run_command(["study", vienna_week(Path(folder))], Path(folder) / "report")
    work = f"Vienna, {run.result['slots']} slots, from the file to the report"
    yield Row(work, cost_of(run), target="120 s", met=run.seconds <= 120)


@needs_lists
def advise() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        scenario = vienna_week(Path(folder))
        name = tomllib.loads(scenario.read_text())["operators"][0]["name"]
        run = run_command(["advise", scenario, name], Path(folder) / "report")
    hours = run.result["period_hours"]
    work = f"Advice on Vienna, {hours:.0f} hours with the ranges, from the file to the report"
    yield Row(work, cost_of(run), target="300 s", met=run.seconds <= 300)


@needs_lists
def paris_bands() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        scenario = new_scenario(Path(folder), "antennes-relais.csv")
        run = run_command(["study", scenario], Path(folder) / "report")
    work = (
        f"Paris with three assumed bands, {run.result['slots']} slots, from the file to the report"
    )
    yield Row(
        work, cost_of(run), target="240 s, 1.5 GB", met=run.seconds <= 240 and run.peak_mb <= 1500
    )


@needs_lists
def cell_growth() -> Iterator[Row]:
    """Measure what a further 1,000 cells cost. If growth is linear, that is alike at every size."""
    runs = {count: _one_slot(count) for count in CELL_COUNTS}
    added = {}
    for fewer, more in pairwise(CELL_COUNTS):
        thousands = (more - fewer) / 1000
        took = (runs[more].seconds - runs[fewer].seconds) / thousands
        mb = (runs[more].peak_mb - runs[fewer].peak_mb) / thousands
        added[more] = f"each 1,000 past {fewer:,}: {took:.1f} s, {mb:.0f} MB"
    for count, run in runs.items():
        yield Row(f"{count:,} cells, one slot", cost_of(run), added.get(count, ""))


def _one_slot(cells: int) -> Run:
    """Study the 4G sites nearest to Paris, each given three sectors with three bands."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        path = nearest_scenario(folder, "Paris", cells // 9)
        with (folder / "sites.csv").open(newline="") as file:
            header, *rows = csv.reader(file)
        sectors = (
            [*row[:3], (37 * site + 120 * sector) % 360]  # each mast is turned by another angle
            for site, row in enumerate(rows)
            for sector in range(3)
        )
        with (folder / "sites.csv").open("w", newline="") as file:
            csv.writer(file).writerows([[*header[:3], "azimuth"], *sectors])
        keys = tomllib.loads(path.read_text())
        keys["sites"]["cells"] = True
        for operator in keys["operators"]:
            operator |= {"bands": _BANDS, "static_kw": 0.26, "load_kw": 0.188, "sleep_kw": 0.15}
        path.write_text(tomli_w.dumps(keys))
        return run_command(["study", path, "--workers", str(os.cpu_count())], folder / "report")
