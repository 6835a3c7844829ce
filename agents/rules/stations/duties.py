"""What a plan asks of one operator's stations, and the commands that meet several plans at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from agents.ledger.entries import State, read_record
from agents.rules.messages import Carried, StationCommand, Users
from broker.ledger import Entry
from shared.game.coalitions import coalition_of
from shared.network_model.area import Plans
from shared.network_model.costs import NetworkModel
from shared.network_model.network import Network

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
        self, name: str, names: Sequence[str], stations: Sequence[str], network: Network | None
    ) -> None:
        self._name, self._names, self._stations = name, names, stations
        self._model = network and NetworkModel(network)

    def under(self, entry: Entry) -> Duty:
        state = read_record(entry).state
        place = next(place for place, each in enumerate(state.partition) if self._name in each)
        members = [name for name in state.partition[place] if name in state.declarations]
        plan: Any = state.plans[place]
        if self._model:
            coalition = coalition_of(state.partition[place], self._names)
            running, owners = self._in_network(self._model, members, {coalition: plan})
        else:
            running, owners = self._under_paper_model(state, members, plan)
        hosts = tuple(name for name in members if name in owners and name != self._name)
        wake_seconds = {name: state.declarations[name].wake_seconds for name in members}
        return Duty(entry.position, entry.hash, running, hosts, wake_seconds)

    def _under_paper_model(
        self, state: State, members: list[str], plan: Any
    ) -> tuple[Running, set[str]]:
        """Also returns who runs a station. One that the ledger does not know of must run."""
        declared: dict[str, Any] = {
            name: each.operator for name, each in state.declarations.items()
        }
        running, owners = {name: StationCommand(name, True) for name in self._stations}, set()
        places = [(name, station.name) for name in members for station in declared[name].stations]
        for (owner, station), planned in zip(places, plan, strict=True):
            if planned.on:
                owners.add(owner)
            if owner == self._name and planned.on:
                attach = []
                for operator, place, users in planned.attached:
                    name = self._names[operator]
                    demand = declared[name].demand[place]
                    attach.append(Users(name, demand.user_class, demand.zone, users))
                running[station] = StationCommand(station, True, tuple(attach))
            elif owner == self._name:
                running.pop(station, None)
        return running, owners

    def _in_network(
        self, model: NetworkModel, members: list[str], plan: Plans
    ) -> tuple[Running, set[str]]:
        network, asleep = model.network, model.asleep(plan).tolist()
        owned = dict(zip(self._names, network.owned, strict=True))
        carries: dict[int, list[Carried]] = {i: [] for i in owned[self._name] if not asleep[i]}
        for host, home, patch, _, part in model.carried(plan):
            if host in carries:
                guest = network.stations[home]
                carries[host].append(Carried(self._names[guest.operator], guest.name, patch, part))
        names = {i: network.stations[i].name for i in carries}
        running = {n: StationCommand(n, True, (), tuple(carries[i])) for i, n in names.items()}
        return running, {name for name in members if not all(asleep[i] for i in owned[name])}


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
