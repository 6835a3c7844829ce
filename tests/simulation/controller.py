"""A station controller, which knows only the commands that reach the broker."""

import math


def switches(command):
    """Whether each station, and each (station, carrier), is told to run."""
    told = {}
    for station in command.stations:
        told[station.name] = station.on
        told |= {(station.name, carrier): on for carrier, on in station.cells.items()}
    return told


class Controller:
    def __init__(self, wake_seconds):
        self.wake_seconds = wake_seconds
        self.command = None
        self.sharing = []  # each time, from and until, in which it followed a plan
        self._newest = (0, 0)
        self._awake_at = {}  # by station or carrier; one that was never told to sleep is awake

    def take(self, envelope, now, expires):
        if (envelope.life, envelope.sequence) < self._newest:
            return
        self._newest, self.command = (envelope.life, envelope.sequence), envelope.body
        start = self.sharing.pop()[0] if self.sharing and now <= self.sharing[-1][1] else now
        self.sharing.append((start, now if self.command.fail_safe else max(now, expires)))
        for name, on in switches(self.command).items():
            if on or expires <= now:
                self._awake_at[name] = min(self.awake_at(name), now + self.wake_seconds)
            else:
                self._awake_at[name] = expires + self.wake_seconds

    def awake_at(self, station):
        return self._awake_at.get(station, -math.inf)

    def shared(self, start, end):
        """Agents round times to a millisecond."""
        return any(first - 1e-3 <= start and end <= last + 1e-3 for first, last in self.sharing)

    def all_awake(self, now):
        return all(awake_at <= now for awake_at in self._awake_at.values())
