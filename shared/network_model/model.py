"""The network cost model, as the rest of Cellpact sees it.

A *patch* is a part of a station's ground that neighbours carry while that station sleeps. An *area*
is a group of stations that is solved as one MILP.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import tee
from typing import Any

from shared.commands import Carried, PlanCommands, StationCommand
from shared.conditions import Conditions, Reading
from shared.figures import FigureTable
from shared.game.coalitions import Coalition, members
from shared.game.cost_model import Operation, Player
from shared.game.game import Game
from shared.game.playing import Timer
from shared.game.rules import Rules
from shared.jobs import Spread
from shared.model import (
    Model,
    OperatorSchedule,
    Row,
    ShownPeriod,
    Slot,
    Summarise,
    T,
    require_size,
)
from shared.network_model.area import AreaPlan, Plan
from shared.network_model.arrays import NetworkArrays
from shared.network_model.costs import NetworkCosts, NetworkSolver
from shared.network_model.figures import FIGURES, FIGURES_WITH_CELLS
from shared.network_model.message_sizes import MAX_BODY_BYTES, largest_message
from shared.network_model.network import Network, Station
from shared.network_model.operation import NetworkOperation
from shared.network_model.schedule import NetworkOperator, NetworkSchedule, StationSchedule
from shared.network_model.slots import play_markets
from shared.network_model.stations import StationSchedules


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

    @property
    def figures(self) -> FigureTable:
        return FIGURES_WITH_CELLS if self.network.has_cells else FIGURES

    def solver(self, stop: Callable[[], bool] = lambda: False) -> NetworkSolver:
        return NetworkSolver(self.network, stop)

    def absent(self, name: str) -> NetworkOperator:
        return NetworkOperator(name, ())

    def fits(self, operator: Player) -> bool:
        """Return whether the operator is in the network, and has a load for each cell."""
        if not isinstance(operator, NetworkOperator) or operator.name not in self.network.operators:
            return False
        own = self.network.stations_of(operator.name)
        cells = sum(station.cell_count for station in own)
        return len(operator.loads) == cells and max(operator.must_run, default=-1) < len(own)

    def matches(self, schedule: OperatorSchedule) -> bool:
        if not (super().matches(schedule) and isinstance(schedule, NetworkSchedule)):
            return False
        listed, own = schedule.stations, self.network.stations_of(schedule.name)
        return _names(listed) == _names(own)

    def station_count(self, operator: NetworkOperator) -> int:
        return len(self.network.stations_of(operator.name))

    @property
    def area_count(self) -> int:
        return len(self.network.areas(self.network.everyone))

    def require_room(self, operators: Sequence[Player] = ()) -> None:
        """Raise `InputError` if a command or a ledger entry might not fit in a message."""
        size = largest_message(self.network)
        require_size(size, MAX_BODY_BYTES, "take a part of the map with `within`")

    def commands(
        self,
        operators: Sequence[NetworkOperator],
        coalition: Coalition,
        plan: Plan,
        member: int,
        stations: Sequence[str],
    ) -> PlanCommands:
        network, plans = self.network, {coalition: plan}
        levels = self.arrays.levels(plans).tolist()
        asleep = [level == 0 for level in levels]
        carries: dict[int, list[Carried]] = {i: [] for i in network.owned[member] if not asleep[i]}
        for link in self.arrays.carried(plans):
            if link.host in carries:
                guest = network.stations[link.guest]
                owner = network.operators[guest.operator]
                carries[link.host].append(Carried(owner, guest.name, link.patch, link.part))
        running = {}
        for i, patches in carries.items():
            name, cells = network.stations[i].name, network.stations[i].cells_at(levels[i])
            running[name] = StationCommand(name, True, carries=tuple(patches), cells=cells)
        hosts = (k for k in members(coalition) if not all(asleep[i] for i in network.owned[k]))
        return PlanCommands(running, frozenset(hosts))

    def all_on_commands(self, schedule: OperatorSchedule) -> tuple[StationCommand, ...]:
        return tuple(
            StationCommand(station.name, True, cells=station.cells_at(station.cell_count))
            for station in self.network.stations_of(schedule.name)
        )

    def station_groups(self, schedule: NetworkSchedule) -> Mapping[str, Sequence[int]]:
        """A site's name stands for all its sectors."""
        groups: dict[str, list[int]] = {}
        for place, station in enumerate(schedule.stations):
            for name in filter(None, dict.fromkeys((station.site, station.name))):
                groups.setdefault(name, []).append(place)
        return groups

    def with_conditions(self, operator: NetworkOperator, conditions: Conditions) -> NetworkOperator:
        unmeasured = conditions.unmeasured - conditions.down
        kept_on = conditions.kept_on.union(operator.kept_on) - conditions.down - unmeasured
        return replace(
            operator,
            kept_on=tuple(sorted(kept_on)),
            down=tuple(sorted(conditions.down)),
            unmeasured=tuple(sorted(unmeasured)),
        )

    def with_readings(
        self,
        schedule: NetworkSchedule,
        operator: NetworkOperator,
        changed: Collection[str],
        readings: Mapping[str, Reading],
    ) -> tuple[NetworkOperator, frozenset[int]]:
        return schedule.with_readings(operator, changed, readings)

    def strained(self, before: NetworkOperator, after: NetworkOperator) -> frozenset[int]:
        """They have a higher load on a cell, must run now, or stand in for one that went down."""
        network, operator = self.network, self.network.operators.index(after.name)
        own = network.owned[operator]
        owners = (s for s, i in enumerate(own) for _ in range(network.stations[i].cell_count))
        loads = zip(owners, before.loads, after.loads, strict=False)
        places = {place for place, old, new in loads if new > old}
        places |= set(after.must_run) - set(before.must_run)
        for place in set(after.down) - set(before.down):
            places |= {own.index(i) for i in network.stand_ins(own[place], 1 << operator)}
        return frozenset(places)

    def play_slots(
        self,
        slots: Iterable[Slot],
        count: int,
        rules: Rules,
        summarise: Summarise[T],
        timer: Timer | None,
        spread: Spread,
    ) -> Iterator[T]:
        """Yield each slot's summary. Equal slots are replayed, as a plan depends on the last."""
        to_play, to_summarise = tee(slots)
        planned: Iterator[Any] = (slot.planned for slot in to_play)
        played = play_markets(self.network, rules, planned, count, timer, spread)
        for (each,), slot in zip(played, to_summarise, strict=True):
            yield summarise(each, slot.real)

    @property
    def work_per_slot(self) -> int:
        return len(self.network.stations)

    def describe_slot(self, operators: Sequence[Player], alone: Sequence[Operation]) -> Row:
        operations = list(map(NetworkOperation.of, alone))
        described = {"kw_all_on": sum(each.kw_all_on for each in operations)}
        if self.network.has_cells:
            described["kw_own_bands"] = sum(each.kw_own_bands for each in operations)
        return described

    def describe_partition(self, operations: Callable[[], Mapping[str, Operation]]) -> Row:
        stations = {}
        for name, operation in operations().items():
            uses = NetworkOperation.of(operation).stations
            for station, use in zip(self.network.stations_of(name), uses, strict=True):
                row: Row = {"on": use.on, "load": use.load, "kw": use.kw}
                if station.cells:
                    row["cells"] = station.cells_at(use.level)
                stations[f"{name}/{use.name}"] = row
        return {"stations": stations}

    def costs_after_forecast(self, planned: Game, real: Sequence[NetworkOperator]) -> NetworkCosts:
        """The baseline of own bands must be planned from the same forecast."""
        assert isinstance(planned.solver, NetworkSolver)
        return NetworkCosts(planned.solver, real, forecast=planned.operators)

    def provenance(self, *, synthetic: bool, sleep_warnings: Sequence[str]) -> Row:
        return {
            "synthetic": synthetic,
            "sleep_warnings": list(sleep_warnings),
            "dropped_links_percent": self.network.dropped_links_percent,
        }

    def stations_over(self, period: ShownPeriod) -> StationSchedules:
        return StationSchedules(self.arrays, period)


def _names(stations: Iterable[Station | StationSchedule]) -> list[list[str]]:
    """List each station's name, followed by those of its cells."""
    return [[each.name, *(cell.name for cell in each.cells)] for each in stations]
