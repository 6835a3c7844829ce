"""An agent's durable state in SQLite: its copy of the ledger, its vote and a few other records.

The table `entries` holds the certified entries that are not yet in the archive. The table `memory`
holds these records:

    cluster    The name of the cluster that the ledger belongs to.
    vote       The lock's `Vote` at the open position.
    own        The agent's latest declaration.
    standing   Why the agent must be recovered before it votes again; empty if it need not be.
    proofs     The proofs of equivocation that the agent holds.
    archived   How many entries have moved to the archive.
    writes     How many times a record has been written.
    note/NAME  What one of the agent's components needs at the next start.

The invariant is that an agent never votes from a store that has lost a vote. So a record is synced
before `write_record` returns, and every row has a checksum.

The database uses a write-ahead log, so that no reader can hold up a vote. SQLite takes a damaged
log for an unfinished write and silently drops it. So the writes are counted both in the database
and in a file beside it, and a database that has fewer than the file is refused.
"""

import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pydantic import TypeAdapter

from broker.archive import ARCHIVE_FOLDER, Archive
from broker.chain import Chain
from broker.durable import sync_folder
from broker.evidence import Proof
from broker.ledger import Ballot, Certified, Entry
from broker.lock import Vote
from shared.errors import CellpactError, InputError

LEDGER_FORMAT = 3
"""Format 2 adds kinds of entry and the records in `_ADDED_RECORDS`. Format 3 adds the notes, and
keys inside entries.
"""
SIDE_FILES = ("-wal", "-shm", "-journal", "-count", "-notes")
"""The files that may stand beside a database, as suffixes of its name.

The first three are SQLite's. "-count" holds the number of writes, and "-notes" the billing spans.
"""

_ADDED_RECORDS = {"standing": "", "writes": "0", "proofs": "[]", "archived": "0"}
_VOTE = TypeAdapter(Vote)
_PROOFS = TypeAdapter(tuple[Proof, ...])
_CERTIFICATE = TypeAdapter(tuple[Ballot, dict[str, str]])
_WRITE_RECORD = "REPLACE INTO memory VALUES (?, ?, ?)"
_APPEND = "INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?, ?)"
# A new database starts in format 1, and `_prepare` upgrades it like any other.
_SCHEMA = """
CREATE TABLE entries (position INTEGER PRIMARY KEY, previous TEXT NOT NULL,
    payload TEXT NOT NULL, certificate TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE memory (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
PRAGMA user_version = 1;
"""

# The errors that do not mean damage, by SQLite's primary result code.
_TRANSIENT_CAUSES = {
    sqlite3.SQLITE_BUSY: "another program has locked it",
    sqlite3.SQLITE_LOCKED: "another program has locked it",
    sqlite3.SQLITE_PROTOCOL: "another program has locked it",
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_READONLY: "it is read-only",
    sqlite3.SQLITE_CANTOPEN: "it or its folder cannot be opened for writing",
    # SQLite reports a quota or a file size limit as a plain I/O error.
    sqlite3.SQLITE_IOERR: "is the disk full or failing?",
}


class StoreError(CellpactError):
    """The ledger cannot be trusted or written, so the agent must not vote."""


class StoreBusyError(StoreError):
    """The store is locked, full or read-only. Nothing is lost, and the call may work later."""


class DamagedEntryError(StoreError):
    """A stored entry does not match its checksum."""

    def __init__(self, path: Path, position: int) -> None:
        super().__init__(f"{path}: entry {position} is damaged: it does not match its checksum")


