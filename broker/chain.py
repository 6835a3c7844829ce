"""Which certified entries an agent or observer holds, without holding them all in memory."""

from collections.abc import Iterable
from typing import NamedTuple

from broker.evidence import EquivocationDetector, fork_between
from broker.ledger import Certified, Entry
from broker.signing import Voters


class _Run(NamedTuple):
    """Entries with no gap between them."""

    first: Certified
    last: Certified


class Chain:
    """The newest entry is taken at once. Earlier ones may be missing, and are filled in in order.

    Those before `archived` count as held.
    """

    def __init__(self, cluster: str, archived: int = 0) -> None:
        self._cluster = cluster
        self._runs: list[_Run] = []
        self.head: Certified | None = None
        self.complete = archived  # how many entries are held from the first on, with no gap

    @property
    def length(self) -> int:
        return self.head.entry.position + 1 if self.head else 0

    @property
    def hash(self) -> str:
        return self.head.entry.hash if self.head else self._cluster

    def next_entry(self, payload: str) -> Entry:
        return Entry(self.length, self.hash, payload)

    def lacks(self, position: int) -> bool:
        return position >= self.length or position == self.complete

    def extend(
        self, entries: Iterable[Certified], voters: Voters, detector: EquivocationDetector
    ) -> tuple[list[Certified], bool]:
        """Take in those that are lacking. Returns them, and whether every certificate held.

        Each is compared with its neighbours, so a fork comes out when the gap to it is filled.
        """
        added: list[Certified] = []
        for certified in entries:
            detector.observe(certified.acceptance, certified.accepts)
            ends = (end for run in self._runs for end in run)
            if fork := next(filter(None, (fork_between(end, certified) for end in ends)), None):
                return added, detector.add_proof(fork)
            if self.lacks(certified.entry.position):
                if not certified.holds(voters):
                    return added, False
                self.add(certified)
                added.append(certified)
        return added, True

    def add(self, certified: Certified) -> None:
        """The entry must not be held already."""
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
