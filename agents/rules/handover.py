"""Make before break: wake at once, and sleep only on the hosts' confirmations.

As a guest, an operator stands on one entry, its basis: every station that runs in that entry's
plan for its coalition is confirmed awake. With no basis, all its own stations are on.

As a host, it confirms an entry once its stations for it are awake. It then keeps them on until
each guest says that it needs that entry no more, or has had time to wake its own stations.

None of this leans on a majority, whose statements a lying member could tip.
"""

import math
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from agents.rules.messages import StationCommand
from agents.rules.stations.duties import Duty, commands_for
from agents.rules.switchboard import Switchboard
from broker.presence import LOST_S


@dataclass(eq=False)
class _Standing:
    duty: Duty
    leases: dict[str, float]  # by host: until when its confirmation counts
    held: dict[str, float] = field(default_factory=dict)  # by guest: until when it is owed

    @property
    def confirmed_until(self) -> float:
        return min(self.leases.values(), default=math.inf)


class Handover:
    def __init__(self, name: str, stations: Collection[str], wake_seconds: float) -> None:
        self._name = name
        self._stations = tuple(stations)
        self._wake_seconds = wake_seconds
        self.switchboard = Switchboard(stations, wake_seconds)
        self._kept: list[_Standing] = []  # the newest entry first
        self._basis: _Standing | None = None
        self._guests: dict[str, tuple[int, float]] = {}  # what each needs, and when it said so
        self._commands: tuple[object, tuple[StationCommand, ...]] = None, ()
        self._awake_at = math.inf  # of the stations that it is waiting for
        self.needs = 0

    def turn_to(self, duty: Duty) -> None:
        self._kept.insert(0, _Standing(duty, dict.fromkeys(duty.hosts, -math.inf)))

    def honour_earlier_life(self, wake_seconds: Mapping[str, float], now: float) -> None:
        """What it confirmed before a restart is forgotten, so hold every station for everyone."""
        if self._kept:
            everything = {name: StationCommand(name, True, ()) for name in self._stations}
            duty = replace(self._kept[0].duty, position=sys.maxsize, hash="", stations=everything)
            held = {guest: now + LOST_S + wake for guest, wake in wake_seconds.items()}
            held.pop(self._name, None)
            self._kept.append(_Standing(duty, {}, held))

    def hear_guest(self, guest: str, needs: int, now: float) -> None:
        """From the guest's newest heartbeat, which is the one that confirmations will echo."""
        self._guests[guest] = needs, now
        for standing in self._kept:
            if needs > standing.duty.position:
                standing.held.pop(guest, None)

    def hear_host(self, host: str, confirms: Collection[str], until: float) -> None:
        for standing in self._kept:
            if host in standing.leases and standing.duty.hash in confirms:
                standing.leases[host] = max(standing.leases[host], until)

    def update(self, now: float) -> None:
        if not self._kept:
            return
        newest, *older = self._kept
        if self._basis and now >= self._basis.confirmed_until:
            self._basis = None
        if self._basis is not newest:
            self._awake_at = self.switchboard.awake_at(newest.duty.stations)
            if now >= self._awake_at and self._may_stand_on(newest, now):
                self._basis = newest
        if self._basis:
            self.needs = self._basis.duty.position
        elif now >= self.switchboard.awake_at(self._stations):
            self.needs = newest.duty.position
        self._kept[1:] = [
            each
            for each in older
            if each is self._basis or any(now < until for until in each.held.values())
        ]

    def _may_stand_on(self, standing: _Standing, now: float) -> bool:
        # Hosts hold their stations for the time to wake that this entry declares.
        known = standing.duty.wake_seconds.get(self._name, 0) >= self._wake_seconds
        return known and now < standing.confirmed_until

    def confirmable(self, now: float) -> tuple[str, ...]:
        """The newest entry and those that guests stand on, once the stations for them are awake."""
        return tuple(each.duty.hash for each in self._confirmable(now))

    def confirm(self, now: float) -> tuple[str, ...]:
        """The same, for a heartbeat. From here on those stations are owed."""
        for standing in self._confirmable(now):
            for guest, wake_seconds in standing.duty.wake_seconds.items():
                needs, heard_at = self._guests.get(guest, (math.inf, 0.0))
                if needs <= standing.duty.position:
                    standing.held[guest] = heard_at + LOST_S + wake_seconds
        return self.confirmable(now)

    def _confirmable(self, now: float) -> Iterator[_Standing]:
        stood_on = {needs for needs, _ in self._guests.values()}
        for standing in self._kept:
            duty = standing.duty
            is_host = duty.hash and duty.stations and len(duty.wake_seconds) > 1
            wanted = standing is self._kept[0] or duty.position in stood_on
            if is_host and wanted and now >= self.switchboard.awake_at(duty.stations):
                yield standing

    @property
    def stands_on(self) -> str:
        """The hash of its basis, if it has one."""
        return self._basis.duty.hash if self._basis else ""

    @property
    def covered_until(self) -> float:
        """When a command that lets stations sleep must expire."""
        return self._basis.confirmed_until if self._basis else math.inf

    @property
    def timers(self) -> list[float]:
        holds = [until for each in self._kept[1:] for until in each.held.values()]
        return [self._awake_at, self.covered_until, *holds]

    def commands(self, *, fail_safe: bool) -> tuple[StationCommand, ...]:
        all_on, duties = fail_safe or not self._basis, [each.duty for each in self._kept]
        if self._commands[0] != (all_on, duties):
            self._commands = (all_on, duties), commands_for(self._stations, duties, all_on=all_on)
        return self._commands[1]
