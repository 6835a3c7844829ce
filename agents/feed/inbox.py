"""Finds the files of a folder that are ready to read. It never moves, changes or deletes one.

It polls, because notifications do not work on the network drives where exports often arrive.
"""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# Programs give such names to a file until they have written all of it.
_TEMPORARY = re.compile(r"(?is)[.~].*|.*(~|\.(part|partial|filepart|te?mp|crdownload|swp|lock))")


class Version(NamedTuple):
    """What changes when a file is written to, replaced, or made readable."""

    modified_at: float  # in Unix time
    size: int
    changed_at: float


class Inbox:
    """Offers each version of each file until it is marked as read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._seen: dict[str, Version] = {}
        self._read: dict[str, Version] = {}

    def ready(self, since: float) -> list[tuple[str, Version]]:
        """Return the unread files that have not changed since the last call.

        Files that were last written before the Unix time `since` are passed over. Raise `OSError`
        if the folder cannot be listed.
        """
        found = {}
        with os.scandir(self.folder) as entries:
            for entry in entries:
                with suppress(OSError):  # It was removed meanwhile.
                    if entry.is_file() and not _TEMPORARY.fullmatch(entry.name):
                        stat = entry.stat()
                        found[entry.name] = Version(stat.st_mtime, stat.st_size, stat.st_ctime)
        ready = [
            (name, version)
            for name, version in found.items()
            if self._seen.get(name) == version != self._read.get(name)
            and version.modified_at >= since
        ]
        self._seen = found
        self._read = {name: version for name, version in self._read.items() if name in found}
        return ready

    def mark_read(self, name: str, version: Version) -> None:
        self._read[name] = version

    def forget_read(self) -> None:
        self._read = {}
