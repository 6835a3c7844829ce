"""Starting, driving and timing the clusters that the live benchmarks measure."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from agents.observing.driver import Driver
from agents.observing.observer import Observer
from tests.cluster import PATIENCE_S, Cluster, Mosquitto


@contextmanager
def running_cluster(scenario: str) -> Iterator[tuple[Mosquitto, Cluster]]:
    """Start Mosquitto and an agent for each of the scenario's operators, and stop them on exit."""
    # The system's temporary folder may be in memory, where a sync costs nothing.
    with (
        TemporaryDirectory(dir=Path.cwd(), prefix=".bench-") as folder,
        Mosquitto(Path(folder)) as broker,
        Cluster(Path(folder) / "cluster", broker.url, scenario) as cluster,
    ):
        yield broker, cluster.start()


async def wait_until_stable(observer: Observer, *suspended: str) -> None:
    """Wait until exactly these operators are suspended, and all others answer and are stable."""
    everyone = len(observer.roster.names)
    view = await observer.until(
        lambda view: (
            view.condition == "stable"
            and view.state.suspended.keys() == set(suspended)
            and len(view.answering) == everyone - len(suspended)
        ),
        PATIENCE_S,
    )
    if view.condition != "stable" or view.state.suspended.keys() != set(suspended):
        raise RuntimeError(view.reason)


async def time_slots(driver: Driver, slots: Sequence[int]) -> list[float]:
    """Move the clock to each slot in turn, and return the seconds that each took to be stable."""
    seconds = []
    for slot in slots:
        await asyncio.sleep(0.05)  # so that the last slot's stragglers are not counted in this one
        started = time.perf_counter()
        await driver.go_to(slot, PATIENCE_S)
        seconds.append(time.perf_counter() - started)
    return seconds


def agent_processes(cluster: Cluster) -> list[psutil.Process]:
    return [psutil.Process(process.pid) for process in cluster.processes.values()]


def messages_sent(observer: Observer) -> int:
    """Return how many messages the agents have sent in all, according to their heartbeats."""
    return sum(beat.counters.sent for beat in observer.beats.values())
