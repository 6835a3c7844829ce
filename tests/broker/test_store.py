import shutil
import sqlite3
from contextlib import closing

import pytest

from broker.ledger import Ballot, Certified, Entry
from broker.lock import Vote
from broker.messages import Propose
from broker.store import Store, StoreBusyError, StoreError, exclusive
from shared.errors import InputError

BALLOT = Ballot(3, "a")
ENTRIES = [Certified(Entry(n, "hash", f"entry {n} " * 40), BALLOT, {"a": "x"}) for n in range(40)]
VOTE = Vote(40, 3, BALLOT, Propose(BALLOT, Entry(40, "hash", "open")))


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "ledger.sqlite"
    Store.create(path)
    with closing(Store(path)) as store:
        store.restore("here")
        store.append(ENTRIES)
        store.save(VOTE)
    return path


def reopened(path, cluster="here"):
    with closing(Store(path)) as store:
        _, vote = store.restore(cluster)
        return vote, list(store.entries())


def edit(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def test_it_comes_back_as_it_was_left(path):
    assert reopened(path) == (VOTE, ENTRIES)


def test_no_damaged_byte_changes_a_vote_or_an_entry_unnoticed(path):
    whole, noticed = path.read_bytes(), 0
    for place in range(0, len(whole), 61):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert reopened(path) == (VOTE, ENTRIES), place
        except (StoreError, InputError):
            noticed += 1
    assert noticed > 100


@pytest.mark.parametrize("kept", [0, 100, 4096, 12288])
def test_a_shortened_file_is_refused(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(StoreError, match="damaged"):
        reopened(path)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DELETE FROM memory WHERE key = 'vote'", "its vote record"),
        ("DELETE FROM entries WHERE position = 39", "entry 39 is missing"),
        ("UPDATE entries SET payload = '' WHERE position = 7", "entry 7 is damaged"),
        ("PRAGMA user_version = 4", "upgrade Cellpact"),
    ],
)
def test_the_damage_is_named(path, statement, message):
    edit(path, statement)
    with pytest.raises((StoreError, InputError), match=message):
        reopened(path)


def test_a_missing_ledger_is_not_taken_for_an_empty_one(path):
    path.unlink()
    with pytest.raises(StoreError, match="missing"):
        reopened(path)


def test_another_roster_is_refused(path):
    with pytest.raises(InputError, match="another roster"):
        reopened(path, "there")


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    for _ in range(2):
        with exclusive(tmp_path / "lock", "taken"), pytest.raises(InputError, match="taken"):
            exclusive(tmp_path / "lock", "taken").__enter__()


def test_a_reader_holds_up_no_write(path):
    with closing(Store(path)) as store, closing(sqlite3.connect(path)) as reader:
        cursor = reader.execute("SELECT * FROM entries")
        cursor.fetchone()
        store.save(Vote(40, 9))
        store.checkpoint()
        assert store.vote().requested == 9


def test_a_lock_that_another_program_holds_can_pass(path):
    with closing(Store(path)) as store, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(StoreBusyError, match="another program has locked it"):
            store.save(Vote(40, 9))
        other.rollback()
        store.save(Vote(40, 9))
    assert reopened(path)[0].requested == 9


def test_a_vote_that_is_lost_with_the_log_is_missed(path, tmp_path):
    with closing(Store(path)) as store:
        store.save(Vote(40, 9))
        crashed = shutil.copytree(tmp_path, tmp_path / "crashed", ignore=lambda *_: ["crashed"])
    log = crashed / "ledger.sqlite-wal"
    log.write_bytes(log.read_bytes()[:-1])
    with pytest.raises(StoreError, match="lacks its last 1 writes"):
        reopened(crashed / path.name)
