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
    """Only history is at stake: an agent can vote without its archive."""


@dataclass(frozen=True)
class _Header:
    format: int
    first: int = 0
    previous: str = ""


_HEADER = TypeAdapter(_Header)
_CERTIFIED = TypeAdapter(Certified)


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def write(self, entries: Sequence[Certified]) -> None:
        """On return the file is on the disk, under its name, and has been read back."""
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
        """In order, from the files that are there."""
        paths = sorted(self.folder.glob("[0-9]" * 12 + _ENDING))
        starts = [int(path.name.removesuffix(_ENDING)) for path in paths]
        for path, start, following in zip(paths, starts, [*starts[1:], end], strict=False):
            if first < following and start < end:
                for certified in _read(path, first):
                    if certified.entry.position < min(following, end):
                        yield certified


def _read(path: Path, first: int) -> Iterator[Certified]:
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
