"""Operators that each have a folder of their own and use only the command line, as in real use."""

import json
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.cluster import PATIENCE_S, eventually
from tests.needs import CELLPACT, cellpact


class Operator:
    """One operator's cluster folder, and its agent's process, which is killed on exit."""

    def __init__(self, name, directory, url):
        self.name, self.directory, self.url = name, directory, url
        self.card = directory / f"{name}.card.toml"
        self.log = directory / f"{name}.log"
        self.process = None
        directory.mkdir(exist_ok=True)

    def offline(self, *arguments):
        return cellpact(*arguments, "--dir", self.directory).stdout

    def online(self, *arguments):
        return json.loads(self.offline(*arguments, "--broker", self.url, "--json"))

    def keygen(self, scenario, *options):
        self.offline("keygen", scenario, self.name, *options)

    def amend(self, *arguments):
        return self.online("amend", self.name, *arguments)

    def stable(self, roster=None):
        """Wait until all play in a stable outcome, under this roster if given, and return it."""

        def status():
            found = self.online("status", "--wait", PATIENCE_S)
            is_whole = not found["suspended"] and not found["failing_safe"]
            return found if is_whole and roster in (None, found["roster"]) else None

        return eventually(status)

    def statement(self, *period):
        return json.loads(self.offline("statement", self.name, "--json", *period))

    def audit(self, *options):
        return json.loads(self.offline("audit", self.name, "--json", *options))

    def start(self):
        command = [*CELLPACT, "agent", self.name, "--dir", self.directory, "--broker", self.url]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stderr=log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.process.kill()
            self.process.wait()


def each_of(operators, act):
    """Let the operators act at the same time, and return what each got."""
    with ThreadPoolExecutor() as pool:
        return list(pool.map(act, operators))


class Heard(NamedTuple):
    time: float
    topic: str
    envelope: dict

    def stations(self, now):
        """Return whether each station runs at a time. All do once the command has expired."""
        body = self.envelope["body"]
        return {each["name"]: each["on"] or now >= body["expires_at"] for each in body["stations"]}


class Commands:
    """Every station command on a broker, in order, as another party's controller would read it."""

    def __init__(self, broker):
        self.heard, self.newest = [], {}
        self._port, self._client = broker.port, Client(CallbackAPIVersion.VERSION2)

    def __enter__(self):
        subscribed = threading.Event()
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = self._hear
        self._client.connect("127.0.0.1", self._port)
        self._client.subscribe("cellpact/+/stations/+")
        self._client.loop_start()
        assert subscribed.wait(PATIENCE_S)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def _hear(self, _client, _data, message):
        heard = Heard(time.time(), message.topic, json.loads(message.payload.splitlines()[0]))
        self.heard.append(heard)
        self.newest = self.newest | {heard.envelope["sender"]: heard}

    def sleepers(self):
        """After each command, yield each sleeping station with its fully carried patches."""
        newest = {}
        for heard in self.heard:
            newest[heard.envelope["sender"]] = heard
            parts = Counter()
            for command in newest.values():
                runs = command.stations(heard.time)
                for station in command.envelope["body"]["stations"]:
                    for each in station.get("carries", ()) if runs[station["name"]] else ():
                        parts[each["operator"], each["station"], each["patch"]] += each["part"]
            for owner, command in newest.items():
                for name in (name for name, on in command.stations(heard.time).items() if not on):
                    whole = {
                        k[2]
                        for k, part in parts.items()
                        if k[:2] == (owner, name) and part > 0.9999
                    }
                    yield owner, name, whole
