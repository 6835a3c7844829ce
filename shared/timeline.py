"""A whole scenario, cut into slots."""

from dataclasses import dataclass

from shared.clock import Clock, SolveSeconds, WakeSeconds
from shared.game.rules import Rules
from shared.models import AnyOperator, AnySchedule
from shared.network_model.network import Network


@dataclass(frozen=True, slots=True)
class Timeline:
    name: str
    currency: str
    rules: Rules
    clock: Clock
    schedules: tuple[AnySchedule, ...]
    # Only live agents use these two.
    wake_seconds: WakeSeconds | None = None
    solve_seconds: SolveSeconds | None = None
    network: Network | None = None  # None under the paper's model

    def at(self, slot: int) -> tuple[AnyOperator, ...]:
        return tuple(schedule.at(slot) for schedule in self.schedules)
