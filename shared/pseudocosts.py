"""Choosing the binary column to branch on, by what branching on it has cost so far.

A column's pseudocost, for each direction, is how much the relaxation's objective rose for each unit
that the column was moved. The best column is the one that is expected to raise it on both sides.
"""

from collections.abc import Iterable, Sequence

_FIRST_GUESS = 0.5  # of the column's own cost, until it has been branched on
_LEAST_RISE = 1e-3  # so that a side which costs nothing does not hide the other side


class Pseudocosts:
    def __init__(self, costs: Sequence[float]) -> None:
        self._costs = costs
        self._seen: dict[tuple[int, bool], tuple[float, int]] = {}  # the sum, and the count

    def choose(self, columns: Iterable[int], values: Sequence[float]) -> int | None:
        def score(column: int) -> float:
            down = self._estimate(column, up=False) * values[column]
            up = self._estimate(column, up=True) * (1 - values[column])
            return (down + _LEAST_RISE) * (up + _LEAST_RISE)

        return max(columns, key=score, default=None)

    def record(self, column: int, value: float, rise: float, *, up: bool) -> None:
        """Note that rounding the column up or down from `value` raised the objective by `rise`."""
        total, count = self._seen.get((column, up), (0.0, 0))
        self._seen[column, up] = total + rise / (1 - value if up else value), count + 1

    def _estimate(self, column: int, *, up: bool) -> float:
        total, count = self._seen.get((column, up), (0.0, 0))
        return total / count if count else _FIRST_GUESS * abs(self._costs[column])
