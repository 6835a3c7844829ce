"""The paper's cost model, as the rest of Cellpact sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from shared.commands import PlanCommands, StationCommand, Users
from shared.game.coalitions import Coalition
from shared.model import Model
from shared.paper_model.costs import PaperSolver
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


def _named_users(operators: Sequence[Operator], attachment: Attachment) -> Users:
    operator = operators[attachment.operator]
    demand = operator.demand[attachment.demand]
    return Users(operator.name, demand.user_class, demand.zone, attachment.users)
