"""The effects that a state machine has yet to hand over, and the rate limit on its answers."""

from collections import deque

from agents.rules.effects import Effect, Send
from agents.rules.messages import Message
from broker.envelope import FORMAT, Sealer
from broker.messages import LEDGER_TOPIC

ANSWER_GAP_S = 0.1
"""The least time between two answers of one kind, so that no sender can cause a flood."""

_SENT_KEPT = 6  # The broker returns a message within a few sends. A miss costs one signature check.


class Outbox:
    """All components share one outbox, so their effects keep the order in which they arose."""

    def __init__(self, sealer: Sealer[Message]) -> None:
        self._sealer = sealer
        self._effects: list[Effect] = []
        self._allowed_at: dict[str, float] = {}  # by rate-limited action
        self._sent: deque[bytes] = deque(maxlen=_SENT_KEPT)

    @property
    def count(self) -> int:
        """How many messages have been signed."""
        return self._sealer.sequence

    def add(self, effect: Effect) -> None:
        self._effects.append(effect)

    def seal(self, body: Message, message_format: int = FORMAT, cluster: str = "") -> bytes:
        """Return the signed message, without sending it."""
        return self._sealer.seal(body, message_format, cluster)

    def send(self, topic: str, body: Message) -> None:
        """Sign and send a message. The broker retains commits, for newcomers to start from."""
        data = self._sealer.seal(body)
        self._sent.append(data)
        self._effects.append(Send(topic, data, retain=topic == LEDGER_TOPIC))

    def was_sent(self, data: bytes) -> bool:
        """Return whether these bytes were sent lately, so that their signature needs no check."""
        return data in self._sent

    def allows(self, action: str, now: float) -> bool:
        """Return whether the rate limit allows the action now. If so, count it as done."""
        if now < self._allowed_at.get(action, now):
            return False
        self._allowed_at[action] = now + ANSWER_GAP_S
        return True

    def take(self) -> list[Effect]:
        effects, self._effects = self._effects, []
        return effects
