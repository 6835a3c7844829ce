"""Fetching the entries that an agent lacks, and giving others the entries and proofs they lack."""

import random
from collections.abc import Iterable, Sequence

from agents.rules.consensus.alarms import Alarms
from agents.rules.effects import ReadEntries
from agents.rules.messages import Heartbeat
from agents.rules.outbox import Outbox
from broker.chain import Chain
from broker.ledger import Certified
from broker.messages import Commit, Fetch, batch, inbox_topic


class CatchUp:
    """Anti-entropy: each heartbeat shows what its sender holds, and the difference is sent for."""

    def __init__(self, chain: Chain, alarms: Alarms, outbox: Outbox, rng: random.Random) -> None:
        self._chain = chain
        self._alarms = alarms
        self._outbox = outbox
        self._rng = rng

    def on_heartbeat(self, peer: str, beat: Heartbeat, heard: Sequence[str], now: float) -> None:
        if not self._alarms.has_forked:  # After a fork there is no one ledger to complete.
            self._fetch_missing(peer, beat, heard, now)
        self._alarms.send_proofs(inbox_topic(peer), beat.alarms, now)

    def _fetch_missing(self, peer: str, beat: Heartbeat, heard: Sequence[str], now: float) -> None:
        chain, outbox = self._chain, self._outbox
        if beat.length >= chain.length and beat.hash != chain.hash:
            # The peer is ahead, or on a fork. In that case its answer is the proof.
            if outbox.allows(f"fetch/{peer}", now):
                outbox.send(inbox_topic(peer), Fetch(chain.complete))
        elif beat.complete > chain.complete and outbox.allows("fetch", now):
            # Ask a random peer to fill the gap, as this one may have deleted its archives.
            outbox.send(inbox_topic(self._rng.choice(heard or [peer])), Fetch(chain.complete))

    def on_fetch(self, topic: str, first: int, now: float) -> None:
        """Have the entries from position `first` on read from the disk, for `serve`."""
        if self._outbox.allows(topic, now):
            self._outbox.add(ReadEntries(topic, first))

    def serve(self, topic: str, entries: Iterable[Certified]) -> None:
        """Answer a fetch with the newest entry, to act on at once, and then a run of older ones."""
        if head := self._chain.head:
            self._outbox.send(topic, Commit((head,)))
            self._outbox.send(topic, batch(entries))
