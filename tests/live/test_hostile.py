"""What a hostile broker, or a cheating member, can send to real agents."""

import random
from dataclasses import replace
from unittest.mock import patch

import psutil
import pytest

from agents.folder.private import driver_key, read_key
from agents.ledger import referee
from agents.ledger.entries import Declarations, Shift, Signed, read_record
from agents.rules.messages import CODEC, Event, Order, Probe
from broker.envelope import GUEST, MAX_MESSAGE_BYTES, Sealer
from broker.ledger import Ballot, Certified, Entry
from broker.messages import Commit, Fetch, Propose
from broker.signing import Key
from shared.game.shifts import weigh
from tests.cluster import PATIENCE_S, Cluster, stable
from tests.live.wires import tap
from tests.needs import CASES

pytestmark = pytest.mark.slow


def resident_mb(cluster):
    return (
        max(psutil.Process(each.pid).memory_info().rss for each in cluster.processes.values()) / 1e6
    )


def entry_that_breaks(rule, roster, head, evidence):
    """Return the entry that follows from the evidence, having checked that it breaks only `rule`.

    Voters give one reason for every invalid entry. With a second fault, they would refuse the
    entry even if they had lost the rule.
    """
    broken = set()

    def note_instead_of_raising(condition, fault):
        if not condition:
            broken.add(fault)

    with patch.object(referee, "_require", note_instead_of_raising):
        entry = referee.Referee(roster).write(head, evidence)
        referee.Referee(roster).check(head, entry)
    (fault,) = broken
    assert rule in fault
    return entry


def next_declaration(roster, head, name, signer):
    """Return evidence that repeats an operator's declaration under the next version."""
    last = read_record(head).state.declarations[name]
    declaration = replace(last, version=last.version + 1)
    return Declarations((Signed(declaration, roster.voters.sign(signer, declaration.statement)),))


def going_alone(roster, head, name, signer):
    """Return the shift by which an operator leaves its coalition, with its true gain."""
    state = read_record(head).state
    game, partition = referee.Referee(roster).game(state), state.coalitions(roster.names)
    shift = Shift(name, (), weigh(game, partition, roster.names.index(name), 0).gain)
    return replace(shift, signature=roster.voters.sign(signer, shift.statement(head.hash)))


async def test_every_bad_message_is_refused_and_counted(five, mosquitto):
    honest, cluster, stranger = five.names[:4], five.roster.cluster, Key.generate()
    key = read_key(five.directory / "no5")  # no5 cheats, in place of its agent
    cheat = Sealer(CODEC, cluster, "no5", key, life=9)
    async with five.start(*honest).observed() as (observer, driver), tap(mosquitto, five) as wire:
        view = await stable(observer, suspended=["no5"])
        head = observer.entries[view.version - 1].entry
        no1_key = read_key(five.directory / "no1")
        in_anothers_name = entry_that_breaks(
            "a declaration is not signed by its operator",
            five.roster,
            head,
            next_declaration(five.roster, head, "no1", signer=key),
        )
        at_a_loss = entry_that_breaks(
            "which is no gain", five.roster, head, going_alone(five.roster, head, "no1", no1_key)
        )

        def counts(reason):
            return [observer.beats[name].counters.refused.get(reason, 0) for name in honest]

        event = Event("x", {name: Order(0, None, {"load": 0.99}) for name in honest})
        forged = Certified(Entry(view.version, head.hash, head.payload), Ballot(1, "no5"), {})
        ledger, _ = await wire.hear("ledger")
        for reason, data in [
            ("malformed", b"\xff\x00 garbage"),
            ("oversized", bytes(MAX_MESSAGE_BYTES + 1)),
            ("replayed", ledger),
            ("bad-signature", Sealer(CODEC, cluster, "no1", stranger, life=9).seal(Fetch(0))),
            ("bad-signature", Sealer(CODEC, cluster).seal(event)),
            ("other-cluster", Sealer(CODEC, "another", "no5", key).seal(Fetch(0))),
            ("unlisted-key", Sealer(CODEC, cluster, GUEST + stranger.public, stranger).seal(event)),
            ("not-allowed", cheat.seal(event)),
            ("bad-certificate", cheat.seal(Commit((forged,)))),
            ("invalid-entry", cheat.seal(Propose(Ballot(1001, "no5"), in_anothers_name))),
            ("invalid-entry", cheat.seal(Propose(Ballot(1002, "no5"), at_a_loss))),
        ]:
            wanted = [count + 1 for count in counts(reason)]
            await wire.send("lock", data)
            await observer.until(lambda _, r=reason, w=wanted: counts(r) == w, PATIENCE_S)
            assert counts(reason) == wanted, reason

        assert (await stable(observer, suspended=["no5"])).state == view.state
        await driver.change({"no1": {"load": 0.9}}, PATIENCE_S)


@pytest.fixture
def two(tmp_path, mosquitto):
    with Cluster(tmp_path / "two", mosquitto.url, str(CASES / "hour-shed.toml")) as cluster:
        yield cluster.start()


async def test_a_flood_fills_neither_memory_nor_the_log(two, mosquitto):
    rng, anonymous = random.Random(0), Sealer(CODEC, two.roster.cluster)
    async with two.observed() as (observer, driver), tap(mosquitto, two) as wire:
        await stable(observer)
        before = resident_mb(two)
        for n in range(10_000):
            await wire.send("event", rng.randbytes(20_000))
            await wire.send("probe", anonymous.seal(Probe(str(n), True, (two.names[0], 0))))
        await stable(observer)
        await driver.change({two.names[0]: {"load": 0.9}}, PATIENCE_S)
        assert resident_mb(two) < before + 10  # of the 200 MB sent
        for name in two.names:
            assert observer.beats[name].counters.refused["malformed"] > 500
            assert len(two.log(name).splitlines()) < 60


async def test_memory_is_flat_over_ten_thousand_events(two, mosquitto):
    key, rng, name, sizes = driver_key(two.directory), random.Random(0), two.names[0], {}
    sealer = Sealer(CODEC, two.roster.cluster, GUEST + key.public, key)
    async with two.observed() as (observer, _), tap(mosquitto, two) as wire:
        await stable(observer)
        for count in range(1, 10_001):
            order = Order(count - 1, None, {"load": rng.random()})
            await wire.send("event", sealer.seal(Event(str(count), {name: order})))
            if count % 100 == 0:
                await observer.until(
                    lambda view, n=count: view.state.declarations[name].events == n, PATIENCE_S
                )
                assert observer.beats[name].events == count
                sizes[count] = resident_mb(two)
        await stable(observer)
    assert sizes[10_000] < sizes[3000] + 3  # SQLite's page cache may take 2 MB
