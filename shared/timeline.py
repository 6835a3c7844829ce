"""A whole scenario, cut into slots."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, InstanceOf

from shared.agreed_price import AgreedPrice
from shared.clock import Clock, HoldSeconds, MinOnSeconds, SolveSeconds, WakeSeconds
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

    def at(self, slot: int) -> tuple[AnyOperator, ...]:
        """Return every operator as it stands in a slot."""
        return tuple(schedule.at(slot) for schedule in self.schedules)
