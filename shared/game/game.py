"""One slot's game: what each coalition is worth, and what each member would get."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from shared.errors import OutOfTimeError
from shared.game.coalitions import Coalition, Partition, contains, members, partition_of, singletons
from shared.game.cost_model import Costs, CostSolver, Operation, Player
from shared.game.payoffs import Payoffs, UndefinedPayoffError
from shared.game.rules import Rules


class Game:
    """Values are solved when first asked for, so a large market pays only for what it looks at.

    `stop` is asked before each new value of two or more operators; a true answer raises
    `OutOfTimeError`. Suspended operators stand alone and may not be joined. A barred coalition
    is never solved or formed, nor is any that contains it. `costs` replaces the solver's own,
    for a caller that has solved some of the values elsewhere.
    """

    def __init__(
        self,
        operators: Sequence[Player],
        rules: Rules,
        solver: CostSolver,
        *,
        suspended: Coalition = 0,
        barred: tuple[Coalition, ...] = (),
        stop: Callable[[], bool] = lambda: False,
        costs: Costs[Any] | None = None,
    ) -> None:
        self.operators: tuple[Any, ...] = tuple(operators)  # of the model's own type
        self.solver = solver
        self.names = tuple(operator.name for operator in operators)
        self.rules = rules
        self.costs = costs or solver.costs(operators, rules)
        self.stop = stop
        self.barred = barred
        everyone = singletons(len(operators))
        self.active = sum(each for each in everyone if not each & suspended and self.allows(each))
        self.working_on: Coalition = 0  # the last coalition whose problem was posed
        self.values: dict[Coalition, float] = {0: 0.0}
        self.payoffs = Payoffs(rules.payoff, self.value, self.active, self.names)
        # The least gain that counts. It is well above the solver's noise, in any currency.
        self.epsilon = 1e-7 * max(1.0, self.costs.stake(self.active))

    def allows(self, coalition: Coalition) -> bool:
        """Return whether the coalition may form, which it may unless it contains a barred one."""
        return not any(contains(coalition, each) for each in self.barred)

    def value(self, coalition: Coalition) -> float:
        """Return what a coalition earns in an hour, less its members' coalition costs."""
        if coalition not in self.values:
            if self.barred and not self.allows(coalition):
                raise UndefinedPayoffError(coalition)
            self.turn_to(coalition)
            if coalition.bit_count() > 1 and self.stop():
                raise OutOfTimeError
            fees = sum(self._fee(i, coalition) for i in members(coalition))
            self.values[coalition] = self.costs.value(coalition) - fees
        return self.values[coalition]

    def alone(self, operator: int) -> float:
        """Return what an operator earns in an hour when it shares with nobody."""
        return self.value(1 << operator)

    def plan(self, coalition: Coalition, before: Mapping[Coalition, Any] | None = None) -> Any:
        """Return an optimal plan, which the model may keep near the plans that ran `before`."""
        self.turn_to(coalition)
        return self.costs.plan(coalition, before)

    def plan_fault(self, coalition: Coalition, plan: Any) -> str | None:
        """Return why another solver's plan cannot be accepted, or None if it can."""
        self.turn_to(coalition)
        return self.costs.fault(coalition, plan)

    def operate(self, coalition: Coalition, plan: Any) -> dict[int, Operation]:
        """Return what a plan means for each member, with its coalition cost paid."""
        return {
            i: replace(each, cash_per_hour=each.cash_per_hour - self._fee(i, coalition))
            for i, each in self.costs.operate(coalition, plan).items()
        }

    def operate_alone(self, operator: int) -> Operation:
        """Return what an operator's stations do and earn when it shares with nobody."""
        return self.operate(1 << operator, self.plan(1 << operator))[operator]

    def turn_to(self, coalition: Coalition) -> None:
        """Note which coalition is being solved, so that a timeout can be laid to it."""
        self.working_on = coalition

    def _fee(self, operator: int, coalition: Coalition) -> float:
        shares = coalition.bit_count() > 1
        return self.operators[operator].coalition_cost_per_hour if shares else 0.0

    def with_suspended(self, partition: Partition) -> Partition:
        """Return a partition of the active operators, with each other operator added alone."""
        alone = [each for each in singletons(len(self.operators)) if not each & self.active]
        return partition_of([*partition, *alone])
