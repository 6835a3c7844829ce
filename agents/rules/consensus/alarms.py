"""Storing the proof that a member has lied, and passing it on."""

from collections.abc import Iterable

from agents.rules.effects import Send, StoreProofs
from agents.rules.messages import Message
from agents.rules.outbox import Outbox
from broker.envelope import RefusedError
from broker.evidence import EquivocationDetector
from broker.ledger import acceptance
from broker.messages import LOCK_TOPIC, Alarm, Grant, Propose

_FORK = ""  # whom the proof of a fork accuses: nobody


class Alarms:
    """Raises an alarm for each proof. An agent that holds one never votes or sleeps again."""

    def __init__(self, detector: EquivocationDetector, outbox: Outbox) -> None:
        self._detector = detector
        self._outbox = outbox
        self.accused = tuple(detector.proofs)  # by the proofs that are stored

    @property
    def has_forked(self) -> bool:
        return _FORK in self.accused

    def inspect(self, message: Message) -> None:
        """Show the detector a proposal or a proof. Raise `RefusedError` at a false proof."""
        proposal = message.accepted if isinstance(message, Grant) else message
        if isinstance(proposal, Propose):
            ballot = proposal.ballot
            self._detector.observe(acceptance(proposal.entry, ballot), {ballot.name: proposal.mark})
        elif isinstance(message, Alarm) and not self._detector.add_proof(message.proof):
            raise RefusedError("bad-certificate")

    def raise_new(self) -> None:
        """Store the proofs that the detector has found since the last call, and broadcast them."""
        proofs = self._detector.proofs
        if len(proofs) != len(self.accused):
            self._outbox.add(StoreProofs((*self._detector.earlier, *proofs.values())))
            self._send(LOCK_TOPIC, self.accused)
            self.accused = tuple(proofs)

    def send_proofs(self, topic: str, known: Iterable[str], now: float) -> None:
        """Send the proofs that someone lacks, who holds those against the `known` members."""
        if self.accused and self._outbox.allows(f"proofs/{topic}", now):
            self._send(topic, known)

    def _send(self, topic: str, known: Iterable[str]) -> None:
        for proof in self._detector.proofs_except(known):
            self._outbox.add(Send(topic, self._outbox.seal(Alarm(proof))))
