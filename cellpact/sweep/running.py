"""Running a grid's studies on workers."""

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
    """A run with a forecast is also studied with perfect foresight."""
    return grid.runs * (1 + grid.has_forecast)


def pool(processes: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    """One process is this one."""
    elsewhere = workers_for(processes, scheduler)
    return nullcontext(here()) if processes == 1 else elsewhere


def sweep(
    grid: Grid, folder: Path | None, pool: AbstractContextManager[Workers], track: _Track = iter
) -> Sweep:
    """`track` sees one item for each of the `studies`. Those with equal inputs are solved once."""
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
                plans = [forecast, None] if forecast else [None]
                digests = [digest_of(real, each) for each in plans]
                wanted.append((settings, seed, digests))
                for each, digest in zip(plans, digests, strict=True):
                    if digest in asked:
                        yield None
                        continue
                    asked.add(digest)
                    job = partial(totals_of, real, each)
                    yield from queue.add((settings, digest), digest, digest, job)
        yield from queue.finish()

    found: dict[str, Totals] = {}
    resumed = set()
    for (settings, digest), result in filter(None, track(work())):
        if not result.totals:
            with naming(settings):
                raise CellpactError(result.error)
        found[digest] = result.totals
        resumed |= {digest} if result.resumed else set()
    runs = [
        SweepRun(each, seed, *map(found.__getitem__, digests)) for each, seed, digests in wanted
    ]
    kept = sum(digests[0] in resumed for *_, digests in wanted)
    return Sweep(grid, runs, max(dropped_links), kept)
