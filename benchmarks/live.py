"""Real agents on Mosquitto: latency, scale, footprint and recovery."""

import asyncio
import random
import socket
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import aiomqtt
import psutil
import tomli_w

import scenarios
from agents.observing.driver import Driver
from agents.observing.observer import Observer
from tests.cluster import PATIENCE_S, Cluster, Mosquitto

MARKET_SIZES = (3, 5, 10, 20)
IDLE_S = 30
RECOVERIES = 3


def main(scenario: str, baseline_hour_seconds: Sequence[float]) -> None:
    print("| Live agents on Mosquitto | Figure |\n|---|---|")
    asyncio.run(_five_agents(scenario, statistics.median(baseline_hour_seconds)))
    for size in MARKET_SIZES:
        asyncio.run(_market(size))


@contextmanager
def _running(scenario: str) -> Iterator[tuple[Mosquitto, Cluster]]:
    # Beside the checkout, since the system's temporary folder may be in memory, with no sync.
    with (
        TemporaryDirectory(dir=Path.cwd(), prefix=".bench-") as folder,
        Mosquitto(Path(folder)) as broker,
        Cluster(Path(folder) / "cluster", broker.url, scenario) as cluster,
    ):
        yield broker, cluster.start()


async def _stable_without(observer: Observer, *suspended: str) -> None:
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


async def _timed_slots(driver: Driver, slots: Sequence[int]) -> list[float]:
    seconds = []
    for slot in slots:
        await asyncio.sleep(0.05)  # so that the last slot's stragglers are not counted in this one
        started = time.perf_counter()
        await driver.go_to(slot, PATIENCE_S)
        seconds.append(time.perf_counter() - started)
    return seconds


async def _five_agents(scenario: str, baseline_s: float) -> None:
    slots = scenarios.load(scenario).timeline().clock.slots
    with _running(scenario) as (broker, cluster):
        async with cluster.observed() as (observer, driver):
            await _stable_without(observer)
            trip_s = await _round_trip(broker.port)
            seconds = await _timed_slots(driver, [*range(1, slots), 0])
            median, slowest = statistics.median(seconds), statistics.quantiles(seconds, n=100)[98]
            _row("Round trip through the broker, median", f"{trip_s * 1e3:.2f} ms")
            _row(
                f"Event to stable outcome, median of {slots} hours",
                f"{median * 1e3:.0f} ms: {median / baseline_s:.2f} of CPLEX's"
                f" {baseline_s * 1e3:.0f} ms, {median / trip_s:.0f} round trips",
            )
            _row(
                "The same, 99th percentile",
                f"{slowest * 1e3:.0f} ms: {slowest / trip_s:.0f} round trips",
            )
            largest = max(agent.memory_info().rss for agent in _processes(cluster))
            _row("Largest agent after those hours", f"{largest / 1e6:.0f} MB resident")
            await _idle(cluster, "with an observer")
            await _recoveries(broker, cluster, observer)
        await _idle(cluster, "with none")


async def _round_trip(port: int) -> float:
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    seconds = []
    async with aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client:
        await client.subscribe("echo")
        for _ in range(500):
            started = time.perf_counter()
            await client.publish("echo", bytes(500))
            await anext(client.messages)
            seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def _processes(cluster: Cluster) -> list[psutil.Process]:
    return [psutil.Process(process.pid) for process in cluster.processes.values()]


async def _idle(cluster: Cluster, how: str) -> None:
    agents = _processes(cluster)
    for agent in agents:
        agent.cpu_percent()
    await asyncio.sleep(IDLE_S)
    busiest = max(agent.cpu_percent() for agent in agents)
    _row(f"Busiest agent over {IDLE_S} s when stable, {how}", f"{busiest:.1f}% of a core")


async def _recoveries(broker: Mosquitto, cluster: Cluster, observer: Observer) -> None:
    seconds: dict[str, list[float]] = {}

    async def recover(what: str, *suspended: str) -> None:
        started = time.perf_counter()
        await _stable_without(observer, *suspended)
        seconds.setdefault(what, []).append(time.perf_counter() - started)

    for name in cluster.names[:RECOVERIES]:
        cluster.kill(name)
        await recover("An agent is killed, until the rest are stable without it", name)
        cluster.start(name)
        await recover("It is started again, until all are stable with it")
        broker.kill()
        await observer.until(lambda _: not observer.connected, PATIENCE_S)
        await asyncio.sleep(5)
        broker.start()
        await recover("The broker is back after 5 s, until all are stable")
        cluster.kill()
        await observer.until(lambda view: not view.answering, PATIENCE_S)
        cluster.start()
        await recover("Every agent is started again, until all are stable")
    for what, each in seconds.items():
        _row(what, f"{min(each):.1f} to {max(each):.1f} s in {len(each)} tries")


async def _market(size: int) -> None:
    """Unequal operators settle from singletons, and then after a change of load at each of five."""
    with ExitStack() as stack:
        path = Path(stack.enter_context(TemporaryDirectory())) / "market.toml"
        path.write_text(tomli_w.dumps(_unequal_market(size)))
        started = time.perf_counter()
        _, cluster = stack.enter_context(_running(str(path)))
        async with cluster.observed() as (observer, driver):
            await _stable_without(observer)
            first_s, shifts = time.perf_counter() - started, observer.view().state.shifts
            first_sent, seconds, rng = _sent(observer), [], random.Random(size)
            for name in rng.choices(cluster.names, k=5):
                started = time.perf_counter()
                await driver.change({name: {"load": rng.uniform(0.5, 0.9)}}, PATIENCE_S)
                seconds.append(time.perf_counter() - started)
            _row(
                f"{size} agents, coalitions of up to 4",
                f"stable {first_s:.1f} s after launch ({shifts} shifts, {first_sent:,} messages);"
                f" an event takes {statistics.mean(seconds) * 1e3:,.0f} ms and"
                f" {(_sent(observer) - first_sent) / len(seconds):.0f} messages, mean of 5",
            )


def _unequal_market(size: int) -> dict[str, object]:
    rng = random.Random(size)
    operators = [
        {
            "name": f"no{i + 1}",
            "price_per_kwh": rng.uniform(0.12, 0.24),
            "coalition_cost_per_hour": 0.01,
            "capacity_mbps": rng.choice((80, 100, 150)),
            "static_kw": rng.uniform(0.4, 0.7),
            "per_user_kw": 0.00146,
            "load": rng.uniform(0.05, 0.4),
        }
        for i in range(size)
    ]
    premium = {"name": "premium", "rate_mbps": 10, "revenue_per_hour": 0.07}
    return {"max_coalition_size": 4, "classes": [premium], "operators": operators}


def _sent(observer: Observer) -> int:
    return sum(beat.counters.sent for beat in observer.beats.values())


def _row(work: str, figure: str) -> None:
    print(f"| {work} | {figure} |", flush=True)
