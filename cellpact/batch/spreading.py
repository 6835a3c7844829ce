"""Choosing where the jobs of a cost model run: in this process, or on workers."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from cellpact.batch import workers
from shared.errors import InputError
from shared.jobs import Spread, in_turn
from shared.timeline import Timeline

_WORTH_WORKERS = 1500  # stations times slots; less is done before a process has started


def workers_for(
    processes: int | None, scheduler: str | None
) -> AbstractContextManager[workers.Workers]:
    """Return local processes or a Dask cluster. Nothing starts until the result is entered."""
    if scheduler is not None and processes:
        raise InputError("--workers counts local processes; leave it out with --scheduler")
    return workers.cluster(scheduler) if scheduler else workers.local(processes)


@contextmanager
def spreading(
    timeline: Timeline, slots: int, processes: int | None, scheduler: str | None = None
) -> Iterator[Spread]:
    """Give the `Spread` with which to solve this many slots of the timeline.

    With neither `processes` nor `scheduler`, a large job takes every core and a small one none.
    """
    size = slots * timeline.model.work_per_slot
    pool = workers_for(processes, scheduler)
    is_small = size < _WORTH_WORKERS and not (processes or scheduler)
    if processes == 1 or is_small or not size:
        yield in_turn
    else:
        with pool as started:
            yield lambda title, jobs: workers.results_of(started, jobs)
