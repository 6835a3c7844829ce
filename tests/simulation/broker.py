"""The broker, which loses, delays and repeats messages as the world's faults say."""

from functools import lru_cache
from types import SimpleNamespace
from unittest import mock

from agents.rules.messages import CODEC
from broker.messages import LEDGER_TOPIC, LOCK_TOPIC

# Every receiver decodes the same bytes, so doing it once will do.
_decode = lru_cache(256)(CODEC.validate_json)
_CODEC = SimpleNamespace(dump_json=CODEC.dump_json, validate_json=_decode)


def opened(data):
    return _decode(data.rpartition(b"\n")[0])


def shared_decoder():
    """Return a context in which a new agent gets the decoder that all of them share."""
    return mock.patch("agents.rules.agent.CODEC", _CODEC)


class Broker:
    def __init__(self, world):
        self._world = world
        self.retained = None
        self.carried = []  # the bytes of past messages, for replays
        self._stalled_until = {}  # by operator

    def stall(self, name, seconds):
        """Hold up an operator's link, which then passes everything on in order, as TCP does."""
        self._stalled_until[name] = self._world.now + seconds
        self._world.promises.troubled_at = self._world.now + seconds

    def _stall_s(self, name):
        return max(0.0, self._stalled_until.get(name, 0.0) - self._world.now)

    def publish(self, sender, topic, data):
        world = self._world
        if (stall_s := self._stall_s(sender)) > 1e-9:
            world.after(stall_s, self.publish, sender, topic, data)
        elif world.is_lost and world.is_lost(opened(data).body):
            world.lost.append(data)
        elif topic.startswith("stations/"):
            self._command(world.nodes[sender], data)
        elif not topic.startswith("news/"):
            self._forward(sender, topic, data)

    def _forward(self, sender, topic, data):
        world = self._world
        rng, faults = world.rng, world.faults
        if topic == LEDGER_TOPIC:
            self.retained = data
        self.carried.append(data)
        kind, _, addressee = topic.partition("/")
        lateness = 1 if topic == LOCK_TOPIC or kind == "to" else 0.3
        for name in [addressee] if kind in ("to", "radios") else world.nodes:
            own_beat = name == sender and kind == "heartbeat"
            if not own_beat and name in world.nodes and self._passes(sender, name):
                for _ in range(2 if rng.random() < faults.again else 1):
                    delay = self._stall_s(name) or self._delay(lateness)
                    world.after(delay, world.deliver, world.nodes[name], data)

    def _command(self, node, data):
        """A command can be lost on its way to the broker, and again on its way to each reader."""
        world = self._world
        world.look_for_trouble()
        if not self._passes(node.name, node.name):
            return
        world.promises.commanded(opened(data), node.roster, world.now)
        if self._passes(node.name, node.name):
            world.after(self._delay(0.3), world.deliver, node, data)
        if node.controller and self._passes(node.name, node.name):
            world.after(self._delay(0.3), node.controller.receive, data)

    def connects(self, one, other):
        """Whether a question and its answer both get through."""
        return self._passes(one, other) and self._passes(other, one)

    def _passes(self, sender, receiver):
        world = self._world
        is_cut = any((sender, receiver) in cut for cut in world.cuts)
        return not is_cut and world.rng.random() >= world.faults.loss

    def _delay(self, lateness):
        rng = self._world.rng
        return rng.uniform(0, 2.5 if rng.random() < self._world.faults.late * lateness else 0.005)
