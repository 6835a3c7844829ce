from dataclasses import replace

import pytest

from agents.ledger.entries import Declarations
from agents.rules.effects import Send, StoreNote
from agents.rules.messages import RadioReport
from agents.rules.stations.control import Standing, StationControl
from agents.rules.stations.damping import UNCOMMITTED_S, UNREACHABLE_S
from agents.rules.stations.duties import Duties, Duty, also_running, commands_for
from shared.commands import Carried, StationCommand, StationState
from tests.agents.rules.parts import (
    NAMES,
    REFEREE,
    after_shift,
    declaration_of,
    empty_disk,
    first_entry,
    heartbeat,
    identity_of,
    outbox_of,
    signed_by,
    state_of,
)
from tests.simulation.cast import SLOTS, traffic_of
from tests.simulation.world import opened

WAKE_S, HOLD_S = 2.0, 120.0
ALONE = first_entry(wake_seconds=WAKE_S)
SHARED = after_shift(ALONE, "no3")  # no1 hosts no3
CONFIRMED = {"no3": (SHARED.hash,)}


def redeclared(name):
    """Return the entry after `SHARED` that a restart makes, whose plan is the same."""
    return REFEREE.write(SHARED, Declarations((signed_by(name, 2, wake_seconds=WAKE_S),)))


class Stations:
    """One operator's station control, its disk, and a broker that echoes its commands."""

    def __init__(self, name, now=0.0, disk=None, **settings):
        self.name, self.settings = name, {"hold_seconds": HOLD_S, **settings}
        self.outbox, disk = outbox_of(name), disk or empty_disk()
        self.notes, self.effects = dict(disk.notes), []
        self.life = disk.next_life
        identity = identity_of(name, wake_seconds=WAKE_S, **self.settings)
        self.control = StationControl(identity, disk, self.outbox, now, now)
        self.standing = Standing(declaration_of(name, self.life), 1e6, NAMES, True, True, False)
        self.follow(SHARED)

    def restarted(self, now):
        """Return the next life, which has yet to hear from anyone."""
        disk = empty_disk(declared=declaration_of(self.name), notes=self.notes)
        again = Stations(self.name, now, disk, **self.settings)
        again.know(safe_until=0, may_vote=False)
        return again

    def follow(self, entry):
        self.control.follow(entry, state_of(entry))

    def know(self, **standing):
        self.standing = self.standing._replace(**standing)

    def step(self, now, *, echo=True):
        """Return the command of a step with a regular heartbeat, if there is one."""
        self.control.advance(now, now, self.standing)
        self.beat = self.control.heartbeat_part(now)
        self.control.command(now, now, renew=True)
        self.effects, command = self.outbox.take(), None
        for effect in self.effects:
            if isinstance(effect, Send):
                assert not echo or self.control.take_echo(effect.data, now)
                self.sequence, command = opened(effect.data).sequence, opened(effect.data).body
            else:
                self.notes[effect.name] = effect.text
        return command

    def is_on(self, now):
        return self.step(now).stations[0].on

    def confirms(self, now):
        self.step(now)
        return self.beat["confirms"]

    def hear(self, peer, now, valid_until=0.0, is_newest=True, **fields):
        self.control.on_heartbeat(peer, heartbeat(**fields), valid_until, now, is_newest=is_newest)

    def report(self, state, sequence=None):
        command = self.life, sequence or self.sequence
        return self.control.on_report(RadioReport(command, (StationState(self.name, state),)))


def sleeping_guest(**settings):
    guest = Stations("no3", **settings)
    guest.step(0)
    guest.hear("no1", 0, HOLD_S, confirms=CONFIRMED)
    assert not guest.is_on(0)
    return guest


def confirming_host(**settings):
    host = Stations("no1", **settings)
    host.hear("no3", 0, needs=1)
    host.step(0)
    if settings.get("controlled"):
        host.report("serving")
    assert host.confirms(WAKE_S) == CONFIRMED
    return host


def blip(guest, now):
    """The host withdraws its confirmation, and gives it again at once."""
    guest.hear("no1", now, withdraws=(SHARED.hash,))
    assert guest.is_on(now)
    guest.hear("no1", now, 1e6, confirms=CONFIRMED)


def stays_on_until(stations, start, end):
    """Step often enough that no command expires, and check that they sleep just at the end."""
    times = [*range(int(start), int(end), 50), end - 0.01]
    return all(stations.is_on(now) for now in times) and not stations.is_on(end)


def guests_of(command):
    return {each.operator for each in command.stations[0].attach}


# Make before break.


