"""A cluster after a year of hourly slots, beside one after a week."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import scenarios
from agents.folder.private import LEDGER_FILE
from benchmarks.figures import Row, ratio, seconds, spread
from benchmarks.live import _processes, _running, _stable_without, _timed_slots
from broker.archive import ARCHIVE_FOLDER, Archive
from broker.store import Store
from tests.cluster import PATIENCE_S, Cluster
from tests.needs import cellpact

DAY, WEEK, YEAR = 24, 168, 8760
ROUNDS = 5


def year() -> Iterator[Row]:
    with _running("paper-3") as (_, old):
        asyncio.run(_play(old, "paper-3", YEAR))
        yield Row("A year of `paper-3`: one member's disk", _disk(old))
        started = time.perf_counter()
        cellpact("statement", old.names[0], "--dir", old.directory)
        yield Row("Its statement", seconds([time.perf_counter() - started]))
        with _running("paper-3") as (_, young):
            asyncio.run(_play(young, "paper-3", WEEK))
            figures: dict[str, dict[Cluster, list[float]]] = defaultdict(lambda: defaultdict(list))
            for what, measure in (("memory", _memory), ("event", _event), ("start-up", _start_up)):
                for cluster in (old, young) * (1 if what == "memory" else ROUNDS):
                    figures[what][cluster] += measure(cluster)
    for what, each in figures.items():
        shown = (spread(x, " MB") if what == "memory" else seconds(x) for x in each.values())
        share, text = ratio(each[old], each[young])
        yield Row(f"After a year, and a week: {what}", *shown, text, "at most 1.2x", share <= 1.2)


def town_week() -> Iterator[Row]:
    with _running("town") as (_, cluster):
        asyncio.run(_play(cluster, "town", WEEK))
        archives = _archived_by_day(cluster, YEAR / WEEK)
        yield Row("A year of `town`, from a week: one member's archives", archives)


async def _play(cluster: Cluster, scenario: str, hours: int) -> None:
    slots = scenarios.load(scenario).timeline().clock.slots
    async with cluster.observed() as (observer, driver):
        await _stable_without(observer)
        for hour in range(hours):
            await driver.go_to(hour % slots, PATIENCE_S)


def _disk(cluster: Cluster) -> str:
    folder = cluster.directory / cluster.names[0]
    archives = _megabytes((folder / ARCHIVE_FOLDER).iterdir())
    database = _megabytes(folder.glob(f"{LEDGER_FILE}*"))
    return f"{archives:.1f} MB of archives, and a database of {database:.1f} MB"


def _archived_by_day(cluster: Cluster, scale: float) -> str:
    """`town` repeats one day, which would compress too well in one file."""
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
    return [agent.memory_info().rss / 1e6 for agent in _processes(cluster)]


def _event(cluster: Cluster) -> list[float]:
    async def day() -> list[float]:
        async with cluster.observed() as (_, driver):
            return await _timed_slots(driver, range(1, 25))

    return asyncio.run(day())


def _start_up(cluster: Cluster) -> list[float]:
    async def stable() -> None:
        async with cluster.observed() as (observer, _):
            await _stable_without(observer)

    cluster.kill()
    started = time.perf_counter()
    cluster.start()
    asyncio.run(stable())
    return [time.perf_counter() - started]
