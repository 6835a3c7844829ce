"""An agent's durable memory: its copy of the ledger, its vote and its own record, in SQLite.

It uses a rollback journal. A write-ahead log would save a sync, but SQLite takes a damaged one
for an unfinished write and silently drops it, and with it a vote.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from broker.ledger import Ballot, Certified, Chain, Entry
from broker.lock import Vote
from shared.errors import CellpactError, InputError

LEDGER_FORMAT = 1

_VOTE = TypeAdapter(Vote)
_CERTIFICATE = TypeAdapter(tuple[Ballot, dict[str, str]])
_SCHEMA = f"""
CREATE TABLE entries (position INTEGER PRIMARY KEY, previous TEXT NOT NULL,
    payload TEXT NOT NULL, certificate TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE memory (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
PRAGMA user_version = {LEDGER_FORMAT};
"""


class StoreError(CellpactError):
    """The ledger cannot be trusted or written, so the agent must not vote."""


class DamagedEntryError(StoreError):
    def __init__(self, path: Path, position: int) -> None:
        super().__init__(f"{path}: entry {position} is damaged: it does not match its checksum")


class Store:
    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        if not path.is_file():
            raise StoreError(f"{path} is missing, and with it this operator's votes")
        with self._guard("read"):
            # Even a reader may have to roll back the write that a crash left unfinished.
            self._db = sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", uri=True, timeout=30)
            self._db.text_factory = lambda data: data.decode(errors="replace")
            (found,) = self._db.execute("PRAGMA user_version").fetchone()
            if not read_only:
                self._db.execute("PRAGMA journal_mode = PERSIST")
                self._db.execute("PRAGMA synchronous = FULL")
        if found > LEDGER_FORMAT:
            raise InputError(f"{path} has format {found}; upgrade Cellpact to open it")
        if found != LEDGER_FORMAT:
            raise StoreError(f"{path} is damaged: it is not a Cellpact ledger")

    @staticmethod
    def create(path: Path) -> None:
        with closing(sqlite3.connect(path)) as db:
            db.executescript(_SCHEMA)
        with closing(Store(path)) as store:
            store.remember("cluster", "")
            store.remember("own", "")
            store.save(Vote())

    def close(self) -> None:
        self._db.close()

    def restore(self, cluster: str) -> tuple[Chain, Vote]:
        """Check everything stored, and return where the agent left off."""
        with self._guard("read"):
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise StoreError(f"{self.path} is damaged: {verdict.splitlines()[-1]}")
        if not self.recall("cluster"):
            self.remember("cluster", cluster)
        self.check_cluster(cluster)
        chain = Chain(cluster)
        for certified in self.entries():
            chain.add(certified)
        vote = self.vote()
        if vote.position > chain.length:
            raise StoreError(f"{self.path} is damaged: entry {vote.position - 1} is missing")
        return chain, vote

    def check_cluster(self, cluster: str) -> None:
        if self.recall("cluster") not in ("", cluster):
            raise InputError(
                f"{self.path} belongs to another roster; put that roster.toml back,"
                " or start the new cluster in a new folder"
            )

    def vote(self) -> Vote:
        return _VOTE.validate_json(self.recall("vote"))

    def save(self, vote: Vote) -> None:
        self.remember("vote", _VOTE.dump_json(vote).decode())

    def remember(self, key: str, value: str) -> None:
        self._write("REPLACE INTO memory VALUES (?, ?, ?)", [(key, value)])

    def recall(self, key: str) -> str:
        with self._guard("read"):
            row = self._db.execute("SELECT * FROM memory WHERE key = ?", (key,)).fetchone()
        if row is None or row[-1] != _checksum(row[:-1]):
            raise StoreError(
                f"{self.path} is damaged: its {key} record does not match its checksum"
            )
        return str(row[1])

    def append(self, entries: Iterable[Certified]) -> None:
        rows = [
            (
                each.entry.position,
                each.entry.previous,
                each.entry.payload,
                _CERTIFICATE.dump_json((each.ballot, each.accepts)).decode(),
            )
            for each in entries
        ]
        self._write("INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?, ?)", rows)

    def entries(self, first: int = 0) -> Iterator[Certified]:
        """In order. It reads a few at a time, so that a slow reader never holds up the agent."""
        query = "SELECT * FROM entries WHERE position >= ? ORDER BY position LIMIT 16"
        while True:
            with self._guard("read"):
                rows = self._db.execute(query, (first,)).fetchall()
            if not rows:
                return
            for position, previous, payload, certificate, checksum in rows:
                if checksum != _checksum((position, previous, payload, certificate)):
                    raise DamagedEntryError(self.path, position)
                entry = Entry(position, previous, payload)
                yield Certified(entry, *_CERTIFICATE.validate_json(certificate))
                first = position + 1

    def _write(self, statement: str, rows: Iterable[tuple[Any, ...]]) -> None:
        with self._guard("written"), self._db:
            self._db.executemany(statement, [(*row, _checksum(row)) for row in rows])

    @contextmanager
    def _guard(self, verb: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            # SQLite reports a quota or a file size limit as a plain I/O error.
            full = verb == "written" and isinstance(error, sqlite3.OperationalError)
            cause = "is the disk full or read-only?" if full else "it is damaged"
            raise StoreError(f"{self.path} cannot be {verb} ({error}): {cause}") from None


@contextmanager
def exclusive(path: Path, refusal: str) -> Iterator[None]:
    """Hold a lock that the system lets go of however this process ends."""
    try:
        db = sqlite3.connect(path, timeout=0)
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        raise (InputError(refusal) if busy else StoreError(f"{path}: {error}")) from None
    with closing(db):
        yield


def _checksum(row: Iterable[object]) -> int:
    return zlib.crc32("\n".join(map(str, row)).encode())
