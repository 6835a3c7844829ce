"""One operator's stations: its duty under a plan, and what its commands have switched on."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from agents.ledger.entries import State, read_record
from agents.rules.messages import StationCommand, Users
from broker.ledger import Entry
from shared.paper_model.operators import Operator
from shared.paper_model.plans import Attachment

_ECHOES_AWAITED = 256


@dataclass(frozen=True, eq=False)
class Duty:
    """One operator's part in the plan of one entry."""

    position: int
    hash: str
    stations: dict[str, StationCommand]  # those of its own that must run
    hosts: tuple[str, ...]  # the other members that run a station
    wake_seconds: dict[str, float]  # of every member


def duty_in(entry: Entry, names: Sequence[str], own: Operator) -> Duty:
    """A station that the ledger does not know of must run."""
    state = read_record(entry).state
    running = {station.name: StationCommand(station.name, True, ()) for station in own.stations}
    coalition, plan = next(
        (each, plan)
        for each, plan in zip(state.partition, state.plans, strict=True)
        if own.name in each
    )
    declared = {name: state.declarations[name] for name in coalition if name in state.declarations}
    places = [(name, s.name) for name, each in declared.items() for s in each.operator.stations]
    hosts = set()
    for (owner, station), planned in zip(places, plan, strict=True):
        if owner != own.name:
            if planned.on:
                hosts.add(owner)
        elif planned.on:
            attach = tuple(_users(state, names, group) for group in planned.attached)
            running[station] = StationCommand(station, True, attach)
        else:
            running.pop(station, None)
    wake_seconds = {name: each.wake_seconds for name, each in declared.items()}
    return Duty(entry.position, entry.hash, running, tuple(sorted(hosts)), wake_seconds)


def _users(state: State, names: Sequence[str], attachment: Attachment) -> Users:
    name = names[attachment.operator]
    demand = state.declarations[name].operator.demand[attachment.demand]
    return Users(name, demand.user_class, demand.zone, attachment.users)


def commands_for(
    stations: Iterable[str], duties: Iterable[Duty], *, all_on: bool
) -> tuple[StationCommand, ...]:
    """Run what any duty needs, and keep its guests. Where duties differ, the first has the say."""
    told = {name: StationCommand(name, all_on, ()) for name in stations}
    for duty in duties:
        for name in duty.stations.keys() & told.keys():
            attach = told[name].attach
            known = {each.group for each in attach}
            kept = tuple(each for each in duty.stations[name].attach if each.group not in known)
            told[name] = replace(told[name], on=True, attach=attach + kept)
    return tuple(told.values())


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

    def sent(self, data: bytes, stations: Iterable[StationCommand]) -> None:
        self._count += 1
        self._sent[hash(data)] = self._count
        if len(self._sent) > _ECHOES_AWAITED:
            del self._sent[next(iter(self._sent))]
        for station in stations:
            if not station.on:
                self._last_asleep[station.name] = self._count
                self._awake_at[station.name] = math.inf

    def echoed(self, data: bytes, now: float) -> bool:
        """Whether this message is one of the operator's own commands."""
        if (number := self._sent.get(hash(data))) is None:
            return False
        for name, awake_at in self._awake_at.items():
            if awake_at == math.inf and self._last_asleep[name] < number:
                self._awake_at[name] = now + self._wake_seconds
        return True

    def awake_at(self, stations: Iterable[str]) -> float:
        return max((self._awake_at.get(name, math.inf) for name in stations), default=-math.inf)
