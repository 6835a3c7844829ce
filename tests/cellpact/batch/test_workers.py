import multiprocessing
import os
import socket
import time
from contextlib import ExitStack
from functools import partial

import pytest

import cellpact as api
from cellpact.batch import workers


def test_any_picklable_job_gives_its_result_or_its_failure():
    with workers.local(1) as pool:
        assert pool.submit(partial(divmod, 7, 2)).result() == (3, 1)
        assert workers.failure_of(pool.submit(partial(divmod, 7, 0))).startswith("ZeroDivision")


def test_ending_a_pool_ends_its_own_processes_and_no_others():
    own = multiprocessing.get_context("spawn").Process(target=time.sleep, args=(600,))
    try:
        with workers.local(1) as outer:
            with workers.local(1) as inner:
                own.start()
                kept, ended = (pool.submit(os.getpid).result() for pool in (outer, inner))
                inner.submit(partial(time.sleep, 600))
            assert outer.submit(os.getpid).result() == kept
            alive = {each.pid for each in multiprocessing.active_children()}
            assert own.pid in alive
            assert ended not in alive
    finally:
        own.terminate()
        own.join()


def test_by_default_there_is_a_worker_for_each_usable_core(monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 7)
    with workers.local(None) as pool:
        assert pool.room() == 7


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_scheduler_address_is_bad_input(address):
    with ExitStack() as stack, pytest.raises(api.InputError, match="not a Dask scheduler's"):
        stack.enter_context(workers.cluster(address))


def test_a_scheduler_that_is_not_there_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, ExitStack() as stack:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(api.CellpactError, match="no Dask scheduler answers"):
            stack.enter_context(workers.cluster(f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
