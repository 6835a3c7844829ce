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
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

from pydantic import TypeAdapter

from shared.commands import PlanCommands
from shared.errors import InputError
from shared.game.coalitions import Coalition
from shared.game.cost_model import CostSolver, Player

MAX_DECLARED_BYTES = 150_000  # all operators together, so that any entry fits in a message
_FRAMING_BYTES = 13  # allowed for what surrounds each operator's figures in an entry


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
        """Return changes that give `operator` again, so that later changes can be added to them."""


class Model(ABC):
    """A cost model, with whatever all operators know in advance. It is immutable and picklable.

    Operators and plans that are passed to its methods must be of its own types.
    """

    name: ClassVar[str]
    operator_type: ClassVar[type]
    schedule_type: ClassVar[type]
    plan_part_type: ClassVar[type]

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


def require_size(size: int, most: int, remedy: str) -> None:
    """Raise `InputError` if a message of `size` bytes is too large for live agents."""
    if size > most:
        raise InputError(
            f"the operators' stations and demand take {size:,} bytes to declare, and live agents"
            f" can carry {most:,}; {remedy}, or use `cellpact study`"
        )
