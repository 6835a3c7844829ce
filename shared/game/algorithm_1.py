"""The paper's Algorithm 1: operators form coalitions by shifting, one at a time.

"Line" means a line of the paper's listing. Each operator repeats one turn until it has no shift:

    lines    what the operator does                          here
    2-3      starts with an empty history                    `walk`
    5        takes the lock on the partition                 `walk`, by taking turns
    6-16     finds the coalition that would pay it most      `best_shift`
    17-20    notes the partners that it leaves               `remember`
    21-22    writes the partition in which it has moved      `walk`
    24-25    unlocks, and stops if it did not move           `walk`

`walk` runs all operators in one process. In a live cluster each agent calls `best_shift` and
`remember` for itself, the partition is in the ledger, and a quorum grants the lock.

Two things differ from the listing. A shift must gain more than epsilon, so that solver noise moves
nobody. And an operator starts the algorithm again while it has a gainful shift that only its
history forbids, or that another's move has opened. A single run can end in an unstable partition.
"""

from collections.abc import Container, Iterator, Sequence

from shared.game.coalitions import Coalition, Partition, home_of, members, moved, singletons
from shared.game.game import Game
from shared.game.shifts import Move, options

History = frozenset[Coalition]
"""The paper's h: each set of partners that an operator has left, without the operator itself."""


def walk(game: Game, order: Sequence[int]) -> Iterator[Partition]:
    """Yield each partition on the way from singletons, as operators take turns in this order."""
    partition = singletons(len(game.operators))
    histories: dict[int, History] = dict.fromkeys(order, frozenset())  # line 2
    yield partition
    anyone_moved = True
    while anyone_moved:  # lines 4 and 25
        anyone_moved = False
        for mover in order:  # lines 5 and 24: only one operator acts at a time
            shift = best_shift(game, partition, mover, histories[mover])  # lines 6-16
            if shift is not None:  # line 17
                histories[mover] = remember(histories[mover], partition, mover, shift.target)
                partition = moved(partition, mover, shift.target)  # lines 19, 21 and 22
                anyone_moved = True
                yield partition


def best_shift(
    game: Game, partition: Partition, mover: int, history: Container[Coalition] = ()
) -> Move | None:
    """Return the mover's most gainful shift, or None if it does best to stay (lines 6-16)."""
    # Lines 9-12: its payoff alone and in each other coalition, less its present payoff.
    shifts = options(game, partition, mover)
    gainful = [shift for shift in shifts if shift.gain > game.epsilon]
    if not gainful:
        return None
    # Line 9: it does not go back to partners that it has left.
    allowed = [shift for shift in gainful if shift.target not in history]
    if not allowed:
        allowed = gainful  # Only its history holds it back, so it starts again; see `remember`.
    # Lines 13-14. Gains this close count as equal and the first wins, so that all solvers agree.
    most = max(shift.gain for shift in allowed)
    return next(shift for shift in allowed if shift.gain >= most - game.epsilon / 100)


def remember(history: History, partition: Partition, mover: int, target: Coalition) -> History:
    """Return the mover's history after it shifts to the target (lines 18 and 20)."""
    if target in history:
        history = frozenset()  # The shift began a new run of the algorithm, at line 2.
    partners_left = home_of(partition, mover) & ~(1 << mover)
    return history | {partners_left}


def is_stable(game: Game, partition: Partition) -> bool:
    """Return whether the partition is Nash-stable: nobody has a shift, whatever its history."""
    return all(best_shift(game, partition, mover) is None for mover in members(game.active))
