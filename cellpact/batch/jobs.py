"""Running jobs on workers, unless a record has their totals already."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Generic, NamedTuple, TypeVar

from cellpact.batch.resume import ResumeStore
from cellpact.batch.workers import CHECK_SECONDS, Workers, failure_of
from cellpact.study.totals import Totals

T = TypeVar("T")


class JobResult(NamedTuple):
    """Totals, or the reason why there are none."""

    totals: Totals | None
    error: str = ""
    resumed: bool = False


class Queue(Generic[T]):
    """Each job comes back with its tag when it is done. It is in the record by then."""

    def __init__(self, record: ResumeStore, workers: Workers) -> None:
        self._record, self._workers = record, workers
        self._running: dict[Future[Totals], tuple[T, str, str]] = {}

    def add(
        self, tag: T, name: str, digest: str, job: Callable[[], Totals]
    ) -> Iterator[tuple[T, JobResult]]:
        """Wait for room, so that only as many jobs are in memory as the workers can take."""
        if totals := self._record.get(name, digest):
            yield tag, JobResult(totals, resumed=True)
        else:
            yield from self.finish(self._workers.room() - 1)
            self._running[self._workers.submit(job)] = tag, name, digest
            yield from self._collect(0)

    def finish(self, left: int = 0) -> Iterator[tuple[T, JobResult]]:
        while len(self._running) > left:
            # Dask never settles a future whose result was on its way when the scheduler died.
            yield from self._collect(CHECK_SECONDS)
            self._workers.check()

    def _collect(self, seconds: float) -> Iterator[tuple[T, JobResult]]:
        for future in wait(self._running, seconds, FIRST_COMPLETED).done:
            tag, name, digest = self._running.pop(future)
            if (failure := failure_of(future)) is not None:
                yield tag, JobResult(None, failure)
            else:
                self._record.put(name, digest, future.result())
                yield tag, JobResult(future.result())
