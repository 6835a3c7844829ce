"""Where the broker is, and how to be let in."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from broker.text import read_text
from shared.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    def __str__(self) -> str:
        """The URL, never with the password."""
        user = f"{quote(self.username, safe='')}@" if self.username else ""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{user}{host}:{self.port}"

    def tls_context(self) -> ssl.SSLContext | None:
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.tls else None
        except OSError as error:
            raise InputError(f"{self.ca_file}: not a CA certificate: {error.strerror}") from None


def parse_address(url: str) -> Address:
    """Read a URL. The password and the CA come from the environment."""
    try:
        parts = urlsplit(url.strip())
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        if not parts.hostname or parts.scheme not in _PORTS or parts.path not in ("", "/"):
            raise ValueError
        parts.hostname.encode("idna")
        if not port:
            raise ValueError
    except (KeyError, ValueError):
        # The URL is not repeated here, since it may hold a password.
        raise InputError("the broker must be mqtt://host:port or mqtts://host:port") from None
    password = os.environ.get("CELLPACT_BROKER_PASSWORD")
    if file := os.environ.get("CELLPACT_BROKER_PASSWORD_FILE"):
        password = read_text(Path(file)).rstrip("\r\n")
    if parts.password is not None:
        if url != os.environ.get("CELLPACT_BROKER"):
            raise InputError(
                "a password in --broker shows in the process list; leave it out, and set"
                " CELLPACT_BROKER_PASSWORD_FILE or CELLPACT_BROKER_PASSWORD"
            )
        password = unquote(parts.password)
    address = Address(
        parts.hostname,
        port,
        parts.scheme == "mqtts",
        unquote(parts.username) if parts.username else None,
        password if parts.username else None,
        os.environ.get("CELLPACT_BROKER_CA") or None,
    )
    address.tls_context()
    return address
