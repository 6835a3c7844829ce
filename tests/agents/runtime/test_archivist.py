"""Archiving loses nothing, wherever it is cut short."""

import itertools
import lzma
import multiprocessing
import os
import sys
from contextlib import closing

import pytest

from agents.runtime.archivist import FILE_ENTRIES, KEPT_ENTRIES, Archivist
from broker.archive import ArchiveError
from broker.ledger import Ballot, Certified, Entry
from broker.store import Store
from shared.errors import InputError

LENGTH = 2 * FILE_ENTRIES + KEPT_ENTRIES


def chained():
    previous = "here"
    for position in range(LENGTH):
        entry = Entry(position, previous, f"entry {position}")
        yield Certified(entry, Ballot(1, "a"), {"a": "mark"})
        previous = entry.hash


ENTRIES = list(chained())


@pytest.fixture
def path(tmp_path):
    Store.create(tmp_path / "ledger.sqlite")
    with closing(Store(tmp_path / "ledger.sqlite")) as store:
        store.append(ENTRIES)
    return tmp_path / "ledger.sqlite"


def archive(path):
    """Returns what went wrong."""
    failures = []
    with closing(Store(path)) as store, closing(Archivist(store, failures.append)) as archivist:
        chain, _ = store.restore("here")
        assert chain.complete == chain.length == LENGTH
        while store.archived < LENGTH - KEPT_ENTRIES and not failures:
            archivist.keep_up(LENGTH, 100, 0)
    return failures


def held(path, first=0):
    with closing(Store(path, read_only=True)) as store:
        return list(store.entries(first))


def test_old_entries_leave_the_database_and_are_still_read(path):
    assert not archive(path)
    assert len(list(path.with_name("archive").iterdir())) == 2
    for first in (0, 1, FILE_ENTRIES, LENGTH - KEPT_ENTRIES - 1, LENGTH - 1):
        assert held(path, first) == ENTRIES[first:]


def archive_and_die(path, step):
    """The process ends at once, before one of its calls that touch the disk."""
    steps = itertools.count()

    def watch(frame, event, called):
        touches = event == "c_call" and called.__name__ in ("fsync", "replace", "executemany")
        if touches and next(steps) == step:
            os._exit(9)

    sys.setprofile(watch)
    sys.modules["threading"].setprofile(watch)
    archive(path)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("step", range(10))
def test_a_crash_at_any_step_loses_nothing(path, step):
    child = multiprocessing.get_context("fork").Process(target=archive_and_die, args=(path, step))
    child.start()
    child.join()
    assert child.exitcode == 9
    assert held(path) == ENTRIES
    assert not archive(path)
    assert held(path) == ENTRIES


def test_a_folder_that_cannot_be_written_keeps_the_entries_in_the_database(path):
    path.with_name("archive").touch()
    (failure,) = archive(path)
    assert "archive cannot be written" in failure
    assert held(path) == ENTRIES


def test_an_agent_starts_without_the_archives_that_its_operator_deleted(path):
    archive(path)
    min(path.with_name("archive").iterdir()).unlink()
    assert not archive(path)
    assert held(path) == ENTRIES[FILE_ENTRIES:]


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda data: data[:-40], ArchiveError, "is damaged"),
        (lambda data: b"", ArchiveError, "is damaged"),
        (lambda data: lzma.compress(b'{"format": 2}\n'), InputError, "has format 2; upgrade"),
    ],
)
def test_a_bad_file_is_named(path, spoil, error, message):
    archive(path)
    file = max(path.with_name("archive").iterdir())
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(error, match=f"{file.name} {message}"):
        held(path)
