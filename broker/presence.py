"""Who is heard, who is lost, and for how long stations may safely sleep.

A heartbeat that vouches for a peer lends it a lease, which runs from when the peer sent the
echoed heartbeat. Stations sleep only on a majority's leases. A voter calls a peer lost only
after every lease that it lent has run out, and lends no more until the ledger moves. So a
majority that calls an operator lost always finds its stations on.
"""

import math
from collections.abc import Collection
from typing import Annotated, NamedTuple

from pydantic import Field

from broker.ledger import Number
from broker.signing import Voters

HEARTBEAT_S = 0.75
HEARD_S = 3.0
LOST_S = 3.6  # after a peer was last heard; the excess over HEARD_S is the room for drift


class HeartbeatId(NamedTuple):
    """Names a heartbeat by its sender's own clock, which means nothing to anyone else."""

    life: Number
    sent: Annotated[float, Field(allow_inf_nan=False)]


class Presence:
    def __init__(self, name: str, voters: Voters, life: int, now: float) -> None:
        self._life = life
        self._others_needed = voters.quorum - 1
        peers = [peer for peer in voters.keys if peer != name]
        self._heard_until = dict.fromkeys(peers, -math.inf)
        self._leased_until = dict.fromkeys(peers, -math.inf)
        self._trusted_at = dict.fromkeys(peers, now)
        # An earlier life may have called anyone lost at this position.
        self._withheld = set(peers)
        self._stamps: dict[str, HeartbeatId] = {}
        self._is_safe: dict[str, bool] = {}
        self.heard: list[str] = []
        self.lost: list[str] = []  # since the ledger last moved

    @property
    def hears_quorum(self) -> bool:
        return len(self.heard) >= self._others_needed

    @property
    def echoes(self) -> dict[str, HeartbeatId]:
        """None while a majority goes on without this voter, so that all of them come to lose it."""
        left_out = not self.hears_quorum and any(self._is_safe[peer] for peer in self.heard)
        return {} if left_out else self._stamps

    def is_newest(self, peer: str, stamp: HeartbeatId) -> bool:
        return stamp >= self._stamps.get(peer, stamp)

    def lease(self, echo: HeartbeatId | None) -> float:
        """Until when a heartbeat with this echo counts."""
        return echo.sent + HEARD_S if echo and echo.life == self._life else -math.inf

    def note(
        self, peer: str, stamp: HeartbeatId, echo: HeartbeatId | None, *, vouched: bool, safe: bool
    ) -> bool:
        """Take in a heartbeat. True if the peer is new or back, and so waits for an echo."""
        last = self._stamps.get(peer)
        if self.is_newest(peer, stamp):
            self._stamps[peer], self._is_safe[peer] = stamp, safe
        until = self.lease(echo)
        self._heard_until[peer] = max(self._heard_until[peer], until)
        if vouched:
            self._leased_until[peer] = max(self._leased_until[peer], until)
        return last is None or stamp > (last.life, last.sent + 2 * HEARTBEAT_S)

    def update(self, now: float, suspended: Collection[str]) -> None:
        self.heard = [peer for peer, until in self._heard_until.items() if now < until]
        # With no majority in earshot, the fault is as likely to be here or in the broker.
        for peer in self.heard if self.hears_quorum else self._trusted_at:
            self._trusted_at[peer] = now
        for peer, trusted_at in self._trusted_at.items():
            if now >= trusted_at + LOST_S and peer not in suspended and peer not in self.lost:
                self.lost.append(peer)
                self._withheld.add(peer)

    def ledger_moved(self) -> None:
        """Statements are signed over the newest entry, so the old ones are void now."""
        self._withheld.clear()
        self.lost.clear()

    def vouches(self, suspended: Collection[str]) -> tuple[str, ...]:
        return tuple(p for p in self.heard if p not in self._withheld and p not in suspended)

    def safe_until(self, now: float) -> float:
        leases = [now + HEARD_S, *sorted(self._leased_until.values(), reverse=True)]
        return leases[self._others_needed]
