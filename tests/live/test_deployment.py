"""The commands of docs/operations/deployment.md, run as written: own keys, TLS, passwords.

Only the host, the port, the folders and each operator's own name are put in. The test stands in
for the post between operators, and for `sudo` and `systemctl`. Run as root, Mosquitto drops to its
own user as it does on Debian; otherwise the user who runs the test plays that part.
"""

import asyncio
import getpass
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import psutil
import pytest

from tests.cellpact.markets import traced
from tests.cluster import PATIENCE_S, Cluster, Mosquitto, stable
from tests.needs import CELLPACT, ROOT, program

pytestmark = pytest.mark.slow

NAMES = ("east", "north", "west")
BROKER_USER = "mosquitto" if os.getuid() == 0 else getpass.getuser()
SHELL = f"""
cellpact() {{ {shlex.join(CELLPACT)} "$@"; }}
sudo() {{ "$@"; }}
systemctl() {{ echo "systemctl $*"; }}
"""


def blocks(step):
    guide = (ROOT / "docs" / "operations" / "deployment.md").read_text()
    (section,) = (each for each in guide.split("\n## ") if each.startswith(f"{step}. "))
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)


def as_operator(name, script):
    """East's commands, as this operator types them."""
    swap = {"east": name, name: "east"}
    return re.sub(rf"\b(east|{name})\b", lambda found: swap[found[0]], script)


def shell(script):
    return [program("bash"), "-euo", "pipefail", "-c", SHELL + script]


def run(script, folder, expect=0):
    done = subprocess.run(
        shell(script), cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def enrol(folder):
    """Steps 1 and 2. Each operator has only its own traffic, and hands over only its card."""
    for name in NAMES:
        (folder / name).mkdir()
        scenario = traced(folder / name, {name: [0.1 + hour / 100 for hour in range(24)]})
        scenario.rename(folder / name / f"{name}.toml")
        run(as_operator(name, "".join(blocks(1))), folder / name)
    run("cellpact keygen west.toml west --dir cluster --no-wall-clock", folder / "west")
    for name in NAMES:
        for other in set(NAMES) - {name}:
            shutil.copy(folder / other / "cluster" / f"{other}.card.toml", folder / name)
        run(as_operator(name, "".join(blocks(2))), folder / name)


@pytest.fixture
def broker(tmp_path):
    """Step 3."""
    program("openssl"), program("mosquitto_passwd")
    with tempfile.TemporaryDirectory() as etc:  # another user cannot enter `tmp_path`
        Path(etc).chmod(0o755)
        Path(etc, "conf.d").mkdir()
        server = Mosquitto(Path(etc))
        server.config.write_text(f"include_dir {etc}/conf.d\n")  # as Debian's does
        script = (
            "".join(blocks(3))
            .replace("/etc/mosquitto", etc)
            .replace("broker.example.org", "localhost")
            .replace("listener 8883", f"listener {server.port} 127.0.0.1")
            .replace("-o mosquitto", f"-o {BROKER_USER}")
        )
        assert run(script, tmp_path).stdout.endswith("systemctl restart mosquitto\n")
        with server:
            assert psutil.Process(server.process.pid).username() == BROKER_USER
            yield server


def start(stack, script, folder):
    with (folder / "agent.log").open("w") as log:
        process = subprocess.Popen(shell(script), cwd=folder, stderr=log, start_new_session=True)
    stack.callback(process.wait)
    stack.callback(os.killpg, process.pid, signal.SIGKILL)
    return psutil.Process(process.pid)


async def test_operators_who_trust_nobody(tmp_path, broker, monkeypatch):
    host = f"localhost:{broker.port}"
    settings, agent = (each.replace("broker.example.org:8883", host) for each in blocks(4))

    def ask(name, command, expect=0):
        script = f"{as_operator(name, settings)}cellpact {command}"
        return asyncio.to_thread(run, script, tmp_path / name, expect)

    enrol(tmp_path)
    for name in NAMES:
        post = tmp_path / "broker-setup" / f"for-{name}"
        assert {each.name for each in post.iterdir()} == {"ca.crt", "password.txt"}
        shutil.copytree(post, tmp_path / name, dirs_exist_ok=True)
    east = tmp_path / "east"
    monkeypatch.setenv("CELLPACT_BROKER_PASSWORD_FILE", str(east / "password.txt"))
    monkeypatch.setenv("CELLPACT_BROKER_CA", str(east / "ca.crt"))
    sites = {n: Cluster(tmp_path / n / "cluster", f"mqtts://{n}@{host}") for n in NAMES}
    assert len({site.roster.cluster for site in sites.values()}) == 1

    hour = datetime.now().hour
    with ExitStack() as stack:
        shells = {n: start(stack, as_operator(n, settings + agent), tmp_path / n) for n in NAMES}
        async with sites["east"].observed() as (observer, driver):
            assert driver is None
            declared = (await stable(observer)).state.declarations
        assert declared["east"].slot in (hour, datetime.now().hour)
        assert declared["west"].slot == 0
        assert "stable" in (await ask("north", "status")).stdout

        own = await ask("west", "inject west load=0.9 --json")
        assert json.loads(own.stdout)["operators"]["west"]["users"] == {"premium": 9}
        assert "no key" in (await ask("west", "inject east load=0.9", expect=2)).stderr
        assert "no driver key" in (await ask("west", "play", expect=2)).stderr

        for name, site in sites.items():
            (process,) = shells[name].children()
            shown = " ".join(process.cmdline()) + (tmp_path / name / "agent.log").read_text()
            assert (tmp_path / name / "password.txt").read_text().strip() not in shown
            assert (site.directory / name / "private.key").stat().st_mode & 0o777 == 0o600
            secret = (site.directory / name / "private.key").read_text().strip()
            assert secret not in (site.directory / f"{name}.card.toml").read_text()

        (east / "password.txt").write_text("wrong")
        assert "Not authorized" in (await ask("east", "status", expect=1)).stderr
        another = tmp_path / "another"
        another.mkdir()
        run(blocks(3)[0], another)
        shutil.copy(another / "broker-setup" / "ca.crt", east)
        assert "certificate verify failed" in (await ask("east", "status", expect=1)).stderr
