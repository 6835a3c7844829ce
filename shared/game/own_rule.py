"""Holding a researcher's own payoff rule to what the game needs of it."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

from shared.errors import InputError
from shared.game.coalitions import Coalition, members, named, subsets
from shared.game.rules import OwnRule

_ROUNDING = 1e-9  # a hundredth of the least gain that counts


def split_by(
    rule: OwnRule, names: Sequence[str], value: Callable[[Coalition], float], coalition: Coalition
) -> dict[int, float]:
    """Return the rule's payoffs. Raise `InputError` unless they share out exactly the value."""
    inside = named(coalition, names)
    values = {frozenset(named(each, names)): value(each) for each in subsets(coalition)}
    size = max(1.0, *map(abs, values.values()))
    answer = rule(inside, values)

    def refusal(cause: str) -> InputError:
        return InputError(f"the payoff rule {name_of(rule)}, for {'+'.join(inside)}: {cause}")

    if not hasattr(answer, "items"):
        raise refusal(f"it must return a payoff for each member's name, not {answer!r:.60}")
    paid = dict(answer.items())
    if missing := [name for name in inside if name not in paid]:
        raise refusal(f"it gives no payoff to {missing[0]!r}")
    for name, payoff in paid.items():
        if name not in inside:
            raise refusal(f"it pays {name!r:.60}, which is not a member")
        if not isinstance(payoff, Real) or not math.isfinite(payoff):
            raise refusal(f"the payoff of {name!r} must be a finite number, not {payoff!r:.60}")
    total = sum(map(float, paid.values()))
    if abs(total - value(coalition)) > _ROUNDING * size:
        raise refusal(
            f"its payoffs sum to {total:.12g}, and must share out exactly the coalition's value"
            f" of {value(coalition):.12g}"
        )
    return {i: float(paid[names[i]]) for i in members(coalition)}


def name_of(rule: OwnRule) -> str:
    """Return the name by which messages and reports refer to a rule."""
    return str(getattr(rule, "__name__", type(rule).__name__))
