"""Networks from published site lists, which are read beside the checkout and never shipped."""

import csv
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w

import scenarios
from benchmarks.commands import Run, run_command
from benchmarks.figures import DisagreementError, Row, ratio, seconds, timed
from shared.game.game import Game
from shared.game.rules import Rules
from shared.network_model.costs import NetworkSolver
from shared.network_model.cut import MAX_AREA_SIZE
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator
from shared.timeline import Timeline
from tests.needs import ROOT
from tests.shared.network_model.plain import Plain
from tests.shared.network_model.plain_cells import PlainCells

DATA = ROOT.parent / "shared" / "data"
CENTRES = {"Paris": (652_400, 6_862_000), "Dijon": (854_300, 6_693_400)}  # in Lambert-93
SIZES = (200, 2000, 20_000)

Part = Callable[[], Iterator[Row]]


def needs_lists(part: Part) -> Part:
    """Make a part report that it was not run, where the site lists are missing."""

    def rows() -> Iterator[Row]:
        if DATA.exists():
            yield from part()
        else:
            yield Row(f"`{part.__name__}`", f"not run: there are no site lists in {DATA}")

    return rows


@needs_lists
def plain() -> Iterator[Row]:
    """Compare every coalition's value over 24 slots with a plain MILP's, in result and in time.

    For the plain MILP only the solver is timed, and not the building of its model.
    """
    network = _timeline("Paris", 200).model.network
    # The mean load follows a day, from 0.1 at midnight to 0.55 at noon.
    means = 0.325 - 0.225 * np.cos(np.arange(24) * np.pi / 12)
    yield beside_plain("200 Paris sites", network, means, most_load=0.6, target=5)


def beside_plain(
    name: str, network: Network, means: np.ndarray, most_load: float, target: float
) -> Row:
    """Solve a slot for each mean load both ways, in turns, so that both meet the same machine."""
    rng, coalitions = np.random.default_rng(0), range(1, 1 << len(network.operators))
    solver = NetworkSolver(network)
    for coalition in coalitions:  # both methods are given the cut
        network.areas(coalition)
    ours = theirs = 0.0
    for mean in means:
        operators = []
        for k, own in enumerate(network.owned):
            by_station = (mean * rng.uniform(0.5, 1.2, len(own))).clip(0.05, most_load)
            loads = by_station.repeat([network.stations[i].cell_count for i in own]).tolist()
            operators.append(
                NetworkOperator(network.operators[k], tuple(loads), (), 0.18 + 0.01 * k)
            )
        took, values = timed(partial(_values, solver, operators, coalitions))
        ours += took
        for coalition, value in zip(coalitions, values, strict=True):
            took, bill = _plain_bill(network, operators, coalition)
            theirs += took
            if abs(value + bill) > 1e-6:
                # HiGHS's default tolerance lets a guest sleep that overfills its host by a hair.
                _, bill = _plain_bill(network, operators, coalition, tolerance=1e-9)
            if abs(value + bill) > 1e-6:
                raise DisagreementError(f"a value is {value}, and the plain MILP's is {-bill}")
    times, text = ratio([theirs], [ours])
    work, against = f"{name}, {len(means)} slots, every value", f"plain MILP: {seconds([theirs])}"
    return Row(work, seconds([ours]), against, text, f"at least {target:g}x", times >= target)


def _values(
    model: NetworkSolver, operators: list[NetworkOperator], coalitions: range
) -> list[float]:
    return list(map(model.costs(operators, Rules()).value, coalitions))


def _plain_bill(
    network: Network,
    operators: list[NetworkOperator],
    coalition: int,
    tolerance: float | None = None,
) -> tuple[float, float]:
    """Return the plain MILP's processor time, and the coalition's energy bill."""
    areas, patches = network.areas(coalition).values(), network.patches_after_cut(coalition)
    unlinked = set(range(len(patches))).difference(*areas)
    kind = PlainCells if network.has_cells else Plain
    problems = (kind(network, operators, coalition, each, patches) for each in (*areas, unlinked))
    models = [each.model() for each in problems if each.stations]
    if tolerance:
        for each in models:
            each.setOptionValue("mip_feasibility_tolerance", tolerance)
    start = time.process_time()
    for each in models:
        each.run()
    return time.process_time() - start, sum(each.getObjectiveValue() for each in models)


