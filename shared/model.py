"""The boundary between a cost model and the rest of Cellpact.

A `Model` is chosen once, when a scenario is loaded or a roster is read, and is then passed along.
Studies, the ledger and the agents ask it for whatever differs between models, and never test
which model it is. Only loaders, which choose it, and presenters, which draw it, know the models.

A model brings three types of its own, each a frozen dataclass that pydantic can read and write:

- an operator in one slot, which is also what that operator declares (see `Player`);
- a schedule, which gives that operator for each slot (see `OperatorSchedule`);
- a part of a plan. A coalition's plan is a tuple of such parts.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from shared.clock import Clock
from shared.commands import PlanCommands, StationCommand
from shared.conditions import Conditions, Reading
from shared.errors import InputError
from shared.figures import FigureTable
from shared.game.coalitions import Coalition
from shared.game.cost_model import Costs, CostSolver, Operation, Player
from shared.game.game import Game
from shared.game.playing import PlayedSlot, Timer, play
from shared.game.rules import Rules
from shared.jobs import Spread

MAX_DECLARED_BYTES = 150_000  # all operators together, so that any entry fits in a message
MAX_CHANGES = 600  # the keys that one operator's events may set in one slot
_FRAMING_BYTES = 13  # allowed for what surrounds each operator's figures in an entry
REMEMBERED_SLOTS = 4096  # distinct slots; traffic that repeats each week has far fewer

T = TypeVar("T")
Row = dict[str, Any]
"""A JSON object, or a row of a CSV file."""
TrafficChange = Callable[[int, NDArray[np.float64]], NDArray[np.float64]]
"""Returns a new series of traffic, given the series' place in its schedule and the series."""


class Slot(NamedTuple):
    """The operators of one slot."""

    planned: tuple[Player, ...]  # the game is played with these
    real: tuple[Player, ...] | None = None  # given only where `planned` is a forecast


Summarise = Callable[[PlayedSlot, tuple[Player, ...] | None], T]
"""Reduces a played slot and its `Slot.real` to what a study keeps. It depends on nothing else."""


class ShownPeriod(NamedTuple):
    """A studied period, with the plans of the most valuable stable partition of each slot."""

    clock: Clock
    operators_at: Callable[[int], Sequence[Any]]
    plans: Sequence[Mapping[Coalition, Any]]  # by slot; only those in `PlayedSlot.plans`
    schedules: Sequence[Any]  # by operator
    forecast_at: Callable[[int], Sequence[Any]] | None  # the operators as planned for, if not real


class StationSummary(Protocol):
    """What a model can say of each station over a period."""

    @property
    def summary(self) -> list[Row]:
        """Further columns for each station's row."""

    def cell_rows(self) -> Iterable[Row]:
        """Return a row for each cell, if the stations have cells."""


class Named(Protocol):
    @property
    def name(self) -> str: ...


class OperatorSchedule(Protocol):
    """One operator's figures through every slot."""

    @property
    def name(self) -> str: ...

    @property
    def stations(self) -> Sequence[Named]: ...

    @property
    def price_per_kwh(self) -> tuple[float, ...]: ...

    @property
    def carbon_kg_per_kwh(self) -> tuple[float, ...]:
        """The carbon intensity by slot, which is empty if it is not known."""

    def at(self, slot: int, *changes: Mapping[str, float]) -> Player:
        """Return the operator in a slot, after the events' changes, which are applied in order."""

    def held(self, operator: Player, changes: Mapping[str, float]) -> Mapping[str, float]:
        """Return changes that make `at` give `operator`, which is the result of `changes`.

        The next event's changes are applied after these, so earlier events stay in force.
        """

    def with_traffic(self, change: TrafficChange) -> Self:
        """Return the schedule with each series of traffic changed, and cut off at its limit."""

    def with_separate_series(self) -> Self:
        """Return an equal schedule in which no series of traffic is used twice.

        Random noise is added by series, so stations that shared one would get the same noise.
        """

    def check_peak(self) -> None:
        """Raise `InputError` if `at` would refuse the traffic of some slot."""


