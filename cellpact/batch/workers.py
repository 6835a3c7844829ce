"""Where jobs run: in processes on this machine, or on a Dask cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, NamedTuple

from cellpact._version import VERSION
from cellpact.batch.cores import usable_cores
from shared.errors import CellpactError, InputError
from shared.jobs import Job as Job

CHECK_SECONDS = 0.5
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60


class Workers(NamedTuple):
    """A place to run jobs."""

    submit: Callable[[Job], Future[Any]]
    room: Callable[[], int]  # how many jobs may be under way at once
    check: Callable[[], None] = lambda: None  # raises when waiting for them is of no use


def here() -> Workers:
    """Return workers that run each job in this process, as soon as it is submitted."""

    def submit(job: Job) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(job())
        except CellpactError as error:
            future.set_exception(error)
        return future

    return Workers(submit, lambda: 1)


class _RecordingContext(SpawnContext):
    """Remembers the processes that pools make through it, so that only those are ended."""

    def __init__(self) -> None:
        self.processes: list[SpawnProcess] = []

    def Process(self, *args: Any, **kwargs: Any) -> SpawnProcess:  # type: ignore[override]  # noqa: N802
        self.processes.append(SpawnProcess(*args, **kwargs))
        return self.processes[-1]


@contextmanager
def local(processes: int | None) -> Iterator[Workers]:
    """Give that many processes on this machine, or by default one for each usable core."""
    # Each process is a pool of its own, so that one which dies takes only its own job with it.
    pools: dict[ProcessPoolExecutor, Future[Any]] = {}
    context, count = _RecordingContext(), processes or usable_cores()

    def submit(job: Job) -> Future[Any]:
        pool = next((pool for pool, latest in pools.items() if latest.done()), None)
        pool = pool or ProcessPoolExecutor(1, context, _serve)
        try:
            with _interrupts_held():
                pools[pool] = pool.submit(_versioned(job))
        except BrokenProcessPool:
            del pools[pool]
            return submit(job)
        return pools[pool]

    try:
        yield Workers(submit, lambda: count)
    finally:
        for process in context.processes:
            if process.is_alive():
                process.terminate()
        for pool in pools:
            pool.shutdown()


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Give the workers of the Dask scheduler at this address."""
    client = _connect(address)
    executor = client.get_executor(pure=False)

    def check() -> None:
        if client.status != "running":
            raise CellpactError(f"lost the Dask scheduler at {address}; run again to resume")

    def submit(job: Job) -> Future[Any]:
        check()
        future: Future[Any] = executor.submit(_versioned(job))
        return future

    def room() -> int:
        try:
            return 2 * max(1, sum(client.nthreads().values()))
        except (OSError, AttributeError, RuntimeError):  # whichever its closing had come to
            return 1

    with client:
        try:
            client.wait_for_workers(1, _FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise CellpactError(f"the Dask scheduler at {address} has no workers") from None
        yield Workers(submit, room, check)


def results_of(workers: Workers, jobs: Iterable[Job]) -> Iterator[Any]:
    """Yield the jobs' results in the jobs' order. Raise `CellpactError` at the first failure."""
    futures: deque[Future[Any]] = deque()
    waiting = deque(jobs)
    while waiting or futures:
        running = [future for future in futures if not future.done()]
        if futures and futures[0].done():
            if (failure := failure_of(futures[0])) is not None:
                raise CellpactError(failure)
            yield futures.popleft().result()
        elif waiting and len(running) < workers.room():
            futures.append(workers.submit(waiting.popleft()))
        else:
            # Dask never settles a future whose result was on its way when the scheduler died.
            wait(running, CHECK_SECONDS, FIRST_COMPLETED)
            workers.check()


def failure_of(future: Future[Any]) -> str | None:
    """Return why a finished job has no result, or None if it has one."""
    if future.cancelled():
        return "the cluster dropped the work"
    match future.exception():
        case None:
            return None
        case BrokenExecutor():
            return "its worker process died"
        case CellpactError() as error:
            return str(error)
        case other:
            return f"{type(other).__name__}: {other}"


def _connect(address: str) -> Any:
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError("--scheduler needs Dask: install cellpact[dask]") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs what it also raises
    client: Callable[..., Any] = distributed.Client
    try:
        get_address_host_port(address)  # a client that fails on this hangs at exit
        return client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise CellpactError(f"no Dask scheduler answers at {address}") from None
    except ValueError as error:
        raise InputError(f"{address!r} is not a Dask scheduler's address: {error}") from None


def _versioned(job: Job) -> Job:
    """Return the job as a call that a worker with another version of Cellpact refuses.

    The job stays pickled until the versions are compared, since its classes may differ there.
    """
    return partial(_run, pickle.dumps(job), VERSION)


def _run(pickled_job: bytes, version: str) -> Any:
    """Run a job on a worker. Every release finds this by name, so its signature must stay."""
    if version != VERSION:
        raise CellpactError(f"a worker has Cellpact {VERSION}, and this machine {version}")
    return pickle.loads(pickled_job)()


def _serve() -> None:
    """Set up a worker process to leave Ctrl-C to its parent, and to end when the parent does."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C, so that a process started meanwhile does not hear it while importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
