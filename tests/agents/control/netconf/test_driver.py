"""The driver against netconfd behind sshd. Each radio is named after its one cell."""

import asyncio
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from xml.etree import ElementTree

import pytest
from ncclient.operations import RPCError
from structlog.testing import capture_logs

from agents.control.dry_run import DryRadios
from agents.control.netconf import open_netconf
from agents.control.radios import RadioError
from tests.agents.control.netconf.files import address, write_inventory
from tests.cluster import PATIENCE_S, eventually
from tests.needs import ROOT
from tests.netconfd import QUIET_S, Netconfd, make_key

pytestmark = pytest.mark.slow

CELLS = ("a", "b", "c")
CONTROLLER = """
import asyncio, pathlib, sys
from agents.control.netconf import open_netconf

async def main():
    radios = open_netconf(pathlib.Path(sys.argv[1]), "abc", wake_seconds=0, guard_seconds=3)
    while True:
        await radios.apply(["a"], ["b", "c"])
        await asyncio.sleep(0.1)

asyncio.run(main())
"""


@pytest.fixture
def server(request):
    with Netconfd(**getattr(request, "param", {})) as server:
        server.put(*CELLS, administrativeState="UNLOCKED")
        yield server


@pytest.fixture
def logs():
    with capture_logs() as lines:
        yield lambda: "\n".join(f"{each['event']}: {each.get('cause')}" for each in lines)


@pytest.fixture
async def drive(tmp_path, server, logs):
    """Return a function that opens a driver. It is closed before the server stops."""
    opened = []

    def drive(radios=None, others=(), wake_seconds=0, guard_seconds=600, dry_run=False, **entry):
        radios = radios or {cell: [address(cell)] for cell in CELLS}
        path = write_inventory(tmp_path, {"du": server.entry(**entry), **dict(others)}, radios)
        times = {"wake_seconds": wake_seconds, "guard_seconds": guard_seconds}
        opened.append(open_netconf(path, list(radios), dry_run=dry_run, **times))
        return opened[-1]

    yield drive
    for each in opened:
        await each.aclose()


@pytest.fixture
def silent(server):
    """The entry of a server that accepts connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield server.entry(port=listener.getsockname()[1])


async def ask_until(radios, condition):
    """Ask until the condition holds of the states, or of the error's text. Return those."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            try:
                answer = await radios.apply((), ())
            except RadioError as error:
                answer = str(error)
            if condition(answer):
                return answer
            await asyncio.sleep(0.02)


async def reach(radios, wake=(), sleep=(), **wanted):
    """Give the orders once, and return the states when these radios have those wanted."""
    with suppress(RadioError):
        await radios.apply(wake, sleep)
    return await ask_until(radios, lambda got: type(got) is dict and wanted.items() <= got.items())


async def failure(radios):
    return await ask_until(radios, lambda got: type(got) is str)


@pytest.mark.parametrize(
    "server", [{"host_key": "rsa"}, {"host_key": "ecdsa", "target": "running"}], indirect=True
)
async def test_cells_are_locked_and_unlocked(server, drive, logs):
    odd = '<x>&amp;"é'
    server.put(odd, "d", element="]]>&", administrativeState="UNLOCKED")
    station = [address(odd, element="]]>&"), address("a"), address("b")]
    radios = drive({"station": station, "c": [address("c")]})
    await reach(radios, sleep=["station"], station="asleep", c="serving")
    assert server.locked() == {odd, "a", "b"}
    await reach(radios, wake=["station"], station="serving")
    assert server.locked() == set()
    server.put("d", element="]]>&", administrativeState="LOCKED")  # others can edit again
    assert ("with no guard" in logs()) == (server.target == "running")