def test_a_guest_sleeps_only_while_its_host_confirms_that_very_entry_to_it():
    guest = Stations("no3")
    guest.step(0)
    guest.hear("no1", 0, 3, confirms={"no3": (ALONE.hash,), "no2": (SHARED.hash,)})
    assert guest.is_on(0)
    guest.hear("no1", 1, 4, confirms=CONFIRMED)
    command = guest.step(1)
    guest.step(1)
    assert (command.stations[0].on, command.expires_at) == (False, 4)
    assert (guest.control.basis_hash, guest.control.followed_until) == (SHARED.hash, 4)
    assert guest.is_on(4)
    assert guest.control.switches == 2


def test_a_guest_fails_safe_without_leases_and_on_an_entry_from_before_its_restart():
    cut_off, restarted = Stations("no3"), Stations("no3").restarted(0)
    cut_off.know(safe_until=1)
    restarted.know(safe_until=1000, may_vote=True)
    for guest in (cut_off, restarted):
        guest.step(0)
        guest.hear("no1", 1, 4, confirms=CONFIRMED)
        command = guest.step(1)
        assert command.fail_safe
        assert guest.control.fail_safe
        assert command.stations[0].on


def test_a_host_confirms_once_its_command_has_come_back_and_its_station_has_woken():
    host = Stations("no1")
    host.hear("no3", 0)
    host.step(0, echo=False)
    assert host.confirms(10) == {}
    assert host.confirms(10 + WAKE_S - 0.1) == {}
    assert host.confirms(10 + WAKE_S) == CONFIRMED


def test_a_running_host_confirms_a_new_guest_only_once_a_command_lists_it():
    host, larger = confirming_host(), after_shift(SHARED, "no2")
    host.follow(larger)
    host.hear("no2", 3)
    assert "no2" in guests_of(host.step(3, echo=False))
    assert "no2" not in host.confirms(4)
    assert host.confirms(4)["no2"] == (larger.hash,)


def test_a_station_lists_the_largest_part_that_any_live_plan_gives_it():
    def duty(*parts):
        carries = tuple(Carried("no3", "c1", patch, part) for patch, part in enumerate(parts))
        return Duty(0, "", {"a1": StationCommand("a1", True, carries=carries)}, (), {})

    duties = [duty(0.25, 1.0), duty(1.0, 0.5, 0.1)]
    (told,) = commands_for([StationCommand("a1", True)], duties, all_on=False)
    assert [each.part for each in told.carries] == [1.0, 1.0, 0.1]


def test_a_lapsed_basis_is_kept_until_the_guests_own_station_is_awake():
    guest = sleeping_guest()
    guest.follow(redeclared("no2"))
    guest.step(HOLD_S)
    guest.step(HOLD_S + WAKE_S - 0.1)
    assert (guest.beat["needs"], SHARED.hash in guest.control.wanted) == (1, True)
    guest.step(HOLD_S + WAKE_S)
    assert (guest.beat["needs"], SHARED.hash in guest.control.wanted) == (2, False)


# Restarts.


def test_a_restarted_guest_is_quiet_until_its_disk_is_checked_and_then_sleeps_on():
    guest = sleeping_guest().restarted(30)
    assert guest.step(30) is None
    assert guest.beat["needs"] == SHARED.position
    guest.know(may_vote=True)
    command = guest.step(31)
    assert (command.stations[0].on, command.expires_at) == (False, HOLD_S)
    guest.know(safe_until=150)
    guest.follow(entry := redeclared("no3"))
    guest.step(32)
    guest.hear("no1", 32, 152, confirms={"no3": (entry.hash,)})
    assert guest.step(32).expires_at == 150
    assert guest.control.switches == 0


@pytest.mark.parametrize(
    ("start", "now", "standing"),
    [(30, HOLD_S, {}), (HOLD_S, HOLD_S, {}), (-1000, -1000, {}), (30, 30, {"has_stopped": True})],
)
def test_a_restarted_guest_fails_safe_once_its_last_command_cannot_be_trusted(start, now, standing):
    guest = sleeping_guest().restarted(start)
    guest.know(**standing)
    command = guest.step(now)
    assert (command.fail_safe, command.stations[0].on) == (True, True)


def test_a_host_stores_its_guests_before_it_confirms_and_only_when_they_change():
    host = confirming_host()
    assert isinstance(host.effects[0], StoreNote)
    host.step(WAKE_S + 1)
    assert [type(each) for each in host.effects] == [Send]


def test_a_restarted_host_confirms_at_once_and_keeps_a_silent_guest_until_it_is_awake():
    host = confirming_host().restarted(10)
    host.know(may_vote=True)
    host.hear("no3", 10, needs=1)
    host.step(10)
    assert host.beat["withdraws"] == ()
    assert host.confirms(10) == CONFIRMED

    host = host.restarted(500)
    host.know(safe_until=1e6, may_vote=True)
    host.follow(REFEREE.write(ALONE, Declarations((signed_by("no1", 2, wake_seconds=WAKE_S),))))
    end = 500 + 1.2 * HOLD_S + WAKE_S
    host.step(500)
    host.step(500 + WAKE_S)
    assert "no3" in guests_of(host.step(end - 0.1))
    assert "no3" not in guests_of(host.step(end))


