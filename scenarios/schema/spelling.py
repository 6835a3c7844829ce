"""Writing keys and file names as a person would write them in a scenario file."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path


def toml_value(value: object) -> str:
    """Return a value as TOML on one line. TOML libraries spread a long table over several."""
    if isinstance(value, dict):
        return f"{{ {', '.join(toml_lines(value).splitlines())} }}"
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        return f"[{', '.join(map(toml_value, value))}]"
    # JSON spells strings, numbers, booleans and lists of them as TOML does.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def toml_lines(keys: Mapping[str, object]) -> str:
    """Return a line of `key = value` for each key."""
    return "".join(f"{_toml_key(key)} = {toml_value(value)}\n" for key, value in keys.items())


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else toml_value(key)


def relative(path: Path, base: Path) -> str:
    """Return the name by which a scenario in the folder `base` refers to the file at `path`."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, base)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
