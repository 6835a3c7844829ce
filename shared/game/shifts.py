"""The shift rule of the paper's Algorithm 1, and the stability that it leads to."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from shared.game.coalitions import Coalition, Partition, home_of, members, moved
from shared.game.game import Game

MAX_SHIFTS = 1000
"""Under a rule with no potential, a longer walk without a repeat also counts as a cycle."""


class Shift(NamedTuple):
    mover: int
    target: Coalition  # without the mover; empty when it goes alone
    payoff: float
    gain: float


def targets(game: Game, partition: Partition, mover: int) -> Iterator[Coalition]:
    """Where an operator may move: out on its own, then each coalition with room, in order."""
    if not game.active >> mover & 1:
        return
    if 1 << mover not in partition:
        yield 0
    for coalition in partition:
        has_room = coalition.bit_count() < game.rules.max_coalition_size
        is_open = has_room and coalition & game.active and game.allows(coalition | 1 << mover)
        if is_open and not coalition >> mover & 1:
            yield coalition


def weigh(game: Game, partition: Partition, mover: int, target: Coalition) -> Shift:
    now = game.payoffs(home_of(partition, mover))[mover]
    payoff = game.payoffs(target | 1 << mover)[mover]
    return Shift(mover, target, payoff, payoff - now)


def options(game: Game, partition: Partition, mover: int) -> list[Shift]:
    """Every move open to an operator, whether it gains or loses."""
    return [weigh(game, partition, mover, target) for target in targets(game, partition, mover)]


def best_shift(
    game: Game, partition: Partition, mover: int, history: Container[Coalition] = ()
) -> Shift | None:
    """The move that gains most, the first of equals, outside the partners it has left before.

    An operator that only its history holds back starts a new instance of the algorithm: the
    shift's target is then in the history, which the caller clears.
    """
    gainful = [shift for shift in options(game, partition, mover) if shift.gain > game.epsilon]
    allowed = [shift for shift in gainful if shift.target not in history] or gainful
    most = max((shift.gain for shift in allowed), default=0.0)
    return next((shift for shift in allowed if shift.gain >= most - game.epsilon / 100), None)


def remember(
    history: frozenset[Coalition], partition: Partition, mover: int, target: Coalition
) -> frozenset[Coalition]:
    """The mover's history after it shifts away from its place in the partition."""
    left = home_of(partition, mover) ^ 1 << mover
    return (frozenset() if target in history else history) | {left}


def is_stable(game: Game, partition: Partition) -> bool:
    return all(best_shift(game, partition, i) is None for i in members(game.active))


def retreat(game: Game, partition: Partition) -> Partition:
    """Let operators who earn less than alone leave, first in order first, until none does."""
    while losers := [
        i
        for coalition in partition
        if coalition & game.active
        for i, payoff in game.payoffs(coalition).items()
        if payoff < game.alone(i) - game.epsilon
    ]:
        partition = moved(partition, min(losers), 0)
    return partition
