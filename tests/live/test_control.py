"""Real controllers, which run the guide's example program against a small management system."""

import asyncio
import os
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from agents.control.simulated import has_simulated_radios, set_failed
from agents.folder.private import CONTROLLED_FILE
from tests.cluster import PATIENCE_S, Cluster, eventually, free_port
from tests.live.wires import tap
from tests.needs import CASES, CELLPACT, cellpact
from tests.test_docs import DOCS, blocks

pytestmark = pytest.mark.slow

WAKE = str(CASES / "cells-wake.toml")  # b/host wakes a second cell to take both stations of a
CELLS = {
    "a": [f"{station}-{band}" for station in ("left", "right") for band in (800, 1800, 2600)],
    "b": ["host-800", "host-1800", "host-2600"],
}

# Each cell is a file, which is empty while the cell is active. One that says STUCK stays locked.
OSS = """#!/bin/sh
cd "$OSS_CELLS"
case $1 in
  list) for cell in *; do [ -s $cell ] && echo $cell LOCKED || echo $cell ACTIVE; done ;;
  lock) echo LOCKED >> $2 ;;
  unlock) grep -q STUCK $2 || : > $2 ;;
esac
"""


class Site:
    """A cluster with a management system for each operator, and the controllers started on it."""

    def __init__(self, root, cluster, stack):
        self.root, self.cluster, self._stack = root, cluster, stack
        (root / "radios.py").write_text(blocks(DOCS / "operations" / "stations.md", "py")[0])
        (root / "oss").write_text(OSS)
        (root / "oss").chmod(0o700)
        for name, cells in CELLS.items():
            (root / name).mkdir()
            for cell in cells:
                (root / name / cell).touch()

    def control(self, name, *more):
        program = shlex.join([sys.executable, "-S", str(self.root / "radios.py")])
        path = f"{self.root}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": path, "OSS_CELLS": str(self.root / name)}
        command = "control", name, "--exec", program, *self.cluster.options, *more
        log = self.root / f"{name}.log"
        return self._stack.enter_context(running(command, log, env=environment))

    def locked(self, name):
        return {cell for cell in CELLS[name] if (self.root / name / cell).read_text()}

    def log(self, name):
        return (self.root / f"{name}.log").read_text()


@contextmanager
def running(arguments, log, **options):
    with log.open("a") as file:
        process = subprocess.Popen([*CELLPACT, *arguments], stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text()


@pytest.fixture
def site(tmp_path, mosquitto):
    with Cluster(tmp_path / "pact", mosquitto.url, WAKE) as cluster, ExitStack() as stack:
        yield Site(tmp_path, cluster, stack)


def test_radios_wake_when_the_controller_is_stopped_or_the_agent_is_killed(site):
    site.cluster.start()
    controller = site.control("a")
    eventually(lambda: site.locked("a") == set(CELLS["a"]))
    for more in ["--exec", "true"], ["--forget"]:
        refused = cellpact("control", "a", *more, *site.cluster.options, expect=2)
        assert "already running" in refused.stderr
    controller.terminate()
    assert controller.wait(PATIENCE_S) == 0
    assert site.locked("a") == set()

    controller = site.control("a")
    eventually(lambda: site.locked("a") == set(CELLS["a"]))
    site.cluster.kill("a")
    eventually(lambda: not site.locked("a"))

    controller.kill()
    controller.wait()
    mark = site.cluster.directory / "a" / CONTROLLED_FILE
    assert mark.exists()
    cellpact("control", "a", "--forget", *site.cluster.options)
    assert not mark.exists()


def test_radios_wake_when_the_controller_starts_with_no_broker(site):
    (site.root / "a" / "left-800").write_text("LOCKED")
    (site.cluster.directory / "a" / "last-command.json").write_text("{")
    site.control("a", "--broker", f"mqtt://127.0.0.1:{free_port()}")
    eventually(lambda: not site.locked("a"))
    assert "last-command.json is damaged" in site.log("a")


def test_a_dry_run_changes_nothing(site):
    site.cluster.start()
    controller = site.control("a", "--dry-run")
    eventually(lambda: "would put to sleep" in site.log("a"))
    assert site.locked("a") == set()
    controller.send_signal(signal.SIGINT)
    assert controller.wait(PATIENCE_S) == 0
    left = {path.name for path in (site.cluster.directory / "a").iterdir()}
    assert not left & {CONTROLLED_FILE, "last-command.json", "controller.lock"}


async def test_a_host_that_fails_to_wake_is_declared_down_until_it_serves(site):
    def is_down(view):
        declaration = view.state and view.state.declarations.get("b")
        return bool(declaration and declaration.lasting.get("down.host"))

    (site.root / "b" / "host-1800").write_text("STUCK")
    (site.root / "a" / "left-800").write_text("LOCKED")
    for name in CELLS:
        site.control(name)
    await asyncio.to_thread(eventually, lambda: all("started" in site.log(n) for n in CELLS))
    async with site.cluster.start().observed() as (observer, _):
        assert is_down(await observer.until(is_down, PATIENCE_S))
        assert not site.locked("a") & {"left-800", "right-800"}
        assert "down: not serving" in site.log("b")

        (site.root / "b" / "host-1800").write_text("")
        await asyncio.to_thread(eventually, lambda: site.locked("a") == set(CELLS["a"]))
        assert "host-1800" not in site.locked("b")


async def test_up_runs_controllers_on_radios_whose_failure_wakes_the_guests(tmp_path, mosquitto):
    def all_are(state):
        return lambda sent: all(each.state == state for each in sent.body.stations)

    directory = tmp_path / "pact"
    cluster = Cluster(directory, mosquitto.url, WAKE)
    with running(["up", WAKE, "--radios", "--port", "0", *cluster.options], tmp_path / "log") as up:
        async with tap(mosquitto, cluster) as wire:
            await wire.hear("radios/a", all_are("asleep"))
            set_failed(directory, "b", "host", True)
            await wire.hear("radios/b", all_are("down"))
            await wire.hear("radios/a", all_are("waking"))
            await wire.hear("radios/a", all_are("serving"))
        up.terminate()
        assert up.wait(PATIENCE_S) == 0
    assert not has_simulated_radios(directory, "b")
    assert not (directory / "b" / CONTROLLED_FILE).exists()
