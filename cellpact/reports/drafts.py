"""Putting a report into a folder that may hold an older report, and other people's files.

A manifest in the folder lists the files of the report that is there. Only those are ever replaced
or deleted. A new report is written to a draft folder inside it, and moved out once it is whole.
During the move the manifest lists both reports' files, so an interrupted move can be run again.
"""

import json
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from shared.errors import InputError

MANIFEST = ".cellpact-report.json"
PAGE = "report.html"
_FORMAT = 1


def claim(folder: Path, names: Collection[str]) -> set[str]:
    """Raise `InputError` unless these files can be written, and return the older report's files.

    A command calls this before its long work, so that a bad folder is refused at once.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; a report needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    listed = _read_manifest(folder / MANIFEST)
    older = {path.name for path in folder.iterdir() if path.name in listed and path.is_file()}
    for name in names:
        if name not in older and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not part of a Cellpact report and would be overwritten;"
                " move it, or choose another folder"
            )
    return older


@contextmanager
def drafting(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Yield a folder for some of these files, which replace the older report if all goes well."""
    older = claim(folder, names)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as temporary:
        draft = Path(temporary)
        yield draft
        written = {name for name in names if (draft / name).exists()}
        _write_manifest(draft, folder, older | written)
        # The page goes first and returns last, so that it never stands beside a mix of files.
        outdated = (older & {PAGE}) | (older - written)
        for name in outdated:
            (folder / name).unlink(missing_ok=True)
        for name in sorted(written, key=lambda name: name == PAGE):
            (draft / name).replace(folder / name)
        _write_manifest(draft, folder, written)


def _read_manifest(manifest: Path) -> list[str]:
    try:
        match json.loads(manifest.read_bytes()):
            case {"format": version, "files": list(files)} if version == _FORMAT:
                return files
    except FileNotFoundError:
        return []
    except ValueError:
        pass
    raise InputError(f"{manifest} is damaged or from a newer Cellpact; choose another folder")


def _write_manifest(draft: Path, folder: Path, names: set[str]) -> None:
    (draft / MANIFEST).write_text(json.dumps({"format": _FORMAT, "files": sorted(names)}))
    (draft / MANIFEST).replace(folder / MANIFEST)
