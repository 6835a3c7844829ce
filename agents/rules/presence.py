"""Which peers an agent hears, whether it holds a quorum's leases, and when it sends a heartbeat.

`broker/presence.py` does the arithmetic of echoes and leases. This component feeds it heartbeats,
and turns its findings into claims to sign and into the fail-safe.

A heartbeat goes out every `HEARTBEAT_S`, and three kinds of change bring one sooner:

    change in        goes to    when
    `PeerState`      everyone   a short gap after the last heartbeat
    `PendingWork`    everyone   once the ledger has stood still for `SETTLE_S`
    `ObserverState`  observers  at once
"""

import math
from collections import deque
from collections.abc import Collection, Iterable
from typing import NamedTuple, TypedDict

from agents.ledger.entries import Signed, heard_claim, lost_claim
from agents.rules.backoff import Backoff
from agents.rules.messages import (
    Confirmations,
    Heartbeat,
    Probe,
    Stance,
    heartbeat_topic,
    news_topic,
)
from agents.rules.outbox import ANSWER_GAP_S
from broker.presence import DEFAULT_HOLD_S, HEARTBEAT_S, HeartbeatId, Presence
from broker.signing import Voters

SETTLE_S = 0.15
"""An entry that has been the newest for this long is likely to stay so."""

_NONCES_KEPT = 16
_SMALL_ROSTER = 5  # up to this size, the gap between heartbeats is the least there is


class PeerState(NamedTuple):
    """What peers need from an agent to suspend a member, or to keep their stations asleep."""

    signatures: tuple[str, ...]  # on its claims
    heard: list[str]
    vouches: tuple[str, ...]
    safe: bool


class PendingWork(NamedTuple):
    """What peers must act on, but need not hear of while shifts follow each other quickly."""

    declaration: Signed | None
    confirms: Confirmations
    needs: int
    losses: tuple[object, ...] = ()  # what a host withdraws, and whom it has stranded
    signs_for: tuple[str, ...] = ()  # the entries of its receipts
    stances: dict[str, Stance] | None = None


class ObserverState(NamedTuple):
    """What an observer may be waiting for."""

    rejected_events: tuple[str, ...]
    content_with: tuple[str, int] | None  # the newest entry's hash, and the declaration's version


class PresenceFields(TypedDict):
    stamp: HeartbeatId
    safe: bool
    echoes: dict[str, HeartbeatId]
    vouches: tuple[str, ...]
    nonces: tuple[str, ...]


class HeartbeatSchedule:
    """Decides when a heartbeat is sent, and to whom."""

    def __init__(self, name: str, roster_size: int, now: float) -> None:
        self._name = name
        # Everyone reads each heartbeat. Unless the gap grows with the roster, a cluster that
        # falls behind keeps losing and finding its members, and falls further behind saying so.
        self._gap_s = ANSWER_GAP_S * max(1, roster_size / _SMALL_ROSTER) ** 2
        self.due_at = now  # of the next regular heartbeat
        self.settled_at = now
        self.was_due = False  # whether the last call of `topic` found a regular heartbeat due
        self._sent_at = now
        self._peer_state: PeerState | None = None
        self._pending_work: PendingWork | None = None
        self._observer_state: ObserverState | None = None

    def hasten(self) -> None:
        """Bring the next regular heartbeat as far forward as the gap allows."""
        self.due_at = min(self.due_at, self._sent_at + self._gap_s)

    def topic(
        self,
        now: float,
        peer_state: PeerState,
        pending_work: PendingWork,
        observer_state: ObserverState | None,
    ) -> str | None:
        """Return the topic on which a heartbeat must go now, if any, and count it as sent."""
        if peer_state != self._peer_state:
            self._peer_state = peer_state
            self.hasten()
        has_news = observer_state is not None and observer_state != self._observer_state
        self._observer_state = observer_state
        self.was_due = now >= self.due_at
        if self.was_due:
            self.due_at = now + HEARTBEAT_S
        if self.was_due or (now >= self.settled_at and pending_work != self._pending_work):
            self._pending_work, self._sent_at = pending_work, now
            return heartbeat_topic(self._name)
        return news_topic(self._name) if has_news else None


