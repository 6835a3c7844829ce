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
from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE, driver_key
from agents.folder.public import read_roster
from agents.observing.audit import audited
from agents.observing.driver import Driver
from agents.observing.observer import observe
from broker.address import parse_address
from broker.store import Store
from tests.needs import CELLPACT, ROOT, program
from tests.shared.naive import is_nash_stable

PATIENCE_S = 90  # No test should wait this long. The limit only makes a broken test end.


def free_port():
    """Return a loopback port on which nothing listens at the moment."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition):
    """Poll until the condition returns something true, and return that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return found


class Mosquitto:
    """A Mosquitto process with the shipped configuration, on a loopback port of its own.

    `access` replaces the line of that configuration which lets anonymous clients in.
    """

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
    """The agent processes of one cluster folder, which are killed on exit.

    With a scenario, the folder is created. With none, it must exist already.
    """

    def __init__(self, directory, url, scenario=None):
        if scenario:
            loaded = scenarios.load(scenario)
            init_cluster(directory, loaded.timeline(), loaded.sites)
        self.directory, self.url = directory, url
        self.roster = read_roster(directory)
        self.names = self.roster.names
        self.options = ["--dir", str(directory), "--broker", url]
        self.processes = {}

    def start(self, *names, url=None, **popen):
        """Start the named agents, or all of them. `url` sends them to another broker or a relay."""
        for name in names or self.names:
            with (self.directory / f"{name}.log").open("a") as log:
                options = ["--dir", str(self.directory), "--broker", url or self.url]
                command = [*CELLPACT, "agent", name, *options]
                self.processes[name] = subprocess.Popen(command, stderr=log, **popen)
        return self

    def kill(self, *names):
        """Kill the named agents, or all of them, with no chance to shut down."""
        for name in names or self.processes:
            self.processes[name].kill()
            self.processes[name].wait()

    def freeze(self, name):
        """Suspend an agent's process until `thaw`. Its connection stays open."""
        os.kill(self.processes[name].pid, signal.SIGSTOP)

    def thaw(self, name):
        os.kill(self.processes[name].pid, signal.SIGCONT)

    def log(self, name):
        return (self.directory / f"{name}.log").read_text()

    def ledger(self, name):
        """Return the entries that this agent has stored."""
        store = Store(self.directory / name / LEDGER_FILE, read_only=True)
        try:
            return [certified.entry for certified in store.entries()]
        finally:
            store.close()

    def audit(self):
        """Stop every agent, check that the ledgers are valid and equal, and return one."""
        length = max(len(self.ledger(name)) for name in self.names)
        eventually(lambda: all(len(self.ledger(name)) >= length for name in self.names))
        self.kill()
        ledgers = set()
        for name in self.names:
            assert "Traceback" not in self.log(name), self.log(name)
            sound = audited(self.directory / name / LEDGER_FILE, Lineage(self.directory, name))
            ledgers.add(tuple(each.certified.entry for each in islice(sound, length)))
        (ledger,) = ledgers
        return ledger

    @asynccontextmanager
    async def observed(self):
        """Yield an observer, and a driver that sends events, or None if the folder has no key."""
        async with observe(self.roster, parse_address(self.url), patient=True) as observer:
            key = driver_key(self.directory)
            yield observer, Driver(observer, key) if key else None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


async def stable(observer, suspended=(), seconds=PATIENCE_S):
    """Wait for a stable outcome with exactly these operators suspended, and return its view.

    The outcome is checked by brute force.
    """

    def wanted(view):
        return view.condition == "stable" and view.state.suspended.keys() == set(suspended)

    view = await observer.until(wanted, seconds)
    assert wanted(view), (view.reason, view.state.suspended)
    assert_nash_stable(view.state)
    return view


def assert_nash_stable(state):
    """Check by brute force that no active operator would gain from a shift."""
    active = [d.operator for name, d in state.declarations.items() if name not in state.suspended]
    partition = [c for c in state.partition if c[0] not in state.suspended]
    assert is_nash_stable(active, partition), state.partition