async def test_states_come_from_the_server_or_else_from_the_time_to_wake(server, drive):
    server.put("a", operationalState="ENABLED", cellState="ACTIVE")
    server.put("b", operationalState="DISABLED")
    assert await reach(drive(wake_seconds=600), a="serving") == {
        "a": "serving",
        "b": "waking",
        "c": "waking",
    }
    began = time.monotonic()
    await reach(drive(wake_seconds=1), a="serving", b="down", c="serving")
    assert time.monotonic() - began >= 1


async def test_a_wrong_address_is_down_and_creates_no_cell(server, drive, logs):
    radios = drive({"a": [address("a")], "typo": [address("b"), address("z")]})
    await reach(radios, sleep=["a", "typo"], a="asleep", typo="down")
    assert server.states().keys() == set(CELLS)
    assert "it has no ManagedElement=1,GNBDUFunction=1,NRCellDU=z" in logs()


@pytest.mark.parametrize("server", [{}, {"target": "running"}], indirect=True)
async def test_a_refused_edit_holds_back_no_other_cell(server, drive, logs):
    server.put("b", refuses="LOCKED")
    await reach(drive(), sleep=CELLS, a="asleep", b="serving", c="asleep")
    assert server.locked() == server.locked(server.target) == {"a", "c"}
    assert "refused to set ManagedElement=1,GNBDUFunction=1,NRCellDU=b to LOCKED" in logs()


async def test_no_guard_begins_while_it_would_restore_a_lock(server, drive, logs):
    server.put("a", administrativeState="LOCKED", refuses="UNLOCKED")
    radios = drive()
    await radios.apply((), ["b"])
    await ask_until(radios, lambda _: "NRCellDU=a to UNLOCKED" in logs())
    assert server.locked() == {"a"}


async def test_a_wake_waits_for_another_managers_lock(server, drive, logs):
    server.put("a", administrativeState="LOCKED")
    server.admin.lock("candidate")
    radios = drive()
    await reach(radios, wake=["a"], a="asleep")
    assert "it refused to lock its datastore" in logs()
    server.admin.unlock("candidate")
    await reach(radios, a="serving")


async def test_a_dropped_session_restores_no_lock_and_is_opened_again(server, drive, logs):
    server.put("a", administrativeState="LOCKED")  # before the controller came
    radios = drive()
    await reach(radios, sleep=["b", "c"], a="asleep", b="asleep", c="asleep")
    await reach(radios, wake=["a"], a="serving")
    assert server.locked() == {"b", "c"}
    with pytest.raises(RPCError, match="locked"):
        server.put("a", administrativeState="LOCKED")

    (session,) = server.other_sessions()
    server.admin.kill_session(session)
    eventually(lambda: not server.locked())
    await reach(radios, a="serving", b="serving", c="serving")
    assert "NETCONF session lost" in logs()
    await reach(radios, sleep=["b"], b="asleep")


async def test_asking_renews_the_guard_and_silence_lets_it_run_out(server, drive, logs):
    radios = drive(guard_seconds=4)
    await reach(radios, sleep=["a"], a="asleep")
    for _ in range(4):  # for longer than the guard
        await asyncio.sleep(QUIET_S)
        await radios.apply((), ())
    assert server.locked() == {"a"}
    server.wait_until_unlocked()
    await reach(radios, a="serving")
    assert "the guard ran out" in logs()


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_cells_unlock_when_the_controller_dies(tmp_path, server, death):
    server.put("a", "b", administrativeState="LOCKED")
    path = write_inventory(tmp_path, {"du": server.entry()}, {c: [address(c)] for c in CELLS})
    with subprocess.Popen([sys.executable, "-c", CONTROLLER, path], cwd=ROOT) as controller:
        try:
            eventually(lambda: server.locked() == {"b", "c"})
            controller.send_signal(death)
            server.wait_until_unlocked()
        finally:
            controller.kill()


