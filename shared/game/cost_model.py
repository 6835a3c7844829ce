"""All that the game asks of a cost model, and what a plan means for one member.

The rest of Cellpact meets a cost model through `shared.model.Model`, which makes the solver.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

from shared.game.coalitions import Coalition
from shared.game.rules import Rules

PlanT = TypeVar("PlanT")


class StationUse(Protocol):
    """One station under a plan. Each model adds what the station carries."""

    @property
    def name(self) -> str: ...

    @property
    def on(self) -> bool: ...

    @property
    def kw(self) -> float: ...


@dataclass(frozen=True, slots=True)
class Operation:
    """One operator's side of a plan. Each model adds its own figures in a subclass."""

    stations: tuple[StationUse, ...]
    cash_per_hour: float  # revenue less penalties, energy and the coalition cost

    @classmethod
    def of(cls, operation: "Operation") -> Self:
        """Return the operation as one of this class, for a presenter that knows its model."""
        if not isinstance(operation, cls):
            raise TypeError(f"a {type(operation).__name__} is not a {cls.__name__}")
        return operation

    @property
    def kw(self) -> float:
        return sum(station.kw for station in self.stations)

    @property
    def stations_on(self) -> int:
        return sum(station.on for station in self.stations)


class Player(Protocol):
    """An operator in one slot. Each model adds its stations and its demand."""

    @property
    def name(self) -> str: ...

    def __hash__(self) -> int: ...

    @property
    def price_per_kwh(self) -> float: ...

    @property
    def coalition_cost_per_hour(self) -> float: ...

    @property
    def carbon_kg_per_kwh(self) -> float | None: ...


class Costs(Protocol[PlanT]):
    """One slot under one cost model. Money is per hour, before any coalition cost."""

    def stake(self, coalition: Coalition) -> float:
        """Return the size of the money in play, which sets the least gain that counts."""

    def value(self, coalition: Coalition) -> float:
        """Return what the members earn together at a proven optimum."""

    def plan(self, coalition: Coalition, before: Mapping[Coalition, PlanT] | None = None) -> PlanT:
        """Return a plan that earns the coalition's value.

        A model may keep it near the plans that ran `before`, which are given by coalition.
        """

    def all_on(self, coalition: Coalition) -> PlanT:
        """Return a plan in which every station runs, for a problem too hard to solve."""

    def fault(self, coalition: Coalition, plan: PlanT) -> str | None:
        """Return why another solver's plan cannot be accepted, or None if it can.

        The plan must be feasible and optimal, but need not equal this solver's own.
        """

    def woken(self, plan: PlanT) -> PlanT:
        """Return the plan with every station on, which is what a member runs when it fails safe."""

    def carry(self, coalition: Coalition, plan: PlanT) -> PlanT:
        """Return the plan with the same stations running, and this slot's traffic on them."""

    def operate(self, coalition: Coalition, plan: PlanT) -> dict[int, Operation]:
        """Return what the plan means for each member."""


class CostSolver(Protocol):
    """A solver remembers problems from slot to slot. Each agent, and each study, has its own."""

    @property
    def solves(self) -> int:
        """How many problems it has solved, not counting those that it remembered."""

    def costs(self, operators: Sequence[Any], rules: Rules) -> Costs[Any]:
        """Return the costs of one slot, given every operator as it stands in that slot."""
