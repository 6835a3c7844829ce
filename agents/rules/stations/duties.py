"""What a plan asks of one operator's stations, and the commands that meet several plans at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from agents.ledger.entries import read_record
from broker.ledger import Entry
from shared.commands import Carried, StationCommand, Users
from shared.game.coalitions import coalition_of
from shared.model import Model

Guest = TypeVar("Guest", Users, Carried)
Running = dict[str, StationCommand]


@dataclass(frozen=True, eq=False)
class Duty:
    """One operator's part in the plan of one entry."""

    position: int
    hash: str
    stations: Running  # those of its own that must run
    hosts: tuple[str, ...]  # the other members that run a station
    wake_seconds: dict[str, float]  # of every member


class Duties:
    def __init__(
        self, name: str, names: Sequence[str], stations: Sequence[str], model: Model
    ) -> None:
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
        return Duty(entry.position, entry.hash, running, hosts, wake_seconds)


def commands_for(
    stations: Iterable[str], duties: Iterable[Duty], *, all_on: bool
) -> tuple[StationCommand, ...]:
    """Run what any duty needs, and keep its guests. Where duties differ, the first has the say."""
    told: Running = {}
    for duty in duties:
        for name, each in duty.stations.items():
            if (first := told.setdefault(name, each)) != each:
                guests = _joined(first.attach, each.attach), _joined(first.carries, each.carries)
                told[name] = StationCommand(name, True, *guests)
    return tuple(told.get(name) or StationCommand(name, all_on) for name in stations)


def _joined(first: tuple[Guest, ...], second: tuple[Guest, ...]) -> tuple[Guest, ...]:
    known = {each.group for each in first}
    return first + tuple(each for each in second if each.group not in known)
