"""The broker's address, with the credentials and the CA file that a connection needs."""

import os
import ssl
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from broker.text import read_text
from shared.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Address:
    """Where the broker listens, and how to log in to it."""

    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    password_file: Path | None = field(default=None, compare=False)

    def __str__(self) -> str:
        """Return the URL, never with the password."""
        user = f"{quote(self.username, safe='')}@" if self.username else ""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{user}{host}:{self.port}"

    def tls_context(self) -> ssl.SSLContext | None:
        """Return the TLS context, or None without TLS. Raise `InputError` for a bad CA file."""
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.tls else None
        except ssl.SSLError:
            problem = "is empty, or is not a CA certificate in PEM form"
        except OSError as error:
            problem = f"cannot be read: {error.strerror}"
        raise InputError(f"the CA file {self.ca_file} {problem}")

    def refreshed(self) -> "Address":
        """Return this address with the password that its password file holds at present.

        The old password is kept if the file is missing or empty, as it may be while it is replaced.
        """
        with suppress(OSError, InputError):
            # A pipe gives its password only once.
            if self.password_file and self.password_file.is_file():
                return replace(self, password=_password_in(self.password_file) or self.password)
        return self


def _password_in(file: Path) -> str:
    return read_text(file).rstrip("\r\n")


def parse_address(url: str) -> Address:
    """Return the address in a broker's URL. The password and the CA come from the environment.

    Raise `InputError` if the URL is malformed, or has a password and came from the command line.
    """
    try:
        parts = urlsplit(url.strip())
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        if not parts.hostname or parts.scheme not in _PORTS or parts.path not in ("", "/"):
            raise ValueError
        parts.hostname.encode("idna")  # This raises a ValueError for an impossible host name.
        if not port:
            raise ValueError
    except (KeyError, ValueError):
        # The URL is not repeated here, since it may hold a password.
        raise InputError("the broker must be mqtt://host:port or mqtts://host:port") from None
    password = os.environ.get("CELLPACT_BROKER_PASSWORD")
    if file := os.environ.get("CELLPACT_BROKER_PASSWORD_FILE"):
        password = _password_in(Path(file))
    if parts.password is not None:
        if url != os.environ.get("CELLPACT_BROKER"):
            raise InputError(
                "a password in --broker shows in the process list; leave it out, and set"
                " CELLPACT_BROKER_PASSWORD_FILE or CELLPACT_BROKER_PASSWORD"
            )
        password, file = unquote(parts.password), None
    address = Address(
        parts.hostname,
        port,
        parts.scheme == "mqtts",
        unquote(parts.username) if parts.username else None,
        password if parts.username else None,
        os.environ.get("CELLPACT_BROKER_CA") or None,
        Path(file) if file and parts.username else None,
    )
    address.tls_context()  # Report a bad CA file at once, and not at each connection.
    return address
