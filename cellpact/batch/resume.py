"""The areas that are done, kept on disk so that an interrupted run resumes."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from cellpact.batch.workers import VERSION
from cellpact.study.totals import Figures, Totals
from shared.errors import InputError
from shared.timeline import Timeline

RECORD = "areas.sqlite"
_APPLICATION = int.from_bytes(b"Cpct")
_FORMAT = 1
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {_FORMAT};
    CREATE TABLE areas (name TEXT PRIMARY KEY, digest TEXT NOT NULL, totals TEXT NOT NULL);
    COMMIT;
"""


def digest_of(timeline: Timeline) -> str:
    """A checksum of all that an area's result depends on, whichever files it came from."""
    return hashlib.sha256(f"{VERSION} {timeline!a}".encode()).hexdigest()


class Record:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def get(self, name: str, digest: str) -> Totals | None:
        query = "SELECT totals FROM areas WHERE name = ? AND digest = ?"
        if not (row := self._database.execute(query, (name, digest)).fetchone()):
            return None
        keys = json.loads(row[0])
        keys["operators"] = {name: Figures(**each) for name, each in keys["operators"].items()}
        keys["total"] = Figures(**keys["total"])
        return Totals(**keys)

    def put(self, name: str, digest: str, totals: Totals) -> None:
        row = (name, digest, json.dumps(asdict(totals)))
        self._database.execute("REPLACE INTO areas VALUES (?, ?, ?)", row)


@contextmanager
def open_record(folder: Path) -> Iterator[Record]:
    path = folder / RECORD
    remedy = "remove it to start afresh, or choose another folder"
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            found = [
                database.execute(f"PRAGMA {key}").fetchone()[0]
                for key in ("page_count", "application_id", "user_version")
            ]
            if not found[0]:
                database.executescript(_SCHEMA)
            elif found[1:] != [_APPLICATION, _FORMAT]:
                raise InputError(f"{path} is not a record that this Cellpact can read; {remedy}")
            yield Record(database)
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: {error}; {remedy}") from None
