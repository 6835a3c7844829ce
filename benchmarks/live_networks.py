"""The network model on real agents and Mosquitto: the built-in `town`, and Paris."""

import asyncio
import random
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import aiomqtt

from agents.ledger.sentences import braces
from agents.observing.observer import View
from benchmarks.clusters import agent_processes, running_cluster, time_slots, wait_until_stable
from benchmarks.figures import Row, seconds
from benchmarks.site_lists import paris_scenario
from broker.envelope import MAX_MESSAGE_BYTES
from tests.cluster import PATIENCE_S, Cluster

EVENTS = 30
PARIS_SLOTS = (4, 12, 20)
_PARIS_PATIENCE_S = 600


def town() -> Iterator[Row]:
    """Time `town` from an event on one station, and from a new slot, to the stable outcome."""
    slots, events = asyncio.run(_town())
    work = f"`town` live: an event on one station, {EVENTS} times"
    yield Row(work, seconds(events), target="0.5 s", met=median(events) <= 0.5)
    yield Row(
        "`town` live: a new slot, 23 times", seconds(slots), target="3 s", met=median(slots) <= 3
    )


async def _town() -> tuple[list[float], list[float]]:
    """Return the seconds that each new slot took, and the seconds that each event took."""
    rng, events = random.Random(0), []
    with running_cluster("town") as (_, cluster):
        async with cluster.observed() as (observer, driver):
            await wait_until_stable(observer)
            slots = await time_slots(driver, range(1, 24))
            await driver.go_to(12, PATIENCE_S)
            network = cluster.roster.model.network
            for station in rng.sample(network.stations, EVENTS):
                change = {f"load.{station.name}": round(rng.uniform(0.05, 0.8), 2)}
                await asyncio.sleep(0.05)
                started = time.perf_counter()
                owner = network.operators[station.operator]
                _require_stable(await driver.change({owner: change}, PATIENCE_S))
                events.append(time.perf_counter() - started)
    return slots, events


def paris() -> Iterator[Row]:
    """Measure Paris on live agents: a few hours, the largest message and the largest agent."""
    with TemporaryDirectory() as folder:
        if scenario := paris_scenario(Path(folder)):
            yield from asyncio.run(_paris(str(scenario)))


async def _paris(scenario: str) -> list[Row]:
    sizes: list[int] = []

    async def listen(port: int) -> None:
        async with aiomqtt.Client("127.0.0.1", port) as client:
            await client.subscribe("cellpact/#")
            async for message in client.messages:
                sizes.append(len(message.payload))

    with running_cluster(scenario) as (broker, cluster):
        listening, rows = asyncio.create_task(listen(broker.port)), []
        before = time.perf_counter(), 0.0  # the clock, and the agents' processor time
        async with cluster.observed() as (_, driver):
            for slot in (0, *PARIS_SLOTS):
                state = _require_stable(await driver.go_to(slot, _PARIS_PATIENCE_S)).state
                now = time.perf_counter(), _processor_seconds(cluster)
                took = seconds([now[0] - before[0]])
                used = seconds([now[1] - before[1]])
                barred = f"; too hard: {braces(state.barred)}" if state.barred else ""
                work = f"Paris live: {'hour' if slot else 'launch, and hour'} {slot}"
                rows.append(Row(work, f"{took}, {used} of the agents' processor time{barred}"))
                before = now
        memory = max(agent.memory_info().rss for agent in agent_processes(cluster))
        listening.cancel()
    fits = max(sizes) <= MAX_MESSAGE_BYTES
    largest = Row(
        "Paris live: largest message", f"{max(sizes) / 1e3:.0f} kB", "", "", "1 MiB", fits
    )
    return [*rows, largest, Row("Paris live: largest agent", f"{memory / 1e6:.0f} MB")]


def _require_stable(view: View) -> View:
    """Return the view, unless it is a fallback or lacks an operator, which would be quick."""
    if view.condition != "stable" or view.state.suspended:
        raise RuntimeError(f"{view.reason}; suspended: {list(view.state.suspended)}")
    return view


def _processor_seconds(cluster: Cluster) -> float:
    times = [agent.cpu_times() for agent in agent_processes(cluster)]
    return sum(each.user + each.system for each in times)
