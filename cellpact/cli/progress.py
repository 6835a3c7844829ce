"""Where a solve or a study runs, and how far it has come."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.progress import Progress

from cellpact.batch.spreading import spreading, workers_for
from cellpact.batch.workers import Job, results_of
from cellpact.cli.terminal import complain, progress_bar
from scenarios import Scenario, spread_patches
from shared.jobs import Spread
from shared.timeline import Timeline

_WORTH_WORKERS = 1000  # sites; fewer are derived in a few seconds


def derive_on_workers(scenario: Scenario, processes: int | None, scheduler: str | None) -> None:
    """Let the workers that will solve a large site list derive its patches too."""

    def run(jobs: Sequence[Job]) -> Iterator[Any]:
        with workers_for(processes, scheduler) as started:
            yield from results_of(started, jobs)

    if processes != 1 and sum(map(len, scenario.sites.values())) >= _WORTH_WORKERS:
        spread_patches(scenario, run)


@contextmanager
def solving(
    timeline: Timeline, slots: int, processes: int | None, scheduler: str | None
) -> Iterator[tuple[Spread, Progress]]:
    """Yield the function that runs a model's jobs on workers, and the bar of their progress."""
    with spreading(timeline, slots, processes, scheduler) as spread, progress_bar() as bar:
        if (processes or scheduler) and not timeline.model.work_per_slot:
            complain("warning", "only a network is spread over workers; this runs in one process")

        def shown(title: str, jobs: Sequence[Job]) -> Iterator[Any]:
            task = bar.add_task(title, total=len(jobs))
            for result in spread(title, jobs):
                bar.advance(task)
                yield result
            bar.remove_task(task)

        yield shown, bar
