"""What macOS needs for a write to be durable, with that system's calls simulated."""

import errno
import fcntl
import os
import sqlite3
import sys
from contextlib import closing

import pytest

from agents.folder.versioned import write_file
from broker.archive import Archive
from broker.ledger import Ballot, Certified, Entry
from broker.store import Store

F_FULLFSYNC = 51


@pytest.fixture
def flushed(monkeypatch):
    """The inodes that were flushed through the drive's cache, in order."""
    inodes = []

    def control(descriptor, command):
        assert command == F_FULLFSYNC
        inodes.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    return inodes


def inodes(*paths):
    return [path.stat().st_ino for path in paths]


def test_a_key_is_flushed_and_then_its_name(tmp_path, flushed):
    write_file(tmp_path / "key", "secret", private=True)
    assert flushed == inodes(tmp_path / "key", tmp_path)


def test_an_archive_is_flushed_and_then_its_name(tmp_path, flushed):
    folder = tmp_path / "archive"
    Archive(folder).write([Certified(Entry(0, "here", "entry"), Ballot(1, "a"), {})])
    assert flushed == inodes(*folder.iterdir(), folder, tmp_path)


def test_a_file_system_with_no_full_flush_gets_a_plain_one(tmp_path, flushed, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    plain = []
    monkeypatch.setattr(fcntl, "fcntl", refuse)
    monkeypatch.setattr(os, "fsync", lambda descriptor: plain.append(os.fstat(descriptor).st_ino))
    write_file(tmp_path / "key", "secret", private=True)
    assert plain == inodes(tmp_path / "key", tmp_path)


@pytest.mark.parametrize("read_only", [False, True])
def test_sqlite_is_told_to_flush_in_full(tmp_path, monkeypatch, read_only):
    Store.create(tmp_path / "ledger.sqlite")
    connect, opened = sqlite3.connect, []

    def watched(*args, **options):
        opened.append(connect(*args, **options))
        return opened[-1]

    monkeypatch.setattr(sqlite3, "connect", watched)
    with closing(Store(tmp_path / "ledger.sqlite", read_only=read_only)):
        assert [db.execute("PRAGMA fullfsync").fetchone() for db in opened] == [(1,)]
