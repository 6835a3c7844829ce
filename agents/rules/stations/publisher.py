"""Publishing an operator's command, whenever it changes or needs renewing."""

import math
from collections.abc import Sequence

from agents.rules.effects import Send
from agents.rules.messages import COMMAND_FORMAT, Command, stations_topic
from agents.rules.outbox import Outbox
from agents.rules.stations.duties import also_running, running_radios
from agents.rules.stations.wake_tracker import Sent
from broker.presence import HEARTBEAT_S
from shared.commands import RadioId, StationCommand

Commands = tuple[StationCommand, ...]


class Publisher:
    """Knows the last command, so that it can keep radios as they are and count what switches."""

    def __init__(
        self, name: str, cluster: str, everything: Sequence[StationCommand], outbox: Outbox
    ) -> None:
        self._cluster = cluster  # Commands name no later roster, so controllers need not know one.
        self._topic = stations_topic(name)
        self._outbox = outbox
        self._radios = running_radios(everything)
        self._inputs: tuple[Commands, frozenset[str], frozenset[str]] | None = None
        self._stations: Commands = ()  # for the next command
        self._published: tuple[bool, Commands] | None = None
        self._expires = -math.inf
        self.on = self._radios  # Before any command, every radio runs.
        self.last: Command | None = None
        self.switches = 0
        self.unchanged_since = 0  # the sequence of the first command that said what the last does

    @property
    def off(self) -> frozenset[RadioId]:
        return self._radios - self.on

    @property
    def next_sequence(self) -> int:
        return self._outbox.count + 1

    def prepare(
        self, planned: Commands, steady: frozenset[str], needed: frozenset[str]
    ) -> frozenset[RadioId]:
        """Work out the next command, and return the radios that it switches.

        Besides what is `planned`, it runs all of each `needed` station, and switches nothing off
        at a `steady` one.
        """
        # Keeping the newer of two equal inputs lets the next step compare them by identity.
        last, self._inputs = self._inputs, (planned, steady, needed)
        if last == self._inputs:
            return frozenset()
        extra = {radio for radio in self.on if radio[0] in steady}
        extra.update(radio for radio in self._radios if radio[0] in needed)
        self._stations = also_running(planned, extra) if extra else planned
        before, self.on = self.on, running_radios(self._stations)
        switched = before ^ self.on
        self.switches += len(switched)
        return switched

    def is_outdated(self, now: float, expires: float, *, fail_safe: bool) -> bool:
        """Return whether the last command says something else, or would expire needlessly."""
        is_ending = self._expires < min(now + HEARTBEAT_S, expires)
        if is_ending or self._published != (fail_safe, self._stations):
            return True
        self._published = fail_safe, self._stations
        return False

    def publish(
        self, version: int, now: float, unix_time: float, expires: float, *, fail_safe: bool
    ) -> Sent:
        """Send the prepared command. `expires` is on the same clock as `now`."""
        expires_at = unix_time + (expires - now)
        self.last = command = Command(version, fail_safe, expires_at, self._stations)
        data = self._outbox.seal(command, COMMAND_FORMAT, self._cluster)
        self._outbox.add(Send(self._topic, data))
        if self._published != (fail_safe, self._stations):
            self.unchanged_since = self._outbox.count
        self._published, self._expires = (fail_safe, self._stations), expires
        return Sent(self._outbox.count, hash(data), now, expires, expires_at, fail_safe)
