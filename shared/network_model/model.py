"""The network cost model, as the rest of Cellpact sees it."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from shared.commands import Carried, PlanCommands, StationCommand
from shared.game.coalitions import Coalition, members
from shared.game.cost_model import Player
from shared.model import Model, OperatorSchedule, require_size
from shared.network_model.area import AreaPlan, Plan
from shared.network_model.arrays import NetworkArrays
from shared.network_model.costs import NetworkSolver
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator, NetworkSchedule

MAX_COMMAND_BYTES = 900_000  # leaves room for the envelope in a message of 1 MiB
_PATCH_BYTES = 60  # that a carried patch takes in a command, besides its station's name


@dataclass(frozen=True)
class NetworkModel(Model):
    """All operators know the network in advance, and declare only their loads and prices."""

    network: Network

    name = "network"
    operator_type = NetworkOperator
    schedule_type = NetworkSchedule
    plan_part_type = AreaPlan

    def __reduce__(self) -> tuple[type["NetworkModel"], tuple[Network]]:
        """Pickle the network alone, since a worker can work out the arrays again."""
        return NetworkModel, (self.network,)

    @cached_property
    def arrays(self) -> NetworkArrays:
        """Reads declarations and plans as arrays by station, with no solver."""
        return NetworkArrays(self.network)

    def solver(self, stop: Callable[[], bool] = lambda: False) -> NetworkSolver:
        return NetworkSolver(self.network, stop)

    def absent(self, name: str) -> NetworkOperator:
        return NetworkOperator(name, ())

    def fits(self, operator: Player) -> bool:
        """Return whether the operator is in the network, and has a load for each station."""
        if not isinstance(operator, NetworkOperator) or operator.name not in self.network.operators:
            return False
        count = len(self._station_names(operator.name))
        return len(operator.loads) == count and max(operator.kept_on, default=-1) < count

    def matches(self, schedule: OperatorSchedule) -> bool:
        names = [station.name for station in schedule.stations]
        return super().matches(schedule) and names == self._station_names(schedule.name)

    def station_count(self, operator: NetworkOperator) -> int:
        return len(operator.loads)

    @property
    def area_count(self) -> int:
        return len(self.network.areas(self.network.everyone))

    def require_room(self, operators: Sequence[Player] = ()) -> None:
        """A command is the largest message: at worst, one operator carries every patch."""
        size = 0
        for i, station in enumerate(self.network.stations):
            patches = max(1, *map(len, station.patch_lists))
            size += patches * (_PATCH_BYTES + len(json.dumps(self.network.label(i))))
        require_size(size, MAX_COMMAND_BYTES, "take a part of the map with `within`")

    def commands(
        self,
        operators: Sequence[NetworkOperator],
        coalition: Coalition,
        plan: Plan,
        member: int,
        stations: Sequence[str],
    ) -> PlanCommands:
        network, plans = self.network, {coalition: plan}
        asleep = self.arrays.asleep(plans).tolist()
        carries: dict[int, list[Carried]] = {i: [] for i in network.owned[member] if not asleep[i]}
        for link in self.arrays.carried(plans):
            if link.host in carries:
                guest = network.stations[link.guest]
                owner = network.operators[guest.operator]
                carries[link.host].append(Carried(owner, guest.name, link.patch, link.part))
        running = {}
        for i, patches in carries.items():
            name = network.stations[i].name
            running[name] = StationCommand(name, True, carries=tuple(patches))
        hosts = (k for k in members(coalition) if not all(asleep[i] for i in network.owned[k]))
        return PlanCommands(running, frozenset(hosts))

    def _station_names(self, operator: str) -> list[str]:
        network = self.network
        return [network.stations[i].name for i in network.owned[network.operators.index(operator)]]
