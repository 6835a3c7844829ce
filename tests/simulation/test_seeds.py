"""The real state machine under seeded faults, and proof that the simulator's checks can fail."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from agents.rules.billing import BillingLog
from agents.rules.consensus.stale_disk import StaleDiskCheck
from agents.rules.stations.control import StationControl
from agents.rules.stations.duties import Duty, commands_for
from agents.rules.stations.handover import Handover
from agents.rules.stations.wake_tracker import WakeTracker
from broker.lock import Lock
from broker.signing import Voters
from tests.needs import ROOT
from tests.simulation.broken import BrokenPromiseError
from tests.simulation.cast import Disk
from tests.simulation.world import World, has_cells, run_seeds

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
    "cell event",
    "down event",
    "keep_on event",
    "slow waking",
    "station fails",
    "billed seconds",
}


CHANGES = {
    "succession",
    "new key",
    "new hold",
    "new station",
    "fewer stations",
    "new member",
    "departure",
    "drop",
    "rival proposals",
    "refused proposal",
    "timed proposal",
    "long absence",
    "ending by the exchange",
    "crash before the lineage is stored",
    "crash before the successor is fetched",
    "crash before the successor starts",
}


def test_every_promise_holds_in_a_few_seeds():
    assert run_seeds(range(16)).keys() >= {"crash", "shift", "succession", "billed seconds"}


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_every_promise_holds(first):
    seen = run_seeds(range(first, first + 250))
    assert seen.keys() >= RECOVERIES
    assert first or seen.keys() >= FAULTS | CHANGES


@pytest.mark.slow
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


def everlasting(control, now, unix_time, *rest, command=StationControl.command, **keys):
    command(control, now, unix_time + 1000, *rest, **keys)
    control.followed_until = 0  # so that the fault shows in the stations, and not in a bill


def confirmed_by_any_heartbeat(handover, host, confirms, until, hear=Handover.on_confirmations):
    hear(handover, host, [each.duty.hash for each in handover._plans], until)


def followed_for_ever(log, entry_hash, until, record=BillingLog.record):
    record(log, entry_hash, 1e9)


SABOTAGE = {
    "no fencing": ((Lock, "_is_fenced", lambda self, offer: False), {2}),
    "a quorum one short": ((Voters, "quorum", property(lambda v: len(v.keys) // 2 or 1)), {1, 7}),
    "a vote that is not stored": ((Disk, "save", lambda self, vote: None), {1, 2}),
    "no re-proposal": (("broker.lock.entry_to_propose", lambda grants, draft: draft), {1}),
    "a command that does not expire": ((StationControl, "command", everlasting), {6, 9, 11}),
    "sleeping with no confirmation": (
        (Handover, "on_confirmations", confirmed_by_any_heartbeat),
        {9, 11, 13},
    ),
    "no time to wake": ((WakeTracker, "awake_at", lambda self, stations: 0), {9}),
    "attesting past a command's expiry": ((BillingLog, "record", followed_for_ever), {"billing"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SABOTAGE)
def test_a_broken_rule_is_caught(monkeypatch, name):
    patch, promises = SABOTAGE[name]
    monkeypatch.setattr(*patch)
    # Else an agent that forgets its votes would notice, and stop in time.
    monkeypatch.setattr(StaleDiskCheck, "_found", lambda self, cause: None)
    with pytest.raises(BrokenPromiseError) as caught:
        run_seeds(range(2000))
    assert caught.value.number in promises


def stations_only(duty):
    return frozenset((name,) for name in duty.stations)


def newest_cells_only(everything, duties, *, all_on):
    """Older plans keep their stations and guests, but not their cells."""
    told = commands_for(everything, duties, all_on=all_on)
    if all_on:
        return told
    newest = duties[0].stations
    return tuple(replace(each, cells=newest.get(each.name, each).cells) for each in told)


SABOTAGE_OF_CELLS = {
    "no time for a cell to wake": (Duty, "radios", property(stations_only)),
    "no cells kept for an older plan": (
        "agents.rules.stations.handover.commands_for",
        newest_cells_only,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SABOTAGE_OF_CELLS)
def test_a_broken_rule_on_cells_is_caught(monkeypatch, name):
    monkeypatch.setattr(*SABOTAGE_OF_CELLS[name])
    with pytest.raises(BrokenPromiseError) as caught:
        run_seeds(filter(has_cells, range(2000)))
    assert caught.value.number == 9
