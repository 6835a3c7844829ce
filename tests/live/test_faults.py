"""Real processes on Mosquitto, killed, frozen and starved. `make bench` times the recoveries."""

import asyncio
import json
import resource

import pytest

from agents.folder.private import LEDGER_FILE
from agents.ledger.entries import read_record
from agents.observing.driver import NotSettledError
from tests.cluster import PATIENCE_S, Cluster, eventually, stable
from tests.live.wires import Relay, tap
from tests.needs import CASES, cellpact

pytestmark = pytest.mark.slow


async def catch_holding_the_lock(cluster, relay, driver, act):
    """Give no1 something to write, until it is no1 that gets to propose."""
    relay.trap(act)
    users = 0
    while not relay.caught.is_set():
        users += 1
        change = asyncio.create_task(driver.change({"no1": {"users.premium": users}}, PATIENCE_S))
        while not change.done() and not relay.caught.is_set():  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        change.cancel()
        await asyncio.gather(change, return_exceptions=True)
        assert users < 10, cluster.log("no1")


@pytest.mark.parametrize("dead", [["no5"], ["no1", "no3"]], ids="+".join)
async def test_the_others_go_on_without_the_dead_who_rejoin_when_restarted(five, dead):
    async with five.start().observed() as (observer, driver):
        await stable(observer)
        five.kill(*dead)
        view = await stable(observer, suspended=dead)
        assert all((name,) in view.state.partition for name in dead)
        await driver.change({"no2": {"load": 0.8}}, PATIENCE_S)
        five.start(*dead)
        view = await stable(observer)
    assert len(five.audit()) >= view.version


async def test_a_holder_killed_as_it_writes_has_its_entry_finished_by_another(five, mosquitto):
    with Relay(mosquitto.port) as relay:
        five.start("no1", url=relay.url).start(*five.names[1:])
        async with five.observed() as (observer, driver):
            await stable(observer)
            await catch_holding_the_lock(five, relay, driver, lambda: five.kill("no1"))
            relay.let_go.set()
            view = await stable(observer, suspended=["no1"])
            # The proposal may belong to the event before the last that was sent.
            proposed = read_record(relay.proposal.entry).state
            assert view.state.version_of("no1") >= proposed.version_of("no1") > 1
            five.start("no1")
            await stable(observer)
        five.audit()


async def test_a_holder_frozen_past_its_lease_writes_nothing_stale(five, mosquitto):
    with Relay(mosquitto.port) as relay:
        five.start("no1", url=relay.url).start(*five.names[1:])
        async with five.observed() as (observer, driver):
            await stable(observer)
            await catch_holding_the_lock(five, relay, driver, lambda: five.freeze("no1"))
            position = observer.view().version
            await driver.change({"no2": {"load": 0.8}}, PATIENCE_S)
            await stable(observer, suspended=["no1"])
            written = tuple(five.ledger("no2"))
            assert observer.entries[position].ballot.name != "no1"
            relay.let_go.set()
            five.thaw("no1")
            await stable(observer)
        assert five.audit()[: len(written)] == written


async def test_a_minority_fails_safe_and_commits_nothing(five, mosquitto):
    async with five.start().observed() as (observer, driver), tap(mosquitto, five) as wire:
        before = await stable(observer)
        (plan,) = (plan for plan in before.state.plans if len(plan) == 5)
        left = [name for name, each in zip(five.names, plan, strict=True) if not each.on][:2]
        dead = [name for name in five.names if name not in left]
        five.kill(*dead)
        for name in left:
            _, command = await wire.hear(f"stations/{name}", lambda sent: sent.body.fail_safe)
            assert [station.on for station in command.body.stations] == [True]
        with pytest.raises(NotSettledError, match=r"not stable within 8 s; no majority"):
            await driver.change({left[0]: {"load": 0.8}}, 8)  # longer than a suspension takes
        assert [len(five.ledger(name)) for name in left] == [before.version] * 2

        asked = await asyncio.to_thread(
            cellpact, "status", "--json", "--wait", 3, *five.options, expect=1
        )
        assert "operators answer and 3 are needed" in asked.stderr
        status = json.loads(asked.stdout)
        assert not status["stable"]
        assert [status["operators"][name]["stations_on"] for name in left] == [1, 1]

        five.start(*dead)
        after = await stable(observer)
        assert after.state.declarations[left[0]].operator.users == {"premium": 8}
    five.audit()


async def test_no_entry_is_lost_with_the_broker_or_with_everything(five, mosquitto):
    async with five.start().observed() as (observer, driver):
        await stable(observer)
        mosquitto.kill()
        await observer.until(lambda view: view.condition == "no-broker", PATIENCE_S)
        mosquitto.start()
        await stable(observer)
        view = await driver.change({"no1": {"load": 0.9}}, PATIENCE_S)
        five.kill()
        mosquitto.kill()
        seen = {position: certified.entry for position, certified in observer.entries.items()}

    five.start()
    eventually(
        lambda: all(
            "no broker" in five.log(n).split(" started ", 2)[-1]
            and five.log(n).count(" started ") == 2
            for n in five.names
        )
    )
    mosquitto.start()
    async with five.observed() as (observer, _):
        again = await stable(observer)
    assert again.state.declarations["no1"].operator == view.state.declarations["no1"].operator
    ledger = five.audit()
    assert {position: ledger[position] for position in seen} == seen
    assert "are sound" in cellpact("audit", "no3", "--dir", five.directory).stdout


async def test_a_full_disk_pauses_that_agent_alone_and_it_forgets_nothing(five):
    async with five.start().observed() as (observer, driver):
        await stable(observer)
        no5, size = five.processes["no5"], (five.directory / "no5" / LEDGER_FILE).stat().st_size
        resource.prlimit(no5.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        for users in range(1, 6):
            await driver.change({"no1": {"users.premium": users}}, PATIENCE_S)
        await stable(observer, suspended=["no5"])
        assert five.log("no5").count("is the disk full") == 1
        resource.prlimit(no5.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        await stable(observer)
        assert no5.poll() is None
    five.audit()


async def test_two_clusters_of_one_scenario_share_a_broker(tmp_path, mosquitto):
    scenario = str(CASES / "hour-shed.toml")
    with (
        Cluster(tmp_path / "a", mosquitto.url, scenario) as a,
        Cluster(tmp_path / "b", mosquitto.url, scenario) as b,
    ):
        async with a.start().observed() as (in_a, driver), b.start().observed() as (in_b, _):
            await stable(in_a)
            before = await stable(in_b)
            after = await driver.change({a.names[0]: {"load": 1.7}}, PATIENCE_S)
            assert after.state.declarations != before.state.declarations
            a.kill()
            await in_a.until(lambda view: not view.answering, PATIENCE_S)
            assert (await stable(in_b)).state == before.state
            assert not any("other-cluster" in b.counters.refused for b in in_b.beats.values())
