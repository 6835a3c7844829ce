from agents.rules.stations.control import StationControl
from broker.presence import LOST_S
from tests.agents.rules.parts import (
    after_shift,
    first_entry,
    heartbeat,
    identity_of,
    outbox_of,
    state_of,
)
from tests.simulation.world import opened

WAKE_S = 2.0
ALONE = first_entry(wake_seconds=WAKE_S)
SHARED = after_shift(ALONE, "no3")  # no1 hosts no3


class Stations:
    """One operator's station control, and a broker that echoes its commands."""

    def __init__(self, name, life=1):
        self.outbox = outbox_of(name)
        self.control = StationControl(identity_of(name, wake_seconds=WAKE_S), life, self.outbox)
        self.control.follow(SHARED, state_of(SHARED))

    def step(self, now, safe_until=1000.0, *, echo=True):
        self.control.advance(now)
        self.control.command(now, now, safe_until, renew=True)
        (send,) = self.outbox.take()
        assert not echo or self.control.take_echo(send.data, now)
        return opened(send.data).body

    def is_on(self, now):
        return self.step(now).stations[0].on

    def hear(self, peer, now, valid_until=0.0, **fields):
        self.control.on_heartbeat(peer, heartbeat(**fields), valid_until, now, is_newest=True)


def test_a_guest_sleeps_only_while_its_host_confirms_that_very_entry():
    guest = Stations("no3")
    guest.hear("no1", 0, 3, confirms={"no3": (ALONE.hash,)})
    assert guest.is_on(0)
    guest.hear("no1", 1, 4, confirms={"no3": (SHARED.hash,)})
    command = guest.step(1)
    assert (command.stations[0].on, command.expires_at) == (False, 4)
    assert (guest.control.basis_hash, guest.control.followed_until) == (SHARED.hash, 4)
    assert guest.is_on(4)


def test_a_guest_fails_safe_without_leases_and_on_an_entry_from_before_its_restart():
    for guest, safe_until in ((Stations("no3"), 1), (Stations("no3", life=2), 1000)):
        guest.hear("no1", 1, 4, confirms={"no3": (SHARED.hash,)})
        command = guest.step(1, safe_until)
        assert command.fail_safe
        assert command.stations[0].on


def test_a_host_confirms_once_its_command_has_come_back_and_its_station_has_woken():
    host = Stations("no1")
    host.hear("no3", 0)
    host.step(0, echo=False)
    assert host.control.heartbeat_part(10)["confirms"] == {}
    host.step(10)
    assert host.control.heartbeat_part(10 + WAKE_S - 0.1)["confirms"] == {}
    assert host.control.heartbeat_part(10 + WAKE_S)["confirms"] == {"no3": (SHARED.hash,)}


def test_after_a_restart_every_station_is_held_for_as_long_as_a_guest_may_rely_on_it():
    guest = Stations("no3")
    guest.control.honour_earlier_life(state_of(SHARED), 0)
    guest.hear("no1", 0, 100, confirms={"no3": (SHARED.hash,)})
    assert guest.is_on(LOST_S + WAKE_S - 0.1)
    assert not guest.is_on(LOST_S + WAKE_S)
