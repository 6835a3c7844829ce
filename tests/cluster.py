"""Real brokers and real agent processes, for tests and benchmarks."""

import getpass
import os
import signal
import socket
import subprocess
import time
from contextlib import asynccontextmanager
from itertools import islice

import scenarios
from agents.folder.enrolment import init_cluster
from agents.folder.private import LEDGER_FILE, driver_key
from agents.folder.public import read_roster
from agents.ledger.referee import Referee
from agents.observing.audit import audited
from agents.observing.driver import Driver
from agents.observing.observer import observe
from broker.address import parse_address
from broker.store import Store
from tests.needs import CELLPACT, ROOT, program
from tests.shared.naive import is_nash_stable

PATIENCE_S = 90  # only so that a broken test ends


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return found


class Mosquitto:
    """The shipped configuration, on a loopback port of its own."""

    def __init__(self, folder, access="allow_anonymous true"):
        self.program = program("mosquitto")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / "mosquitto.conf"
        shipped = (ROOT / "broker" / "mosquitto.conf").read_text()
        text = shipped.replace("listener 1883", f"listener {self.port} 127.0.0.1")
        text = text.replace("allow_anonymous true", access)
        self.config.write_text(f"user {getpass.getuser()}\n{text}")

    def start(self):
        self.process = subprocess.Popen(
            [self.program, "-c", self.config], stderr=subprocess.DEVNULL
        )
        eventually(self._listens)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


class Cluster:
    """Agent processes on one folder. With no scenario, the folder is there already."""

    def __init__(self, directory, url, scenario=None):
        if scenario:
            init_cluster(directory, scenarios.load(scenario).timeline())
        self.directory, self.url = directory, url
        self.roster = read_roster(directory)
        self.names = self.roster.names
        self.options = ["--dir", str(directory), "--broker", url]
        self.processes = {}

    def start(self, *names, url=None, **popen):
        for name in names or self.names:
            with (self.directory / f"{name}.log").open("a") as log:
                command = [*CELLPACT, "agent", name, *self.options[:-1], url or self.url]
                self.processes[name] = subprocess.Popen(command, stderr=log, **popen)
        return self

    def kill(self, *names):
        for name in names or self.processes:
            self.processes[name].kill()
            self.processes[name].wait()

    def freeze(self, name):
        os.kill(self.processes[name].pid, signal.SIGSTOP)

    def thaw(self, name):
        os.kill(self.processes[name].pid, signal.SIGCONT)

    def log(self, name):
        return (self.directory / f"{name}.log").read_text()

    def ledger(self, name):
        store = Store(self.directory / name / LEDGER_FILE, read_only=True)
        try:
            return [certified.entry for certified in store.entries()]
        finally:
            store.close()

    def audit(self):
        """Stop every agent, and check that their ledgers are sound and the same."""
        length = max(len(self.ledger(name)) for name in self.names)
        eventually(lambda: all(len(self.ledger(name)) >= length for name in self.names))
        self.kill()
        referee, ledgers = Referee(self.roster), set()
        for name in self.names:
            assert "Traceback" not in self.log(name), self.log(name)
            sound = audited(self.directory / name / LEDGER_FILE, self.roster, referee)
            ledgers.add(tuple(certified.entry for certified in islice(sound, length)))
        (ledger,) = ledgers
        return ledger

    @asynccontextmanager
    async def observed(self):
        async with observe(self.roster, parse_address(self.url), patient=True) as observer:
            key = driver_key(self.directory)
            yield observer, key and Driver(observer, key)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


async def stable(observer, suspended=(), seconds=PATIENCE_S):
    """Wait for a stable outcome without exactly these operators, and check it by brute force."""

    def wanted(view):
        return view.condition == "stable" and view.state.suspended.keys() == set(suspended)

    view = await observer.until(wanted, seconds)
    assert wanted(view), (view.reason, view.state.suspended)
    assert_nash_stable(view.state)
    return view


def assert_nash_stable(state):
    active = [d.operator for name, d in state.declarations.items() if name not in state.suspended]
    partition = [c for c in state.partition if c[0] not in state.suspended]
    assert is_nash_stable(active, partition), state.partition
