"""Getting the entries that an agent lacks, and giving others the entries and proofs they lack."""

import random
from collections.abc import Iterable, Sequence

from agents.rules.alarms import Alarms
from agents.rules.effects import Recall
from agents.rules.messages import Heartbeat
from agents.rules.outbox import Outbox
from broker.chain import Chain
from broker.ledger import Certified
from broker.messages import Commit, Fetch, batch, inbox_topic


class Exchange:
    def __init__(self, chain: Chain, alarms: Alarms, outbox: Outbox, rng: random.Random) -> None:
        self._chain = chain
        self._alarms = alarms
        self._outbox = outbox
        self._rng = rng

    def compare(self, peer: str, beat: Heartbeat, heard: Sequence[str], now: float) -> None:
        """Fetch what is missing here. If the peer is on a fork, its answer is the proof."""
        chain, outbox = self._chain, self._outbox
        if "" in self._alarms.raised:
            pass  # after a fork there is no one ledger to complete
        elif beat.length >= chain.length and beat.hash != chain.hash:
            if outbox.may(f"fetch/{peer}", now):
                outbox.send(inbox_topic(peer), Fetch(chain.complete))
        elif beat.complete > chain.complete and outbox.may("fetch", now):
            # Any peer, as this one may have deleted its archives.
            outbox.send(inbox_topic(self._rng.choice(heard or [peer])), Fetch(chain.complete))
        self.show_proofs(inbox_topic(peer), beat.alarms, now)

    def show_proofs(self, topic: str, known: Iterable[str], now: float) -> None:
        if self._alarms.raised and self._outbox.may(f"proofs/{topic}", now):
            self._outbox.add(*self._alarms.tell(topic, known))

    def recall(self, topic: str, first: int, now: float) -> None:
        """Have the entries read from the disk, for `serve`."""
        if self._outbox.may(topic, now):
            self._outbox.add(Recall(topic, first))

    def serve(self, topic: str, entries: Iterable[Certified]) -> None:
        """Answer a fetch: the newest entry to act on at once, then a run of older ones."""
        if head := self._chain.head:
            self._outbox.send(topic, Commit((head,)))
            self._outbox.send(topic, batch(entries))
