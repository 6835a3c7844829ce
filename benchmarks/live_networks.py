"""The network model on real agents and Mosquitto: the built-in `town`, Paris and Vienna."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import aiomqtt

from agents.ledger.sentences import braces
from agents.observing.driver import Driver
from agents.observing.observer import View
from benchmarks.cell_lists import vienna_week
from benchmarks.clusters import agent_processes, running_cluster, time_slots, wait_until_stable
from benchmarks.figures import Row, seconds
from benchmarks.site_lists import needs_lists, paris_scenario
from broker.envelope import MAX_MESSAGE_BYTES
from tests.cluster import PATIENCE_S, Cluster

EVENTS = 30
PARIS_SLOTS = (4, 12, 20)
VIENNA_SLOTS = range(2, 26, 2)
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
                owner = network.operators[station.operator]
                events.append(await _time_event(driver, owner, change))
    return slots, events


def paris() -> Iterator[Row]:
    """Measure Paris on live agents: a few hours, the largest message and the largest agent."""
    with TemporaryDirectory() as folder:
        if scenario := paris_scenario(Path(folder)):
            yield from asyncio.run(_paris(str(scenario)))


async def _paris(scenario: str) -> list[Row]:
    with running_cluster(scenario) as (broker, cluster):
        rows = []
        before = time.perf_counter(), 0.0  # the clock, and the agents' processor time
        async with _message_sizes(broker.port) as sizes, cluster.observed() as (_, driver):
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
    largest = _largest_message("Paris live", sizes)
    return [*rows, largest, Row("Paris live: largest agent", f"{memory / 1e6:.0f} MB")]


@needs_lists
def vienna() -> Iterator[Row]:
    """Time Vienna's cells from a new slot, and from an event on one cell, to the stable outcome."""
    with TemporaryDirectory() as folder:
        yield from asyncio.run(_vienna(str(vienna_week(Path(folder)))))


async def _vienna(scenario: str) -> list[Row]:
    rng, slots, events = random.Random(0), [], []
    with running_cluster(scenario) as (broker, cluster):
        network = cluster.roster.model.network
        cells = [(station.operator, cell) for station in network.stations for cell in station.cells]
        async with _message_sizes(broker.port) as sizes, cluster.observed() as (observer, driver):
            await wait_until_stable(observer)
            for slot in VIENNA_SLOTS:
                slots += await time_slots(driver, [slot])
                if barred := _require_stable(observer.view()).state.barred:
                    raise RuntimeError(f"too hard: {braces(barred)}")
            await driver.go_to(12, PATIENCE_S)
            used_before = _processor_seconds(cluster)
            for owner, cell in rng.sample(cells, EVENTS):
                change = {f"load.{cell.name}": round(rng.uniform(0.05, 0.8), 2)}
                events.append(await _time_event(driver, network.operators[owner], change))
            used = (_processor_seconds(cluster) - used_before) / EVENTS
    return [
        Row(
            f"Vienna live: a new slot, {len(slots)} times",
            seconds(slots),
            target="5 s",
            met=median(slots) <= 5,
        ),
        Row(
            f"Vienna live: an event on one cell, {EVENTS} times",
            seconds(events),
            target="0.5 s",
            met=median(events) <= 0.5,
        ),
        Row("Vienna live: all agents' processor time for an event, on average", seconds([used])),
        _largest_message("Vienna live", sizes),
    ]


async def _time_event(driver: Driver, operator: str, change: dict[str, float]) -> float:
    await asyncio.sleep(0.05)  # so that the last event's stragglers are not counted in this one
    started = time.perf_counter()
    _require_stable(await driver.change({operator: change}, PATIENCE_S))
    return time.perf_counter() - started


@asynccontextmanager
async def _message_sizes(port: int) -> AsyncIterator[list[int]]:
    """Yield a list that gains the size of each message that the broker carries."""
    sizes: list[int] = []

    async def listen() -> None:
        async with aiomqtt.Client("127.0.0.1", port) as client:
            await client.subscribe("cellpact/#")
            async for message in client.messages:
                sizes.append(len(message.payload))

    listening = asyncio.create_task(listen())
    try:
        yield sizes
    finally:
        listening.cancel()


def _largest_message(title: str, sizes: list[int]) -> Row:
    fits = max(sizes) <= MAX_MESSAGE_BYTES
    return Row(f"{title}: largest message", f"{max(sizes) / 1e3:.0f} kB", "", "", "1 MiB", fits)


def _require_stable(view: View) -> View:
    """Return the view, unless it is a fallback or lacks an operator, which would be quick."""
    if view.condition != "stable" or view.state.suspended:
        raise RuntimeError(f"{view.reason}; suspended: {list(view.state.suspended)}")
    return view


def _processor_seconds(cluster: Cluster) -> float:
    times = [agent.cpu_times() for agent in agent_processes(cluster)]
    return sum(each.user + each.system for each in times)
