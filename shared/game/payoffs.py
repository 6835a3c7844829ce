"""The rules that split a coalition's value among its members."""

from collections.abc import Callable, Sequence
from functools import partial

from shared.game.coalitions import Coalition, members, subsets
from shared.game.own_rule import split_by
from shared.game.rules import OwnRule, PayoffRule

_ZERO = 1e-9


class UndefinedPayoffError(ArithmeticError):
    """The rule gives this coalition's members no payoff."""

    def __init__(self, coalition: Coalition) -> None:
        super().__init__(coalition)
        self.coalition = coalition


class Payoffs:
    """One rule on one game. It asks for a value only when a payoff needs it."""

    def __init__(
        self,
        rule: PayoffRule | OwnRule,
        value: Callable[[Coalition], float],
        everyone: Coalition,
        names: Sequence[str] = (),  # by which a rule of the user's own knows the operators
    ) -> None:
        known = {"shapley": self._shapley, "banzhaf": self._banzhaf, "chi": self._chi}
        self._split = partial(split_by, rule, names, value) if callable(rule) else known[rule]
        self._value = value
        self._everyone = everyone
        self._potentials = {0: 0.0}
        self._known: dict[Coalition, dict[int, float]] = {}

    def __call__(self, coalition: Coalition) -> dict[int, float]:
        """Return each member's payoff, or raise `UndefinedPayoffError`."""
        if coalition not in self._known:
            first, *others = members(coalition)
            self._known[coalition] = (
                self._split(coalition) if others else {first: self._value(coalition)}
            )
        return self._known[coalition]

    def _potential(self, coalition: Coalition) -> float:
        """Return Hart and Mas-Colell's potential, whose differences are the Shapley values."""
        if coalition not in self._potentials:
            below = [self._potential(coalition ^ 1 << i) for i in members(coalition)]
            self._potentials[coalition] = (self._value(coalition) + sum(below)) / len(below)
        return self._potentials[coalition]

    def _shapley(self, coalition: Coalition) -> dict[int, float]:
        whole = self._potential(coalition)
        return {i: whole - self._potentials[coalition ^ 1 << i] for i in members(coalition)}

    def _banzhaf(self, coalition: Coalition) -> dict[int, float]:
        """Return the Banzhaf values, scaled so that they sum to the coalition's value."""
        value = self._value
        others = 2 ** (coalition.bit_count() - 1)
        swings = {
            i: sum(value(rest | 1 << i) - value(rest) for rest in subsets(coalition ^ 1 << i))
            / others
            for i in members(coalition)
        }
        total = sum(swings.values())
        if abs(total) > _ZERO:
            return {i: swing * value(coalition) / total for i, swing in swings.items()}
        if abs(value(coalition)) > _ZERO:
            raise UndefinedPayoffError(coalition)
        return swings  # they sum to the value as they stand

    def _chi(self, coalition: Coalition) -> dict[int, float]:
        """Return Casajus's value: Shapley among everyone, then an equal share of the difference."""
        outside = self._shapley(self._everyone)
        inside = members(coalition)
        surplus = self._value(coalition) - sum(outside[i] for i in inside)
        return {i: outside[i] + surplus / len(inside) for i in inside}