@pytest.mark.parametrize("notes", [{}, {"stations": "{"}])
def test_with_no_record_nothing_sleeps_for_as_long_as_a_guest_may_rely_on_it(notes):
    guest = Stations("no3", 0, empty_disk(declared=declaration_of("no3"), notes=notes))
    guest.step(0)
    guest = guest.restarted(10)  # The record that it has written since must not hide the loss.
    guest.know(safe_until=1e6, may_vote=True)
    guest.follow(entry := redeclared("no3"))
    guest.hear("no1", 10, 1e6, confirms={"no3": (entry.hash,)})
    assert stays_on_until(guest, 10, 10 + 1.2 * HOLD_S + WAKE_S)


# Damping.


def test_a_woken_station_stays_on_for_its_least_time_and_still_follows_the_plan():
    guest = sleeping_guest(min_on_seconds=60)
    blip(guest, 10)
    guest.step(11)
    assert guest.control.basis_hash == SHARED.hash
    assert stays_on_until(guest, 11, 10 + WAKE_S + 60)


def test_the_least_time_on_outlasts_a_restart():
    guest = sleeping_guest(min_on_seconds=60)
    blip(guest, 10)
    guest.step(11)
    guest = guest.restarted(20)
    guest.know(safe_until=1e6, may_vote=True)
    guest.follow(entry := redeclared("no3"))
    guest.hear("no1", 20, 1e6, confirms={"no3": (entry.hash,)})
    assert stays_on_until(guest, 20, 10 + WAKE_S + 60)


def test_the_wait_for_a_host_grows_with_each_failure_and_decays():
    guest, now = sleeping_guest(), 1
    blip(guest, now)
    assert not guest.is_on(now)
    for holds in (2, 4, 8, 10, 10):
        blip(guest, now)
        assert stays_on_until(guest, now, now + holds * HOLD_S)
        now += holds * HOLD_S
    guest.know(safe_until=1e9)
    blip(guest, now + 50 * HOLD_S)
    assert not guest.is_on(now + 50 * HOLD_S)


def test_a_kept_cell_keeps_its_station_on_and_no_other_cell():
    asleep = StationCommand("a1", False, cells={"800": False, "1800": False})
    (told,) = also_running([asleep], {("a1",), ("a1", "800")})
    assert (told.on, told.cells) == (True, {"800": True, "1800": False})


@pytest.mark.parametrize(
    ("standing", "wait_s"),
    [({}, UNCOMMITTED_S), ({"hears_quorum": False}, UNREACHABLE_S), ({"heard": ()}, UNREACHABLE_S)],
)
@pytest.mark.parametrize("load", [0.1, 0.9])
def test_a_higher_load_wakes_a_station_if_no_plan_comes(standing, wait_s, load):
    guest = sleeping_guest()
    operator = traffic_of("no3", [load] * SLOTS, 0.2).schedule.at(0)
    guest.know(declaration=replace(declaration_of("no3", 2), operator=operator), **standing)
    assert not guest.is_on(10)
    assert not guest.is_on(10 + wait_s - 0.01)
    assert guest.is_on(10 + wait_s) == (load > 0.2)
    guest.follow(entry := redeclared("no3"))
    assert guest.is_on(20) == (load > 0.2)
    guest.hear("no1", 20, 100, confirms={"no3": (entry.hash,)})
    assert not guest.is_on(20)


# A controller's reports.


def test_a_host_with_a_controller_confirms_only_what_is_reported_as_serving():
    host = Stations("no1", controlled=True)
    host.hear("no3", 0)
    assert host.step(0).fail_safe
    assert host.confirms(10) == {}
    host.report("waking")
    assert not host.step(20).fail_safe
    assert host.beat["confirms"] == {}
    host.report("serving")
    assert host.confirms(20) == CONFIRMED


@pytest.mark.parametrize("controlled", [False, True])
def test_a_host_withdraws_in_its_next_heartbeat_when_its_station_goes_down(controlled):
    host = confirming_host(controlled=controlled)
    host.report("down")
    assert host.confirms(3) == {}
    assert (host.beat["withdraws"], host.control.down) == ((SHARED.hash,), {"no1"})


def test_a_report_lapses_a_hold_after_the_command_that_it_names_however_late_it_comes():
    host = confirming_host(controlled=True)
    second = host.sequence
    assert not host.step(HOLD_S - 1).fail_safe
    assert host.report("serving", second)
    assert not host.report("down", second - 1)
    assert not host.report("down", 1000)
    assert not host.step(HOLD_S + WAKE_S - 0.1).fail_safe
    assert host.step(HOLD_S + WAKE_S).fail_safe
    assert (host.beat["confirms"], host.beat["withdraws"]) == ({}, (SHARED.hash,))


