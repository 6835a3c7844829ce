"""The commands around a running cluster, and their refusals."""

import json
import os
import signal
import subprocess

import psutil
import pytest

from agents.folder.private import LEDGER_FILE
from tests.cluster import PATIENCE_S, Cluster, eventually, free_port
from tests.needs import CASES, CELLPACT, cellpact

TWO = CASES / "hour-shed.toml"


@pytest.fixture
def up(tmp_path):
    command = [*CELLPACT, "up", TWO, "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "http://127.0.0.1:" in process.stdout.readline()
            cellpact("status", "--wait", PATIENCE_S, cwd=tmp_path)
            yield process
        finally:
            process.kill()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_beside_up_the_commands_need_no_options(tmp_path, up):
    def ask(*args, **options):
        return cellpact(*args, cwd=tmp_path, **options)

    command = [*CELLPACT, "watch", "--json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as watch:
        try:
            before = json.loads(watch.stdout.readline())
            after = json.loads(ask("inject", "no1", "users.premium=1", "--json").stdout)
            assert json.loads(watch.stdout.readline())["operators"] == after["operators"]
        finally:
            watch.terminate()
    assert after["stable"]
    assert after["version"] > before["version"]
    assert after["operators"]["no1"]["users"] == {"premium": 1}
    assert json.loads(ask("status", "--json").stdout)["version"] == after["version"]
    assert "Change" in ask("inject", "no2", "price_per_kwh=0.3").stdout
    assert json.loads(ask("play", "--json").stdout)["operators"] == before["operators"]

    ask("status", "--check", "--wait", PATIENCE_S)
    ask("inject", "no2", "down.no2=1")
    assert (
        "stations of no2 that are down: 1" in ask("status", "--check", "--wait", 0, expect=1).stderr
    )

    assert "did you mean 'load'" in ask("inject", "no1", "lod=1", expect=2).stderr
    assert "must be from 0" in ask("inject", "no1", "load=-1", expect=2).stderr
    assert "already running" in ask("agent", "no1", expect=2).stderr
    assert "already running" in ask("up", TWO, expect=2).stderr


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=lambda blow: blow.name)
def test_no_agent_outlives_its_launcher(up, blow):
    agents = psutil.Process(up.pid).children(recursive=True)
    assert len(agents) == 2
    up.send_signal(blow)
    assert up.wait(PATIENCE_S) == (0 if blow == signal.SIGINT else -blow)
    eventually(lambda: not any(map(is_alive, agents)))


@pytest.fixture
def idle(tmp_path):
    """A folder whose broker is not there."""
    return Cluster(tmp_path / "cluster", f"mqtt://127.0.0.1:{free_port()}", str(TWO))


@pytest.mark.parametrize(
    ("args", "code", "message"),
    [
        (["inject", "no11", "load=1"], 2, "no operator 'no11'; did you mean 'no1'?"),
        (["inject", "no1", "load=nan"], 2, "not KEY=NUMBER"),
        (["inject", "no1", "load=1"], 1, "cannot reach the broker"),
        (["status"], 1, "cannot reach the broker"),
        (["run", TWO], 1, "cannot reach the broker"),
        (["run", TWO, "--hours", "9:1"], 2, "outside the scenario"),
        (["run", CASES / "hour-idle.toml"], 2, "made from another scenario"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_is_one_clear_line(idle, args, code, message):
    done = cellpact(*args, *idle.options, expect=code)
    (line,) = done.stderr.splitlines()
    assert message in line
    assert not done.stdout


def test_a_damaged_ledger_stops_its_agent(idle):
    ledger = idle.directory / "no1" / LEDGER_FILE
    ledger.write_bytes(ledger.read_bytes().replace(b'"requested":0', b'"requested":1'))
    assert f"{ledger} is damaged" in cellpact("agent", "no1", *idle.options, expect=1).stderr


def test_help_imports_no_solver_and_no_plotting_library():
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    imported = {
        line.rpartition("|")[2].strip()
        for line in cellpact("--help", env=environment).stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {"highspy", "numpy", "scipy", "matplotlib", "aiohttp"}
