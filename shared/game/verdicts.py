"""Judgements on partitions and coalitions beyond Nash stability.

Each looks at every subset, so they suit games of up to `search.MAX_LISTED_OPERATORS`. What an
undefined payoff leaves in doubt is never claimed.
"""

from collections.abc import Callable, Iterator
from functools import cache

from shared.game.coalitions import Coalition, Partition, first_member, members, subsets
from shared.game.game import Game
from shared.game.payoffs import UndefinedPayoffError
from shared.game.shifts import options
from shared.highs import INFINITY, Highs, Program


def best_partition(game: Game) -> Partition:
    """Return the partition of greatest total value, whether or not anybody would stay in it."""
    return game.with_suspended(_heaviest(game, game.value)[1])


def is_individually_stable(game: Game, partition: Partition) -> bool:
    """Return whether each gainful shift would harm a member of the coalition that it joins."""

    def is_welcome(mover: int, target: Coalition) -> bool:
        after = game.payoffs(target | 1 << mover)
        return all(after[i] >= game.payoffs(target)[i] - game.epsilon for i in members(target))

    try:
        return not any(
            shift.gain > game.epsilon and is_welcome(mover, shift.target)
            for mover in members(game.active)
            for shift in options(game, partition, mover)
        )
    except UndefinedPayoffError:
        return False


def is_pareto_optimal(game: Game, partition: Partition) -> bool:
    """Return whether no partition with defined payoffs pays somebody more and nobody less."""
    try:
        now = {i: payoff for each in partition for i, payoff in game.payoffs(each).items()}
    except UndefinedPayoffError:
        return False

    def winners(coalition: Coalition) -> float:
        """Count the members who gain in this coalition; minus infinity if any might lose."""
        try:
            gains = [payoff - now[i] for i, payoff in game.payoffs(coalition).items()]
        except UndefinedPayoffError:
            return -INFINITY
        if min(gains) < -game.epsilon:
            return -INFINITY
        return sum(gain > game.epsilon for gain in gains)

    return _heaviest(game, winners)[0] <= 0


def core_is_empty(game: Game, coalition: Coalition) -> bool:
    """Return whether it costs more than the coalition's value to give each subset its own value."""

    # Counted in epsilons above going alone, so that HiGHS's tolerances suit any currency.
    def surplus(subset: Coalition) -> float:
        return (game.value(subset) - sum(map(game.alone, members(subset)))) / game.epsilon

    program = Program()
    shares = {i: program.column(INFINITY) for i in members(coalition)}
    for subset in subsets(coalition):
        if subset:
            program.row({shares[i]: 1 for i in members(subset)}, lower=surplus(subset))
    needed = sum(Highs().minimise(program, dict.fromkeys(shares.values(), 1)))
    return needed > surplus(coalition) + 1


def payoffs_in_core(game: Game, coalition: Coalition) -> bool:
    """Return whether no subset of the members could earn more by itself than it is paid."""
    try:
        payoffs = game.payoffs(coalition)
    except UndefinedPayoffError:
        return False
    return all(
        sum(payoffs[i] for i in members(subset)) >= game.value(subset) - game.epsilon
        for subset in subsets(coalition)
    )


def _heaviest(game: Game, weight: Callable[[Coalition], float]) -> tuple[float, Partition]:
    """Return the greatest total weight of an allowed partition of the active operators, and it.

    This is dynamic programming over the set of operators that are still to be placed.
    """
    weigh = cache(weight)

    def choices(left: Coalition) -> Iterator[tuple[float, Partition]]:
        first = first_member(left)
        for partners in subsets(left ^ first):
            if partners.bit_count() < game.rules.max_coalition_size:
                total, rest = best(left ^ first ^ partners)
                yield total + weigh(first | partners), (first | partners, *rest)

    @cache
    def best(left: Coalition) -> tuple[float, Partition]:
        return max(choices(left), key=lambda choice: choice[0]) if left else (0.0, ())

    return best(game.active)
