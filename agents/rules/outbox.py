"""The effects that an agent has not handed over yet, and the limit on how often it answers."""

from collections import deque

from agents.rules.effects import Effect, Send
from agents.rules.messages import Message
from agents.rules.pulse import GAP_S
from broker.envelope import Sealer
from broker.messages import LEDGER_TOPIC


class Outbox:
    def __init__(self, sealer: Sealer[Message]) -> None:
        self._sealer = sealer
        self._effects: list[Effect] = []
        self._ready_at: dict[str, float] = {}  # for each rate-limited act
        self.sent: deque[bytes] = deque(maxlen=6)  # the broker brings most of these back

    def add(self, *effects: Effect) -> None:
        self._effects += effects

    def send(self, topic: str, body: Message) -> None:
        self.sent.append(self._sealer.seal(body))
        self.add(Send(topic, self.sent[-1], topic == LEDGER_TOPIC))

    def may(self, act: str, now: float) -> bool:
        if allowed := now >= self._ready_at.get(act, now):
            self._ready_at[act] = now + GAP_S
        return allowed

    def take(self) -> list[Effect]:
        effects, self._effects = self._effects, []
        return effects
