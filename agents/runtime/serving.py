"""Serving HTTP, for an agent's metrics and for the dashboard."""

import logging
import os
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ipaddress import ip_address

from aiohttp import web
from aiohttp.http import HttpProcessingError

from shared.errors import CellpactError, InputError

# A garbled request gets its 400. It is the client's fault, and worth no traceback here.
_LOG = logging.getLogger(__name__)
_LOG.addFilter(lambda r: not (r.exc_info and isinstance(r.exc_info[1], HttpProcessingError)))


def listen(host: str, port: int, server: str, options: str = "--") -> socket.socket:
    """Open a listening socket.

    For an error, `server` says what would listen, and `options` how the names of the command's
    options for the host and the port begin.
    """
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        found = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
    except (OSError, UnicodeError):
        raise InputError(f"{options}host {host!r} is not an address of this machine") from None
    try:
        return socket.create_server(found, family=family)
    except OSError as error:
        raise CellpactError(
            f"{server} cannot listen on {host}, port {port}:"
            f" {os.strerror(error.errno or 0).lower()}; choose another {options}port, or 0 for a"
            " free one"
        ) from None


@asynccontextmanager
async def serving(app: web.Application, listener: socket.socket) -> AsyncIterator[None]:
    """Answer requests on the socket while the block lasts."""
    runner = web.AppRunner(
        app, access_log=None, logger=_LOG, shutdown_timeout=0.5, auto_decompress=False
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


def is_loopback(listener: socket.socket) -> bool:
    return ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
