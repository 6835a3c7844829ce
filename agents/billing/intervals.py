"""Unions, gaps and overlaps of intervals of time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

Interval = tuple[float, float]
Timed = tuple[float, float, *tuple[Any, ...]]
"""Any tuple that begins with a start and an end, such as a span."""


def merged(intervals: Iterable[Timed]) -> list[Interval]:
    """Return the time that the intervals cover, as sorted and disjoint intervals."""
    union: list[Interval] = []
    for start, end in sorted((each[0], each[1]) for each in intervals):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], end)
        else:
            union.append((start, end))
    return union


def gaps(intervals: Sequence[Timed], start: float, end: float) -> Iterator[Interval]:
    """Yield the parts of `start` to `end` that the sorted, disjoint intervals do not cover."""
    for place in range(first_ending_after(intervals, start), len(intervals)):
        if intervals[place][0] >= end:
            break
        if start < intervals[place][0]:
            yield start, intervals[place][0]
        start = intervals[place][1]
    if start < end:
        yield start, end


def within(intervals: Iterable[Timed], start: float, end: float) -> list[Interval]:
    """Return the parts of the intervals that lie between `start` and `end`."""
    parts = ((max(each[0], start), min(each[1], end)) for each in intervals)
    return [(first, last) for first, last in parts if first < last]


def first_ending_after(intervals: Sequence[Timed], moment: float) -> int:
    """Return the place of the first of the sorted intervals that ends after this moment."""
    return bisect_right(intervals, moment, key=lambda each: each[1])
