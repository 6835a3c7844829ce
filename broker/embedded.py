"""An MQTT broker inside this process, for users who have none."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from broker.address import Address


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[Address]:
    """Run a broker on a free loopback port, and yield its address."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = Broker(
        {
            "listeners": {"default": {"type": "external"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
            "session_expiry_interval": 0,
        }
    )

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # The end of one client's connection is not worth reporting, whatever its cause.
        with suppress(Exception, asyncio.CancelledError):
            await broker.external_connected(
                StreamReaderAdapter(reader), StreamWriterAdapter(writer), "default"
            )
        writer.close()

    await broker.start()
    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    try:
        yield Address(*server.sockets[0].getsockname())
    finally:
        server.close()
        with suppress(TimeoutError):  # amqtt can hang here while a client is connected
            await asyncio.wait_for(broker.shutdown(), 2)
