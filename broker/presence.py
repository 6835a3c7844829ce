"""The failure detector, and the leases on which an operator's stations may sleep.

Each heartbeat *echoes* the newest heartbeat that its sender has from each peer, and lists the peers
that the sender *vouches* for. To one voter, a peer is in one of three states:

    heard     The peer has echoed a heartbeat that this voter sent less than `HEARD_S` ago. So
              messages pass both ways, and a replayed heartbeat does not count.
    silent    The peer is not heard, and is not lost yet.
    lost      The peer was silent for `DRIFT` holds while this voter heard a quorum. The voter
              then signs a statement for its suspension. It counts as lost until the next
              ledger entry, even if it is heard again.

A heartbeat that echoes a peer and vouches for it grants that peer a lease of one *hold*, whose
length the roster sets. The lease runs on the peer's own clock, from when it sent the echoed
heartbeat. An operator's stations sleep only while it holds leases from a quorum, in which it counts
itself. Whether a peer is heard does not depend on the hold, so that nobody waits long for the turn
or the declaration of a silent member.

The invariant is that an operator's stations are on before it can be suspended. A voter calls a peer
lost only after every lease that it granted to that peer has run out, and grants it no more until
the next ledger entry. A suspension needs such statements from a quorum, and that quorum overlaps
any quorum of leases.
"""

import math
from collections.abc import Collection
from typing import Annotated, NamedTuple

from pydantic import Field

from broker.ledger import Number
from broker.signing import Voters

HEARTBEAT_S = 0.75  # between regular heartbeats
DEFAULT_HOLD_S = 3.0  # where the roster has no `hold_seconds`
HEARD_S = 3.0  # how long an echo shows that a peer is there
DRIFT = 1.2  # what lasts a hold on one voter's clock is over after this many holds on any other's
LOST_S = DRIFT * DEFAULT_HOLD_S  # for a peer that has never declared, whose stations cannot sleep


class HeartbeatId(NamedTuple):
    """Identifies a heartbeat, and orders it among those of the same sender."""

    life: Number  # grows with each restart of the sender
    sent: Annotated[float, Field(allow_inf_nan=False)]  # on the sender's clock only


class Presence:
    """One voter's view of which peers are alive, and the leases that it holds from them."""

    def __init__(
        self, name: str, voters: Voters, life: int, now: float, hold_s: float = DEFAULT_HOLD_S
    ) -> None:
        self._life = life
        self._hold_s = hold_s
        self._others_needed = voters.quorum - 1
        peers = [peer for peer in voters.keys if peer != name]
        self._heard_until = dict.fromkeys(peers, -math.inf)
        self._leased_until = dict.fromkeys(peers, -math.inf)
        # By peer: the last time at which it was heard, or its silence was not held against it.
        self._trusted_at = dict.fromkeys(peers, now)
        # The peers that get no lease until the next entry. That is all of them at first, since
        # this voter may have called any of them lost before it restarted.
        self._withheld = set(peers)
        self._newest_heartbeats: dict[str, HeartbeatId] = {}
        self._in_quorum: dict[str, bool] = {}
        self.heard: list[str] = []
        self.lost: list[str] = []  # since the newest ledger entry

    @property
    def hears_quorum(self) -> bool:
        """Whether this voter and the peers that it hears make a quorum."""
        return len(self.heard) >= self._others_needed

    @property
    def echoes(self) -> dict[str, HeartbeatId]:
        """The heartbeats that this voter's next heartbeat echoes, by peer.

        A voter that hears only part of a working quorum echoes nobody. Every member of that quorum
        then comes to call it lost, so that it can be suspended.
        """
        left_out = not self.hears_quorum and any(self._in_quorum[peer] for peer in self.heard)
        return {} if left_out else self._newest_heartbeats

    def is_newest(self, peer: str, stamp: HeartbeatId) -> bool:
        """Return whether no later heartbeat has arrived from this peer."""
        return stamp >= self._newest_heartbeats.get(peer, stamp)

    def lease(self, echo: HeartbeatId | None) -> float:
        """Return when what a heartbeat with this echo grants runs out, on this voter's clock."""
        return self._sent_at(echo) + self._hold_s

    def _sent_at(self, echo: HeartbeatId | None) -> float:
        return echo.sent if echo and echo.life == self._life else -math.inf

    def note(
        self, peer: str, stamp: HeartbeatId, echo: HeartbeatId | None, *, vouched: bool, safe: bool
    ) -> bool:
        """Take in a peer's heartbeat. Return True if the peer is new or back, and needs an echo.

        `stamp` identifies that heartbeat, and `echo` the heartbeat of this voter's that it echoes.
        `vouched` says that the peer vouches for this voter, and `safe` that the peer is part of a
        working quorum.
        """
        last = self._newest_heartbeats.get(peer)
        if self.is_newest(peer, stamp):
            self._newest_heartbeats[peer], self._in_quorum[peer] = stamp, safe
        self._heard_until[peer] = max(self._heard_until[peer], self._sent_at(echo) + HEARD_S)
        if vouched:
            self._leased_until[peer] = max(self._leased_until[peer], self.lease(echo))
        # A peer is back if it has restarted, or if a heartbeat of its own is missing.
        return last is None or stamp > (last.life, last.sent + 2 * HEARTBEAT_S)

    def update(
        self, now: float, suspended: Collection[str], undeclared: Collection[str] = ()
    ) -> None:
        """Bring `heard` and `lost` up to this time."""
        self.heard = [peer for peer, until in self._heard_until.items() if now < until]
        # A voter that hears no quorum blames nobody: the fault may be its own, or the broker's.
        trusted = self.heard if self.hears_quorum else list(self._trusted_at)
        for peer in trusted:
            self._trusted_at[peer] = now
        for peer, trusted_at in self._trusted_at.items():
            patience_s = LOST_S if peer in undeclared else DRIFT * self._hold_s
            if now >= trusted_at + patience_s and peer not in suspended and peer not in self.lost:
                self.lost.append(peer)
                self._withheld.add(peer)

    def ledger_moved(self) -> None:
        """Give lost peers another chance, since a new entry voids all statements against them.

        Such a statement is signed together with the hash of the entry that was newest then.
        """
        self._withheld.clear()
        self.lost.clear()

    def vouches(self, suspended: Collection[str]) -> tuple[str, ...]:
        """Return the peers to which this voter's next heartbeat grants a lease."""
        return tuple(p for p in self.heard if p not in self._withheld and p not in suspended)

    def safe_until(self, now: float) -> float:
        """Return the time until which this voter holds leases from a quorum."""
        own_lease = now + self._hold_s
        leases = [own_lease, *sorted(self._leased_until.values(), reverse=True)]
        return leases[self._others_needed]
