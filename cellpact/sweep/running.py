"""Running a grid's studies on workers.

A study is known by the digest of its inputs. Runs with equal inputs share one study, and a study
that an earlier sweep stored in the folder is not solved again.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

from cellpact.batch.jobs import JobResult, Queue
from cellpact.batch.resume import ResumeStore, digest_of, open_record
from cellpact.batch.spreading import workers_for
from cellpact.batch.workers import Workers, here
from cellpact.study import traffic
from cellpact.study.period import totals_of
from cellpact.study.totals import Totals
from cellpact.sweep.grid import Grid, Settings, naming
from cellpact.sweep.summary import Sweep, SweepRun
from shared.errors import CellpactError

_Done = tuple[tuple[Settings, str], JobResult]
_Track = Callable[[Iterator[_Done | None]], Iterable[_Done | None]]


def studies(grid: Grid) -> int:
    """Return the number of studies. A run with a forecast has a second, with perfect foresight."""
    return grid.runs * (1 + grid.has_forecast)


def pool(processes: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    """Return the workers for a sweep. With one process, the work stays in this one."""
    elsewhere = workers_for(processes, scheduler)
    return nullcontext(here()) if processes == 1 else elsewhere


def sweep(
    grid: Grid, folder: Path | None, pool: AbstractContextManager[Workers], track: _Track = iter
) -> Sweep:
    """Run a grid, keeping its finished studies in `folder` if there is one.

    `track` wraps an iterator that has one item for each of the `studies`, to show the progress.
    """
    with open_record(folder, "runs") as record, pool as workers:
        return _sweep(grid, record, workers, track)


def _sweep(grid: Grid, record: ResumeStore, workers: Workers, track: _Track) -> Sweep:
    queue = Queue[tuple[Settings, str]](record, workers)
    wanted: list[tuple[Settings, int, list[str]]] = []
    dropped_links = []

    def work() -> Iterator[_Done | None]:
        asked = set()
        for settings in grid.settings:
            with naming(settings):
                scenario, timeline, forecast = grid.case(settings)
            dropped_links.append(scenario.dropped_links_percent)
            for seed in range(grid.seeds):
                # The noise is drawn here, so that no worker's own numpy can change it.
                real = traffic.noisy(timeline, grid.noise, seed)
                forecasts = [forecast, None] if forecast else [None]
                digests = [digest_of(real, each) for each in forecasts]
                wanted.append((settings, seed, digests))
                for each, digest in zip(forecasts, digests, strict=True):
                    if digest in asked:
                        yield None  # it still counts towards the progress
                        continue
                    asked.add(digest)
                    job = partial(totals_of, real, each)
                    yield from queue.add((settings, digest), digest, digest, real.figures, job)
        yield from queue.finish()

    found: dict[str, Totals] = {}
    resumed = set()
    for (settings, digest), result in filter(None, track(work())):
        if not result.totals:
            with naming(settings):
                raise CellpactError(result.error)
        found[digest] = result.totals
        if result.resumed:
            resumed.add(digest)
    runs = [
        SweepRun(each, seed, *(found[digest] for digest in digests))
        for each, seed, digests in wanted
    ]
    kept = sum(digests[0] in resumed for *_, digests in wanted)
    return Sweep(grid, runs, max(dropped_links), kept)
