"""The moves that are open to an operator, and what each would gain."""

from collections.abc import Iterator
from typing import NamedTuple

from shared.game.coalitions import Coalition, Partition, home_of, moved
from shared.game.game import Game

MAX_SHIFTS = 1000
"""Under a rule with no potential, a longer walk without a repeat also counts as a cycle."""


class Move(NamedTuple):
    """A shift that an operator could make, with its payoff afterwards and its gain."""

    mover: int
    target: Coalition  # without the mover; empty when it goes alone
    payoff: float
    gain: float


def targets(game: Game, partition: Partition, mover: int) -> Iterator[Coalition]:
    """Yield where an operator may move: out on its own, then each coalition with room, in order."""
    if not game.active >> mover & 1:
        return
    if 1 << mover not in partition:
        yield 0
    for coalition in partition:
        has_room = coalition.bit_count() < game.rules.max_coalition_size
        is_open = has_room and coalition & game.active and game.allows(coalition | 1 << mover)
        if is_open and not coalition >> mover & 1:
            yield coalition


def weigh(game: Game, partition: Partition, mover: int, target: Coalition) -> Move:
    """Return what the mover would be paid, and would gain, by joining the target."""
    now = game.payoffs(home_of(partition, mover))[mover]
    payoff = game.payoffs(target | 1 << mover)[mover]
    return Move(mover, target, payoff, payoff - now)


def options(game: Game, partition: Partition, mover: int) -> list[Move]:
    """Return every move that is open to an operator, whether it gains or loses."""
    return [weigh(game, partition, mover, target) for target in targets(game, partition, mover)]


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
