"""Parties to the exchange, on a broker in the test's own process."""

import asyncio
import secrets
from contextlib import AsyncExitStack
from dataclasses import replace

import pytest

import scenarios
from agents.exchange import client, exchange
from agents.exchange.messages import CHUNK_BYTES, Chunk, WantChunk, WantRoster, decode, encode
from agents.exchange.server import ANSWERS_PER_SECOND, Server
from agents.folder.amendments import successor_text
from agents.folder.enrolment import init_cluster
from agents.folder.lineage import MAX_ROSTER_BYTES, Lineage
from agents.folder.private import read_key
from agents.folder.public import read_roster, roster_from_text
from agents.ledger.succession import OFFLINE_BALLOT, offline_ending, successors
from broker.embedded import embedded_broker
from broker.ledger import Ballot, Certified, acceptance
from tests.agents.conftest import STORED
from tests.cluster import PATIENCE_S

PARTY = "0" * 16


@pytest.fixture
def folder(tmp_path):
    init_cluster(tmp_path, scenarios.load(str(STORED / "v2.toml")).timeline())
    for name in "abc":
        Lineage(tmp_path, name).keep_public()
    return tmp_path


@pytest.fixture
async def join(folder, monkeypatch):
    """Return a function that connects one more party, which serves the named operator's folder."""
    monkeypatch.setattr(client, "_PATIENCE_S", 0.2)
    cluster = read_roster(folder).cluster
    async with embedded_broker() as address, AsyncExitStack() as stack:

        async def connect(name=None):
            party = exchange(cluster, address, name and Lineage(folder, name))
            connection = await stack.enter_async_context(party)
            await connection._connected.wait()
            return connection

        yield connect


def in_time(work):
    return asyncio.wait_for(work, PATIENCE_S)


async def verdict(asker, *question):
    """Return what the asker makes of an ending, with all the time that the answer needs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(client, "_PATIENCE_S", PATIENCE_S)
        return await asker.ask_for_ending(*question)


def end(folder, roster, without, signers, ballot=OFFLINE_BALLOT, members=None):
    """Put a successor and an ending of the roster into a's folder, and return the two."""
    text = successor_text(roster, [], without, None)
    successor, voters = roster_from_text(text, "successor"), roster.voters
    members = members or list(successor.voters.keys.items())
    entry = offline_ending(voters, None, successor.hash, members, 3.0)
    entry = replace(entry, position=voters.first)
    marks = {n: acceptance(entry, ballot).sign(voters, read_key(folder / n)) for n in signers}
    ending = Certified(entry, ballot, marks)
    Lineage(folder, "a").add_roster(successor.hash, text)
    Lineage(folder, "a").add_ending(roster.hash, ending)
    return replace(successor, voters=successors(voters, ending) or successor.voters), ending


async def test_a_long_roster_comes_in_chunks_from_one_of_those_who_hold_it(
    folder, join, monkeypatch
):
    roster, senders = read_roster(folder), []
    for name in "abc":
        with Lineage(folder, name).path_of(roster.hash).open("a") as file:
            file.write(f"# {secrets.token_hex(CHUNK_BYTES)}\n")
        await join(name)
    asker = await join()
    asker._listeners.append(lambda each: isinstance(each, Chunk) and senders.append(each.sender))
    monkeypatch.setattr(client, "_PATIENCE_S", PATIENCE_S)
    fetched = await in_time(asker.fetch(roster.hash))
    assert fetched.roster.terms == roster.terms
    assert len(senders) == 3
    assert len(set(senders)) == 1


@pytest.mark.parametrize("damage", [b"\xff\xfe", b"format = 2", None])
async def test_a_wrong_text_only_delays(folder, join, damage):
    roster, served = read_roster(folder), asyncio.Event()
    path = Lineage(folder, "a").path_of(roster.hash)
    path.write_bytes(damage or path.read_bytes().replace(b"Format 2", b"Format 9"))
    await join("a")
    asker = await join()
    asker._listeners.append(lambda each: isinstance(each, Chunk) and served.set())
    fetching = asyncio.create_task(asker.roster_text(roster.hash))
    await in_time(served.wait())
    await join("b")
    assert await in_time(fetching) == (folder / "roster.toml").read_text()


async def test_a_committed_ending_binds_anyone(folder, join):
    first = read_roster(folder)
    _, ending = end(folder, first, ["c"], "ab", Ballot(1, "a"))
    await join("a")
    assert await verdict(await join(), first.voters) == ending


async def test_an_ending_that_a_minority_has_certified_is_not_taken(folder, join):
    first = read_roster(folder)
    end(folder, first, ["c"], "a", Ballot(1, "a"))
    await join("a")
    assert await verdict(await join(), first.voters, first, "a") is None


async def test_an_offline_ending_binds_its_signers_and_those_who_hold_a_descendant(folder, join):
    first = read_roster(folder)
    second, ending = end(folder, first, ["c"], "ab")
    third, _ = end(folder, second, ["b"], "a")
    await join("a")
    asker = await join()
    assert await verdict(asker, first.voters, first, "b") == ending
    assert await verdict(asker, first.voters, second) == ending
    assert await verdict(asker, first.voters, third) == ending
    assert await verdict(asker, first.voters, first, "c") is None


async def test_one_member_cannot_pass_itself_off_as_all_of_a_trusted_roster(folder, join):
    first = read_roster(folder)
    second, _ = end(folder, first, ["c"], "a", members=[("a", first.voters.keys["a"])])
    trusted = Lineage(folder, "a").roster(second.hash)
    await join("a")
    assert await verdict(await join(), first.voters, trusted) is None


def test_a_server_keeps_to_its_rate(folder):
    server = Server(PARTY, Lineage(folder, "a"))
    question = WantChunk(PARTY, read_roster(folder).hash, 0)
    answers = [server.answer(question, 5.5) for _ in range(2 * ANSWERS_PER_SECOND)]
    assert sum(each is not None for each in answers) == ANSWERS_PER_SECOND
    assert server.answer(question, 6.0)


def test_a_roster_beyond_the_limit_is_not_offered(folder):
    lineage, roster = Lineage(folder, "a"), read_roster(folder)
    with lineage.path_of(roster.hash).open("ab") as file:
        file.truncate(MAX_ROSTER_BYTES + 1)
    assert Server(PARTY, lineage).answer(WantRoster(PARTY, roster.hash), 0.0) is None


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"[" * 100_000,
        encode(WantRoster(PARTY, "../settings")),
        encode(WantRoster("#", "0" * 32)),
        encode(WantChunk(PARTY, "0" * 32, -1)),
        encode(Chunk(PARTY, "0" * 32, 0, bytes(2 * CHUNK_BYTES))),
    ],
    ids=["empty", "nested", "path", "wildcard", "offset", "oversized"],
)
def test_garbage_is_no_message(data):
    assert decode(data) is None