class Store:
    """One agent's database, with the side files and the archive that stand beside it."""

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
        self._count_path = path.with_name(path.name + "-count")
        self._spans_path = path.with_name(path.name + "-notes")
        self.archive = Archive(path.with_name(ARCHIVE_FOLDER))
        self._writes = 0
        if not path.is_file():
            raise StoreError(f"{path} is missing, and with it this operator's votes")
        with self._guard("read"):
            self._db = _connect(path, read_only)
        try:
            self._prepare(read_only)
        except CellpactError:
            self.close()
            raise

    def _prepare(self, read_only: bool) -> None:
        """Check the database's format. For a writer, upgrade it and turn on the write-ahead log."""
        with self._guard("read"):
            (found,) = self._db.execute("PRAGMA user_version").fetchone()
        if found > LEDGER_FORMAT:
            raise InputError(f"{self.path} has format {found}; upgrade Cellpact to open it")
        if found < 1:
            raise StoreError(f"{self.path} is damaged: it is not a Cellpact ledger")
        self._format = found
        if read_only:
            return
        with self._guard("written"), self._db:
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
            if found == 1:
                added = _with_checksums(_ADDED_RECORDS.items())
                self._db.executemany("INSERT OR IGNORE INTO memory VALUES (?, ?, ?)", added)
            if found < LEDGER_FORMAT:
                self._db.execute(f"PRAGMA user_version = {LEDGER_FORMAT}")
        self._format = LEDGER_FORMAT
        self._writes = int(self.read_record("writes"))

    @staticmethod
    def create(path: Path, standing: str = "") -> None:
        """Create an empty store. It is renamed to `path` only when it is complete."""
        draft = path.with_name(f".{path.name}.new")
        for ending in ("", *SIDE_FILES):
            draft.with_name(draft.name + ending).unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(_SCHEMA)
        with closing(Store(draft)) as store:
            for key, value in {"cluster": "", "own": "", "standing": standing}.items():
                store.write_record(key, value)
            store.save(Vote())
            store._count_path.unlink(missing_ok=True)
        draft.replace(path)
        sync_folder(path.parent)

    def close(self) -> None:
        self._db.close()

    def checkpoint(self) -> None:
        """Move the write-ahead log into the database file, unless a reader is in the way."""
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def restore(self, cluster: str) -> tuple[Chain, Vote]:
        """Check the whole database, and return the chain and the vote where the agent left off.

        Raise `StoreError` if anything is damaged or missing. A new store is bound to the cluster.
        """
        with self._guard("read"):
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise StoreError(f"{self.path} is damaged: {verdict.splitlines()[-1]}")
        with suppress(FileNotFoundError, ValueError):
            if (lost := int(self._count_path.read_bytes()) - self._writes) > 0:
                raise StoreError(f"{self.path} is damaged or old: it lacks its last {lost} writes")
        if not self.read_record("cluster"):
            self.write_record("cluster", cluster)
        self.check_cluster(cluster)
        chain = Chain(cluster, self.archived)
        for certified in self.entries(chain.complete):
            chain.add(certified)
        vote = self.vote()
        if (length := max(vote.position, chain.complete)) > chain.length:
            raise StoreError(f"{self.path} is damaged: entry {length - 1} is missing")
        return chain, vote

    def check_cluster(self, cluster: str) -> None:
        """Raise `InputError` if the store belongs to another cluster."""
        if self.read_record("cluster") not in ("", cluster):
            raise InputError(
                f"{self.path} belongs to another roster; put that roster.toml back,"
                " and change a roster only with `cellpact amend`"
            )

    def vote(self) -> Vote:
        return _VOTE.validate_json(self.read_record("vote"))

    def save(self, vote: Vote) -> None:
        """Store the lock's vote, and return once it is on the disk."""
        self.write_record("vote", _VOTE.dump_json(vote).decode())

    def proofs(self) -> tuple[Proof, ...]:
        return _PROOFS.validate_json(self.read_record("proofs"))

    def save_proofs(self, proofs: tuple[Proof, ...]) -> None:
        self.write_record("proofs", _PROOFS.dump_json(proofs).decode())

    def notes(self) -> dict[str, str]:
        """Return every note that `save_note` has stored, by name."""
        with self._guard("read"):
            keys = self._db.execute("SELECT key FROM memory WHERE key LIKE 'note/%'").fetchall()
        return {key.removeprefix("note/"): self.read_record(key) for (key,) in keys}

    def save_note(self, name: str, text: str) -> None:
        self.write_record(f"note/{name}", text)

    def read_record(self, key: str) -> str:
        """Return a record's value. Raise `StoreError` if it is missing or damaged."""
        if self._format == 1 and key in _ADDED_RECORDS:
            return _ADDED_RECORDS[key]
        with self._guard("read"):
            row = self._db.execute("SELECT * FROM memory WHERE key = ?", (key,)).fetchone()
        if row is None or row[-1] != _checksum(row[:-1]):
            raise StoreError(
                f"{self.path} is damaged: its {key} record does not match its checksum"
            )
        return str(row[1])

    def append(self, entries: Iterable[Certified]) -> None:
        """Store certified entries. They are not synced until the next record or checkpoint.

        That is safe, because a quorum of acceptors has stored each entry with its vote.
        """
        rows = [_row(each) for each in entries]
        with self._guard("written"):
            self._db.execute("PRAGMA synchronous = NORMAL")
            try:
                with self._db:
                    self._db.executemany(_APPEND, _with_checksums(rows))
            finally:
                self._db.execute("PRAGMA synchronous = FULL")

    def entries(self, first: int = 0) -> Iterator[Certified]:
        """Yield the entries from position `first` on, in order, archived ones included.

        It reads a few rows at a time, so that a slow reader never holds up the agent.
        """
        query = "SELECT * FROM entries WHERE position >= ? ORDER BY position LIMIT 16"
        while True:
            with self._guard("read"):
                rows = self._db.execute(query, (first,)).fetchall()
            if not rows:
                return
            # `archived` is read after the rows, since the agent may be archiving meanwhile.
            if first < rows[0][0] and first < (archived := self.archived):
                yield from self.archive.entries(first, archived)
                first = archived
                continue
            for position, previous, payload, certificate, checksum in rows:
                if checksum != _checksum((position, previous, payload, certificate)):
                    raise DamagedEntryError(self.path, position)
                entry = Entry(position, previous, payload)
                yield Certified(entry, *_CERTIFICATE.validate_json(certificate))
                first = position + 1

    @property
    def archived(self) -> int:
        """The number of entries that have moved from the database to the archive."""
        return int(self.read_record("archived"))

    def drop_archived(self, end: int) -> None:
        """Delete the entries before this position, which the archive must hold already."""
        with self._writing({"archived": str(end)}):
            self._db.execute("DELETE FROM entries WHERE position < ?", (end,))

    def rewind(
        self, first: int, newest: Certified, aside: Path | None, records: Mapping[str, str]
    ) -> None:
        """Put one entry in place of all those from position `first` on, and store some records.

        The vote and the proofs start afresh. The folder `aside` first gets a copy of the database,
        and the archive files that give way. The database changes last, in one transaction, so the
        call can be repeated after a crash.
        """
        if aside:
            aside.mkdir(mode=0o700, exist_ok=True)
            with self._guard("written"), closing(sqlite3.connect(aside / self.path.name)) as copy:
                self._db.backup(copy)
            self.archive.move_from(first, aside / ARCHIVE_FOLDER)
            sync_folder(aside.parent)
        afresh = {
            "archived": str(min(self.archived, first)),
            "vote": _VOTE.dump_json(Vote(newest.entry.position + 1)).decode(),
            "proofs": "[]",
        }
        with self._writing({**records, **afresh}):
            self._db.execute("DELETE FROM entries WHERE position >= ?", (first,))
            self._db.executemany(_APPEND, _with_checksums([_row(newest)]))

    def write_record(self, key: str, value: str) -> None:
        """Store a record, and return once it is on the disk."""
        with self._writing({key: value}):
            pass

    @contextmanager
    def _writing(self, records: Mapping[str, str]) -> Iterator[None]:
        """Store records in one synced transaction with whatever the caller executes."""
        with self._guard("written"), self._db:
            yield
            rows = _with_checksums([*records.items(), ("writes", str(self._writes + 1))])
            self._db.executemany(_WRITE_RECORD, rows)
        self._writes += 1
        # The count is not synced. If it lags it can miss a loss, but it never invents one.
        _overwrite(self._count_path, b"%020d" % self._writes)

    def save_spans(self, line: bytes) -> None:
        """Keep the billing spans that the ledger does not hold yet, as one line in a side file.

        They change often, so the file is not synced, and a power cut may lose them.
        """
        _overwrite(self._spans_path, b"%010d%s\n" % (zlib.crc32(line), line))

    def spans(self) -> bytes:
        """Return the line that `save_spans` kept, or nothing if it is missing or damaged."""
        with suppress(OSError, ValueError):
            line = self._spans_path.read_bytes().partition(b"\n")[0]
            if int(line[:10]) == zlib.crc32(line[10:]):
                return line[10:]
        return b""

    @contextmanager
    def _guard(self, verb: str) -> Iterator[None]:
        """Turn an SQLite error into a `StoreError`. `verb` is "read" or "written"."""
        try:
            yield
        except sqlite3.Error as error:
            failure = f"{self.path} cannot be {verb} ({error})"
            primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if cause := _TRANSIENT_CAUSES.get(primary_code):
                raise StoreBusyError(f"{failure}: {cause}") from None
            raise StoreError(f"{failure}: it is damaged") from None


