"""Writing keys as a person would in a scenario file."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path


def toml_value(value: object) -> str:
    """A value on one line, which TOML writers keep only for short tables."""
    if isinstance(value, dict):
        return f"{{ {', '.join(toml_lines(value).splitlines())} }}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def toml_lines(keys: Mapping[str, object]) -> str:
    return "".join(
        f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else toml_value(key)} = {toml_value(value)}\n"
        for key, value in keys.items()
    )


def relative(path: Path, base: Path) -> str:
    """A file's name for a scenario in the folder `base`."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, base)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()
