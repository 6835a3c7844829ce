"""A whole scenario, cut into slots."""

from dataclasses import dataclass

from shared.clock import Clock, SolveSeconds, WakeSeconds
from shared.game.rules import Rules
from shared.paper_model.operators import Operator
from shared.paper_model.schedule import Schedule


@dataclass(frozen=True, slots=True)
class Timeline:
    name: str
    currency: str
    rules: Rules
    clock: Clock
    schedules: tuple[Schedule, ...]
    # Only live agents use these two.
    wake_seconds: WakeSeconds | None = None
    solve_seconds: SolveSeconds | None = None

    def at(self, slot: int) -> tuple[Operator, ...]:
        return tuple(schedule.at(slot) for schedule in self.schedules)
