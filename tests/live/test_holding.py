"""With a long hold, real processes switch no station through a stall or a restart."""

import asyncio
import json
import time
from dataclasses import replace

import aiomqtt
import pytest

import scenarios
from agents.folder.enrolment import init_cluster
from broker.presence import HEARD_S, LOST_S
from tests.cluster import PATIENCE_S, Cluster
from tests.needs import CASES

pytestmark = pytest.mark.slow


class Controllers:
    """Takes every operator's commands, and counts the switches that they and their expiry make."""

    def __init__(self, broker, names):
        self._broker, self._names = broker, names
        self.newest, self.switches = {}, 0

    def asleep(self, name):
        return {each["name"] for each in self.newest[name]["stations"] if not each["on"]}

    async def until(self, condition):
        client = aiomqtt.Client("127.0.0.1", self._broker.port)
        async with client, asyncio.timeout(PATIENCE_S):
            await client.subscribe("cellpact/+/stations/+")
            while len(self.newest) < len(self._names) or not condition():
                message = await anext(client.messages)
                envelope = json.loads(message.payload.splitlines()[0])
                self._take(envelope["sender"], envelope["body"])

    async def renewed(self):
        """Wait for commands on one entry, all of which rest on leases granted from now on."""
        start = time.time()

        def are_renewed():
            commands = self.newest.values()
            is_fresh = all(each["expires_at"] > start + 120 for each in commands)
            return is_fresh and len({each["version"] for each in commands}) == 1

        await self.until(are_renewed)

    def _take(self, name, command):
        last = self.newest.setdefault(name, command)
        before = self.asleep(name)
        self.newest[name] = command
        has_expired = last["expires_at"] < time.time()
        self.switches += len(before) if has_expired else len(before ^ self.asleep(name))


async def test_a_stall_a_broker_restart_and_agents_restarts_switch_nothing(tmp_path, mosquitto):
    timeline = scenarios.load(str(CASES / "hour-typical.toml")).timeline()
    init_cluster(tmp_path / "cluster", replace(timeline, hold_seconds=120))
    with Cluster(tmp_path / "cluster", mosquitto.url) as cluster:
        seen = Controllers(mosquitto, cluster.names)
        async with cluster.start().observed() as (observer, _):
            assert (await observer.until(lambda view: view.settled, PATIENCE_S)).settled
        for _ in ("confirming", "sleeping", "releasing"):
            await seen.renewed()
        guest = next(name for name in cluster.names if seen.asleep(name))
        host = next(
            name
            for name, command in seen.newest.items()
            if guest in {each["operator"] for s in command["stations"] for each in s["attach"]}
        )
        seen.switches = 0

        cluster.freeze(host)
        outlasts_default_hold = time.monotonic() + HEARD_S + LOST_S
        await seen.until(lambda: time.monotonic() > outlasts_default_hold)
        cluster.thaw(host)
        await seen.renewed()
        assert seen.switches == 0

        mosquitto.kill()
        mosquitto.start()
        await seen.renewed()
        assert seen.switches == 0

        version = seen.newest[guest]["version"]
        cluster.kill(host, guest)
        cluster.start(host, guest)
        await seen.renewed()
        assert seen.newest[guest]["version"] > version
        assert seen.switches == 0
        assert seen.asleep(guest)
