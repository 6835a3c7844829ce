"""Reads and writes the small files of a cluster's folder, each of which states its format."""

import json
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import TypeAdapter, ValidationError

from broker.durable import sync_file, sync_folder
from broker.text import read_text
from shared.errors import InputError

FOLDER_FORMAT = 2
"""Format 2 adds keys to rosters, cards and settings. A file of format 1 is read as it is."""
NETWORK_FORMAT = 3
"""The format of a network's roster and of its operators' cards.

In it, each coalition divides the network into patches and areas in its own way. In earlier formats,
all coalitions share one division. Any other file states this format if it has a key that format 2
lacks, so that an earlier release asks to be upgraded.
"""
CELLS_FORMAT = 4
"""The newest format, which only rosters, cards and traffic files with cells or sectors use.

A release that knows no cells would skip them in a packed network, and so plan for other stations.
"""

T = TypeVar("T")


def write_file(path: Path, text: str, *, private: bool) -> None:
    """Write the file atomically and durably. A private file is never readable by other users."""
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    descriptor = os.open(draft, flags, 0o600 if private else 0o644)
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        sync_file(file.fileno())
    draft.replace(path)
    sync_folder(path.parent)


def as_data(value: object, version: int = FOLDER_FORMAT) -> dict[str, Any]:
    """Return a dataclass as plain data, with the number of its format."""
    fields = TypeAdapter(type(value)).dump_python(value, mode="json", exclude_none=True)
    return {"format": version, **fields}


def write_toml(
    path: Path, value: object, comment: str, *, private: bool, version: int = FOLDER_FORMAT
) -> None:
    write_file(path, toml_text(value, comment, version), private=private)


def toml_text(value: object, comment: str, version: int) -> str:
    return f"# {comment}\n{tomli_w.dumps(as_data(value, version))}"


def read_toml(path: Path) -> dict[str, Any]:
    return parsed(read_text(path), path)


def read_json(path: Path) -> dict[str, Any]:
    return parsed(read_text(path), path, json.loads)


def validated(kind: type[T], data: dict[str, Any], path: Path | str) -> T:
    """Build a `kind` from a file's data, or raise an error that names the file and the key."""
    fields = {key: value for key, value in data.items() if key != "format"}
    try:
        return TypeAdapter(kind).validate_python(fields, extra="forbid")
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = "unknown key" if first["type"] == "unexpected_keyword_argument" else first["msg"]
        parts = str(path), place, cause.removeprefix("Value error, ")
        raise InputError(": ".join(filter(None, parts))) from None


def parsed(
    text: str, path: Path | str, parse: Callable[[str], Any] = tomllib.loads
) -> dict[str, Any]:
    """Parse a file's text, and refuse it unless it states a format that this release knows."""
    try:
        data = parse(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    found = data.get("format") if isinstance(data, dict) else None
    if found not in range(1, CELLS_FORMAT + 1):
        if isinstance(found, int) and found > CELLS_FORMAT:
            raise InputError(f"{path} has format {found}; upgrade Cellpact to open it")
        raise InputError(f"{path} does not state its format: Cellpact did not write it")
    return dict(data)
