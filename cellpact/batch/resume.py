"""The studies that are done, kept on disk so that an interrupted run resumes."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from cellpact._version import VERSION
from cellpact.study.forecast import Forecast
from cellpact.study.totals import Totals
from shared.errors import InputError
from shared.figures import FigureTable
from shared.timeline import Timeline

_APPLICATION = int.from_bytes(b"Cpct")
_FORMAT = 1
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {_FORMAT};
    CREATE TABLE {{kind}} (name TEXT PRIMARY KEY, digest TEXT NOT NULL, totals TEXT NOT NULL);
    COMMIT;
"""


def digest_of(timeline: Timeline, forecast: Forecast | None = None) -> str:
    """Return a checksum of all that a study's result depends on, whichever files it came from."""
    planned = f" {forecast!a}" if forecast else ""
    return hashlib.sha256(f"{VERSION} {timeline!a}{planned}".encode()).hexdigest()


class ResumeStore:
    """The totals of finished studies, each under its name and the digest of its inputs."""

    def __init__(self, database: sqlite3.Connection, kind: str) -> None:
        self._database, self._kind = database, kind

    def get(self, name: str, digest: str, table: FigureTable) -> Totals | None:
        """Return a study's totals, or None unless they were computed from the same inputs."""
        query = f"SELECT totals FROM {self._kind} WHERE name = ? AND digest = ?"
        if not (row := self._database.execute(query, (name, digest)).fetchone()):
            return None
        return Totals.from_dict(json.loads(row[0]), table)

    def put(self, name: str, digest: str, totals: Totals) -> None:
        row = (name, digest, json.dumps(totals.to_dict()))
        self._database.execute(f"REPLACE INTO {self._kind} VALUES (?, ?, ?)", row)


@contextmanager
def open_record(folder: Path | None, kind: str = "areas") -> Iterator[ResumeStore]:
    """Open or create the store in a folder. With no folder, nothing is kept.

    `kind` names the file and its table.
    """
    path = folder / f"{kind}.sqlite" if folder else ":memory:"
    remedy = "remove it to start afresh, or choose another folder"
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            found = [
                database.execute(f"PRAGMA {key}").fetchone()[0]
                for key in ("page_count", "application_id", "user_version")
            ]
            if not found[0]:
                database.executescript(_SCHEMA.format(kind=kind))
            elif found[1:] != [_APPLICATION, _FORMAT]:
                raise InputError(f"{path} is not a record that this Cellpact can read; {remedy}")
            yield ResumeStore(database, kind)
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: {error}; {remedy}") from None
