"""Which of an operator's radios are awake, as far as its own commands can tell.

A *radio* is a station, or one of the carriers that a station's command lists under `cells`. Each is
timed on its own, since a station that has run for hours may have a cell that is still waking.

A radio starts to wake only when the broker has sent its command back, which is the command's
*echo*. A command that was merely handed to the connection may still be lost, or wait in a frozen
process. A radio counts as asleep from the moment that a command to sleep is sent.
"""

import math
from collections.abc import Collection

from agents.rules.messages import Command
from shared.commands import RadioId

_ECHOES_AWAITED = 256


class WakeTracker:
    """Times each radio's waking from the echoes of the commands, which it numbers from 1."""

    def __init__(self, radios: Collection[RadioId], wake_seconds: float) -> None:
        self._wake_seconds = wake_seconds
        # Each radio is in one of these two.
        self._asleep = dict.fromkeys(radios, 0)  # with the last command that had it off
        self._awake_at: dict[RadioId, float] = {}
        self._answers: dict[frozenset[RadioId], float] = {}  # of `awake_at`, which each step asks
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
        self._answers.clear()
        for station in command.stations:
            for radio in station.radios(on=False):
                self._asleep[radio] = self._count
                self._awake_at.pop(radio, None)

    def take_echo(self, data: bytes, now: float) -> bool:
        """Return whether a message is a command's echo. If so, its radios start to wake."""
        number = self._numbers.get(hash(data))
        if number is None:
            return False
        if number == self._count:
            self.commanded_until = self._expires_at
        self._answers.clear()
        for radio in [radio for radio, last_off in self._asleep.items() if last_off < number]:
            del self._asleep[radio]
            self._awake_at[radio] = now + self._wake_seconds
        return True

    def awake_at(self, radios: frozenset[RadioId]) -> float:
        """Return when all these radios are awake, or infinity if one has not started to wake."""
        if radios not in self._answers:
            times = [self._awake_at.get(radio, math.inf) for radio in radios]
            self._answers[radios] = max(times, default=-math.inf)
        return self._answers[radios]
