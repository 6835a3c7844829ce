"""Tracks which certified entries an agent or observer holds, without keeping them in memory.

Each entry holds the whole state, so an agent that is behind adopts the newest entry at once. The
entries that it holds therefore form runs with gaps between them:

    position   0 1 2 3 4 5 6 7 8
    held       x x x . . x x . x      complete = 3, length = 9

An entry is added only beyond the newest one, or at the start of the first gap. Only the two ends of
each run stay in memory, which is enough to check that a new entry fits its neighbours.
"""

from collections.abc import Iterable
from typing import NamedTuple

from broker.evidence import EquivocationDetector, Fork, fork_between
from broker.ledger import Certified, Entry
from broker.signing import Voters


class _Run(NamedTuple):
    """The two ends of a series of entries with no gap between them."""

    first: Certified
    last: Certified


class Chain:
    """The positions that are held, and the newest entry. Those before `archived` count as held."""

    def __init__(self, cluster: str, archived: int = 0) -> None:
        self._cluster = cluster
        self._runs: list[_Run] = []
        self.head: Certified | None = None
        self.complete = archived  # how many entries are held from the first on, with no gap

    @property
    def length(self) -> int:
        """The position after the newest entry, whether or not there are gaps before it."""
        return self.head.entry.position + 1 if self.head else 0

    @property
    def hash(self) -> str:
        """The hash that the next entry must name as its predecessor."""
        return self.head.entry.hash if self.head else self._cluster

    def next_entry(self, payload: str) -> Entry:
        """Return the entry that would follow the newest one, without adding it."""
        return Entry(self.length, self.hash, payload)

    def lacks(self, position: int) -> bool:
        """Return whether this position is beyond the newest entry, or starts the first gap."""
        return position >= self.length or position == self.complete

    def extend(
        self, entries: Iterable[Certified], voters: Voters, detector: EquivocationDetector
    ) -> tuple[list[Certified], bool]:
        """Add the entries that are lacking. Return them, and False if a certificate was forged.

        It stops at a forged certificate, or at an entry that contradicts a neighbour. Such a fork
        is passed to the detector. A fork behind a gap is found when the gap is filled.
        """
        added: list[Certified] = []
        for certified in entries:
            detector.observe(certified.acceptance, certified.accepts)
            if fork := self._fork_with(certified):
                return added, detector.add_proof(fork)
            if self.lacks(certified.entry.position):
                if not certified.holds(voters):
                    return added, False
                self.add(certified)
                added.append(certified)
        return added, True

    def _fork_with(self, certified: Certified) -> Fork | None:
        """Return the fork between this entry and an end of a run, if there is one."""
        for run in self._runs:
            for end in run:
                if fork := fork_between(end, certified):
                    return fork
        return None

    def add(self, certified: Certified) -> None:
        """Add an entry that is not held yet, without checking it, and join the runs that touch."""
        runs = sorted([*self._runs, _Run(certified, certified)], key=_start)
        self._runs = runs[:1]
        for run in runs[1:]:
            if _start(run) == self._runs[-1].last.entry.position + 1:
                self._runs[-1] = _Run(self._runs[-1].first, run.last)
            else:
                self._runs.append(run)
        self.head = self._runs[-1].last
        if _start(self._runs[0]) <= self.complete:
            self.complete = self._runs[0].last.entry.position + 1


def _start(run: _Run) -> int:
    return run.first.entry.position
