"""The paper's model behind the game's interface."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace

from shared.game.coalitions import Coalition, members
from shared.game.cost_model import Operation
from shared.game.rules import Rules
from shared.paper_model.market import Market
from shared.paper_model.milp import Solver
from shared.paper_model.operators import Operator
from shared.paper_model.plans import Plan, StationPlan, make_plan, owners, plan_fault
from shared.paper_model.service import operate


class PaperCosts(Market):
    """One slot's coalition values: the members' full revenue, less energy and penalties."""

    def __init__(self, operators: Sequence[Operator], rules: Rules, solver: Solver) -> None:
        super().__init__(operators, rules, solver)
        self._revenues = [operator.revenue_per_hour for operator in operators]

    def stake(self, coalition: Coalition) -> float:
        return sum(self._revenues[i] for i in members(coalition))

    def value(self, coalition: Coalition) -> float:
        return self.stake(coalition) - self.least_cost(coalition).per_hour

    def plan(self, coalition: Coalition, before: Mapping[Coalition, Plan] | None = None) -> Plan:
        return make_plan(self, coalition)

    def all_on(self, coalition: Coalition) -> Plan:
        return (StationPlan(True),) * len(owners(self.operators, coalition))

    def woken(self, plan: Plan) -> Plan:
        return tuple(replace(each, on=True) for each in plan)

    def fault(self, coalition: Coalition, plan: Plan) -> str | None:
        return plan_fault(self, coalition, plan)

    def carry(self, coalition: Coalition, plan: Plan) -> Plan:
        # With no cost to running, and no reach asleep, only the users are left to place.
        fixed = copy(self)
        fixed.sites = [list(own) for own in self.sites]
        for (i, s), station in zip(owners(self.operators, coalition), plan, strict=True):
            zones = self.sites[i][s].zones if station.on else ()
            fixed.sites[i][s] = self.sites[i][s]._replace(on_cost=0, sleep_cost=0, zones=zones)
        placed = zip(plan, make_plan(fixed, coalition), strict=True)
        return tuple(StationPlan(kept.on, new.attached) for kept, new in placed)

    def operate(self, coalition: Coalition, plan: Plan) -> dict[int, Operation]:
        return operate(self, coalition, plan)


class PaperSolver(Solver):
    """The MILP solver, with the method by which the game asks for a slot's costs."""

    def costs(self, operators: Sequence[Operator], rules: Rules) -> PaperCosts:
        return PaperCosts(operators, rules, self)
