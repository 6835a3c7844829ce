"""Which of an operator's stations are awake, as far as its own commands can tell.

A station starts to wake only when the broker has sent its command back, which is the command's
*echo*. A command that was merely handed to the connection may still be lost, or wait in a frozen
process. A station counts as asleep from the moment that a command to sleep is sent.
"""

import math
from collections.abc import Collection, Iterable

from agents.rules.messages import Command

_ECHOES_AWAITED = 256


class WakeTracker:
    """Times each station's waking from the echoes of the commands, which it numbers from 1."""

    def __init__(self, stations: Collection[str], wake_seconds: float) -> None:
        self._wake_seconds = wake_seconds
        self._awake_at = dict.fromkeys(stations, math.inf)
        self._last_asleep = dict.fromkeys(stations, 0)  # the last command that had it off
        self._numbers: dict[int, int] = {}  # by the message's hash, as a city's commands are large
        self._count = 0
        self._expires_at = -math.inf  # of the newest command, unless that is a fail-safe
        self.commanded_until = -math.inf  # the Unix time until which an echoed plan is in force

    def note_sent(self, data: bytes, command: Command) -> None:
        self._count += 1
        self._expires_at = -math.inf if command.fail_safe else command.expires_at
        self.commanded_until = min(self.commanded_until, self._expires_at)
        self._numbers[hash(data)] = self._count
        if len(self._numbers) > _ECHOES_AWAITED:
            del self._numbers[next(iter(self._numbers))]
        for station in command.stations:
            if not station.on:
                self._last_asleep[station.name] = self._count
                self._awake_at[station.name] = math.inf

    def take_echo(self, data: bytes, now: float) -> bool:
        """Return whether a message is a command's echo. If so, its stations start to wake."""
        number = self._numbers.get(hash(data))
        if number is None:
            return False
        if number == self._count:
            self.commanded_until = self._expires_at
        for name, awake_at in self._awake_at.items():
            if awake_at == math.inf and self._last_asleep[name] < number:
                self._awake_at[name] = now + self._wake_seconds
        return True

    def awake_at(self, stations: Iterable[str]) -> float:
        """Return when all these stations are awake, or infinity if one has not started to wake."""
        return max([self._awake_at.get(name, math.inf) for name in stations], default=-math.inf)