@contextmanager
def reading(path: Path, cluster: str) -> Iterator[Store]:
    """Open a cluster's store read-only. Its agent may be running meanwhile."""
    with closing(Store(path, read_only=True)) as store:
        store.check_cluster(cluster)
        yield store


def _overwrite(path: Path, data: bytes) -> None:
    """Overwrite the start of a file, and ignore any failure.

    The file is not truncated, because some file systems answer a truncation with a sync.
    """
    with suppress(OSError), os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
        file.write(data)


def _connect(path: Path, read_only: bool) -> sqlite3.Connection:
    # Even a reader may have to replay the log that a crash left, so it asks for write access.
    # Only a database with no log, in a folder that cannot be written, is opened as immutable.
    cannot_write = read_only and not os.access(path.parent, os.W_OK)
    has_log = path.with_name(path.name + "-wal").exists()
    options = "immutable=1" if cannot_write and not has_log else "mode=rw"
    # An agent writes from its event loop, so it must not wait long for a lock.
    db = sqlite3.connect(
        f"{path.resolve().as_uri()}?{options}", uri=True, timeout=30 if read_only else 0.02
    )
    db.text_factory = lambda data: data.decode(errors="replace")
    # Without this, SQLite on macOS leaves a commit in the drive's cache. Other systems ignore it.
    # A reader needs it too, since the last connection to close moves the log into the database.
    db.execute("PRAGMA fullfsync = ON")
    return db


@contextmanager
def exclusive(path: Path, refusal: str) -> Iterator[None]:
    """Hold a lock file, which the system releases however this process ends.

    Raise `InputError` with the text `refusal` if another process holds it.
    """
    try:
        db = sqlite3.connect(path, timeout=0)
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        raise (InputError(refusal) if busy else StoreError(f"{path}: {error}")) from None
    with closing(db):
        yield


def _row(certified: Certified) -> tuple[str | int, ...]:
    entry, certificate = certified.entry, (certified.ballot, certified.accepts)
    return (
        entry.position,
        entry.previous,
        entry.payload,
        _CERTIFICATE.dump_json(certificate).decode(),
    )


def _with_checksums(rows: Iterable[tuple[str | int, ...]]) -> list[tuple[str | int, ...]]:
    """Return the rows, each with its checksum as a last column."""
    return [(*row, _checksum(row)) for row in rows]


def _checksum(row: Iterable[str | int]) -> int:
    return zlib.crc32("\n".join(map(str, row)).encode())
