"""Rare interleavings, each staged step by step so that it depends on no seed.

Every script runs twice: as it is, and with the rule that it guards taken out, when it must fail.
"""

import pytest

from agents.rules.consensus import Inquirer
from agents.rules.messages import Order, Report
from agents.rules.recovery import Recovery
from agents.rules.stations.control import StationControl
from agents.rules.stations.handover import Handover
from broker.lock import Lock, Vote
from broker.messages import Accept, Commit, Propose, Request
from tests.simulation.cast import SLOTS, traffic_of
from tests.simulation.test_stories import change, running, sharing
from tests.simulation.world import World, opened


def wait(world, seconds):
    world.run_until(lambda: False, seconds)


def raise_load(world, name, until):
    world.send_event({name: Order(world.count(name), None, {"load": 0.3})})
    assert world.run_until(until, 5)


def recover(world, node):
    world.recover(node)
    assert world.run_until(lambda: not node.disk.recovering, 10)


def a_power_cut_takes_the_entry_that_woke_a_station():
    """The restarted agent must not go back to the plan before, in which it had no users."""
    world = World(0, 1)
    node = world.nodes["no1"]
    node.traffic = traffic_of("no1", [0.0] * SLOTS)
    world.start(node)
    world.settle()
    assert running(world) == []
    change(world, "no1", load=0.7)
    wait(world, 5)
    # Storing a note syncs the ledger too, so this takes a folder from a release that stored none.
    node.disk.notes.clear()
    node.disk.unsynced.append(max(node.disk.entries))
    world.crash(node, 0.1, power_cut=True)
    assert len(node.disk.entries) < len(world.promises.committed)
    world.settle()
    assert running(world) == ["no1"]


def a_power_cut_takes_the_entry_that_a_peer_reported():
    """The asker must stop waiting for that entry, as the peer cannot commit it again alone."""
    world = sharing(2)
    asker, peer = world.nodes.values()
    position = len(world.promises.committed)
    reports = []

    def is_lost(body):
        if isinstance(body, Report):
            reports.append(body.length)
        return isinstance(body, Commit)

    world.is_lost = is_lost
    raise_load(world, "no2", until=lambda: position in peer.disk.entries)
    world.crash(asker, 0.001)
    wait(world, 0.1)
    assert reports == [position + 1]
    world.crash(peer, 0.001, power_cut=True)
    assert position not in peer.disk.entries | asker.disk.entries
    world.is_lost = None
    world.settle()


def a_pair_loses_one_disk_after_the_other():
    """Only their votes hold the chosen entry, so each must hand it on to the other."""
    world = sharing(2)
    position = len(world.promises.committed)
    world.is_lost = lambda body: isinstance(body, Accept)
    raise_load(world, "no1", until=lambda: position in world.promises.chosen)
    chosen = world.promises.chosen[position][1]
    world.is_lost = lambda body: isinstance(body, Request)
    for node in world.nodes.values():
        recover(world, node)
        wait(world, 2)
    world.is_lost = None
    world.settle()
    assert world.promises.committed[position] == chosen


def a_proposal_outlives_its_proposers_disk():
    """Were it accepted after the recovery, a chosen entry would be on one disk only."""
    world = sharing(2)
    proposer, peer = world.nodes.values()
    world.is_lost = lambda body: isinstance(body, Propose)
    raise_load(world, "no1", until=lambda: world.lost)
    (delayed,) = world.lost
    assert opened(delayed).sender == "no1"
    world.is_lost = lambda body: isinstance(body, Request)
    recover(world, proposer)
    world.deliver(peer, delayed)
    wait(world, 2)
    recover(world, peer)
    world.is_lost = None
    world.settle()


def an_acceptor_loses_its_disk_while_an_entry_is_chosen():
    """With the third voter, which never saw that entry, it must not choose another."""
    world = sharing(3)
    position = len(world.promises.committed)
    world.cuts.append({("no1", "no3"), ("no2", "no3")})
    world.is_lost = lambda body: isinstance(body, Accept)
    raise_load(world, "no1", until=lambda: position in world.promises.chosen)
    world.is_lost = lambda body: isinstance(body, Request | Propose)
    world.recover(world.nodes["no2"])
    world.cuts.clear()
    wait(world, 5)
    world.crash(world.nodes["no1"], 10)
    world.is_lost = None
    world.settle()


def a_guest_freezes_while_its_host_changes():
    """The guest's last command relies on the old host, which must stay on until that expires."""
    world = sharing(3)
    world.pause(world.nodes["no3"], 20)
    world.send_event({"no1": Order(world.count("no1"), None, {"price_per_kwh": 0.3})})
    guest_sleeps_until = world.promises.asleep_until["no3"]
    assert world.run_until(lambda: "no1" not in running(world), 15)
    assert world.now >= guest_sleeps_until, "the host left a sleeping guest"
    world.settle()


# Each script, the patch that takes its rule out, and what must then go wrong.
SCRIPTS = [
    (
        a_power_cut_takes_the_entry_that_woke_a_station,
        (StationControl, "_is_current", lambda self, state: True),
        "promise 9",
    ),
    (
        a_power_cut_takes_the_entry_that_a_peer_reported,
        (Inquirer, "on_length", lambda *_: None),
        "promise 5",
    ),
    (
        a_pair_loses_one_disk_after_the_other,
        (Recovery, "_first_vote", lambda self, reports: Vote(self.chain.length)),
        "promise 1",
    ),
    (a_proposal_outlives_its_proposers_disk, (Lock, "fence", lambda self: None), "promise 1"),
    (
        an_acceptor_loses_its_disk_while_an_entry_is_chosen,
        (Recovery, "_first_safe_position", lambda self, reports: 0),
        "promise 1",
    ),
    (
        a_guest_freezes_while_its_host_changes,
        (Handover, "confirm", Handover.confirmable),
        "the host left a sleeping guest",
    ),
]
NAMES = [script.__name__ for script, _, _ in SCRIPTS]


@pytest.mark.parametrize("script", [script for script, _, _ in SCRIPTS], ids=NAMES)
def test_every_promise_holds(script):
    script()


@pytest.mark.slow
@pytest.mark.parametrize(("script", "patch", "failure"), SCRIPTS, ids=NAMES)
def test_the_script_fails_without_its_rule(monkeypatch, script, patch, failure):
    monkeypatch.setattr(*patch)
    with pytest.raises(AssertionError, match=rf"^{failure}\b"):
        script()
