"""Agents inside the test's own process, across changes of the roster."""

import asyncio
import re
import shutil
import sqlite3
from contextlib import closing

import aiohttp
import pytest
from structlog.testing import capture_logs

import scenarios
from agents.folder.amendments import rejoin_text, successor_text
from agents.folder.enrolment import init_cluster
from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE, TRAFFIC_FILE, begin_recovery
from agents.folder.public import read_roster, roster_from_text
from agents.ledger.entries import state_after
from agents.observing.observer import observe
from agents.runtime import proposals
from agents.runtime.process import run_agent
from broker.address import parse_address
from broker.store import reading
from tests.agents.conftest import STORED
from tests.agents.runtime.test_monitor import health_when
from tests.agents.runtime.test_process import causes, stop, until
from tests.cluster import PATIENCE_S, Mosquitto, free_port

pytestmark = pytest.mark.slow

ABSENT = "taking no part, with every station on"


class Pact:
    """Three operators that share one folder, as in a simulation."""

    def __init__(self, folder, address, logs):
        init_cluster(folder, scenarios.load(str(STORED / "v2.toml")).timeline())
        self.folder, self.address, self.logs = folder, address, logs
        self.first = read_roster(folder)
        self.tasks = {}

    def start(self, names, metrics_at=None):
        for name in names:
            work = run_agent(self.folder, name, self.address, 0, None, metrics_at)
            self.tasks[name] = asyncio.create_task(work)

    async def stop(self, names):
        await stop(*[self.tasks.pop(name) for name in names])

    def lineage(self, name):
        return Lineage(self.folder, name)

    def entries(self, name):
        with reading(self.folder / name / LEDGER_FILE, self.first.cluster) as store:
            return [each.entry for each in store.entries()]

    def approve(self, text, names):
        roster = roster_from_text(text, "the proposal")
        for name in names:
            self.lineage(name).add_roster(roster.hash, text)
            self.lineage(name).approve(roster.hash)
        return roster

    def without(self, name):
        return successor_text(self.lineage("a").current(), [], [name])

    def with_again(self, name):
        return rejoin_text(self.lineage("a").current(), self.first, name)

    async def until(self, condition):
        def or_failed():
            for task in self.tasks.values():
                if task.done():
                    task.result()
            return condition()

        return await until(or_failed)

    async def settled(self, roster, names=None):
        """Wait until the members have declared under the roster, and these hold the same ledger."""

        def is_settled():
            ledger, *others = map(self.entries, names or roster.names)
            voters = self.lineage("a").voters()[-1]
            if voters.roster != roster.hash or len(ledger) <= voters.first:
                return False
            declared = state_after(ledger[-1], roster.names).declarations
            is_complete = len(ledger) == ledger[-1].position + 1
            return (
                declared.keys() == set(roster.names)
                and is_complete
                and all(each == ledger for each in others)
            )

        await self.until(is_settled)

    def said(self, name, event):
        return causes([line for line in self.logs if line.get("operator") == name], event)


@pytest.fixture
async def pact(tmp_path):
    with Mosquitto(tmp_path) as broker, capture_logs() as logs:
        pact = Pact(tmp_path / "cluster", parse_address(broker.url), logs)
        try:
            yield pact
        finally:
            await pact.stop(list(pact.tasks))


async def test_a_member_leaves_says_so_copies_the_ledger_and_is_readmitted(pact):
    port = free_port()
    pact.start("ab")
    pact.start("c", ("127.0.0.1", port))
    await pact.settled(pact.first)
    second = pact.approve(pact.without("c"), "c")
    await pact.settled(second, "abc")
    await pact.until(lambda: read_roster(pact.folder).hash == second.hash)
    assert "it has left" in pact.said("c", ABSENT)[-1]
    async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as client:
        status, body = await health_when(client, lambda body: body["faults"])
        assert (status, body["faults"]) == (503, pact.said("c", ABSENT)[-1:])
        await pact.settled(pact.approve(pact.with_again("c"), "ab"))
        await health_when(client, lambda body: body["healthy"])
    await pact.until(lambda: not any(pact.lineage(name).approved() for name in "abc"))


