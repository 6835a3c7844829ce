"""Tools with which a test intercepts, reads and injects the messages of its own cluster."""

import asyncio
import socket
import threading
from contextlib import asynccontextmanager, suppress

import aiomqtt

from agents.rules.messages import CODEC
from tests.cluster import PATIENCE_S

_END_OF_PROPOSAL = b'"kind":"propose"}}\n'


class Relay:
    """A TCP proxy between one agent and its broker, which can hold back the agent's proposal."""

    def __init__(self, broker_port):
        self._broker_port = broker_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self._act = self.proposal = None
        self.caught, self.let_go = threading.Event(), threading.Event()

    def trap(self, act):
        """At the agent's next proposal, call `act` and set `caught`.

        The `proposal` is held back until the test sets `let_go`.
        """
        self._act = act

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.let_go.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                agent, _ = self._listener.accept()
                broker = socket.create_connection(("127.0.0.1", self._broker_port))
                for ends in ((agent, broker, True), (broker, agent, False)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, outward):
        """Copy bytes from one socket to the other. `outward` means towards the broker."""
        recent = b""  # A message may come in several pieces.
        with suppress(OSError), source:
            while data := source.recv(1 << 20):
                recent = (recent + data)[-(1 << 20) :]
                if outward and self._act and _END_OF_PROPOSAL in data:
                    end = recent.rindex(_END_OF_PROPOSAL) + len(_END_OF_PROPOSAL)
                    text = recent[recent.rindex(b'{"format":', 0, end) : end]
                    self.proposal = CODEC.validate_json(text).body
                    act, self._act = self._act, None
                    act()
                    self.caught.set()
                    self.let_go.wait()
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)


class Tap:
    """A plain MQTT client on a cluster's topics."""

    def __init__(self, client, prefix):
        self._client, self._prefix = client, prefix

    async def send(self, topic, data):
        await self._client.publish(self._prefix + topic, data)

    async def hear(self, topic, wanted=lambda envelope: True):
        """Return the bytes and envelope of the topic's next message that satisfies `wanted`."""
        await self._client.subscribe(self._prefix + topic)
        async with asyncio.timeout(PATIENCE_S):
            async for message in self._client.messages:
                envelope = CODEC.validate_json(message.payload.rpartition(b"\n")[0])
                if message.topic.value == self._prefix + topic and wanted(envelope):
                    await self._client.unsubscribe(self._prefix + topic)
                    return message.payload, envelope
        return None


@asynccontextmanager
async def tap(mosquitto, cluster):
    """Connect a `Tap` to the cluster's broker."""
    async with aiomqtt.Client("127.0.0.1", mosquitto.port, timeout=PATIENCE_S) as client:
        yield Tap(client, f"cellpact/{cluster.roster.cluster}/")
