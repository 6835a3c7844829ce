"""A link says truly why it has no broker, and outlives every cause that passes."""

import asyncio
import os
import socket
import subprocess
from contextlib import asynccontextmanager

import pytest

import scenarios
from agents.folder.enrolment import init_cluster
from broker import link
from broker.address import Address, parse_address
from tests.cluster import PATIENCE_S, Mosquitto
from tests.needs import cellpact, program

PASSWORD = "correct horse: b@ttery"


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(link, "_FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(link, "_LAST_RETRY_S", 0.02)


@asynccontextmanager
async def changes(address):
    """Gives a function that waits for the next change, or the next that differs from one."""
    heard = asyncio.Queue()
    task = asyncio.create_task(link.Link(address, "c", ["a", "b"], print, heard.put_nowait).run())

    async def change(after=""):
        async with asyncio.timeout(PATIENCE_S):
            while (cause := await heard.get()) == after:
                pass
        return cause

    try:
        yield change
        assert not task.done()
    finally:
        task.cancel()
        await asyncio.wait([task])


@asynccontextmanager
async def scripted_broker(login=0, refused=()):
    """Answers a login with this code, or not at all, and refuses topics that end like these."""

    async def body(reader):
        await reader.readexactly(1)
        size, shift = 0, 0
        while (byte := (await reader.readexactly(1))[0]) > 127:
            size, shift = size | (byte & 127) << shift, shift + 7
        return await reader.readexactly(size | byte << shift)

    async def serve(reader, writer):
        try:
            await body(reader)
            if login is not None:
                writer.write(bytes([0x20, 2, 0, login]))
                request = await body(reader)
                answer, rest = request[:2], request[2:]
                while rest:
                    end = 2 + int.from_bytes(rest[:2])
                    answer += b"\x80" if rest[2:end].endswith(tuple(refused)) else b"\0"
                    rest = rest[end + 1 :]
                writer.write(bytes([0x90, len(answer)]) + answer)
                await reader.read()
        except (EOFError, ConnectionError):
            pass
        finally:
            writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield server.sockets[0].getsockname()


def certify(folder, name):
    """A certificate for 127.0.0.1 that is its own CA."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={name}"]
    command = [program("openssl"), "req", "-x509", *key, *files]
    command += ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return (folder / f"{name}.crt").read_text()


async def test_each_cause_is_told_and_mended_without_a_restart(tmp_path, monkeypatch):
    trusted, another = certify(tmp_path, "broker"), certify(tmp_path, "another")
    users, secret, ca = tmp_path / "passwords", tmp_path / "secret", tmp_path / "ca.crt"
    enrol = [program("mosquitto_passwd"), "-c", "-b", users, "me", PASSWORD]
    await asyncio.to_thread(subprocess.run, enrol, check=True)
    access = f"password_file {users}\ncertfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    broker = Mosquitto(tmp_path, access)
    secret.write_text("wrong\n")
    ca.write_text(another)
    monkeypatch.setenv("CELLPACT_BROKER_PASSWORD_FILE", str(secret))
    monkeypatch.setenv("CELLPACT_BROKER_CA", str(ca))

    async with changes(parse_address(f"mqtts://me@127.0.0.1:{broker.port}")) as change:
        assert (cause := await change()) == "the connection was refused"
        with broker:
            assert "certificate is not trusted" in (cause := await change(cause))
            ca.write_text("")
            assert f"the CA file {ca} is empty" in (cause := await change(cause))
            ca.unlink()
            assert f"the CA file {ca} cannot be read" in (cause := await change(cause))
            ca.write_text(trusted)
            assert "refused the user name or password" in (cause := await change(cause))
            assert await change() == cause
            secret.write_text(PASSWORD + "\n")
            assert await change(cause) is None
            secret.unlink()
        assert await change() == "the connection was lost"
        with broker:
            assert await change("the connection was refused") is None


@pytest.mark.parametrize(
    ("login", "user", "password", "words"),
    [
        (3, None, None, "refused the login: Server unavailable"),
        (4, "me", "x", "refused the user name or password"),
        (5, "me", None, "no password is set"),
        (5, None, None, "wants a user name"),
    ],
)
async def test_a_refused_login(login, user, password, words):
    async with (
        scripted_broker(login) as place,
        changes(Address(*place, False, user, password)) as change,
    ):
        assert words in await change()


async def test_a_port_that_does_not_speak_mqtt(monkeypatch):
    monkeypatch.setattr(link, "_TIMEOUT_S", 1)
    async with scripted_broker(login=None) as place, changes(Address(*place)) as change:
        assert "no answer to the login; if this is a TLS port" in await change()


async def test_tls_to_a_plain_port(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with changes(Address("127.0.0.1", broker.port, tls=True)) as change:
            assert "the TLS handshake failed" in await change()


async def test_a_refused_subscription_is_no_connection():
    refused = [b"/b"]
    async with scripted_broker(refused=refused) as place, changes(Address(*place)) as change:
        assert "refused the subscription to cellpact/c/b;" in (cause := await change())
        refused.clear()
        assert await change(cause) is None


async def test_status_blames_a_refused_subscription_and_not_the_operators(tmp_path):
    init_cluster(tmp_path, scenarios.load("paper-3").timeline())
    async with scripted_broker(refused=[b"/ledger"]) as place:
        options = ["--dir", tmp_path, "--broker", Address(*place)]
        done = await asyncio.to_thread(cellpact, "status", *options, expect=1)
    assert "refused the subscription" in done.stderr
    assert "silent" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure"), "host name was not resolved"),
        (TimeoutError("timed out"), "the connection timed out"),
        (OSError(24, "Too many open files"), "the connection failed: Too many open files"),
        (RuntimeError("can't start new thread"), "can't start new thread"),
    ],
)
async def test_a_fault_of_this_machine_passes(monkeypatch, fault, words):
    def fail(*_, **__):
        raise fault

    async with scripted_broker() as place, changes(Address(*place)) as change:
        with monkeypatch.context() as patch:
            patch.setattr(socket, "getaddrinfo", fail)
            assert words in (cause := await change())
        assert await change(cause) is None


def test_a_password_from_a_pipe_is_read_once(monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, b"first\n")
    os.close(writing)
    with os.fdopen(reading):
        monkeypatch.setenv("CELLPACT_BROKER_PASSWORD_FILE", f"/dev/fd/{reading}")
        assert parse_address("mqtt://me@localhost").refreshed().password == "first"


@asynccontextmanager
async def linked(broker, topics):
    """Gives a link, with a queue of its messages and changes."""
    heard = asyncio.Queue()
    made = link.Link(parse_address(broker.url), "c", topics, heard.put_nowait, heard.put_nowait)
    task = asyncio.create_task(made.run())
    try:
        async with asyncio.timeout(PATIENCE_S):
            yield made, heard
    finally:
        task.cancel()
        await asyncio.wait([task])


async def test_a_message_over_the_brokers_limit_is_named_by_its_size(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.config.write_text(broker.config.read_text().replace("1100000", "2000"))
    with broker:
        async with linked(broker, ["a"]) as (made, heard):
            assert await heard.get() is None
            made.publish("a", bytes(1900))
            assert await heard.get() == bytes(1900)
            made.publish("a", bytes(5000))
            # The packet adds a header of 3 bytes, and the topic cellpact/c/a after its length.
            assert "just after sending a message of 5,017 bytes" in await heard.get()


async def test_many_topics_are_all_heard_and_asked_for_eight_at_a_time(tmp_path, monkeypatch):
    subscribe, asked, topics = link.aiomqtt.Client.subscribe, [], [f"t{n}" for n in range(19)]

    async def counted(client, filters):
        asked.append(len(filters))
        return await subscribe(client, filters)

    monkeypatch.setattr(link.aiomqtt.Client, "subscribe", counted)
    with Mosquitto(tmp_path) as broker:
        async with linked(broker, topics) as (made, heard):
            assert await heard.get() is None
            for topic in topics:
                made.publish(topic, topic.encode())
                assert await heard.get() == topic.encode()
    assert asked == [8, 8, 3]
