"""Storing the proof that a member has lied, and passing it on."""

from collections.abc import Iterable

from agents.rules.effects import Effect, Keep, Send
from agents.rules.messages import Message
from broker.envelope import RefusedError, Sealer
from broker.evidence import EquivocationDetector, Proof
from broker.ledger import acceptance
from broker.messages import LOCK_TOPIC, Alarm, Grant, Propose
from broker.signing import Voters


class Alarms:
    """An agent with any proof never votes or sleeps again."""

    def __init__(self, voters: Voters, stored: Iterable[Proof], sealer: Sealer[Message]) -> None:
        self.detector = EquivocationDetector(voters, stored)
        self._sealer = sealer
        self.raised = tuple(self.detector.proofs)  # whom the stored proofs accuse

    def hear(self, message: Message) -> None:
        offer = message.accepted if isinstance(message, Grant) else message
        if isinstance(offer, Propose):
            self.detector.observe(
                acceptance(offer.entry, offer.ballot), {offer.ballot.name: offer.mark}
            )
        elif isinstance(message, Alarm) and not self.detector.add_proof(message.proof):
            raise RefusedError("bad-certificate")

    def update(self) -> list[Effect]:
        if len(self.raised) == len(self.detector.proofs):
            return []
        told, self.raised = self.tell(LOCK_TOPIC, self.raised), tuple(self.detector.proofs)
        return [Keep(tuple(self.detector.proofs.values())), *told]

    def tell(self, topic: str, known: Iterable[str] = ()) -> list[Effect]:
        return [
            Send(topic, self._sealer.seal(Alarm(each)))
            for each in self.detector.proofs_except(known)
        ]
