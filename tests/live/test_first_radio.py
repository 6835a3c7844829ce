"""The files and commands of docs/operations/first-radio.md, run as written.

Only the addresses of the broker and the server, the user and the host key are put in.
"""

import os
import signal
import subprocess
from contextlib import ExitStack

import psutil
import pytest

from tests.cluster import eventually
from tests.live.test_deployment import run, shell
from tests.netconfd import USER, Netconfd
from tests.test_docs import DOCS, blocks

GUIDE = DOCS / "operations" / "first-radio.md"


def start(stack, script, log):
    """Run a script in the log's folder, and return its shell."""
    with log.open("w") as file:
        process = subprocess.Popen(
            shell(script), cwd=log.parent, stdout=file, stderr=file, start_new_session=True
        )
    stack.callback(process.wait)
    stack.callback(os.killpg, process.pid, signal.SIGKILL)
    return psutil.Process(process.pid)


@pytest.mark.slow
def test_an_export_locks_a_cell_and_the_agents_death_unlocks_it(tmp_path, mosquitto):
    scenario, inventory = blocks(GUIDE, "toml")
    enrol, make_key, settings, agent, feed, export, dry_run, control = blocks(GUIDE, "sh")
    settings = settings.replace("mqtt://127.0.0.1:1883", mosquitto.url)
    logs = {name: tmp_path / f"{name}.log" for name in ("agent", "feed", "dry", "control")}

    with Netconfd() as server, ExitStack() as stack:
        server.put("11", "21", administrativeState="UNLOCKED")
        (tmp_path / "amber.toml").write_text(scenario)
        run(enrol + make_key, tmp_path)
        server.accept((tmp_path / "netconf.key.pub").read_text())
        (tmp_path / "netconf.toml").write_text(
            inventory.replace("du.example.org", "127.0.0.1")
            .replace("830", str(server.port))
            .replace('"cellpact"', f'"{USER}"')
            .replace("ssh-ed25519 AAAA...", server.host_key)
        )

        agents_shell = start(stack, settings + agent, logs["agent"])
        start(stack, settings + feed, logs["feed"])
        run(export, tmp_path)
        with ExitStack() as trial:
            start(trial, settings + dry_run, logs["dry"])
            edit = '<id>21</id><attributes nc:operation="merge"><administrativeState>LOCKED'
            eventually(lambda: edit in logs["dry"].read_text())
            assert server.locked() == set()

        start(stack, settings + control, logs["control"])
        assert eventually(server.locked) == {"21"}

        (process,) = agents_shell.children()
        process.kill()
        eventually(lambda: not server.locked())
        after_the_lock = logs["control"].read_text().rpartition("put to sleep")[2]
        assert "no valid command; every radio is to be on" in after_the_lock
        assert "guard ran out" not in after_the_lock

    for log in logs.values():
        assert "Traceback" not in log.read_text()
