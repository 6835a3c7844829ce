"""A cluster's connection to the MQTT broker. It reconnects by itself, and may lose any message.

`Link.run` goes round three states for ever. It connects and subscribes; it exchanges messages until
the connection ends; and it waits for a random time, which doubles while failures continue. A
message that is published outside the second state is dropped.

Everything is sent at most once, at QoS 0. Brokers drop messages at any quality of service, so the
protocol has to retry by itself in any case.
"""

import asyncio
import logging
import math
import random
import secrets
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

import aiomqtt

from broker.address import Address
from broker.causes import LOST, cause_of, lost_after
from shared.errors import CellpactError

_FIRST_RETRY_S = 0.1
_LAST_RETRY_S = 2.0
_TIMEOUT_S = 4
_OUTBOX_SIZE = 256
_FILTERS_AT_ONCE = 8  # the most that some hosted brokers take in one SUBSCRIBE
_REFUSED = 0x80  # the return code of a refused subscription

# aiomqtt logs a line for each stray packet, which would let a broker fill an agent's log.
_SILENT = logging.Logger("aiomqtt", logging.CRITICAL)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Return False for the two errors that asyncio logs after aiomqtt loses a connection.

    They are a future that holds the connection's error, and a call to watch the socket that has
    just been closed. The link reports the loss itself.
    """
    error = record.exc_info[1] if record.exc_info else None
    too_late = isinstance(error, OSError) and "EventLoop.add_writer" in record.getMessage()
    return not too_late and not isinstance(error, aiomqtt.MqttError)


logging.getLogger("asyncio").addFilter(_is_worth_logging)


def _packet_bytes(topic: str, data: bytes) -> int:
    """Return the size of an MQTT PUBLISH packet at QoS 0.

    It has a byte for its type, its remaining length at 7 bits a byte, two bytes for the topic's
    length, the topic and the payload.
    """
    length = 2 + len(topic.encode()) + len(data)
    return 1 + math.ceil(length.bit_length() / 7) + length


class UnreachableError(CellpactError):
    """A command needs the broker, and could not connect to it."""

    def __init__(self, address: Address, cause: str) -> None:
        super().__init__(f"cannot reach the broker at {address}: {cause}")


class Link:
    """Publishes and receives on one cluster's topics.

    `on_message` is called with each payload. `on_change` is called with None once the link is
    connected and every subscription is granted, and with the cause after each failure. The same
    cause always has the same text, apart from the size of a message. Both callbacks run in the
    event loop, and must not raise.
    """

    def __init__(
        self,
        address: Address,
        cluster: str,
        topics: Sequence[str],
        on_message: Callable[[bytes], None],
        on_change: Callable[[str | None], None],
    ) -> None:
        self._address = address
        self._prefix = f"cellpact/{cluster}/"
        self._topics = [self._prefix + topic for topic in topics]
        self._on_message = on_message
        self._on_change = on_change
        self._outbox: asyncio.Queue[tuple[str, bytes, bool]] | None = None

    def publish(self, topic: str, data: bytes, *, retain: bool = False) -> None:
        """Queue a message, or drop it if the link is down or the queue is full."""
        if self._outbox is not None and not self._outbox.full():
            self._outbox.put_nowait((self._prefix + topic, data, retain))

    async def run(self) -> NoReturn:
        """Keep the link connected until the task is cancelled."""
        retry_s = _FIRST_RETRY_S
        while True:
            self._address = self._address.refreshed()
            cause = ""
            try:
                async with self._client() as client:
                    if not (cause := await self._subscribe(client)):
                        cause, connected_at = LOST, time.monotonic()
                        cause = await self._exchange_messages(client)
                        # A connection that ends at once does not reset the back-off.
                        if time.monotonic() > connected_at + _LAST_RETRY_S:
                            retry_s = _FIRST_RETRY_S
            except Exception as error:  # Even a lack of files, threads or memory may pass.
                cause = cause or cause_of(error, self._address)
            # Leaving the client's context can turn a cancellation into an error of its own.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            self._on_change(cause)
            await asyncio.sleep(retry_s * random.uniform(0.5, 1))
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    async def _subscribe(self, client: aiomqtt.Client) -> str:
        """Subscribe to every topic. Return the cause of a failure, or "" on success."""
        for first in range(0, len(self._topics), _FILTERS_AT_ONCE):
            topics = self._topics[first : first + _FILTERS_AT_ONCE]
            try:
                codes = await client.subscribe([(topic, 0) for topic in topics])
            except aiomqtt.MqttError:
                return "the broker took the login, but did not answer the subscription"
            for topic, code in zip(topics, codes, strict=False):
                if code == _REFUSED:
                    return f"the broker refused the subscription to {topic}; check its access rules"
        return ""

    async def _exchange_messages(self, client: aiomqtt.Client) -> str:
        """Send and receive until the connection ends, and return the cause.

        If it ends soon after its largest packet so far, the cause names that packet's size.
        """
        outbox = self._outbox = asyncio.Queue(_OUTBOX_SIZE)
        largest, largest_at = 0, -math.inf

        async def send() -> None:
            nonlocal largest, largest_at
            while True:
                topic, data, retain = await outbox.get()
                if (size := _packet_bytes(topic, data)) > largest:
                    largest, largest_at = size, time.monotonic()
                # The keep-alive notices a dead broker. A timeout would cost a task per message.
                await client.publish(topic, data, retain=retain, timeout=math.inf)

        async def wait_for_the_end() -> None:
            await anext(client.messages)  # No message arrives here, but a disconnection raises.

        # No TaskGroup: before Python 3.13, a child's failure leaves its parent marked as cancelled.
        tasks = [asyncio.create_task(send()), asyncio.create_task(wait_for_the_end())]
        try:
            self._on_change(None)
            with suppress(aiomqtt.MqttError):
                await asyncio.gather(*tasks)
        finally:
            self._outbox = None
            for task in tasks:
                task.cancel()
        return lost_after(largest) if time.monotonic() < largest_at + _TIMEOUT_S else LOST

    def _client(self) -> aiomqtt.Client:
        """Return a new client. One that is used again would resend what had timed out before."""
        topics, deliver = self._topics, self._on_message

        class Unqueued(asyncio.Queue[aiomqtt.Message]):
            """Hands each message on as it is read, so a flood backs up in the broker, not here."""

            def put_nowait(self, message: aiomqtt.Message) -> None:
                # amqtt sends a new client retained messages that only other clients asked for.
                if not message.retain or message.topic.value in topics:
                    deliver(message.payload)

        return aiomqtt.Client(
            self._address.host,
            self._address.port,
            username=self._address.username,
            password=self._address.password,
            identifier=f"cellpact-{secrets.token_hex(7)}",
            tls_context=self._address.tls_context(),
            timeout=_TIMEOUT_S,
            keepalive=_TIMEOUT_S,
            logger=_SILENT,
            queue_type=Unqueued,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
