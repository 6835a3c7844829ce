"""Finding a game's stable partitions in one process."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from shared.errors import OutOfTimeError
from shared.game.algorithm_1 import walk
from shared.game.coalitions import Coalition, Partition, first_member, members, singletons, subsets
from shared.game.game import Game
from shared.game.payoffs import UndefinedPayoffError
from shared.game.shifts import MAX_SHIFTS, retreat

MAX_LISTED_OPERATORS = 10  # ten have 115,975 partitions, and each further one over five times more
ORDERS = 3  # of turns, in which Algorithm 1 is run on a larger game

Halt = Literal["cycle", "undefined", "none-stable", "deadline"]

HALTS: dict[Halt, str] = {
    "cycle": "the shifts went round in a cycle, so everyone stands alone",
    "undefined": "a payoff is undefined under this rule, so everyone stands alone",
    "none-stable": "no partition is Nash-stable under this rule, so everyone stands alone",
    "deadline": "the deadline came first; nobody earns less than alone",
}


@dataclass(frozen=True, slots=True)
class Search:
    """The Nash-stable partitions found; or, with a `halt`, the one partition to fall back on."""

    partitions: tuple[Partition, ...]
    complete: bool  # every partition was looked at
    halt: Halt | None = None


def search(game: Game, *, anytime: bool = False) -> Search:
    """List every stable partition of a small game; follow the shifts in a large one.

    With `anytime` the shifts come first, so that there is an answer when `game.stop` ends it.
    """
    small = game.active.bit_count() <= MAX_LISTED_OPERATORS
    if small and not anytime:
        return _list_stable(game)
    walked = _follow_shifts(game, 1 if small else ORDERS)
    if small and walked.halt != "deadline":
        try:
            return _list_stable(game)
        except OutOfTimeError:
            pass
    return walked


def total_value(game: Game, partition: Partition) -> float:
    """Return the sum of the values of a partition's coalitions."""
    return sum(game.value(coalition) for coalition in partition)


def _follow_shifts(game: Game, orders: int) -> Search:
    """Run Algorithm 1 with this many orders of turns, and collect the partitions it ends in."""
    alone = singletons(len(game.operators))
    ends: dict[Partition, None] = {}
    reached = [alone]
    halt: Halt = "cycle"
    for seed in range(orders):
        order = random.Random(seed).sample(members(game.active), game.active.bit_count())
        seen: set[Partition] = set()
        try:
            for partition in walk(game, order):
                endless = game.rules.payoff != "shapley" and len(seen) > MAX_SHIFTS
                if partition in seen or endless:
                    break
                seen.add(partition)
                reached.append(partition)
            else:
                ends[reached[-1]] = None
        except UndefinedPayoffError:
            halt = "undefined"
        except OutOfTimeError:
            halt = "deadline"
            break
    if ends:
        return Search(tuple(ends), complete=False)
    return Search((_best_safe(game, reached) if halt == "deadline" else alone,), False, halt)


def _best_safe(game: Game, reached: list[Partition]) -> Partition:
    """Return the most valuable partition reached, once those who lose by it have left.

    This solves nothing, since the shifts that reached them needed the same values.
    """
    safe = []
    for partition in reached:
        try:
            safe.append(retreat(game, partition))
        except UndefinedPayoffError:
            continue
    return max(safe, key=lambda partition: total_value(game, partition))


def _list_stable(game: Game) -> Search:
    """Return every Nash-stable partition.

    Partitions are built one coalition at a time. A coalition is added only if none of its members
    would earn more alone, and nobody would move between it and a coalition chosen before it.
    """
    largest, epsilon = game.rules.max_coalition_size, game.epsilon
    payoffs: dict[Coalition, dict[int, float]] = {}
    halt: Halt = "none-stable"
    for coalition in subsets(game.active):
        if 0 < coalition.bit_count() <= largest:
            try:
                payoffs[coalition] = game.payoffs(coalition)
            except UndefinedPayoffError:
                halt = "undefined"
    rational = {
        coalition
        for coalition, split in payoffs.items()
        if all(payoffs[1 << i][i] - payoff <= epsilon for i, payoff in split.items())
    }

    def stays_out(home: Coalition, other: Coalition) -> bool:
        """Return whether it is known that no member of `home` gains by joining `other`."""
        return other.bit_count() >= largest or all(
            other | 1 << i in payoffs and payoffs[other | 1 << i][i] - payoff <= epsilon
            for i, payoff in payoffs[home].items()
        )

    def extend(chosen: Partition, left: Coalition) -> Iterator[Partition]:
        """Yield each stable way to add the operators that are `left` to the chosen coalitions."""
        if not left:
            yield chosen
            return
        first = first_member(left)
        for partners in subsets(left ^ first):
            new = first | partners
            if new in rational and all(stays_out(new, c) and stays_out(c, new) for c in chosen):
                yield from extend((*chosen, new), left ^ new)

    if stable := tuple(map(game.with_suspended, extend((), game.active))):
        return Search(stable, complete=True)
    return Search((singletons(len(game.operators)),), True, halt)
