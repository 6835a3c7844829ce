"""The socket that the dashboard listens on, and the address that a visitor should open."""

import os
import socket
from contextlib import suppress
from ipaddress import ip_address

from shared.errors import CellpactError, InputError

DEFAULT_PORT = 8750


def listen(host: str, port: int | None) -> socket.socket:
    """Open the listening socket. With no port, take the default, or a free one if that is taken."""
    if port is None:
        with suppress(CellpactError):
            return listen(host, DEFAULT_PORT)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        found = socket.getaddrinfo(host, port or 0, family, socket.SOCK_STREAM)[0][4]
    except (OSError, UnicodeError):
        raise InputError(f"--host {host!r} is not an address of this machine") from None
    try:
        return socket.create_server(found, family=family)
    except OSError as error:
        raise CellpactError(
            f"the dashboard cannot listen on {host}, port {port or 0}:"
            f" {os.strerror(error.errno or 0).lower()}; choose another --port, or 0 for a free one"
        ) from None


def is_loopback(listener: socket.socket) -> bool:
    return ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
