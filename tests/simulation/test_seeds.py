"""The real state machine under seeded faults, and proof that the simulator's checks can fail."""

import os
import subprocess
import sys

import pytest

from agents.rules.agent import Agent
from agents.rules.clearance import Clearance
from agents.rules.commander import Commander
from agents.rules.diary import Diary
from agents.rules.handover import Handover
from agents.rules.inquiry import Inquirer
from agents.rules.recovery import Recovery
from agents.rules.switchboard import Switchboard
from broker.lock import Lock
from broker.signing import Voters
from tests.needs import ROOT
from tests.simulation.cast import Disk
from tests.simulation.promises import BrokenPromiseError
from tests.simulation.world import World, run_seeds

FAULTS = {"crash", "all crash", "pause", "one-way cut", "two-way cut", "broker down", "replay"}
RECOVERIES = {
    "suspension",
    "reinstatement",
    "fetch",
    "carried",
    "shift",
    "recovered",
    "too-hard",
    "network event",
}


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(50, 1000, 50))]
)
def test_every_promise_holds(first):
    seen = run_seeds(range(first, first + 50))
    assert seen.keys() >= RECOVERIES
    assert first or seen.keys() >= FAULTS


@pytest.mark.parametrize("seed", [20011, 25915])
def test_a_roster_of_two_that_loses_disks_again_and_again(seed):
    assert run_seeds([seed])["recovered"] > 1


@pytest.mark.parametrize(
    ("seed", "patch", "number"),
    [
        (30536, (Agent, "_is_current", True), 9),
        (53404, (Inquirer, "hear_length", lambda *_: None), 5),
    ],
    ids=["no older plan is followed", "nobody waits for it"],
)
def test_a_power_cut_takes_the_newest_entry_from_every_disk(monkeypatch, seed, patch, number):
    assert run_seeds([seed])["power cut"]
    monkeypatch.setattr(*patch)
    with pytest.raises(BrokenPromiseError, match=f"promise {number}"):
        run_seeds([seed])


def test_a_seed_replays_exactly_in_another_process():
    def history(seed, hashing):
        command = [sys.executable, "-m", "tests.simulation", str(seed)]
        environment = {**os.environ, "PYTHONHASHSEED": hashing}
        return subprocess.check_output(command, cwd=ROOT, env=environment).splitlines()

    lines = []
    world = World(7, trace=lines.append).run()
    assert (
        history(7, "1")[: len(lines)]
        == history(7, "2")[: len(lines)]
        == [line.encode() for line in lines]
    )
    assert World(7).run().fingerprint.digest() == world.fingerprint.digest()
    assert World(8).run().fingerprint.digest() != world.fingerprint.digest()


def everlasting(commander, version, expires_at, command=Commander.command, **keys):
    return command(commander, version, expires_at + 1000, **keys)


def confirmed_by_any_heartbeat(handover, host, confirms, until, hear=Handover.hear_host):
    hear(handover, host, [each.duty.hash for each in handover._kept], until)


def followed_for_ever(diary, hashed, until, follow=Diary.follow):
    follow(diary, hashed, 1e9)


SABOTAGE = {
    "no fencing": ((Lock, "_is_fenced", lambda self, offer: False), {2}),
    "a quorum one short": ((Voters, "quorum", property(lambda v: len(v.keys) // 2 or 1)), {1, 7}),
    "a vote that is not stored": ((Disk, "save", lambda self, vote: None), {1, 2}),
    "no re-proposal": (("broker.lock.entry_to_propose", lambda grants, draft: draft), {1}),
    "a command that does not expire": ((Commander, "command", everlasting), {6, 9}),
    "sleeping with no confirmation": ((Handover, "hear_host", confirmed_by_any_heartbeat), {9}),
    "a host that does not hold": ((Handover, "confirm", Handover.confirmable), {9}),
    "no time to wake": ((Switchboard, "awake_at", lambda self, stations: 0), {9}),
    "attesting past a command's expiry": ((Diary, "follow", followed_for_ever), {"billing"}),
    "voting at once after a lost disk": ((Recovery, "_first_safe", lambda self, _: 0), {1, 2}),
}

# Where to start looking, for the faults that few seeds show.
FIRST_SEED = {"a host that does not hold": 244, "voting at once after a lost disk": 66}


@pytest.mark.parametrize("name", SABOTAGE)
def test_a_broken_rule_is_caught(monkeypatch, name):
    patch, promises = SABOTAGE[name]
    monkeypatch.setattr(*patch)
    # Else an agent that forgets its votes would notice, and stop in time.
    monkeypatch.setattr(Clearance, "refusal", property(lambda _: "", lambda *_: None), False)
    with pytest.raises(BrokenPromiseError) as caught:
        run_seeds(range(FIRST_SEED.get(name, 0), 2000))
    assert caught.value.number in promises