class PresenceTracker:
    """An agent's failure detector, with the schedule of its own heartbeats."""

    def __init__(
        self, name: str, voters: Voters, life: int, now: float, hold_s: float = DEFAULT_HOLD_S
    ) -> None:
        self._name = name
        self._life = life
        self._peers = Presence(name, voters, life, now, hold_s)
        self._quorum = voters.quorum
        self._backoff = Backoff(hold_s)  # of each member's reinstatement
        self._suspended: frozenset[str] = frozenset()
        self._now = now
        self._schedule = HeartbeatSchedule(name, len(voters.keys), now)
        self._nonces: deque[str] = deque(maxlen=_NONCES_KEPT)
        self._vouches: tuple[str, ...] = ()
        self.safe_until = -math.inf  # when the leases of a quorum run out
        self.safe = False

    @property
    def heard(self) -> list[str]:
        """The peers that have echoed a recent heartbeat of this agent."""
        return self._peers.heard

    @property
    def lost(self) -> list[str]:
        """The peers that this agent has called lost since the ledger last moved."""
        return self._peers.lost

    @property
    def hears_quorum(self) -> bool:
        return self._peers.hears_quorum

    @property
    def hears_lost_peer(self) -> bool:
        return any(peer in self.heard for peer in self.lost) if self.lost else False

    @property
    def heartbeat_was_due(self) -> bool:
        """Whether this step's heartbeat was a regular one."""
        return self._schedule.was_due

    @property
    def timers(self) -> tuple[float, ...]:
        return self.safe_until, self._schedule.due_at, self._schedule.settled_at

    def connected(self, now: float) -> None:
        self._schedule.due_at = now

    def on_probe(self, probe: Probe) -> None:
        """Repeat an observer's nonce in later heartbeats, which shows it that they are fresh."""
        if probe.nonce not in self._nonces:
            self._nonces.append(probe.nonce)
        if probe.urgent:
            self._schedule.hasten()

    def on_heartbeat(self, peer: str, beat: Heartbeat, ledger_length: int) -> tuple[float, bool]:
        """Return until when the heartbeat counts, and whether it is the peer's newest."""
        # A peer that is ahead may know of a plan that needs this operator's stations.
        vouched = self._name in beat.vouches and beat.length <= ledger_length
        echo = beat.echoes.get(self._name)
        is_newest = self._peers.is_newest(peer, beat.stamp)
        # Leases can outlast a quorum by a whole hold, but a peer vouches only for those it hears.
        in_quorum = beat.safe and len(beat.vouches) + 1 >= self._quorum
        if self._peers.note(peer, beat.stamp, echo, vouched=vouched, safe=in_quorum):
            self._schedule.hasten()  # The peer is new or back, and waits for an echo.
        return self._peers.lease(echo), is_newest

    def ledger_moved(self) -> None:
        """Forget which peers were called lost, since a new entry voids those claims."""
        self._peers.ledger_moved()

    def ledger_stirred(self, now: float, *, urgent: bool) -> None:
        """Hold back pending work while the ledger moves. If it is `urgent`, send it now."""
        stirred_at = now - SETTLE_S if urgent else now
        self._schedule.settled_at = stirred_at + SETTLE_S

    def advance(
        self, now: float, suspended: Collection[str], undeclared: Collection[str] = ()
    ) -> None:
        """Work out which peers are heard or lost by now, and which get this agent's lease."""
        for name in suspended:
            if name not in self._suspended:
                self._backoff.note_failure(name, now)
        self._suspended, self._now = frozenset(suspended), now
        self._peers.update(now, suspended, undeclared)
        self._vouches = self._peers.vouches(suspended)

    def claims(self, rejoining: Iterable[str]) -> list[str]:
        """Return the claims to sign: which peers are lost, and which rejoining ones are heard.

        Each reinstatement changes the plans, so a member that keeps being suspended must wait.
        """
        claims = [lost_claim(peer) for peer in self.lost]
        for name in rejoining:
            is_heard = self.hears_quorum and (name == self._name or name in self.heard)
            if is_heard and self._now >= self._backoff.until(name):
                claims.append(heard_claim(name))
        return claims

    def check_leases(self, now: float, *, may_vote: bool) -> None:
        """Update `safe` and `safe_until`. An agent that may not vote is never safe."""
        self.safe_until = self._peers.safe_until(now) if may_vote else now
        self.safe = now < self.safe_until

    def heartbeat_topic(
        self,
        now: float,
        signatures: tuple[str, ...],
        pending_work: PendingWork,
        observer_state: ObserverState | None,
    ) -> str | None:
        """Return the topic on which a heartbeat must go now, if any, and count it as sent."""
        peer_state = PeerState(signatures, self._peers.heard, self._vouches, self.safe)
        return self._schedule.topic(now, peer_state, pending_work, observer_state)

    def heartbeat_part(self, now: float) -> PresenceFields:
        return {
            "stamp": HeartbeatId(self._life, now),
            "safe": self.safe,
            "echoes": self._peers.echoes,
            "vouches": self._vouches,
            "nonces": tuple(self._nonces),
        }
