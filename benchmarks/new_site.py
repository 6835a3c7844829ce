"""How long `town` takes from `cellpact amend` until an operator's new site is in service."""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import Row, seconds
from tests.cluster import Mosquitto, eventually
from tests.live.operators import Commands, Operator, each_of
from tests.needs import ROOT

NAMES = ("amber", "birch", "coral", "dune")
PLACES = ("-30.00410,44.99850", "-29.99650,45.00320", "-30.00120,45.00510")
TARGET_S = 15


def new_site() -> Iterator[Row]:
    """Let amber add one site after another. Each operator has a folder and an agent of its own."""
    with ExitStack() as stack:
        # The system's temporary folder may be in memory, where a sync costs nothing.
        folder = Path(stack.enter_context(TemporaryDirectory(dir=Path.cwd(), prefix=".bench-")))
        for path in (ROOT / "scenarios" / "builtin").glob("town[.-]*"):
            shutil.copy(path, folder)
        broker = stack.enter_context(Mosquitto(folder))
        commands = stack.enter_context(Commands(broker))
        everyone = [stack.enter_context(Operator(n, folder / n, broker.url)) for n in NAMES]
        # Off the wall clock, the agents stay at hour 0, whenever the benchmark is run.
        each_of(everyone, lambda each: each.keygen(folder / "town.toml", "--no-wall-clock"))
        each_of(everyone, lambda each: each.offline("roster", *(one.card for one in everyone)))
        for each in everyone:
            each.start()
        everyone[0].stable()
        timed = [_add_site(everyone[0], folder, commands, place) for place in PLACES]
    drafted, in_force, commanded, served = zip(*timed, strict=True)
    yield Row(
        f"`town` live: from `amend` to a new site in a stable plan, {len(PLACES)} times",
        seconds(served),
        target=f"{TARGET_S} s",
        met=median(served) <= TARGET_S,
    )
    yield Row("Of that, until `amend` has derived the roster", seconds(drafted))
    yield Row("Until the others have checked it, and it is in force", seconds(in_force))
    yield Row("Until the site is in a command", seconds(commanded))


def _add_site(amber: Operator, folder: Path, commands: Commands, place: str) -> list[float]:
    """Return the seconds to the proposal, to its ending, to a command, and to a stable plan."""
    site = f"new{PLACES.index(place)}"
    with (folder / "town-sites.csv").open("a") as sites:
        sites.write(f"amber,{site},{place}\n")
    with (folder / "town-load.csv").open("a") as loads:
        loads.write(site + ",10" * 24 + "\n")
    amber.keygen(folder / "town.toml")
    started = time.time()
    roster = amber.amend(amber.card)["hash"]
    amber.stable(roster)

    def first_command(*, follows_plan: bool) -> float | None:
        times = (
            each.time
            for each in commands.heard
            if site in each.stations(0)
            and not (follows_plan and each.envelope["body"]["fail_safe"])
        )
        return next(times, None)

    eventually(lambda: first_command(follows_plan=True))
    served = time.time()
    kept = amber.directory / amber.name / "rosters"
    drafted = (kept / f"{roster}.toml").stat().st_mtime
    in_force = max(each.stat().st_mtime for each in kept.glob("*.ending.json"))
    commanded = eventually(lambda: first_command(follows_plan=False))
    return [each - started for each in (drafted, in_force, commanded, served)]