async def test_with_no_guard_locks_outlast_the_session_and_closing_finishes_wakes(server, drive):
    radios = drive(guard=False)
    await reach(radios, sleep=["a", "b"], a="asleep", b="asleep")
    call = asyncio.create_task(radios.apply(["a"], ()))
    await asyncio.sleep(0)  # it has handed out its orders
    call.cancel()
    await radios.aclose()
    eventually(lambda: not server.other_sessions())
    assert server.locked() == {"b"}


async def test_a_server_that_never_answers_holds_up_no_other(server, drive, silent):
    addresses = {"a": [address("a")], "x": [address("x", "silent")]}
    radios = drive(addresses, {"silent": silent | {"timeout_seconds": 600}})
    await reach(radios, sleep=["x", "a"], a="asleep")
    assert await reach(radios, wake=["a"], a="serving") == {"a": "serving", "x": "waking"}


async def test_a_server_that_never_answers_is_down_after_its_timeout(drive, silent, logs):
    addresses = {"a": [address("a")], "x": [address("x", "silent")]}
    await reach(drive(addresses, {"silent": silent | {"timeout_seconds": 0.2}}), x="down")
    assert "it did not answer within 0.2 s" in logs()


async def test_a_wake_reaches_a_server_that_had_stopped_answering(server, drive):
    radios = drive(guard=False, timeout_seconds=3)
    await reach(radios, sleep=["a"], a="asleep")
    server.netconfd.suspend()
    await radios.apply(["a"], ())
    assert await failure(radios) == "no NETCONF server answers; du: it did not answer within 3 s"
    server.netconfd.resume()
    await reach(radios, a="serving")
    assert server.locked() == set()


async def test_only_the_files_keys_count(server, drive, tmp_path, monkeypatch):
    dot_ssh = tmp_path / ".ssh"
    dot_ssh.mkdir()
    (dot_ssh / "known_hosts").write_text(f"[127.0.0.1]:{server.port} {server.host_key}\n")
    (dot_ssh / "id_ed25519").write_bytes(server.key_file.read_bytes())
    monkeypatch.setenv("HOME", str(tmp_path))
    other = make_key(tmp_path / "other")

    refusal = await failure(drive(host_keys=[other]))
    assert f"its host key, ssh-ed25519 {server.fingerprint()}, is not in host_keys" in refusal
    assert "it refused the login" in await failure(drive(key_file=str(tmp_path / "other")))
    assert server.log().count("Accepted publickey") == 1  # the test's own session
    await reach(drive(host_keys=[other, server.host_key]), a="serving")


async def test_a_dry_run_prints_the_edits_and_changes_nothing(server, drive, capsys):
    server.put("a", administrativeState="LOCKED")
    edits = server.log().count("edit-transaction")
    driver = drive(dry_run=True)
    await reach(DryRadios(driver), wake=["a"], sleep=["b"], c="serving")
    printed = [line.removeprefix("du: ") for line in capsys.readouterr().out.splitlines()]
    assert [list(ElementTree.fromstring(each).itertext()) for each in printed] == [
        ["1", "1", "a", "UNLOCKED"],
        ["1", "1", "b", "LOCKED"],
    ]
    assert server.locked() == {"a"}
    assert server.log().count("edit-transaction") == edits > 0


async def test_a_new_roster_may_come_before_or_after_the_file(tmp_path, server, drive, logs):
    radios = drive({cell: [address(cell)] for cell in "ab"})
    await reach(radios, sleep=["a"], a="asleep", b="serving")
    radios.adopt({("b",): "b", ("c",): "c"}, 600)
    assert await reach(radios, b="serving") == {"a": "asleep", "b": "serving"}
    assert "some radios count as down" in logs()
    assert logs().count("session open") == 1

    path = write_inventory(tmp_path, {"du": server.entry()}, {c: [address(c)] for c in "bc"})
    await reach(radios, wake=["a"], sleep=["c"], a="serving", c="asleep")
    assert server.locked() == {"c"}
    path.write_text("format = ")
    await reach(radios, wake=["c"], c="serving")
    assert "going on with the addresses as they were" in logs()
