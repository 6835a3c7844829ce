"""docs/deployment.md, step by step: own keys, no driver, TLS with a private CA, and passwords."""

import asyncio
import json
import shutil
import subprocess
from contextlib import ExitStack
from datetime import datetime

import psutil
import pytest

from tests.cellpact.markets import traced
from tests.cluster import Cluster, Mosquitto, stable
from tests.needs import cellpact, program

pytestmark = pytest.mark.slow

NAMES = ("east", "north", "west")
PASSWORD = "correct horse: b@ttery"


def certify(folder, name, *extra):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.crt", "-subj", f"/CN={name}"]
    command = [program("openssl"), "req", "-x509", *key, *files, *extra]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture
def url(tmp_path, monkeypatch):
    for authority in ("ca", "another"):
        certify(tmp_path, authority, "-addext", "keyUsage=keyCertSign")
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certify(tmp_path, "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    users = tmp_path / "passwords"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "member", PASSWORD], check=True)
    (tmp_path / "secret").write_text(PASSWORD + "\n")
    monkeypatch.setenv("CELLPACT_BROKER_PASSWORD_FILE", str(tmp_path / "secret"))
    monkeypatch.setenv("CELLPACT_BROKER_CA", str(tmp_path / "ca.crt"))
    access = f"password_file {users}\ncertfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    with Mosquitto(tmp_path, access) as broker:
        yield f"mqtts://member@127.0.0.1:{broker.port}"


def enrol(folder):
    """Each operator has only its own traffic, and hands over only its card."""
    cards = []
    for name in NAMES:
        (folder / name).mkdir()
        scenario = traced(folder / name, {name: [0.1 + hour / 100 for hour in range(24)]})
        clock = "--no-wall-clock" if name == "west" else "--wall-clock"
        cellpact("keygen", scenario, name, clock, "--dir", folder / name)
        cards.append(shutil.copy(folder / name / f"{name}.card.toml", folder))
    for place, name in enumerate(NAMES):
        cellpact("roster", *cards[place:], *cards[:place], "--dir", folder / name)


async def test_operators_who_trust_nobody(tmp_path, url, monkeypatch):
    def ask(name, *args, expect=0):
        return asyncio.to_thread(cellpact, *args, *sites[name].options, expect=expect)

    enrol(tmp_path)
    hour = datetime.now().hour
    with ExitStack() as stack:
        sites = {n: stack.enter_context(Cluster(tmp_path / n, url)).start(n) for n in NAMES}
        assert len({site.roster.cluster for site in sites.values()}) == 1
        async with sites["east"].observed() as (observer, driver):
            assert driver is None
            declared = (await stable(observer)).state.declarations
        assert declared["east"].slot in (hour, datetime.now().hour)
        assert declared["west"].slot == 0

        own = await ask("west", "inject", "west", "load=0.9", "--json")
        assert json.loads(own.stdout)["operators"]["west"]["users"] == {"premium": 9}
        assert "no key" in (await ask("west", "inject", "east", "load=0.9", expect=2)).stderr
        assert "no driver key" in (await ask("west", "play", expect=2)).stderr

        for name, site in sites.items():
            command_line = " ".join(psutil.Process(site.processes[name].pid).cmdline())
            assert "horse" not in command_line + site.log(name)
            assert (site.directory / name / "private.key").stat().st_mode & 0o777 == 0o600
            secret = (site.directory / name / "private.key").read_text().strip()
            assert secret not in (tmp_path / f"{name}.card.toml").read_text()

        (tmp_path / "secret").write_text("wrong")
        assert "Not authorized" in (await ask("east", "status", expect=1)).stderr
        monkeypatch.setenv("CELLPACT_BROKER_CA", str(tmp_path / "another.crt"))
        assert "certificate verify failed" in (await ask("east", "status", expect=1)).stderr
