"""The Compose stack, on a stand-in for the official images, which cannot be pulled everywhere."""

import hashlib
import json
import os
import secrets
import subprocess
import sys
import urllib.request
from contextlib import ExitStack, contextmanager

import pytest

from tests.cellpact.markets import traced
from tests.cluster import PATIENCE_S, eventually, free_port
from tests.needs import ROOT, cellpact, program

pytestmark = pytest.mark.slow


def output(*command, **options):
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def works(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


@pytest.fixture(scope="module")
def stand_in():
    if not works(program("docker"), "info"):
        pytest.skip("the Docker engine does not answer")
    script = ROOT / "tests" / "live" / "stand-ins.sh"
    inputs = script.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    image = f"cellpact-stand-in:{hashlib.sha256(inputs).hexdigest()[:12]}"
    if not works("docker", "image", "inspect", image):
        program("debootstrap")
        if os.geteuid():
            pytest.skip("building the stand-in image takes root")
        output("bash", script, image, sys.executable)
    return image


class Stack:
    def __init__(self, image, *options):
        self.project, self.port = f"cellpact-test-{secrets.token_hex(4)}", free_port()
        plugin = works("docker", "compose", "version")
        self._tool = ["docker", "compose"] if plugin else [program("docker-compose")]
        self._tool += options
        self._environment = os.environ | {
            "COMPOSE_HTTP_TIMEOUT": "600",
            "CELLPACT_PYTHON_IMAGE": image,
            "CELLPACT_MOSQUITTO_IMAGE": image,
            "CELLPACT_MQTT_PORT": str(free_port()),
            "CELLPACT_DASHBOARD_PORT": str(self.port),
        }

    def __call__(self, *args):
        return output(*self._tool, "--project-name", self.project, *args, env=self._environment)

    def cellpact(self, *args):
        return json.loads(self("exec", "-T", "dashboard", "cellpact", *args, "--json"))

    def stable_without(self, *suspended):
        def outcome():
            status = self.cellpact("status", "--wait", str(PATIENCE_S))
            return status["suspended"] == list(suspended) and status

        return eventually(outcome)

    def inspect(self, service):
        return json.loads(output("docker", "inspect", self("ps", "-q", service).strip()))[0]


@pytest.fixture(scope="module")
def running(stand_in):
    """Images are removed only after the last test, so that all share one build."""

    @contextmanager
    def run(*options):
        stack = Stack(stand_in, *options)
        at_the_end.callback(stack, "down", "--rmi", "local")
        try:
            stack("up", "--detach")
            yield stack
        finally:
            print(stack("logs", "--no-color", "--tail", "30"))
            stack("down", "--volumes", "--timeout", "2")

    with ExitStack() as at_the_end:
        yield run


@pytest.fixture
def stack(running):
    with running() as stack:
        yield stack


def test_the_stack_settles_takes_an_event_and_survives_a_cut(stack):
    before = stack.stable_without()
    assert len(before["partition"]) < 5
    eventually(lambda: "stable: no operator gains" in stack("logs", "watch"))

    after = stack.cellpact("inject", "no1", "load=0.9")
    assert after["stable"]
    assert after["operators"]["no1"]["users"] == {"premium": 9}

    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{stack.port}/") as page:
        assert b"Cellpact" in page.read()

    for service in ("broker", "dashboard"):
        ports = stack.inspect(service)["HostConfig"]["PortBindings"].values()
        assert [binding["HostIp"] for (binding,) in ports] == ["127.0.0.1"]
    no3 = stack.inspect("no3")
    mounts = {(mount["Destination"], mount["RW"]) for mount in no3["Mounts"]}
    assert mounts == {("/cluster", False), ("/cluster/no3", True)}
    inside = ["docker", "exec", no3["Id"]]
    assert output(*inside, "id", "-u").strip() != "0"
    assert output(*inside, "find", "/cluster", "-name", "*.key") == "/cluster/no3/private.key\n"

    def health(service):
        return stack.inspect(service)["State"]["Health"]["Status"]

    eventually(lambda: health("no3") == health("dashboard") == "healthy")
    (network,) = no3["NetworkSettings"]["Networks"]
    output("docker", "network", "disconnect", network, no3["Id"])
    assert ["no3"] in stack.stable_without("no3")["partition"]
    assert "failing safe" in stack("logs", "no3")
    output("docker", "network", "connect", network, no3["Id"])
    stack.stable_without()
    assert "are sound" in output(*inside, "cellpact", "audit", "no3")


def test_a_written_stack_runs_any_scenario_whatever_its_names(running, tmp_path):
    names = ["Télé $HOME", "broker", "no1"]  # the image has a folder /cluster/no1
    scenario = traced(tmp_path, {name: [0.1, 0.2, 0.3] for name in names})
    cellpact("compose", scenario, "--out", tmp_path / "stack.yml")
    with running("-f", tmp_path / "stack.yml") as stack:
        assert stack.stable_without()["partition"] == [names]
        agent = stack.inspect("broker-2")
        keys = output("docker", "exec", agent["Id"], "find", "-L", "/cluster", "-name", "*.key")
        assert keys == "/cluster/broker/private.key\n"


def test_another_file_is_never_overwritten(tmp_path):
    (tmp_path / "mine.yml").write_text("services: {}")
    done = cellpact("compose", "paper-3", "--out", tmp_path / "mine.yml", expect=2)
    assert "was not written by" in done.stderr
    assert (tmp_path / "mine.yml").read_text() == "services: {}"