def test_a_report_from_before_a_command_to_sleep_does_not_show_a_station_awake():
    guest = Stations("no3", controlled=True)
    guest.step(0)
    guest.report("serving")
    guest.hear("no1", 0, 50, confirms=CONFIRMED)
    assert not guest.is_on(1)
    asleep = guest.sequence
    guest.follow(redeclared("no2"))
    guest.step(50)
    guest.report("serving", asleep)
    guest.step(60)
    assert guest.beat["needs"] == 1
    guest.report("serving")
    guest.step(60)
    assert guest.beat["needs"] == 2


def test_a_restarted_host_neither_confirms_nor_withdraws_before_its_first_report():
    host = confirming_host(controlled=True)
    host.know(safe_until=HOLD_S)
    host.step(3)
    host = host.restarted(10)
    host.know(may_vote=True)
    host.hear("no3", 10, needs=1)
    assert not host.step(10).fail_safe
    assert (host.confirms(11), host.beat["withdraws"]) == ({}, ())
    host.report("serving")
    assert host.confirms(11) == CONFIRMED


def test_a_host_whose_commands_do_not_arrive_withdraws_when_the_last_one_expires():
    host = confirming_host()
    host.know(safe_until=50)
    host.step(10)
    host.know(safe_until=1e6)
    host.step(49, echo=False)
    assert host.beat["withdraws"] == ()
    assert host.step(50, echo=False).fail_safe
    assert (host.beat["confirms"], host.beat["withdraws"]) == ({}, (SHARED.hash,))


def test_an_older_heartbeat_cannot_undo_a_withdrawal():
    guest = sleeping_guest()
    guest.hear("no1", 1, withdraws=(SHARED.hash,))
    guest.hear("no1", 1, HOLD_S, is_newest=False, confirms=CONFIRMED)
    assert guest.is_on(1)


def test_a_command_that_has_expired_by_the_wall_clock_is_not_quietly_renewed():
    guest = sleeping_guest()
    guest.control.advance(HOLD_S - 1, HOLD_S, guest.standing)
    assert guest.control.fail_safe


def test_a_stranded_station_stays_on_until_its_host_confirms_the_plan_again():
    guest = sleeping_guest()
    guest.hear("no2", 1, stranded={"no3": ("no3",)})
    guest.hear("no1", 1, stranded={"no3": ("another",), "no2": ("no3",)})
    assert not guest.is_on(1)
    guest.hear("no1", 2, stranded={"no3": ("no3",)})
    guest.hear("no1", 3)  # as after its restart, when it has no report yet
    assert (guest.is_on(3), guest.control.basis_hash) == (True, SHARED.hash)
    guest.hear("no1", 4, HOLD_S, confirms=CONFIRMED)
    assert not guest.is_on(4)


def test_a_failed_station_strands_only_the_stations_that_it_carries(monkeypatch):
    everything = tuple(StationCommand(name, True) for name in ("a1", "a2", "a3", "a4"))
    carried = {"a1": [("no3", "c1"), ("no1", "a3")], "a2": [("no3", "c2"), ("no1", "a4")]}
    running = {
        name: StationCommand(name, True, carries=tuple(Carried(*each, 0, 1.0) for each in guests))
        for name, guests in carried.items()
    }
    duty = Duty(1, SHARED.hash, running, (), {"no1": WAKE_S, "no3": WAKE_S})
    monkeypatch.setattr(type(identity_of("no1").model), "all_on_commands", lambda *_: everything)
    monkeypatch.setattr(Duties, "under", lambda *_: duty)
    host = confirming_host()
    states = StationState("a1", "down"), StationState("a2", "serving")
    host.control.on_report(RadioReport((1, host.sequence), states))
    assert [each.on for each in host.step(3).stations] == [True, True, True, False]
    assert host.beat == {"confirms": {}, "needs": 1, "withdraws": (), "stranded": {"no3": ("c1",)}}


def test_a_duty_outlives_its_roster_by_the_names_of_stations_and_cells():
    guest = (Carried("no3", "c1", 0, 1.0),)
    old = {
        "gone": StationCommand("gone", True, carries=guest),
        "kept": StationCommand("kept", True, carries=guest, cells={"low": True, "old": False}),
    }
    everything = [
        StationCommand("new", True),
        StationCommand("kept", True, cells={"low": True, "high": True}),
    ]
    duty = Duty(9, "hash", old, ("no2",), {"no3": WAKE_S}, hold_s=HOLD_S).outlived(everything, 4)
    assert (duty.position, duty.hash, duty.hosts, duty.hold_s) == (4, "", (), HOLD_S)
    assert commands_for(everything, [duty], all_on=False) == (
        StationCommand("new", False),
        replace(everything[1], carries=guest),
        old["gone"],
    )
