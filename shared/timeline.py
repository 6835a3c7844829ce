"""A whole scenario, cut into slots."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, cast

from pydantic import Field, InstanceOf

from shared.agreed_price import AgreedPrice, at_price
from shared.clock import Clock, HoldSeconds, MinOnSeconds, SolveSeconds, WakeSeconds, in_slot
from shared.figures import FigureTable
from shared.game.rules import Rules
from shared.model import Model
from shared.models import DEFAULT_MODEL, AnyOperator, AnySchedule


@dataclass(frozen=True, slots=True)
class Timeline:
    """Every operator's schedule, with the clock, the rules and the cost model that they share."""

    name: str
    currency: str
    rules: Rules
    clock: Clock
    schedules: tuple[AnySchedule, ...]
    # Only live agents use the settings in seconds.
    wake_seconds: WakeSeconds | None = None
    solve_seconds: SolveSeconds | None = None
    # Pydantic leaves the model out, since only the model's own class knows its fields.
    model: Annotated[InstanceOf[Model], Field(exclude=True)] = DEFAULT_MODEL
    hold_seconds: HoldSeconds | None = None
    min_on_seconds: MinOnSeconds | None = None
    agreed_price_per_kwh: AgreedPrice | None = None
    agreed_by_slot: tuple[float, ...] | None = None  # the schedules keep the members' own prices

    @property
    def figures(self) -> FigureTable:
        """The figures that a study of it reports."""
        return self.model.figures.with_own_prices if self.agreed_by_slot else self.model.figures

    def at(self, slot: int) -> tuple[AnyOperator, ...]:
        """Return every operator as it stands in a slot, at the agreed price if there is one."""
        operators = tuple(schedule.at(slot) for schedule in self.schedules)
        if not self.agreed_by_slot:
            return operators
        price = in_slot(self.agreed_by_slot, slot)
        return tuple(at_price(each, price) for each in operators)

    def without_own_prices(self) -> "Timeline":
        """Return a timeline with the same game, whose study gives no figures at own prices."""
        if not (agreed := self.agreed_by_slot):
            return self
        schedules = tuple(replace(cast(Any, each), price_per_kwh=agreed) for each in self.schedules)
        return replace(self, schedules=schedules, agreed_by_slot=None)

    def overpricing(self, slot: int) -> list[float]:
        """Return by how much the agreed price exceeds each member's own, or nothing without one."""
        if not self.agreed_by_slot:
            return []
        price = in_slot(self.agreed_by_slot, slot)
        return [price - in_slot(each.price_per_kwh, slot) for each in self.schedules]
