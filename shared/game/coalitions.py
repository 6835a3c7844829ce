"""Coalitions as bit sets of operators, and partitions as tuples of them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

Coalition = int
"""Bit i is set when the i-th operator is a member."""

Partition = tuple[Coalition, ...]
"""In the order of the coalitions' first members."""


@lru_cache(4096)
def members(coalition: Coalition) -> tuple[int, ...]:
    """Return the indexes of a coalition's members, in ascending order."""
    return tuple(i for i in range(coalition.bit_length()) if coalition >> i & 1)


def first_member(coalition: Coalition) -> Coalition:
    """Return the coalition of just the first member, which is the lowest bit that is set."""
    return coalition & -coalition


def contains(whole: Coalition, part: Coalition) -> bool:
    """Return whether every member of `part` is a member of `whole`."""
    return whole & part == part


def subsets(coalition: Coalition) -> Iterator[Coalition]:
    """Yield every subset, the empty one included, each after all of its own subsets."""
    subset = 0
    while subset != coalition:
        yield subset
        subset = (subset - coalition) & coalition  # counts up by one in the coalition's bits only
    yield coalition


def partition_of(coalitions: Iterable[Coalition]) -> Partition:
    """Return the non-empty coalitions as a partition, ordered by their first members."""
    return tuple(sorted(filter(None, coalitions), key=first_member))


def singletons(operators: int) -> Partition:
    """Return the partition in which each of this many operators stands alone."""
    return tuple(1 << i for i in range(operators))


def home_of(partition: Partition, operator: int) -> Coalition:
    """Return the coalition of the partition that the operator is in."""
    return next(coalition for coalition in partition if coalition >> operator & 1)


def moved(partition: Partition, mover: int, target: Coalition) -> Partition:
    """Return the partition after the mover joins the target. An empty target means going alone."""
    bit = 1 << mover
    return partition_of([target | bit, *(each & ~bit for each in partition if each != target)])


def named(coalition: Coalition, names: Sequence[str]) -> tuple[str, ...]:
    """Return the names of a coalition's members, given all operators' names in order."""
    return tuple(names[i] for i in members(coalition))


def coalition_of(chosen: Iterable[str], names: Sequence[str]) -> Coalition:
    """Return the coalition of the chosen names, given all operators' names in order."""
    return sum(1 << names.index(name) for name in set(chosen))
