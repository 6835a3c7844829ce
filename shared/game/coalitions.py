"""Coalitions as bit sets of operators, and partitions as tuples of them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

Coalition = int
"""Bit i is set when the i-th operator is a member."""

Partition = tuple[Coalition, ...]
"""In the order of the coalitions' first members."""


@lru_cache(4096)
def members(coalition: Coalition) -> tuple[int, ...]:
    return tuple(i for i in range(coalition.bit_length()) if coalition >> i & 1)


def contains(whole: Coalition, part: Coalition) -> bool:
    return whole & part == part


def subsets(coalition: Coalition) -> Iterator[Coalition]:
    """Every subset, the empty one included, each after all of its own subsets."""
    subset = 0
    while subset != coalition:
        yield subset
        subset = (subset - coalition) & coalition
    yield coalition


def partition_of(coalitions: Iterable[Coalition]) -> Partition:
    return tuple(sorted(filter(None, coalitions), key=lambda each: each & -each))


def singletons(operators: int) -> Partition:
    return tuple(1 << i for i in range(operators))


def home_of(partition: Partition, operator: int) -> Coalition:
    return next(coalition for coalition in partition if coalition >> operator & 1)


def moved(partition: Partition, mover: int, target: Coalition) -> Partition:
    """The partition after the mover joins the target; the empty target is going alone."""
    bit = 1 << mover
    return partition_of([target | bit, *(each & ~bit for each in partition if each != target)])


def named(coalition: Coalition, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(names[i] for i in members(coalition))


def coalition_of(chosen: Iterable[str], names: Sequence[str]) -> Coalition:
    return sum(1 << names.index(name) for name in set(chosen))
