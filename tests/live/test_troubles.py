"""What real operators run into: hand-overs, backups, hard figures, clocks and other releases."""

import asyncio
import json
import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress

import aiomqtt
import pytest
import tomli_w

from agents.folder.private import LEDGER_FILE, read_key
from tests.agents.conftest import STORED, copy_of
from tests.cellpact.markets import market, operator
from tests.cluster import PATIENCE_S, Cluster, eventually, stable
from tests.hard import EASY, HARD, HARD_LOAD, hard_scenario
from tests.live.wires import tap
from tests.needs import cellpact

pytestmark = pytest.mark.slow


def trio(tmp_path, mosquitto, **keys):
    """The first carries everyone."""
    prices = {"a": 0.1, "b": 0.15, "c": 0.2}
    operators = [operator(name, 2) | {"price_per_kwh": price} for name, price in prices.items()]
    (tmp_path / "trio.toml").write_text(tomli_w.dumps(market(*operators, **keys)))
    return Cluster(tmp_path / "trio", mosquitto.url, str(tmp_path / "trio.toml"))


async def status(cluster, *args):
    return (await asyncio.to_thread(cellpact, "status", *cluster.options, *args)).stdout


async def follow_commands(mosquitto, commands):
    """As a controller written for format 1 would."""
    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
        await client.subscribe("cellpact/+/stations/+")
        async for message in client.messages:
            envelope = json.loads(message.payload.splitlines()[0])
            assert envelope["format"] == 1
            commands.append((time.time(), envelope["sender"], envelope["body"]))


def running(commands):
    """After each command: when it came, and whose stations were on."""
    newest = {}
    for now, name, body in commands:
        newest[name] = body
        asleep = {
            n for n, c in newest.items() if not c["stations"][0]["on"] and now < c["expires_at"]
        }
        yield now, {"a", "b", "c"} - asleep


@pytest.mark.parametrize("frozen", [False, True])
async def test_a_hand_over_makes_before_it_breaks(tmp_path, mosquitto, frozen):
    def comes_to(on):
        return asyncio.to_thread(eventually, lambda: [on] == [s for _, s in running(seen[:])][-1:])

    seen = []
    following = asyncio.create_task(follow_commands(mosquitto, seen))
    with trio(tmp_path, mosquitto, wake_seconds=0 if frozen else 1) as cluster:
        async with cluster.start().observed() as (observer, driver):
            await stable(observer)
            await comes_to({"a"})
            began = time.time()
            if frozen:
                cluster.freeze("b")
            await driver.change({"a": {"price_per_kwh": 0.3}}, PATIENCE_S)
            await comes_to({"b", "c"} if frozen else {"b"})
    following.cancel()
    with suppress(asyncio.CancelledError):
        await following
    assert all(on for _, on in running(seen))
    if not frozen:
        slept = next(now for now, on in running(seen) if now > began and "a" not in on)
        assert slept >= began + 1


async def test_a_restored_backup_is_refused_for_good_and_recovers(tmp_path, mosquitto):
    with trio(tmp_path, mosquitto) as cluster:
        folder = cluster.directory / "a"
        async with cluster.start().observed() as (observer, driver):
            await stable(observer)
            cluster.kill("a")
            shutil.copytree(folder, tmp_path / "backup")
            cluster.start("a")
            await observer.until(lambda _: observer.beats["a"].stamp.life > 1, PATIENCE_S)
            for users in range(3, 7):
                await driver.change({"a": {"users.premium": users}}, PATIENCE_S)
            cluster.kill("a")
            shutil.rmtree(folder)
            shutil.copytree(tmp_path / "backup", folder)
            for start in range(1, 6):
                process = cluster.start("a").processes["a"]
                assert await asyncio.to_thread(process.wait, PATIENCE_S) == 1
                assert cluster.log("a").count("cellpact recover a") == start
            await stable(observer, suspended=["a"])

            await asyncio.to_thread(cellpact, "recover", "a", *cluster.options)
            assert (folder / "before-recovery-1" / LEDGER_FILE).exists()
            cluster.start("a")
            view = await stable(observer)
            assert view.state.declarations["a"].operator.users == {"premium": 6}
            await driver.change({"a": {"users.premium": 1}}, PATIENCE_S)
            refused = await asyncio.to_thread(cellpact, "recover", "a", *cluster.options, expect=2)
            assert "already running" in refused.stderr
        cluster.audit()


async def test_other_programs_on_the_ledger_never_end_the_agent(tmp_path, mosquitto):
    with trio(tmp_path, mosquitto) as cluster:
        async with cluster.start().observed() as (observer, driver):
            await stable(observer)
            with closing(sqlite3.connect(cluster.directory / "a" / LEDGER_FILE, timeout=60)) as db:
                cursor = db.execute("SELECT * FROM entries")
                cursor.fetchone()
                await driver.change({"a": {"load": 0.4}}, PATIENCE_S)
                cursor.close()
                db.execute("BEGIN IMMEDIATE")
                await driver.change({"b": {"load": 0.4}}, PATIENCE_S)
                assert cluster.log("a").count("another program has locked it") == 1
            await stable(observer)
        cluster.audit()


