"""Logging in by password, which a test's own sshd cannot offer, against a server in a thread."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import paramiko
import pytest

from agents.control.netconf.connection import Connection
from agents.control.netconf.inventory import Server
from agents.control.radios import RadioError

HOST_KEY, OTHER_KEY = paramiko.ECDSAKey.generate(), paramiko.ECDSAKey.generate()


class RefusingServer(paramiko.ServerInterface):
    def __init__(self):
        self.logins = []

    def check_auth_password(self, username, password):
        self.logins.append((username, password))
        return paramiko.AUTH_FAILED

    def serve(self, listener):
        with paramiko.Transport(listener.accept()[0]) as transport:
            transport.add_server_key(HOST_KEY)
            transport.start_server(server=self)
            transport.join()


@pytest.mark.parametrize(
    ("listed", "cause", "logins"),
    [
        (HOST_KEY, "it refused the login of amber", [("amber", "sécret")]),
        (OTHER_KEY, "is not in host_keys", []),
    ],
    ids=["known", "unknown"],
)
def test_a_password_goes_only_to_a_known_host(monkeypatch, listed, cause, logins):
    monkeypatch.setenv("DU_PASSWORD", "sécret")
    ssh = RefusingServer()
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as threads:
        server = Server(
            host="127.0.0.1",
            port=listener.getsockname()[1],
            user="amber",
            password_env="DU_PASSWORD",
            host_keys=[f"{listed.get_name()} {listed.get_base64()}"],
        )
        threads.submit(ssh.serve, listener)
        with closing(Connection(server)) as connection, pytest.raises(RadioError, match=cause):
            connection.log_in()
    assert ssh.logins == logins
