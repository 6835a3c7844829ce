"""Turns ledger entries into commands for one operator's stations.

A duty is what one entry's plan asks of the operator. While users move from one plan to the next,
several duties hold at once, and the commands must meet them all.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

from agents.ledger.entries import read_record
from broker.ledger import Entry
from broker.presence import DEFAULT_HOLD_S
from shared.commands import Carried, RadioId, StationCommand, Users
from shared.game.coalitions import coalition_of
from shared.model import Model
from shared.models import AnyOperator

Guest = TypeVar("Guest", Users, Carried)
Running = dict[str, StationCommand]

_MOST_NAMED = 100  # keeps a heartbeat small


@dataclass(frozen=True, eq=False)
class Duty:
    """One operator's part in the plan of one entry."""

    position: int
    hash: str
    stations: Running  # the operator's own stations that must run, by name
    hosts: tuple[str, ...]  # the other members that run a station
    wake_seconds: dict[str, float]  # of every member
    version: int = 0  # of the operator's declaration that the plan is for
    operator: AnyOperator | None = None  # that declaration's figures
    down: tuple[str, ...] = ()  # its stations that are declared down, on which the plan puts nobody
    hold_s: float = DEFAULT_HOLD_S  # of the entry's roster

    @cached_property
    def radios(self) -> frozenset[RadioId]:
        """The operator's own stations and cells that must be awake."""
        return running_radios(each for each in self.stations.values() if each.name not in self.down)

    def outlived(self, everything: Iterable[StationCommand], position: int) -> "Duty":
        """Return what is left of the duty under a later roster, which has these stations.

        Its stations run and list their guests, but with no hash it is never confirmed or relied on.
        """
        stations = dict(self.stations)
        for each in everything:
            if old := stations.get(each.name):
                cells = {name: old.cells.get(name, True) for name in each.cells}
                stations[each.name] = replace(old, cells=cells)
        position = min(self.position, position)
        return Duty(position, "", stations, (), self.wake_seconds, hold_s=self.hold_s)

    def carried_by(self, stations: Iterable[str]) -> list[tuple[str, str]] | None:
        """Return each station that these carry a part of, after its owner.

        Return None if they are too many to name, or if the plan attaches users and names none.
        """
        commands = [self.stations[name] for name in stations]
        carried = {(part.operator, part.station) for each in commands for part in each.carries}
        is_unnamed = len(carried) > _MOST_NAMED or any(each.attach for each in commands)
        return None if is_unnamed else sorted(carried)


def running_radios(commands: Iterable[StationCommand]) -> frozenset[RadioId]:
    return frozenset(radio for each in commands for radio in each.radios(on=True))


class Duties:
    """Reads one operator's duty from each entry. The cost model decodes the plan."""

    def __init__(
        self,
        name: str,
        names: Sequence[str],
        stations: Sequence[str],
        model: Model,
        hold_s: float = DEFAULT_HOLD_S,
    ) -> None:
        self._hold_s = hold_s
        self._name, self._names, self._stations, self._model = name, names, stations, model

    def under(self, entry: Entry) -> Duty:
        state, names = read_record(entry).state, self._names
        place = next(place for place, each in enumerate(state.partition) if self._name in each)
        declared = state.declarations
        operators = [
            declared[name].operator if name in declared else self._model.absent(name)
            for name in names
        ]
        coalition = coalition_of(state.partition[place], names)
        running, all_hosts = self._model.commands(
            operators, coalition, state.plans[place], names.index(self._name), self._stations
        )
        members = [name for name in state.partition[place] if name in declared]
        hosts = tuple(n for n in members if names.index(n) in all_hosts and n != self._name)
        wake_seconds = {name: declared[name].wake_seconds for name in members}
        duty = Duty(entry.position, entry.hash, running, hosts, wake_seconds, hold_s=self._hold_s)
        if own := declared.get(self._name):
            down = tuple(station for station in running if own.lasting.get(f"down.{station}"))
            return replace(duty, version=own.version, operator=own.operator, down=down)
        return duty


def commands_for(
    everything: Sequence[StationCommand], duties: Iterable[Duty], *, all_on: bool
) -> tuple[StationCommand, ...]:
    """Return a command for each station, to run it and each cell that any duty needs.

    `everything` holds the commands that run every station and cell, as `all_on` asks. A station
    keeps the guests of every duty, each with the largest amount that any duty gives it. So the
    amounts add up to the whole under each of the plans. A station that the roster no longer has
    runs all its cells for as long as a duty needs it.
    """
    needed = [duty.stations for duty in duties]
    if all_on:
        needed.append({each.name: each for each in everything})
    told: Running = {}
    for stations in needed:
        for name, each in stations.items():
            told[name] = _merged(told[name], each) if name in told else each
    commands = [told.pop(each.name) if each.name in told else _asleep(each) for each in everything]
    return (*(map(_in_full, commands) if all_on else commands), *map(_in_full, told.values()))


def also_running(
    commands: Iterable[StationCommand], radios: Collection[RadioId]
) -> tuple[StationCommand, ...]:
    """Return the commands with these radios switched on too."""
    return tuple(
        replace(
            each, on=True, cells={c: on or (each.name, c) in radios for c, on in each.cells.items()}
        )
        if (each.name,) in radios
        else each
        for each in commands
    )


def _merged(first: StationCommand, second: StationCommand) -> StationCommand:
    """Return the command that meets two commands to run one station."""
    if first == second:
        return first
    attach = _largest(first.attach + second.attach, attrgetter("users"))
    carries = _largest(first.carries + second.carries, attrgetter("part"))
    # The two differ in their cells' names if one dates from an earlier roster.
    cells = first.cells | {c: runs or first.cells.get(c, False) for c, runs in second.cells.items()}
    return StationCommand(first.name, True, attach, carries, cells)


def _in_full(station: StationCommand) -> StationCommand:
    if all(station.cells.values()):
        return station
    return replace(station, cells=dict.fromkeys(station.cells, True))


def _asleep(station: StationCommand) -> StationCommand:
    return StationCommand(station.name, False, cells=dict.fromkeys(station.cells, False))


def _largest(guests: Iterable[Guest], amount: Callable[[Guest], float]) -> tuple[Guest, ...]:
    """Return the guest with the largest amount in each group."""
    largest: dict[tuple[str | int, ...], Guest] = {}
    for each in guests:
        if each.group not in largest or amount(each) > amount(largest[each.group]):
            largest[each.group] = each
    return tuple(largest.values())