class Model(ABC):
    """A cost model, with whatever all operators know in advance. It is a frozen dataclass.

    Operators and plans that are passed to its methods must be of its own types.
    """

    name: ClassVar[str]
    operator_type: ClassVar[type]
    schedule_type: ClassVar[type]
    plan_part_type: ClassVar[type]

    @property
    @abstractmethod
    def figures(self) -> FigureTable:
        """The figures that its studies report."""

    @abstractmethod
    def solver(self, stop: Callable[[], bool] = lambda: False) -> CostSolver:
        """Return a new solver, which raises `OutOfTimeError` once `stop` answers True."""

    @abstractmethod
    def absent(self, name: str) -> Player:
        """Return the operator that stands in a game for one that has not declared yet."""

    def fits(self, operator: Player) -> bool:
        """Return whether a declared operator, which may be of any model, can play under this."""
        return isinstance(operator, self.operator_type)

    def matches(self, schedule: OperatorSchedule) -> bool:
        """Return whether a schedule from a traffic file, of any model, can play under this."""
        return self.fits(schedule.at(0))

    @abstractmethod
    def station_count(self, operator: Any) -> int:
        """Return how many stations an operator has declared."""

    @property
    def area_count(self) -> int:
        """The number of separate MILPs in the problem of all operators; 0 if it is not split."""
        return 0

    def require_room(self, operators: Sequence[Player]) -> None:
        """Raise `InputError` if the messages of live agents could not carry these operators."""
        adapter: TypeAdapter[Player] = TypeAdapter(self.operator_type)
        fields = (adapter.dump_python(each, mode="json", exclude_none=True) for each in operators)
        size = sum(_FRAMING_BYTES + len(json.dumps(each)) for each in fields)
        require_size(size, MAX_DECLARED_BYTES, "split the area")

    @abstractmethod
    def commands(
        self,
        operators: Sequence[Any],
        coalition: Coalition,
        plan: Any,
        member: int,
        stations: Sequence[str],
    ) -> PlanCommands:
        """Return what a coalition's plan asks of one member, whose stations have these names.

        `operators` lists everyone in the roster's order, with `absent` for those yet to declare.
        A station that the plan does not know of must run.
        """

    def all_on_commands(self, schedule: OperatorSchedule) -> tuple[StationCommand, ...]:
        """Return a command for each of an operator's stations, to run all of it with no guests."""
        return tuple(StationCommand(station.name, True) for station in schedule.stations)

    def station_groups(self, schedule: Any) -> Mapping[str, Sequence[int]]:
        """Return the places of the stations that each name in a lasting event stands for."""
        return {station.name: (place,) for place, station in enumerate(schedule.stations)}

    def with_conditions(self, operator: Any, conditions: Conditions) -> Player:
        """Return an operator from a schedule, with some of its stations kept on or down."""
        if any(conditions):
            raise InputError(f"the {self.name} model cannot keep a station on, or take it down")
        unchanged: Player = operator
        return unchanged

    def with_readings(
        self,
        schedule: Any,
        operator: Any,
        changed: Collection[str],
        readings: Mapping[str, Reading],
    ) -> tuple[Player, frozenset[int]]:
        """Return the operator with measured loads, and the stations that lack a fresh one.

        Readings go by the keys of events, and those that the model cannot use are left out. A load
        that an event has set, under one of the `changed` keys, stays if it is the higher one.
        """
        return operator, frozenset()

    def strained(self, before: Any, after: Any) -> frozenset[int]:
        """Return the places of the own stations that may not sleep on a plan for older figures."""
        return frozenset(range(self.station_count(after)) if before != after else ())

    def costs_after_forecast(self, planned: Game, real: Sequence[Any]) -> Costs[Any]:
        """Return the costs of the `real` operators, whose plans were made in the `planned` game."""
        return planned.solver.costs(real, planned.rules)

    def play_slots(
        self,
        slots: Iterable[Slot],
        count: int,
        rules: Rules,
        summarise: Summarise[T],
        timer: Timer | None,
        spread: Spread,
    ) -> Iterator[T]:
        """Play each of `count` slots, and yield its summary.

        By default slots are independent, so equal ones are played once and share their summary.
        A model that splits its work into jobs runs them through `spread`.
        """
        solver = self.solver()

        @lru_cache(REMEMBERED_SLOTS)
        def summary(slot: Slot) -> T:
            return summarise(play(slot.planned, rules, solver, timer), slot.real)

        return map(summary, slots)

    @property
    def work_per_slot(self) -> int:
        """How many stations the jobs of `play_slots` solve in each slot; 0 if it has no jobs."""
        return 0

    def describe_slot(self, operators: Sequence[Any], alone: Sequence[Operation]) -> Row:
        """Return its own keys for a solved slot's JSON, given what each operator does alone."""
        return {}

    def describe_partition(self, operations: Callable[[], Mapping[str, Operation]]) -> Row:
        """Return its own keys for the JSON of a partition.

        `operations` gives each operator's side of the plans, and may have to solve for them.
        """
        return {}

    def provenance(self, *, synthetic: bool, sleep_warnings: Sequence[str]) -> Row:
        """Return the keys that a reader of its JSON must see before trusting the figures."""
        return {}

    def stations_over(self, period: ShownPeriod) -> StationSummary | None:
        """Return what each station does over a period, if it knows more than on and off."""
        return None


def require_size(size: int, most: int, remedy: str) -> None:
    """Raise `InputError` if a message of `size` bytes is too large for live agents."""
    if size > most:
        raise InputError(
            f"the operators' stations and demand take {size:,} bytes to declare, and live agents"
            f" can carry {most:,}; {remedy}, or use `cellpact study`"
        )
