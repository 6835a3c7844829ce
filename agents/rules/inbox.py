"""Opening an agent's messages, and giving each to the components that its sender may address."""

from agents.rules.components import Components
from agents.rules.identity import Identity
from agents.rules.messages import (
    Deadline,
    Event,
    Heartbeat,
    Inquiry,
    Measurements,
    Message,
    Probe,
    RadioReport,
)
from broker.envelope import ANONYMOUS, GUEST, NO_LIFE, Opener, OtherFormatError, RefusedError
from broker.messages import Alarm, Commit, Fetch


class Inbox:
    """Routes messages by their sender: an observer, a key with no vote, or a voter."""

    def __init__(self, identity: Identity, opener: Opener[Message], parts: Components) -> None:
        self._name, self._opener, self._parts = identity.name, opener, parts
        self._own_key, self._obeys = identity.voters.keys[identity.name], identity.obeys

    def receive(self, data: bytes, now: float, unix_time: float) -> None:
        """Take in a message. One that is refused is counted, and raises nothing."""
        parts = self._parts
        if parts.stations.take_echo(data, now):
            return
        try:
            envelope = self._opener.open(data, own=parts.outbox.was_sent(data))
            sender, body = envelope.sender, envelope.body
            if sender == ANONYMOUS:
                self._from_observer(body, now)
            elif sender.startswith(GUEST):  # a key that does not speak as a voter
                self._from_guest(sender.removeprefix(GUEST), body)
            elif envelope.life == NO_LIFE and not isinstance(body, Inquiry | Fetch | Alarm):
                raise RefusedError("not-allowed")  # Anything else could do harm if replayed.
            elif not isinstance(body, Heartbeat):
                self._from_voter(sender, body, now)
            elif sender != self._name:
                self._on_heartbeat(sender, body, data, now, unix_time)
        except RefusedError as error:
            if isinstance(error, OtherFormatError):
                parts.notices.other_release(error.sender, error.found, now)
            parts.refused[error.reason] += 1

    def on_event(self, event: Event) -> None:
        """Apply a driver's event, unless billing holds it back. A replay is refused."""
        declarer = self._parts.declarer
        if self._parts.billing.admit(event, declarer.declaration):
            declarer.obey(event, event.orders[self._name])

    def _from_observer(self, body: Message, now: float) -> None:
        if not isinstance(body, Probe):
            raise RefusedError("bad-signature")
        self._parts.presence.on_probe(body)
        self._parts.consensus.on_probe(body, now)

    def _from_guest(self, key: str, body: Message) -> None:
        """Take loads and reports from the operator's own key, and events from keys it obeys."""
        parts = self._parts
        if key == self._own_key and isinstance(body, Measurements):
            parts.declarer.on_measurements(body)
        elif key == self._own_key and isinstance(body, RadioReport):
            if parts.stations.on_report(body):
                parts.declarer.report_down(parts.stations.down)
        elif key in self._obeys:
            self._from_driver(body)
        else:
            raise RefusedError("unlisted-key")

    def _from_driver(self, body: Message) -> None:
        if isinstance(body, Deadline):
            self._parts.game.on_deadline(body)
        elif not isinstance(body, Event):
            raise RefusedError("not-allowed")
        elif self._name in body.orders:
            self.on_event(body)

    def _from_voter(self, sender: str, body: Message, now: float) -> None:
        parts = self._parts
        if isinstance(body, Commit):
            parts.adopt(body.entries)
        elif isinstance(body, Inquiry):
            parts.consensus.on_inquiry(sender, body, self._opener.life_of(sender), now)
            if body.recovering:
                parts.notices.recovering(sender, now)
        else:
            parts.consensus.receive(sender, body, now)

    def _on_heartbeat(
        self, peer: str, beat: Heartbeat, data: bytes, now: float, unix_time: float
    ) -> None:
        parts = self._parts
        presence, consensus = parts.presence, parts.consensus
        valid_until, is_newest = presence.on_heartbeat(peer, beat, consensus.chain.length)
        parts.stations.on_heartbeat(peer, beat, valid_until, now, is_newest=is_newest)
        if is_newest:
            parts.billing.on_heartbeat(peer, beat, unix_time)
        if now < valid_until:
            parts.notices.heard(peer, beat.wall_time, unix_time)
        consensus.on_heartbeat(peer, beat, data, presence.heard, now)
        if is_newest:
            parts.amendments.on_heartbeat(peer, beat.proposals, is_fresh=now < valid_until)
