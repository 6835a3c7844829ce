"""A station controller, which knows only the commands that reach the broker."""

import math


class Controller:
    def __init__(self, wake_seconds):
        self.wake_seconds = wake_seconds
        self.command = None
        self._newest = (0, 0)
        self._awake_at = {}  # by station; one that was never told to sleep is awake

    def take(self, envelope, now, expires):
        if (envelope.life, envelope.sequence) < self._newest:
            return
        self._newest, self.command = (envelope.life, envelope.sequence), envelope.body
        for station in self.command.stations:
            if station.on or expires <= now:
                waking = now + self.wake_seconds
                self._awake_at[station.name] = min(self.awake_at(station.name), waking)
            else:
                self._awake_at[station.name] = expires + self.wake_seconds

    def awake_at(self, station):
        return self._awake_at.get(station, -math.inf)

    def all_awake(self, now):
        return all(awake_at <= now for awake_at in self._awake_at.values())
