"""Real agents on Mosquitto: latency, scale, footprint and recovery."""

import asyncio
import random
import socket
import statistics
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import aiomqtt
import tomli_w

import scenarios
from agents.observing.observer import Observer
from benchmarks.clusters import (
    agent_processes,
    messages_sent,
    running_cluster,
    time_slots,
    wait_until_stable,
)
from tests.cluster import PATIENCE_S, Cluster, Mosquitto

MARKET_SIZES = (3, 5, 10, 20)
IDLE_S = 30
RECOVERIES = 3


def main(scenario: str, baseline_hour_seconds: Sequence[float]) -> None:
    """Print the table of live figures. The baseline is the time that CPLEX takes for each hour."""
    print("| Live agents on Mosquitto | Figure |\n|---|---|")
    asyncio.run(_five_agents(scenario, statistics.median(baseline_hour_seconds)))
    for size in MARKET_SIZES:
        asyncio.run(_market(size))


async def _five_agents(scenario: str, baseline_s: float) -> None:
    """Measure the paper's five operators: latency, memory, idle load and recovery."""
    slots = scenarios.load(scenario).timeline().clock.slots
    with running_cluster(scenario) as (broker, cluster):
        async with cluster.observed() as (observer, driver):
            await wait_until_stable(observer)
            trip_s = await _round_trip(broker.port)
            seconds = await time_slots(driver, [*range(1, slots), 0])
            median = statistics.median(seconds)
            percentile_99 = statistics.quantiles(seconds, n=100)[98]
            _print_row("Round trip through the broker, median", f"{trip_s * 1e3:.2f} ms")
            _print_row(
                f"Event to stable outcome, median of {slots} hours",
                f"{median * 1e3:.0f} ms: {median / baseline_s:.2f} of CPLEX's"
                f" {baseline_s * 1e3:.0f} ms, {median / trip_s:.0f} round trips",
            )
            _print_row(
                "The same, 99th percentile",
                f"{percentile_99 * 1e3:.0f} ms: {percentile_99 / trip_s:.0f} round trips",
            )
            largest = max(agent.memory_info().rss for agent in agent_processes(cluster))
            _print_row("Largest agent after those hours", f"{largest / 1e6:.0f} MB resident")
            await _idle(cluster, "with an observer")
            await _recoveries(broker, cluster, observer)
        await _idle(cluster, "with none")


async def _round_trip(port: int) -> float:
    """Return the median seconds that a message of 500 bytes takes to the broker and back."""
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


async def _idle(cluster: Cluster, how: str) -> None:
    """Measure the agents' processor use while nothing happens."""
    agents = agent_processes(cluster)
    for agent in agents:
        agent.cpu_percent()  # The first call only starts the measurement.
    await asyncio.sleep(IDLE_S)
    busiest = max(agent.cpu_percent() for agent in agents)
    _print_row(f"Busiest agent over {IDLE_S} s when stable, {how}", f"{busiest:.1f}% of a core")


async def _recoveries(broker: Mosquitto, cluster: Cluster, observer: Observer) -> None:
    """Kill an agent, the broker and the whole cluster in turn, and time each recovery."""
    seconds: dict[str, list[float]] = {}

    async def recover(what: str, *suspended: str) -> None:
        started = time.perf_counter()
        await wait_until_stable(observer, *suspended)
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
        _print_row(what, f"{min(each):.1f} to {max(each):.1f} s in {len(each)} tries")


async def _market(size: int) -> None:
    """Time a market of unequal operators from its launch, and then over five changes of load."""
    with ExitStack() as stack:
        path = Path(stack.enter_context(TemporaryDirectory())) / "market.toml"
        path.write_text(tomli_w.dumps(_unequal_market(size)))
        started = time.perf_counter()
        _, cluster = stack.enter_context(running_cluster(str(path)))
        async with cluster.observed() as (observer, driver):
            await wait_until_stable(observer)
            first_s = time.perf_counter() - started
            first_sent = messages_sent(observer)
            shifts = observer.view().state.shifts
            seconds, rng = [], random.Random(size)
            for name in rng.choices(cluster.names, k=5):
                started = time.perf_counter()
                await driver.change({name: {"load": rng.uniform(0.5, 0.9)}}, PATIENCE_S)
                seconds.append(time.perf_counter() - started)
            _print_row(
                f"{size} agents, coalitions of up to 4",
                f"stable {first_s:.1f} s after launch ({shifts} shifts, {first_sent:,} messages);"
                f" an event takes {statistics.mean(seconds) * 1e3:,.0f} ms and"
                f" {(messages_sent(observer) - first_sent) / len(seconds):.0f} messages, mean of 5",
            )


def _unequal_market(size: int) -> dict[str, object]:
    """Return the keys of a scenario with this many operators, no two of them alike."""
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


def _print_row(work: str, figure: str) -> None:
    print(f"| {work} | {figure} |", flush=True)
