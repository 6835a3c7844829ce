"""One slot's operators, and the problem that each coalition of them poses."""

from collections.abc import Callable, Iterable, Sequence
from operator import add

from shared.game.coalitions import Coalition, members
from shared.game.rules import Rules
from shared.paper_model.milp import Solver
from shared.paper_model.operators import Operator
from shared.paper_model.problem import CoalitionProblem, Cost, PricedStation, group_of, priced


class Market:
    """One slot's operators, with their users merged into groups and their stations priced."""

    def __init__(self, operators: Sequence[Operator], rules: Rules, solver: Solver) -> None:
        self.operators = operators
        self.rules = rules
        self.solver = solver
        own_groups = [[group_of(each, op) for each in op.demand] for op in operators]
        self.groups = tuple(sorted({group for groups in own_groups for group in groups}))
        used = {each.zone for operator in operators for each in operator.demand}
        zones = sorted(used.union(rules.keep_covered))
        self.sites = [[priced(op, s, zones) for s in range(len(op.stations))] for op in operators]
        # For each operator: the group of each of its demands, and its users in each group.
        self.group_index = [[self.groups.index(group) for group in own] for own in own_groups]
        self.users = [[0] * len(self.groups) for _ in operators]
        for users, indexes, operator in zip(self.users, self.group_index, operators, strict=True):
            for g, demand in zip(indexes, operator.demand, strict=True):
                users[g] += demand.users

    def problem(self, coalition: Coalition) -> CoalitionProblem:
        """Return the coalition's problem, with its members' stations in the order of a plan."""
        return self._problem(coalition, iter)

    def least_cost(self, coalition: Coalition) -> Cost:
        """Return the coalition's optimum. Stations are sorted, so equal problems solve once."""
        return self.solver.least_cost(self._problem(coalition, sorted))

    def _problem(
        self,
        coalition: Coalition,
        arrange: Callable[[list[PricedStation]], Iterable[PricedStation]],
    ) -> CoalitionProblem:
        first, *others = members(coalition)
        sites, users = self.sites[first], self.users[first]
        for i in others:
            sites, users = sites + self.sites[i], list(map(add, users, self.users[i]))
        return CoalitionProblem(
            tuple(arrange(sites)), self.groups, tuple(users), self.rules.keep_covered
        )
