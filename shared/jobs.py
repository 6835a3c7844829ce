"""How a cost model hands out work without knowing where it runs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

Job = Callable[[], Any]
"""Any picklable call. It carries all that it needs, so workers read no files."""

Spread = Callable[[str, Sequence[Job]], Iterator[Any]]
"""Runs jobs under a title for the progress bar, and yields their results in order."""


def in_turn(title: str, jobs: Sequence[Job]) -> Iterator[Any]:
    """Run the jobs in this process, one after another. This is the simplest `Spread`."""
    return (job() for job in jobs)