async def test_a_refusal_is_told_to_observers_and_kept_for_amend(pact):
    pact.start("abc")
    text = re.sub("predecessor = .*", f'predecessor = "{0:032}"', pact.without("c"))
    refused = pact.approve(text, "a")
    await pact.until(lambda: not pact.lineage("a").approved())
    assert "propose the change again" in pact.lineage("a").refusal(refused.hash)
    async with observe(pact.first, pact.address, patient=True) as observer:
        view = await observer.until(lambda view: view.proposals, PATIENCE_S)
    assert [each.refusal for each in view.proposals] == [pact.lineage("a").refusal(refused.hash)]
    assert refused.hash not in pact.lineage("b").kept()


async def test_an_ending_survives_its_loss_from_the_store_or_from_the_lineage(pact):
    pact.start("abc")
    second = pact.approve(pact.without("c"), "c")
    await pact.settled(second)
    await pact.stop("abc")
    ledger, position = pact.entries("b"), pact.lineage("a").current().voters.first - 1
    # A power cut takes the ending from c's store, and b's lineage loses it.
    with closing(sqlite3.connect(pact.folder / "c" / LEDGER_FILE)) as db, db:
        db.execute("DELETE FROM entries WHERE position >= ?", (position,))
    (pact.lineage("b").folder / f"{pact.first.hash}.ending.json").unlink()
    pact.start("b")
    await pact.until(lambda: pact.lineage("b").ending(pact.first.hash))
    await pact.stop("b")
    pact.start("c")
    await pact.until(lambda: pact.entries("c")[position:] == [ledger[position]])


async def test_a_member_that_never_ran_catches_up_through_a_roster_file_that_is_ahead(pact):
    pact.start("ab")
    second = pact.approve(pact.without("c"), "ab")
    await pact.settled(second)
    third = pact.approve(pact.with_again("c"), "ab")
    await pact.until(lambda: read_roster(pact.folder).hash == third.hash)
    assert not pact.lineage("c").folder.exists()
    pact.start("c")
    await pact.settled(third)
    hashes = {each.hash for each in (pact.first, second, third)}
    await pact.until(lambda: set(pact.lineage("c").kept()) == hashes)


async def test_a_recovery_goes_on_under_a_successor_that_it_has_to_find(pact):
    pact.start("abc")
    await pact.settled(pact.approve(pact.without("c"), "c"))
    third = pact.approve(pact.with_again("c"), "ab")
    await pact.settled(third)
    await pact.until(lambda: read_roster(pact.folder).hash == third.hash)
    await pact.stop("c")
    shutil.copy(pact.lineage("a").path_of(pact.first.hash), pact.folder / "roster.toml")
    shutil.rmtree(pact.lineage("c").folder)
    begin_recovery(pact.folder, pact.lineage("c").listing(), "c")
    pact.start("c")
    await pact.until(
        lambda: state_after(pact.entries("a")[-1], third.names).declarations["c"].incarnation
    )
    await pact.settled(third)


async def test_traffic_that_does_not_fit_is_named_until_it_is_corrected(pact):
    pact.start("abc")
    await pact.settled(pact.first)
    own = pact.folder / "b" / TRAFFIC_FILE
    right = own.read_text()
    own.write_text((pact.folder / "a" / TRAFFIC_FILE).read_text())
    second = pact.approve(pact.without("c"), "c")
    (cause,) = await pact.until(lambda: pact.said("b", ABSENT))
    assert str(own) in cause
    assert "run `cellpact keygen`" in cause
    own.write_text(right)
    await pact.settled(second)


async def test_overtaken_and_withdrawn_proposals_are_cleared_and_the_reason_stays(
    pact, monkeypatch
):
    monkeypatch.setattr(proposals, "KEPT_S", 0.0)
    monkeypatch.setattr(proposals, "_CLEAR_S", 0.1)
    pact.start("abc")
    text, held_by_b = pact.without("c"), pact.lineage("b").kept
    withdrawn = pact.approve(text, "a")
    await pact.until(lambda: withdrawn.hash in held_by_b())
    pact.lineage("a").withdraw(withdrawn.hash)
    await pact.until(lambda: withdrawn.hash not in held_by_b())
    await pact.until(lambda: withdrawn.hash not in pact.lineage("a").kept())
    overtaken = pact.approve(text, "a")
    await pact.until(lambda: overtaken.hash in held_by_b())
    second = pact.approve(pact.without("b"), "b")
    await pact.settled(second)
    await pact.until(lambda: pact.lineage("a").kept() == [pact.first.hash, second.hash])
    assert f"the present roster is {second.hash}" in pact.lineage("a").refusal(overtaken.hash)
    assert pact.lineage("a").approved() == []
