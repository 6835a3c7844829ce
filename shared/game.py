"""One slot's game: what each coalition is worth, and what each member would get."""

from collections.abc import Callable, Iterable, Sequence
from operator import add

from shared.coalitions import Coalition, Partition, members, partition_of, singletons
from shared.errors import OutOfTimeError
from shared.milp import Solver
from shared.model import Operator, Rules
from shared.payoffs import Payoffs, UndefinedPayoffError
from shared.problem import Cost, Problem, Site, group_of, site_of


class Game:
    """Values are solved when first asked for, so a large market pays only for what it looks at.

    `stop` is asked before each new value of two or more operators; a true answer raises
    `OutOfTimeError`. Suspended operators stand alone and may not be joined. A barred coalition
    is never solved or formed, nor is any that contains it.
    """

    def __init__(
        self,
        operators: Sequence[Operator],
        rules: Rules,
        solver: Solver,
        *,
        suspended: Coalition = 0,
        barred: tuple[Coalition, ...] = (),
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.operators = tuple(operators)
        self.names = tuple(operator.name for operator in operators)
        self.rules = rules
        self.solver = solver
        self.stop = stop
        self.barred = barred
        everyone = singletons(len(operators))
        self.active = sum(each for each in everyone if not each & suspended and self.allows(each))
        self.working_on: Coalition = 0  # the last coalition whose problem was posed
        self.values: dict[Coalition, float] = {0: 0.0}
        self.payoffs = Payoffs(rules.payoff, self.value, self.active)
        self._revenues = [operator.revenue_per_hour for operator in operators]
        self.epsilon = 1e-7 * max(1.0, sum(self._revenues[i] for i in members(self.active)))

        own_groups = [[group_of(each) for each in operator.demand] for operator in operators]
        self.groups = tuple(sorted({group for groups in own_groups for group in groups}))
        zones = sorted({group.zone for group in self.groups}.union(rules.keep_covered))
        self.sites = [[site_of(each, op, zones) for each in op.stations] for op in operators]
        # For each operator: the group of each of its demands, and its users in each group.
        self.group_index = [[self.groups.index(group) for group in own] for own in own_groups]
        self.users = [[0] * len(self.groups) for _ in operators]
        for users, indexes, operator in zip(self.users, self.group_index, operators, strict=True):
            for g, demand in zip(indexes, operator.demand, strict=True):
                users[g] += demand.users

    def allows(self, coalition: Coalition) -> bool:
        return all(each & ~coalition for each in self.barred)

    def problem(self, coalition: Coalition) -> Problem:
        """The coalition's problem, with its members' stations in order."""
        return self._problem(coalition, iter)

    def least_cost(self, coalition: Coalition) -> Cost:
        return self.solver.least_cost(self._problem(coalition, sorted))

    def _problem(
        self, coalition: Coalition, arrange: Callable[[list[Site]], Iterable[Site]]
    ) -> Problem:
        self.working_on = coalition
        first, *others = members(coalition)
        sites, users = self.sites[first], self.users[first]
        for i in others:
            sites, users = sites + self.sites[i], list(map(add, users, self.users[i]))
        return Problem(tuple(arrange(sites)), self.groups, tuple(users), self.rules.keep_covered)

    def value(self, coalition: Coalition) -> float:
        if coalition not in self.values:
            if self.barred and not self.allows(coalition):
                raise UndefinedPayoffError(coalition)
            self.working_on = coalition
            inside = members(coalition)
            value = sum(self._revenues[i] for i in inside)
            if len(inside) > 1:
                if self.stop():
                    raise OutOfTimeError
                value -= sum(self.operators[i].coalition_cost_per_hour for i in inside)
            self.values[coalition] = value - self.least_cost(coalition).per_hour
        return self.values[coalition]

    def alone(self, operator: int) -> float:
        return self.value(1 << operator)

    def with_suspended(self, partition: Partition) -> Partition:
        """A partition of the active operators, made one of everyone."""
        alone = [each for each in singletons(len(self.operators)) if not each & self.active]
        return partition_of([*partition, *alone])
