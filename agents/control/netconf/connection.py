"""Opens a NETCONF session over SSH, with only the host keys and credentials that the file gives."""

import base64
import hashlib
import logging
import os
import socket
import threading
from contextlib import suppress

from ncclient import NCClientError
from ncclient.manager import Manager, make_device_handler
from ncclient.operations import TimeoutExpiredError
from ncclient.transport import AuthenticationError, SSHSession, SSHUnknownHostError

from agents.control.netconf.inventory import Server
from agents.control.radios import RadioError

# It would log a traceback for each failure that it also raises.
logging.getLogger("ncclient").setLevel(logging.CRITICAL)


class _SSHSession(SSHSession):  # type: ignore[misc]
    def load_known_hosts(self, filename: str | None = None) -> None:
        """Load nothing from `~/.ssh`, so that every host key goes to the callback."""


class Connection:
    """One session with a server. Only `cut` may be called from a second thread."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._socket = socket.create_connection((server.host, server.port), server.timeout_seconds)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        handler = make_device_handler(None)
        self._ssh = _SSHSession(handler)
        self._offered = ""
        self._is_cut = False
        self.rpc = Manager(self._ssh, handler, timeout=server.timeout_seconds)

    def log_in(self) -> None:
        """Check the host key, authenticate and exchange capabilities, all within the timeout."""
        server = self._server
        # Some steps of SSH have no timeout of their own, but all end when the socket does.
        watchdog = threading.Timer(server.timeout_seconds, self.cut)
        watchdog.daemon = True
        watchdog.start()
        try:
            self._ssh.connect(
                server.host,
                server.port,
                sock=self._socket,
                timeout=server.timeout_seconds,
                unknown_host_cb=self._is_listed,
                username=server.user,
                key_filename=server.key_file and str(server.key_file),
                password=server.password_env and os.environ[server.password_env],
                allow_agent=False,
                look_for_keys=False,
            )
        except SSHUnknownHostError:
            raise RadioError(f"its host key, {self._offered}, is not in host_keys") from None
        except NCClientError as error:
            if self._is_cut:
                raise TimeoutExpiredError from None
            if isinstance(error, AuthenticationError):
                raise RadioError(f"it refused the login of {server.user}") from None
            raise
        finally:
            watchdog.cancel()

    def cut(self) -> None:
        """End the session at once, so that whatever waits for the server fails."""
        self._is_cut = True
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.cut()
        if self._ssh.transport:
            self._ssh.transport.close()
        self._socket.close()

    def _is_listed(self, _host: str, _md5: str) -> bool:
        key = self._ssh.transport.get_remote_server_key()
        digest = base64.b64encode(hashlib.sha256(key.asbytes()).digest()).decode().rstrip("=")
        self._offered = f"{key.get_name()} SHA256:{digest}"
        return key.get_base64() in self._server.host_keys
