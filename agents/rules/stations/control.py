"""Deciding what an operator's stations should do, at each step.

    part           what it knows
    `Duties`       which stations and cells each entry's plan runs
    `Handover`     which plans the operator and its guests rely on
    `WakeTracker`  which command is in force, and which radios are awake
    `Damper`       which stations must not be switched off yet
    `Strain`       which stations a higher load needs before any plan covers it
    `Memory`       what must outlast a restart
    `Publisher`    what was last commanded, and when to say it again

This module joins them, and adds the fail-safe and the expiry. A command expires with the quorum's
leases or the hosts' confirmations, whichever end first, and an expired command means that every
station is on. So an agent that dies or is cut off fails safe without having to act.

An agent that starts while its last command is in force *resumes*: it takes the leases and the
confirmations behind that command to last until its stored expiry, and so commands the same again.
"""

import math
from collections.abc import Collection
from typing import NamedTuple, TypedDict

from agents.ledger.entries import Declaration, State, read_record
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import Command, Confirmations, Heartbeat, RadioReport
from agents.rules.outbox import Outbox
from agents.rules.stations.damping import Damper, Strain
from agents.rules.stations.duties import Duties, running_radios
from agents.rules.stations.handover import Handover, Losses, MayConfirm
from agents.rules.stations.memory import Memory, StationRecord
from agents.rules.stations.publisher import Publisher
from agents.rules.stations.wake_tracker import WakeTracker
from broker.ledger import Entry
from broker.presence import DRIFT

_EARLIER_GUESTS = "*"  # stands for the members of earlier rosters, and is no operator's name


class StationFields(TypedDict):
    confirms: Confirmations
    needs: int
    withdraws: tuple[str, ...]
    stranded: dict[str, tuple[str, ...]]


class Standing(NamedTuple):
    """What the rest of the agent knows that bears on its stations."""

    declaration: Declaration  # the operator's latest
    safe_until: float  # when the leases of a quorum run out
    heard: Collection[str]
    hears_quorum: bool
    may_vote: bool
    has_stopped: bool  # for good, on proof of a lie
    is_leaving: bool = False  # a roster without it is about to take over


