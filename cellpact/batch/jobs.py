"""Running studies on workers, unless the resume store has their totals already."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Generic, NamedTuple, TypeVar

from cellpact.batch.resume import ResumeStore
from cellpact.batch.workers import CHECK_SECONDS, Workers, failure_of
from cellpact.study.totals import Totals
from shared.figures import FigureTable

T = TypeVar("T")


class JobResult(NamedTuple):
    """A study's totals, or the reason why there are none."""

    totals: Totals | None
    error: str = ""
    resumed: bool = False


class Queue(Generic[T]):
    """Hands jobs to workers, and yields each job's tag and result once the result is stored."""

    def __init__(self, store: ResumeStore, workers: Workers) -> None:
        self._store, self._workers = store, workers
        self._running: dict[Future[Totals], tuple[T, str, str]] = {}

    def add(
        self, tag: T, name: str, digest: str, table: FigureTable, job: Callable[[], Totals]
    ) -> Iterator[tuple[T, JobResult]]:
        """Submit a job unless its totals are stored, and yield whatever finishes meanwhile.

        This waits for a free worker, so that few jobs are in memory at once.
        """
        if totals := self._store.get(name, digest, table):
            yield tag, JobResult(totals, resumed=True)
        else:
            yield from self.finish(self._workers.room() - 1)
            self._running[self._workers.submit(job)] = tag, name, digest
            yield from self._collect(0)

    def finish(self, left: int = 0) -> Iterator[tuple[T, JobResult]]:
        """Yield results until at most `left` jobs are still running."""
        while len(self._running) > left:
            # Dask never settles a future whose result was on its way when the scheduler died.
            yield from self._collect(CHECK_SECONDS)
            self._workers.check()

    def _collect(self, seconds: float) -> Iterator[tuple[T, JobResult]]:
        """Wait up to this long for a job to finish, then store and yield those that have."""
        for future in wait(self._running, seconds, FIRST_COMPLETED).done:
            tag, name, digest = self._running.pop(future)
            if (failure := failure_of(future)) is not None:
                yield tag, JobResult(None, failure)
            else:
                self._store.put(name, digest, future.result())
                yield tag, JobResult(future.result())