async def test_a_hard_declaration_sets_only_its_operator_apart(tmp_path, mosquitto):
    with Cluster(tmp_path / "c", mosquitto.url, str(hard_scenario(tmp_path))) as cluster:
        async with (
            cluster.start().observed() as (observer, driver),
            tap(mosquitto, cluster) as wire,
        ):
            await observer.until(lambda view: view.settled, PATIENCE_S)
            await driver.change({HARD: {"load": HARD_LOAD}}, PATIENCE_S)
            view = await driver.change({EASY[0]: {"load": 0.3}}, PATIENCE_S)
            assert (view.condition, view.state.partition) == ("stable", ((HARD,), EASY))
            _, command = await wire.hear(f"stations/{HARD}")
            assert [each.on for each in command.body.stations] == [True] * 60
            for said in (await status(cluster), cluster.log(HARD)):
                assert f"the figures of {HARD} are too hard" in said
                assert "raise solve_seconds" in said
            line = json.loads(await status(cluster, "--json"))
            assert (line["too_hard"], line["operators"][HARD]["stations_on"]) == ([[HARD]], 60)
            view = await driver.change({HARD: {"load": 0}}, PATIENCE_S)
            assert (view.state.barred, view.failing_safe) == ((), ())
        cluster.audit()


async def test_sigterm_ends_an_agent_that_is_solving(tmp_path, mosquitto):
    scenario = hard_scenario(tmp_path, HARD_LOAD, solve_seconds=3600)
    with Cluster(tmp_path / "c", mosquitto.url, str(scenario)) as cluster:
        async with cluster.start().observed() as (observer, _):
            await observer.until(lambda view: len(view.answering) == 3, PATIENCE_S)
            await asyncio.sleep(1)
        for process in cluster.processes.values():
            process.terminate()
        # A solve that is left alone takes a minute.
        assert [process.wait(30) for process in cluster.processes.values()] == [0] * 3


async def test_an_old_roster_runs_and_names_the_member_in_another_time_zone(tmp_path, mosquitto):
    with Cluster(copy_of(STORED / "v1-own-keys", tmp_path), mosquitto.url) as cluster:
        stored = cluster.ledger("east")
        cluster.start("east", env=os.environ | {"TZ": "UTC"})
        cluster.start("west", env=os.environ | {"TZ": "Asia/Tokyo"})
        async with cluster.observed() as (observer, _):
            await stable(observer)
        said = await status(cluster)
        assert "slots disagree (east 1 h from" in said
        assert "+09:00" in said
        eventually(lambda: all("slots disagree" in cluster.log(name) for name in cluster.names))
        assert list(cluster.audit()[: len(stored)]) == stored != []


async def test_a_new_roster_fixes_the_time_zone(tmp_path, mosquitto):
    for name in ("east", "west"):
        scenario = STORED / "v1-own-keys.toml"
        cellpact("keygen", scenario, name, "--timezone", "Asia/Kolkata", "--dir", tmp_path)
    cellpact("roster", *tmp_path.glob("*.card.toml"), "--dir", tmp_path)
    with Cluster(tmp_path, mosquitto.url) as cluster:
        cluster.start("east", env=os.environ | {"TZ": "UTC"})
        cluster.start("west", env=os.environ | {"TZ": "Asia/Tokyo"})
        async with cluster.observed() as (observer, _):
            view = await stable(observer)
        assert {each.starts[13:] for each in view.state.declarations.values()} == {":00:00+05:30"}
        assert view.warnings == ()


async def test_an_agent_of_another_release_is_named_and_counts_as_silent(tmp_path, mosquitto):
    with trio(tmp_path, mosquitto) as cluster:
        outer = {"format": 1, "cluster": cluster.roster.cluster, "sender": "b", "life": 1}
        text = json.dumps(outer | {"sequence": 1, "body": {"kind": "heartbeat"}}).encode()
        beat = text + b"\n" + read_key(cluster.directory / "b").sign(text).encode()
        async with cluster.start("a").observed() as (observer, _), tap(mosquitto, cluster) as wire:
            async with asyncio.timeout(PATIENCE_S):
                while (
                    "b runs another release" not in cluster.log("a") or not observer.view().warnings
                ):
                    await wire.send("heartbeat/b", beat)
                    await asyncio.sleep(0.1)
            assert "upgrade Cellpact there" in observer.view().warnings[0]
            assert (await wire.hear("stations/a"))[1].body.fail_safe
