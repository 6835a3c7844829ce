"""The paper's cost model, as the rest of Cellpact sees it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from shared.commands import PlanCommands, StationCommand, Users
from shared.conditions import Conditions, Reading
from shared.figures import FigureTable
from shared.game.coalitions import Coalition
from shared.game.cost_model import CostSolver, Operation, Player
from shared.game.game import Game
from shared.game.playing import PlayedSlot, Timer
from shared.game.rules import Rules
from shared.jobs import Spread
from shared.model import REMEMBERED_SLOTS, Model, Row, Slot, Summarise, T
from shared.paper_model.costs import PaperSolver
from shared.paper_model.figures import FIGURES
from shared.paper_model.operators import Operator
from shared.paper_model.plans import Attachment, Plan, StationPlan, owners
from shared.paper_model.schedule import Schedule


@dataclass(frozen=True)
class PaperModel(Model):
    """Operators declare their stations with their users, so the model itself holds nothing."""

    name = "paper"
    operator_type = Operator
    schedule_type = Schedule
    plan_part_type = StationPlan

    @property
    def figures(self) -> FigureTable:
        return FIGURES

    def solver(self, stop: Callable[[], bool] = lambda: False) -> PaperSolver:
        return PaperSolver(stop=stop)

    def absent(self, name: str) -> Operator:
        return Operator(name)

    def station_count(self, operator: Operator) -> int:
        return len(operator.stations)

    def commands(
        self,
        operators: Sequence[Operator],
        coalition: Coalition,
        plan: Plan,
        member: int,
        stations: Sequence[str],
    ) -> PlanCommands:
        running = {name: StationCommand(name, True) for name in stations}
        hosts = set()
        for (owner, place), planned in zip(owners(operators, coalition), plan, strict=True):
            if planned.on:
                hosts.add(owner)
            if owner != member:
                continue
            name = operators[owner].stations[place].name
            if planned.on:
                attach = tuple(_named_users(operators, each) for each in planned.attached)
                running[name] = StationCommand(name, True, attach)
            else:
                running.pop(name, None)
        return PlanCommands(running, frozenset(hosts))

    def with_conditions(self, operator: Operator, conditions: Conditions) -> Operator:
        kept_on, down = tuple(sorted(conditions.kept_on)), tuple(sorted(conditions.down))
        return replace(operator, kept_on=kept_on, down=down, unmeasured=bool(conditions.unmeasured))

    def with_readings(
        self,
        schedule: Schedule,
        operator: Operator,
        changed: Collection[str],
        readings: Mapping[str, Reading],
    ) -> tuple[Operator, frozenset[int]]:
        return schedule.with_readings(operator, changed, readings)

    def strained(self, before: Operator, after: Operator) -> frozenset[int]:
        """All of them if it has more users or has lost a station, since any may be needed."""
        old = {(each.zone, each.user_class): each.users for each in before.demand}
        has_grown = any(d.users > old.get((d.zone, d.user_class), 0) for d in after.demand)
        places = range(len(after.stations))
        if has_grown or set(after.down) - set(before.down):
            return frozenset(places)
        return frozenset(s for s in places if after.must_run(s) and not before.must_run(s))

    def play_slots(
        self,
        slots: Iterable[Slot],
        count: int,
        rules: Rules,
        summarise: Summarise[T],
        timer: Timer | None,
        spread: Spread,
    ) -> Iterator[T]:
        """What an operator does alone recurs far more often than a whole slot, so it is kept."""

        @lru_cache(REMEMBERED_SLOTS)
        def alone(operator: Operator, solver: CostSolver) -> Operation:
            return Game([operator], rules, solver).operate_alone(0)

        def with_memo(played: PlayedSlot, real: tuple[Player, ...] | None) -> T:
            return summarise(_RememberingSlot(played.game, played.found, alone=alone), real)

        return super().play_slots(slots, count, rules, with_memo, timer, spread)

    def describe_slot(self, operators: Sequence[Operator], alone: Sequence[Operation]) -> Row:
        return {"users": {operator.name: operator.users for operator in operators}}


@dataclass(frozen=True, kw_only=True)
class _RememberingSlot(PlayedSlot):
    """A played slot that looks up what an operator does alone, instead of planning it again."""

    alone: Callable[..., Operation]  # given an operator and the solver

    def operate_alone(self, operator: int) -> Operation:
        return self.alone(self.game.operators[operator], self.game.solver)


def _named_users(operators: Sequence[Operator], attachment: Attachment) -> Users:
    operator = operators[attachment.operator]
    demand = operator.demand[attachment.demand]
    return Users(operator.name, demand.user_class, demand.zone, attachment.users)
