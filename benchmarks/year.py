"""A cluster after a year of hourly slots, beside one after a week."""

import asyncio
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import scenarios
from agents.folder.private import LEDGER_FILE
from benchmarks.clusters import agent_processes, running_cluster, time_slots, wait_until_stable
from benchmarks.figures import Row, ratio, seconds, spread
from broker.archive import ARCHIVE_FOLDER, Archive
from broker.store import Store
from tests.cluster import PATIENCE_S, Cluster
from tests.needs import cellpact

DAY, WEEK, YEAR = 24, 168, 8760
ROUNDS = 5


def year() -> Iterator[Row]:
    """Play a year of `paper-3`, and compare that cluster with one that has played a week."""
    with running_cluster("paper-3") as (_, old):
        asyncio.run(_play(old, "paper-3", YEAR))
        yield Row("A year of `paper-3`: one member's disk", _disk(old))
        started = time.perf_counter()
        cellpact("statement", old.names[0], "--dir", old.directory)
        yield Row("Its statement", seconds([time.perf_counter() - started]))
        with running_cluster("paper-3") as (_, young):
            asyncio.run(_play(young, "paper-3", WEEK))
            yield _comparison("memory", _memory(old), _memory(young), partial(spread, unit=" MB"))
            for what, measure in (("event", _event), ("start-up", _start_up)):
                after_year, after_week = [], []
                for _ in range(ROUNDS):  # They take turns, so that both meet the same other load.
                    after_year += measure(old)
                    after_week += measure(young)
                yield _comparison(what, after_year, after_week, seconds)


def _comparison(
    what: str, after_year: list[float], after_week: list[float], show: Callable[[list[float]], str]
) -> Row:
    share, text = ratio(after_year, after_week)
    work = f"After a year, and a week: {what}"
    return Row(work, show(after_year), show(after_week), text, "at most 1.2x", share <= 1.2)


def town_week() -> Iterator[Row]:
    """Estimate a year's archives of `town` from one week."""
    with running_cluster("town") as (_, cluster):
        asyncio.run(_play(cluster, "town", WEEK))
        archives = _archived_by_day(cluster, YEAR / WEEK)
        yield Row("A year of `town`, from a week: one member's archives", archives)


async def _play(cluster: Cluster, scenario: str, hours: int) -> None:
    slots = scenarios.load(scenario).timeline().clock.slots
    async with cluster.observed() as (observer, driver):
        await wait_until_stable(observer)
        for hour in range(hours):
            await driver.go_to(hour % slots, PATIENCE_S)


def _disk(cluster: Cluster) -> str:
    """Describe the disk space that the first member's ledger takes."""
    folder = cluster.directory / cluster.names[0]
    archives = _megabytes((folder / ARCHIVE_FOLDER).iterdir())
    database = _megabytes(folder.glob(f"{LEDGER_FILE}*"))
    return f"{archives:.1f} MB of archives, and a database of {database:.1f} MB"


def _archived_by_day(cluster: Cluster, scale: float) -> str:
    """Describe the size of the ledger when it is archived, multiplied by `scale`.

    Each day gets a file of its own. `town` repeats one day, so a week in one file would compress
    better than real traffic does.
    """
    path = cluster.directory / cluster.names[0] / LEDGER_FILE
    with closing(Store(path, read_only=True)) as store:
        entries = list(store.entries())
    archive = Archive(cluster.directory / "days")
    for first in range(0, len(entries), DAY):
        archive.write(entries[first : first + DAY])
    size = scale * _megabytes(archive.folder.iterdir())
    return f"{size:.0f} MB for {scale * len(entries):,.0f} entries"


def _megabytes(files: Iterable[Path]) -> float:
    return sum(file.stat().st_size for file in files) / 1e6


def _memory(cluster: Cluster) -> list[float]:
    """Return each agent's resident memory, in MB."""
    return [agent.memory_info().rss / 1e6 for agent in agent_processes(cluster)]


def _event(cluster: Cluster) -> list[float]:
    """Play a day, and return the seconds that each hour took to be stable."""

    async def day() -> list[float]:
        async with cluster.observed() as (_, driver):
            return await time_slots(driver, range(1, 25))

    return asyncio.run(day())


def _start_up(cluster: Cluster) -> list[float]:
    """Restart every agent, and return the seconds until the cluster is stable."""

    async def stable() -> None:
        async with cluster.observed() as (observer, _):
            await wait_until_stable(observer)

    cluster.kill()
    started = time.perf_counter()
    cluster.start()
    asyncio.run(stable())
    return [time.perf_counter() - started]
