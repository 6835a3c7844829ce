"""Which of an operator's stations its commands have woken."""

import math
from collections.abc import Collection, Iterable

from agents.rules.messages import Command

_ECHOES_AWAITED = 256


class Switchboard:
    """A station starts to wake only when the broker has sent its command back: one that was
    merely handed to the connection may still be lost, or wait in a frozen process.
    """

    def __init__(self, stations: Collection[str], wake_seconds: float) -> None:
        self._wake_seconds = wake_seconds
        self._awake_at = dict.fromkeys(stations, math.inf)
        self._last_asleep = dict.fromkeys(stations, 0)  # in which command, by its number
        self._sent: dict[int, int] = {}  # by hash, since a city's commands are large
        self._count = 0
        self._expires_at = -math.inf  # of the newest command
        self.commanded_until = -math.inf  # the Unix time at which the plan may stop being followed

    def sent(self, data: bytes, command: Command) -> None:
        self._count += 1
        self._expires_at = -math.inf if command.fail_safe else command.expires_at
        self.commanded_until = min(self.commanded_until, self._expires_at)
        self._sent[hash(data)] = self._count
        if len(self._sent) > _ECHOES_AWAITED:
            del self._sent[next(iter(self._sent))]
        for station in command.stations:
            if not station.on:
                self._last_asleep[station.name] = self._count
                self._awake_at[station.name] = math.inf

    def echoed(self, data: bytes, now: float) -> bool:
        """Whether this message is one of the operator's own commands."""
        if (number := self._sent.get(hash(data))) is None:
            return False
        if number == self._count:
            self.commanded_until = self._expires_at
        for name, awake_at in self._awake_at.items():
            if awake_at == math.inf and self._last_asleep[name] < number:
                self._awake_at[name] = now + self._wake_seconds
        return True

    def awake_at(self, stations: Iterable[str]) -> float:
        return max((self._awake_at.get(name, math.inf) for name in stations), default=-math.inf)
