"""What an operator's commands mean, going only by those that reach the broker.

This is a flawless controller whose radios take just the declared time to wake. A *radio* goes by
its station's name, or by (station, carrier). `radios.py` has controllers and radios with flaws.
"""

import math
from typing import NamedTuple


class Switch(NamedTuple):
    time: float
    radio: object
    on: bool


def switches(command):
    """Whether each radio is told to run."""
    told = {}
    for station in command.stations:
        told[station.name] = station.on
        told |= {(station.name, carrier): on for carrier, on in station.cells.items()}
    return told


def station_of(radio):
    return radio if isinstance(radio, str) else radio[0]


class Controller:
    def __init__(self, wake_seconds):
        self.wake_seconds = wake_seconds
        self.command = None
        self.sharing = []  # each time, from and until, in which it followed a plan
        self._newest = (0, 0)
        self._asleep = []  # the radios that are off until the command expires
        self._woken_at = {}  # by radio; one that was never told to sleep has always been awake
        self._switches = []

    def take(self, envelope, now):
        """Return whether the command does more than to renew the one in force."""
        if (envelope.life, envelope.sequence) < self._newest:
            return False
        self._expire(now)
        last, command, expires = self.command, envelope.body, envelope.body.expires_at
        self._newest, self.command = (envelope.life, envelope.sequence), command
        # Agents round times to a millisecond, so their spans cannot show a shorter gap.
        goes_on = self.sharing and now <= self.sharing[-1][1] + 1e-3
        start = self.sharing.pop()[0] if goes_on else now
        self.sharing.append((start, now if command.fail_safe else max(now, expires)))
        asleep = [radio for radio, on in switches(command).items() if not on and now < expires]
        has_switched = asleep != self._asleep
        self._switch(asleep, now)
        return has_switched or not last or last.stations != command.stations

    def _expire(self, now):
        if self._asleep and self.command.expires_at <= now:
            self._switch([], self.command.expires_at)

    def _switch(self, asleep, now):
        self._switches += [Switch(now, each, False) for each in asleep if each not in self._asleep]
        for radio in self._asleep:
            if radio not in asleep:
                self._switches.append(Switch(now, radio, True))
                self._woken_at[radio] = now
        self._asleep = asleep

    def switches_until(self, now):
        """Every switch so far, whether a command made it or its expiry did."""
        self._expire(now)
        return self._switches

    def woken_at(self, radio):
        """When the radio was last told to wake, or will be if no more commands come."""
        if radio in self._asleep:
            return self.command.expires_at
        return self._woken_at.get(radio, -math.inf)

    def awake_at(self, radio):
        return self.woken_at(radio) + self.wake_seconds

    def shared(self, start, end):
        """Agents round times to a millisecond."""
        return any(first - 1e-3 <= start and end <= last + 1e-3 for first, last in self.sharing)

    def all_awake(self, now):
        return all(self.awake_at(radio) <= now for radio in (*self._asleep, *self._woken_at))