class StationControl:
    """Turns the ledger's plans into commands for one operator's stations."""

    def __init__(
        self,
        identity: Identity,
        stored: StoredState,
        outbox: Outbox,
        now: float,
        unix_time: float,
        may_confirm: MayConfirm = lambda guest, entry_hash: True,
    ) -> None:
        self._name = name = identity.name
        self._life, self._hold_s = stored.next_life, identity.hold_seconds
        self._started_at, self._unix_offset = now, unix_time - now
        everything = identity.model.all_on_commands(identity.traffic.schedule)
        radios, stations = running_radios(everything), [each.name for each in everything]
        self._stations = frozenset(stations)
        voters = identity.voters
        self._roster = voters.amended
        self._duties = Duties(name, tuple(voters.keys), stations, identity.model, self._hold_s)
        self._memory = Memory(stored, self._hold_s, outbox)
        record = self._memory.record
        if record and record.roster != self._roster:
            record = record.outlived(everything, voters)
        # A member whose lost key was replaced may have confirmed plans from another disk.
        was_member = voters.takeover is not None and name in voters.takeover.predecessor.keys
        self._has_forgotten = record is None and (stored.declared is not None or was_member)
        self._tracker = WakeTracker(
            radios, identity.wake_seconds, self._hold_s, controlled=identity.controlled
        )
        self._handover = Handover(identity, everything, self._tracker, may_confirm)
        self._damper = Damper(identity)
        self._strain = Strain(identity)
        self._publisher = Publisher(name, voters.cluster, everything, outbox)
        self._resumes_until = -math.inf
        if record:
            self._restore(record, now)
        elif self._has_forgotten:
            self._damper.note_woken(stations, 0)
        self._restored_basis = self._handover.basis
        self._ledger_length = 0
        self._has_current_entry = self._stands_apart = False
        self._is_following = self._is_quiet = False
        self._expires = now  # of a command that is sent now
        self.fail_safe = True
        self.followed_until = -math.inf  # the Unix time until which the stations surely run a plan

    def _restore(self, record: StationRecord, now: float) -> None:
        expires = record.expires_at - self._unix_offset
        if now < expires <= now + self._hold_s + 1:  # Any later, and the clock has been set back.
            self._resumes_until = expires
        self._handover.restore(record.plans, self._resumes_until, now)
        self._tracker.restore(record.awake)
        self._damper.restore(record.on_until, now, self._unix_offset)
        self._publisher.on = record.on

    # What the other components and the runtime may read.

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        """The entries, by hash, that this operator wants confirmed, each with its hosts."""
        return self._handover.wanted

    @property
    def basis_hash(self) -> str:
        """The hash of the entry whose plan carries this operator's users, or "" if none does."""
        basis = self._handover.basis
        return basis.hash if basis else ""

    @property
    def last_command(self) -> Command | None:
        """The newest command that this life of the agent has published."""
        return self._publisher.last

    @property
    def is_echoed(self) -> bool:
        """Whether the broker has sent that command back."""
        return self._tracker.is_echoed

    @property
    def down(self) -> frozenset[str]:
        """The stations that the controller last reported down, in whole or in part."""
        return self._tracker.down

    @property
    def switches(self) -> int:
        """How often a radio has been told to wake or to sleep since the agent started."""
        return self._publisher.switches

    @property
    def timers(self) -> list[float]:
        tracker = self._tracker
        own = self._resumes_until, tracker.expires, tracker.reported_until, self._strain.due_at
        return [*own, *self._handover.timers]

    # Inputs.

    def follow(self, entry: Entry, state: State) -> None:
        """Start the hand-over to the plan of a newly committed entry, whose state this is."""
        self._handover.add(self._duties.under(entry))
        self._ledger_length = entry.position + 1
        self._has_current_entry = self._is_current(state)
        self._stands_apart = state.stands_apart(self._name)
        self._hold_for_forgotten_guests(state)

    def end(self, ending: Entry) -> None:
        """Run every station from now on, and confirm nothing more, since the roster has ended."""
        self._handover.end(ending.position)
        self._ledger_length = ending.position + 1
        self._has_current_entry, self._resumes_until = False, -math.inf
        self._hold_for_forgotten_guests(read_record(ending).state)

    def _hold_for_forgotten_guests(self, state: State) -> None:
        if self._has_forgotten:
            self._has_forgotten = False
            wake_seconds = {name: each.wake_seconds for name, each in state.declarations.items()}
            if state.earlier_reliance_s:
                wake_seconds[_EARLIER_GUESTS] = max(
                    0.0, state.earlier_reliance_s - DRIFT * self._hold_s
                )
            self._handover.hold_everything(wake_seconds, self._started_at)

    def _is_current(self, state: State) -> bool:
        """Return whether the state is at least as new as any that was followed before a restart.

        A power cut can take the newest entry from every disk, until it is committed again. An
        entry that holds a declaration made since the start must come after that one.
        """
        return state.version_of(self._name) >= self._life

    def take_echo(self, data: bytes, now: float) -> bool:
        """Return whether a message is one of this agent's commands, and if so note its arrival."""
        is_echo = self._tracker.take_echo(data, now)
        if is_echo:
            self._damper.note_echo(self._tracker.echoed, now)
        return is_echo

    def on_report(self, report: RadioReport) -> bool:
        """Take in what the controller says of the radios. Return False if that is out of date."""
        life, sequence = report.command
        return life == self._life and self._tracker.take_report(sequence, report)

    def on_heartbeat(
        self, peer: str, beat: Heartbeat, valid_until: float, now: float, *, is_newest: bool
    ) -> None:
        """Take in what a peer confirms as a host, and what it needs as a guest."""
        if is_newest:  # An older heartbeat could bring back a confirmation that was withdrawn.
            if stranded := beat.stranded.get(self._name):
                self._handover.on_stranded(peer, frozenset(stranded))
            self._handover.on_confirmations(peer, beat.confirms.get(self._name, ()), valid_until)
            self._handover.on_withdrawals(peer, beat.withdraws)
            self._handover.on_needs(peer, beat.needs, now)

    # One step: `advance`, then any heartbeat, then `command`.

    def advance(self, now: float, unix_time: float, standing: Standing) -> None:
        """Move the hand-over on, and decide what to command."""
        handover = self._handover
        self._unix_offset = unix_time - now
        self._tracker.advance(now, unix_time)
        handover.is_retiring = standing.is_leaving
        failed = handover.advance(now, is_current=self._has_current_entry)
        is_resuming = now < self._resumes_until and not standing.has_stopped
        safe_until = max(standing.safe_until, self._resumes_until if is_resuming else now)
        is_safe = now < safe_until and not self._stands_apart and self._is_in_touch(now)
        self.fail_safe = not (is_safe and (self._has_current_entry or is_resuming))
        # Until its disk is known not to be an old copy, an agent leaves its last command alone.
        self._is_quiet = is_resuming and not standing.may_vote
        self._expires = min(safe_until, handover.covered_until)
        if self.fail_safe:
            self._expires = now + self._hold_s

        if self._is_following and (failed or self.fail_safe) and not self._stands_apart:
            self._damper.note_failure(failed if now < safe_until and failed else [self._name], now)
        self._is_following = handover.basis is not None and not self.fail_safe
        self._damper.advance(now)
        if newest := handover.newest:
            in_reach = standing.hears_quorum and all(h in standing.heard for h in newest.hosts)
            self._strain.advance(
                standing.declaration, handover.basis, newest, now, in_reach=in_reach
            )
        self._prepare_command(now)

    def _prepare_command(self, now: float) -> None:
        """Work out the command ahead of the heartbeat, so that one stored record serves both."""
        publisher, basis = self._publisher, self._handover.basis
        steady = self._damper.woken
        if basis and (basis is self._restored_basis or self._damper.waits_for(basis.hosts, now)):
            steady = self._stations
        planned = self._handover.commands(fail_safe=self.fail_safe)
        needed = self._strain.stations | self._handover.own_stranded(now)
        if switched := publisher.prepare(planned, steady, needed):
            woken = {radio[0] for radio in switched if radio in publisher.on}
            self._damper.note_woken(woken, publisher.next_sequence)
            self._tracker.note_asleep(publisher.off, publisher.next_sequence)
            self._store(now)

    def _is_in_touch(self, now: float) -> bool:
        """Return whether a command is in force, and any controller has reported lately."""
        tracker = self._tracker
        awaits_first = now < self._resumes_until and tracker.reported_until == -math.inf
        return now < tracker.expires and (awaits_first or not tracker.lacks_report(now))

    def handover_state(self, now: float) -> tuple[Confirmations, int, Losses]:
        """Return what a heartbeat would confirm, need and withdraw, without promising anything."""
        handover = self._handover
        return handover.confirmable(now), handover.needs, handover.losses(now)

    def heartbeat_part(self, now: float) -> StationFields:
        """Return the fields for a heartbeat that will be sent. Hold and store what it confirms."""
        handover = self._handover
        confirms = handover.confirm(now)
        self._store(now)
        withdraws, stranded = handover.losses(now)
        return {
            "confirms": confirms,
            "needs": handover.needs,
            "withdraws": withdraws,
            "stranded": stranded,
        }

    def command(self, now: float, unix_time: float, *, renew: bool) -> None:
        """Publish a command if it differs from the last, or to `renew` it."""
        publisher, tracker = self._publisher, self._tracker
        if self._is_quiet and not publisher.last and not publisher.switches:
            return
        if renew or publisher.is_outdated(now, self._expires, fail_safe=self.fail_safe):
            sent = publisher.publish(
                self._ledger_length, now, unix_time, self._expires, fail_safe=self.fail_safe
            )
            tracker.note_asleep(publisher.off, sent.sequence)
            tracker.note_sent(sent)
        self._handover.note_listed(publisher.unchanged_since)
        self.followed_until = min(unix_time + self._expires - now, tracker.commanded_until)

    def _store(self, now: float) -> None:
        if self._has_forgotten:
            return  # A record would hide from the next start that guests may rely on anything.
        expires_at = self._memory.coarse(self._expires + self._unix_offset)
        record = StationRecord(
            self._handover.kept(now),
            self._publisher.on,
            self._tracker.awake(now),
            self._damper.on_until(self._unix_offset),
            0.0 if self.fail_safe else expires_at,
            self._roster,
        )
        self._memory.store(record, now)