@needs_lists
def cut() -> Iterator[Row]:
    """Measure the saving with areas of the default size, as a share of that with the largest."""
    kept = {}
    for city in CENTRES:
        whole = _saving(_timeline(city, 200, area_size=MAX_AREA_SIZE))
        default = _saving(_timeline(city, 200))
        kept[city] = 100 * default / whole
    text = ", ".join(f"{city} {each:.1f}%" for city, each in kept.items())
    mean = sum(kept.values()) / len(kept)
    yield Row("Saving that the default cut keeps", text, "", f"{mean:.1f}%", "85%", mean >= 85)


def _saving(timeline: Timeline) -> float:
    """Return what the coalition of all operators saves in the first slot."""
    game = Game(timeline.at(0), timeline.rules, timeline.model.solver())
    return game.costs.stake(game.active) + game.costs.value(game.active)


@needs_lists
def paris() -> Iterator[Row]:
    """Measure the time and memory of a day's study of Paris."""
    with TemporaryDirectory() as folder:
        run = run_command(["study", paris_scenario(Path(folder))], Path(folder) / "report")
    work = "Paris, 24 slots, from the file to the report"
    met = run.seconds <= 180 and run.peak_mb <= 1000
    yield Row(work, cost_of(run), target="180 s, 1 GB", met=met)


def paris_scenario(folder: Path) -> Path | None:
    """Write the scenario that `cellpact new` makes of the Paris list. Return None with no list."""
    if not DATA.exists():
        return None
    command = [sys.executable, "-m", "cellpact", "new", DATA / "antennes-relais.csv"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "scenario.toml"


@needs_lists
def growth() -> Iterator[Row]:
    """Measure what a further 1,000 sites cost. If growth is linear, that is alike at every size."""
    runs = {count: _one_slot(count) for count in SIZES}
    added = {}
    for fewer, more in pairwise(SIZES):
        thousands = (more - fewer) / 1000
        took = (runs[more].seconds - runs[fewer].seconds) / thousands
        mb = (runs[more].peak_mb - runs[fewer].peak_mb) / thousands
        added[more] = f"each 1,000 past {fewer:,}: {took:.1f} s, {mb:.0f} MB"
    for count, run in runs.items():
        work = f"The {count:,} 4G sites nearest to Paris, one slot"
        yield Row(work, cost_of(run), added.get(count, ""))


@needs_lists
def france() -> Iterator[Row]:
    """Measure one slot of the whole of France."""
    yield Row("All 4G sites of France, one slot", cost_of(_one_slot(None)))


def _one_slot(count: int | None) -> Run:
    """Study one slot of the sites nearest to Paris, or of all sites if `count` is None.

    Every size gets a worker for each core, as a large study does by default, so that sizes compare.
    """
    with TemporaryDirectory() as folder:
        scenario = nearest_scenario(Path(folder), "Paris", count)
        workers = ["--workers", str(os.cpu_count())]
        return run_command(["study", scenario, *workers], Path(folder) / "report")


def cost_of(run: Run) -> str:
    return f"{seconds([run.seconds])}, {run.peak_mb:,.0f} MB"


def _timeline(city: str, count: int, **keys: object) -> Timeline:
    with TemporaryDirectory() as folder:
        path = nearest_scenario(Path(folder), city, count, radio={"environment": "urban"}, **keys)
        return scenarios.load(path).timeline()


def nearest_scenario(folder: Path, city: str, count: int | None, **keys: object) -> Path:
    """Write a scenario of the 4G sites nearest to a city's centre, and return its path.

    Every station has the EARTH project's power figures for a macro cell, and a load of 0.2.
    """
    with (DATA / "france-sites-2018.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file, delimiter=";")
    # Column 0 is the operator, columns 1 and 2 are the position, and column 5 marks a 4G site.
    rows = [row for row in rows if row[5] == "1" and row[1].isdigit()]
    rows.sort(key=lambda row: math.dist((int(row[1]), int(row[2])), CENTRES[city]))
    with (folder / "sites.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows[:count]])
    figures = {"static_kw": 0.78, "load_kw": 0.564, "sleep_kw": 0.45, "max_load": 0.8, "load": 0.2}
    figures |= {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01}
    codes = sorted({row[0] for row in rows[:count]})
    scenario = {
        "model": "network",
        "sites": {"file": "sites.csv", "crs": "EPSG:2154"},
        "operators": [{"name": code, **figures} for code in codes],
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(scenario | keys))
    return folder / "scenario.toml"
