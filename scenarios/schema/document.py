"""Reading a scenario's own text and keys, before any file that it names is opened."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from scenarios.schema.network_keys import NetworkSpec
from scenarios.schema.scenario_keys import PaperSpec
from scenarios.schema.validation import errors_at, validate
from scenarios.tables import Input
from scenarios.tables.decoding import MEGABYTE, guess_code_page, read_bytes, unicode_encoding
from shared.errors import InputError

MAX_SCENARIO_BYTES = 4 * MEGABYTE
# The key `file` with its value, which is one quoted name or a list of them.
_FILE_KEY = r'\bfile[ \t]*=[ \t]*(?:"[^"\n]*"|\[(?:\s*+"[^"\n]*"\s*+,?)+)'
MAX_BYTES_WITH_MEMBERS = 128 * MEGABYTE  # for a file that gives each coalition its own patches

ForcedKeys = Mapping[str, Mapping[str, Any]]
"""Station and radio keys that a sweep sets, by "operator" or "operator/station".

They take precedence over the scenario's own keys and over the columns of its site list.
"""


@dataclass(frozen=True, slots=True)
class Document:
    """A scenario's validated keys, with its text and where it came from."""

    spec: PaperSpec | NetworkSpec
    text: str
    base: Path  # trace files are relative to this folder
    label: str  # the start of every error message about it, such as the file's path
    name: str  # the scenario's name if it has no `name` key
    inputs: tuple[Input, ...] = ()  # the files read so far, with their checksums
    warnings: tuple[str, ...] = ()
    forced: ForcedKeys = field(default_factory=dict)


def read_document(path: Path) -> Document:
    """Read and validate a scenario file in any common encoding. Errors start with its path."""
    data = read_bytes(path, _size_limit(path))
    warnings = []
    if not (encoding := unicode_encoding(data)):
        encoding = guess_code_page(data)
        warnings.append(f"{path} was read as {encoding}; if names look wrong, save it as UTF-8")
    try:
        # Line ends are made uniform, and the end-of-file mark of DOS is dropped.
        text = re.sub(r"\r+\n?", "\n", data.decode(encoding)).rstrip("\x1a")
        spec = validate(parse_toml(text))
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not a text file in {encoding}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    inputs = (Input.of(path.name, data),)
    return Document(spec, text, path.parent, str(path), path.stem, inputs, tuple(warnings))


def _size_limit(path: Path) -> int:
    """Return the most bytes that this scenario file may have.

    A file that lists patches for each coalition may be much larger. It is recognised by the key
    `members` within the ordinary limit.
    """
    with suppress(OSError):
        if path.is_file() and path.stat().st_size > MAX_SCENARIO_BYTES:
            with path.open("rb") as file:
                start = file.read(MAX_SCENARIO_BYTES).replace(b"\0", b"")  # it may be UTF-16
            if re.search(rb"\bmembers\s*=", start):
                return MAX_BYTES_WITH_MEMBERS
    return MAX_SCENARIO_BYTES


def make_document(data: Mapping[str, Any], base: Path, label: str = "scenario") -> Document:
    """Validate keys that come from a program instead of a file.

    Errors in the keys, and in the files that they name, start with `label` unless it is empty.
    """
    keys = _as_toml_data(data)
    with errors_at(label):
        spec = validate(keys)
    return Document(spec, tomli_w.dumps(keys), base, label, "scenario")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse a scenario's text, allowing Windows paths. Raise an `InputError` if it is not TOML."""
    try:
        return tomllib.loads(re.sub(_FILE_KEY, _with_slashes, text))
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        raise InputError(f"this is not valid TOML: {error}{_syntax_hint(line)}") from None


def _with_slashes(match: re.Match[str]) -> str:
    # In "data\traffic.csv" the backslash is meant as Windows means it, not as a tab.
    return re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})", "/", match[0])


def _syntax_hint(line: str) -> str:
    """Return advice to append to a syntax error, if the line has a common mistake, or else ""."""
    hints = {
        "[\u201c\u201d\u201e\u2018\u2019]": 'use straight quotes, as in "name"',
        "\u00a0": "the line holds a no-break space; type a plain one",
        r"=\s*-?\d+,\d": "write numbers with a decimal point and no thousands separator",
        r"[{,]\s*\d+:\d+\s*=|^\s*\d+:\d+\s*=": 'put a time of day in quotes, as in "07:00"',
    }
    return next((f"; {hint}" for sign, hint in hints.items() if re.search(sign, line)), "")


def _as_toml_data(value: Any) -> Any:
    """Convert paths, tuples and arrays to the types that TOML has, and drop keys set to None."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml_data(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple | range):
        return [_as_toml_data(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
