"""Old entries, in compressed files that never change.

A file is JSON lines in xz: a header, then a run of certified entries. The header names the hash of
the entry before the run, so the files form the same chain as their entries.
"""

import lzma
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from broker.durable import sync_file, sync_folder
from broker.ledger import Certified
from shared.errors import CellpactError, InputError

ARCHIVE_FORMAT = 1
ARCHIVE_FOLDER = "archive"
_ENDING = ".jsonl.xz"


class ArchiveError(CellpactError):
    """An archive file cannot be read or written. The agent can still vote without it."""


@dataclass(frozen=True)
class _Header:
    format: int
    first: int = 0  # the position of the file's first entry
    previous: str = ""  # the hash of the entry before it


_HEADER = TypeAdapter(_Header)
_CERTIFIED = TypeAdapter(Certified)


class Archive:
    """A folder of archive files, each named after the position of its first entry."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def write(self, entries: Sequence[Certified]) -> None:
        """Write consecutive entries as one file, and return once it is synced and read back."""
        first = entries[0].entry
        header = _HEADER.dump_json(_Header(ARCHIVE_FORMAT, first.position, first.previous))
        draft = self.folder / ".new"
        try:
            self.folder.mkdir(mode=0o700, exist_ok=True)
            with draft.open("wb") as file:
                # The higher presets take ten times the memory, for a few per cent.
                with lzma.open(file, "wb", preset=1) as packed:
                    packed.write(header + b"\n")
                    packed.writelines(_CERTIFIED.dump_json(each) + b"\n" for each in entries)
                file.flush()
                sync_file(file.fileno())
            if list(_read(draft, first.position)) != list(entries):
                raise ArchiveError(f"{draft} does not hold what was written to it")
            draft.replace(self.folder / f"{first.position:012d}{_ENDING}")
            for folder in (self.folder, self.folder.parent):
                sync_folder(folder)
        except OSError as error:
            raise ArchiveError(f"{self.folder} cannot be written: {error.strerror}") from None

    def entries(self, first: int, end: int) -> Iterator[Certified]:
        """Yield the entries from position `first` up to `end`. Missing files are skipped."""
        paths = self._paths()
        starts = [_start_of(path) for path in paths]
        # Where two files overlap, the later one is read.
        next_starts = [*starts[1:], end]
        for path, start, next_start in zip(paths, starts, next_starts, strict=False):
            if first < next_start and start < end:
                for certified in _read(path, first):
                    if certified.entry.position < min(next_start, end):
                        yield certified

    def move_from(self, first: int, folder: Path) -> None:
        """Move the files that start at position `first` or later into another folder."""
        if paths := [path for path in self._paths() if _start_of(path) >= first]:
            folder.mkdir(mode=0o700, exist_ok=True)
            for path in paths:
                path.replace(folder / path.name)
            for each in (folder, self.folder):
                sync_folder(each)

    def _paths(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]" * 12 + _ENDING))


def _start_of(path: Path) -> int:
    return int(path.name.removesuffix(_ENDING))


def _read(path: Path, first: int) -> Iterator[Certified]:
    """Yield one file's entries from position `first` on."""
    try:
        with lzma.open(path) as lines:
            header = _HEADER.validate_json(next(lines, b""))
            if header.format > ARCHIVE_FORMAT:
                raise InputError(f"{path} has format {header.format}; upgrade Cellpact to open it")
            for position, line in enumerate(lines, header.first):
                if position >= first:
                    yield _CERTIFIED.validate_json(line)
    except (lzma.LZMAError, EOFError, ValidationError):
        raise ArchiveError(f"{path} is damaged; restore it from a backup") from None
    except OSError as error:
        raise ArchiveError(f"{path} cannot be read: {error.strerror}") from None
