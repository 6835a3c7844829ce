"""Publishing what an operator's stations should do, whenever that changes or needs renewing.

`Duties` reads from each entry which stations and cells must run. `Handover` decides when the others
may sleep, and `WakeTracker` knows which are awake. This module adds the fail-safe and the expiry.

A command expires with the quorum's leases or the hosts' confirmations, whichever end first, and
an expired command means that every station is on. So an agent that dies or is cut off fails safe
without having to act.
"""

import math
from typing import TypedDict

from agents.ledger.entries import State
from agents.rules.effects import Send
from agents.rules.identity import Identity
from agents.rules.messages import (
    COMMAND_FORMAT,
    Command,
    Confirmations,
    Heartbeat,
    stations_topic,
)
from agents.rules.outbox import Outbox
from agents.rules.stations.duties import Duties, running_radios
from agents.rules.stations.handover import Handover, MayConfirm
from agents.rules.stations.wake_tracker import WakeTracker
from broker.ledger import Entry
from shared.commands import StationCommand


class StationFields(TypedDict):
    confirms: Confirmations
    needs: int


class StationControl:
    """Turns the ledger's plans into commands for one operator's stations."""

    def __init__(
        self,
        identity: Identity,
        life: int,
        outbox: Outbox,
        may_confirm: MayConfirm = lambda guest, entry_hash: True,
    ) -> None:
        """`may_confirm` says whether a guest may be given a confirmation of an entry now."""
        self._name = name = identity.name
        self._life = life
        self._outbox = outbox
        everything = identity.model.all_on_commands(identity.traffic.schedule)
        stations = [each.name for each in everything]
        self._duties = Duties(name, tuple(identity.voters.keys), stations, identity.model)
        self._wake_tracker = WakeTracker(running_radios(everything), identity.wake_seconds)
        self._handover = Handover(
            name, everything, identity.wake_seconds, self._wake_tracker, may_confirm
        )
        self._ledger_length = 0
        self._may_follow_plan = False
        self._published: tuple[bool, tuple[StationCommand, ...]] | None = None
        self.followed_until = -math.inf  # the Unix time until which the stations surely run a plan
        self.down: frozenset[str] = frozenset()  # the stations that the controller reports down
        self.switches = 0  # how often a radio has been told to wake or to sleep
        self.fail_safe = True  # of the newest command

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        """The entries, by hash, that this operator wants confirmed, each with its hosts."""
        return self._handover.wanted

    @property
    def basis_hash(self) -> str:
        """The hash of the entry whose plan carries this operator's users, or "" if none does."""
        return self._handover.basis_hash

    @property
    def timers(self) -> list[float]:
        return self._handover.timers

    def follow(self, entry: Entry, state: State) -> None:
        """Start the hand-over to the plan of a newly committed entry, whose state this is."""
        self._handover.add(self._duties.under(entry))
        self._ledger_length = entry.position + 1
        self._may_follow_plan = self._is_current(state) and not state.stands_apart(self._name)

    def _is_current(self, state: State) -> bool:
        """Return whether the state is at least as new as any that was followed before a restart.

        A power cut can take the newest entry from every disk, until it is committed again. An
        entry that holds a declaration made since the start must come after that one.
        """
        return state.version_of(self._name) >= self._life

    def honour_earlier_life(self, state: State, now: float) -> None:
        """Keep every station on for the guests that may rely on a confirmation before a restart."""
        wake_seconds = {name: each.wake_seconds for name, each in state.declarations.items()}
        self._handover.hold_everything(wake_seconds, now)

    def take_echo(self, data: bytes, now: float) -> bool:
        """Return whether a message is one of this agent's commands, and if so note its arrival."""
        return self._wake_tracker.take_echo(data, now)

    def on_heartbeat(
        self, peer: str, beat: Heartbeat, valid_until: float, now: float, *, is_newest: bool
    ) -> None:
        """Take in what a peer confirms as a host, and what it needs as a guest."""
        self._handover.on_confirmations(peer, beat.confirms.get(self._name, ()), valid_until)
        if is_newest:
            self._handover.on_needs(peer, beat.needs, now)

    def advance(self, now: float) -> None:
        self._handover.advance(now)

    def handover_state(self, now: float) -> tuple[Confirmations, int]:
        """Return what a heartbeat would confirm and need now, without promising anything."""
        return self._handover.confirmable(now), self._handover.needs

    def heartbeat_part(self, now: float) -> StationFields:
        """Return the fields for a heartbeat that will be sent, and hold what it confirms."""
        return {"confirms": self._handover.confirm(now), "needs": self._handover.needs}

    def command(self, now: float, unix_time: float, safe_until: float, *, renew: bool) -> None:
        """Publish a command if it differs from the last, or to `renew` it.

        `safe_until` is when the leases of a quorum run out, on the same clock as `now`.
        """
        life_s = max(0.0, min(safe_until, self._handover.covered_until) - now)
        expires_at = unix_time + life_s
        self.fail_safe = fail_safe = now >= safe_until or not self._may_follow_plan
        stations = self._handover.commands(fail_safe=fail_safe)
        has_changed = self._published != (fail_safe, stations)
        # Keeping the newer of two equal tuples lets the next step compare them by identity.
        self._published = fail_safe, stations
        if renew or has_changed:
            command = Command(self._ledger_length, fail_safe, expires_at, stations)
            data = self._outbox.seal(command, COMMAND_FORMAT)
            self._wake_tracker.note_sent(data, command)
            self._outbox.add(Send(stations_topic(self._name), data))
        self.followed_until = min(expires_at, self._wake_tracker.commanded_until)
