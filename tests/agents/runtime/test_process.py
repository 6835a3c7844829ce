"""Agents inside the test's own process, where it can break their solvers and move their clocks."""

import asyncio
import json
import threading
import time
from contextlib import asynccontextmanager

import aiomqtt
import pytest
from structlog.testing import capture_logs

import scenarios
from agents.folder.enrolment import init_cluster
from agents.ledger import referee
from agents.runtime.process import run_agent
from broker.address import parse_address
from shared.highs import Highs
from tests.agents.conftest import STORED
from tests.cluster import PATIENCE_S, Cluster, Mosquitto, stable

ABSTAINING = "the solver failed; abstaining"


@asynccontextmanager
async def agents(folder, broker, scenario="v2.toml"):
    init_cluster(folder, scenarios.load(str(STORED / scenario)).timeline())
    cluster, address = Cluster(folder, broker.url), parse_address(broker.url)
    tasks = {
        name: asyncio.create_task(run_agent(folder, name, address, 0, None))
        for name in cluster.names
    }
    try:
        yield cluster, tasks
    finally:
        await stop(*tasks.values())


async def stop(*tasks):
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    assert [task.cancelled() or task.exception() for task in tasks] == [True] * len(tasks)


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not (found := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return found


def causes(logs, event):
    return [line["cause"] for line in logs if line["event"] == event]


@pytest.mark.parametrize("kind", [RecursionError, MemoryError, KeyError, SystemExit])
async def test_when_every_solver_raises_the_agents_bar_the_problem_and_go_on(
    tmp_path, monkeypatch, kind
):
    def fail(*_):
        raise kind

    monkeypatch.setattr(Highs, "minimise", fail)
    with Mosquitto(tmp_path) as broker, capture_logs() as logs:
        async with (
            agents(tmp_path / "cluster", broker, "v2-patches.toml") as (cluster, tasks),
            cluster.observed() as (observer, _),
        ):
            view = await observer.until(
                lambda view: view.settled or any(task.done() for task in tasks.values()), PATIENCE_S
            )
    assert view.settled
    assert view.state.barred
    assert set(causes(logs, ABSTAINING)) == {kind.__name__}


async def test_one_agent_whose_solves_all_fail_abstains_and_later_takes_part(tmp_path, monkeypatch):
    """The failure comes outside HiGHS, and before any coalition is in hand."""
    game, broken, lock = referee.Game, [], threading.Lock()

    def fail_in_one_thread(*args, **options):
        with lock:
            if not broken:
                broken.append(threading.current_thread())
        if threading.current_thread() is broken[0]:
            raise MemoryError
        return game(*args, **options)

    monkeypatch.setattr(referee, "Game", fail_in_one_thread)
    with Mosquitto(tmp_path) as broker, capture_logs() as logs:
        async with (
            agents(tmp_path / "cluster", broker) as (cluster, _),
            cluster.observed() as (observer, driver),
        ):
            view = await observer.until(lambda view: not view.state.undeclared("abc"), PATIENCE_S)
            assert not view.state.undeclared("abc")
            assert "MemoryError" in await until(lambda: causes(logs, ABSTAINING))
            broken[0] = None
            await driver.go_to(1, PATIENCE_S)
            assert not (await stable(observer)).state.barred


async def test_an_agent_that_wakes_from_a_suspend_trusts_no_old_lease(tmp_path, monkeypatch):
    hour, clock_gettime, unix_time = 3600, time.clock_gettime, time.time

    async def command(client):
        message = await anext(client.messages)
        envelope = json.loads(message.payload.splitlines()[0])
        return envelope["sender"], envelope["body"]

    with Mosquitto(tmp_path) as broker, capture_logs():
        async with (
            agents(tmp_path / "cluster", broker) as (_, tasks),
            aiomqtt.Client("127.0.0.1", broker.port) as client,
            asyncio.timeout(PATIENCE_S),
        ):
            await client.subscribe("cellpact/+/stations/+")
            sleeper, told = await command(client)
            while told["stations"][0]["on"]:
                sleeper, told = await command(client)
            await stop(*(task for name, task in tasks.items() if name != sleeper))

            # As in a suspend, `time.monotonic` does not see the hour pass.
            woke_at = unix_time() + hour
            monkeypatch.setattr(time, "clock_gettime", lambda clock: clock_gettime(clock) + hour)
            monkeypatch.setattr(time, "time", lambda: unix_time() + hour)
            while told["expires_at"] < woke_at:
                _, told = await command(client)
    assert told["fail_safe"]
    assert told["stations"][0]["on"]


async def test_agents_name_the_size_that_a_broker_does_not_take(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.config.write_text(broker.config.read_text().replace("1100000", "700"))
    with broker, capture_logs() as logs:
        async with agents(tmp_path / "cluster", broker):
            cause, *_ = await until(lambda: causes(logs, "the broker keeps closing the connection"))
    size = cause.partition("a message of ")[2].partition(" bytes")[0]
    assert int(size.replace(",", "")) > 700
    assert "max_packet_size" in cause
