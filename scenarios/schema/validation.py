"""Checking a scenario's keys, and saying where and why they are wrong."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import ValidationError

from scenarios.schema.common_keys import FORMAT
from scenarios.schema.network_keys import NetworkOperatorSpec, NetworkSpec
from scenarios.schema.scenario_keys import OperatorSpec, PaperSpec
from scenarios.schema.section import Section, UnknownKeyError
from shared.errors import InputError

AnySection = TypeVar("AnySection", bound=Section)

_NOUNS = {"operators": "operator", "classes": "class", "stations": "station", "patches": "patch"}
_ONLY_IN_NETWORKS = ("sites", "radio", "area_size")


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put `place` in front of the message of an `InputError`. An empty place adds nothing."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from None


def validate(data: Mapping[str, Any]) -> PaperSpec | NetworkSpec:
    """Check a scenario's keys. The error names the place and the cause of the first fault."""
    if isinstance(version := data.get("format"), int) and version > FORMAT:
        raise InputError(
            f"it has format {version} and this Cellpact reads format {FORMAT}; upgrade Cellpact"
        )
    if (model := data.get("model", "paper")) not in ("paper", "network"):
        raise InputError(f'model: must be "paper" or "network", not {model!r:.60}')
    if model == "network":
        return validate_section(NetworkSpec, data)
    if stray := [key for key in _ONLY_IN_NETWORKS if key in data]:
        raise InputError(f'{stray[0]} needs model = "network" at the top of the file')
    return validate_section(PaperSpec, data)


def validate_section(section: type[AnySection], data: Mapping[str, Any]) -> AnySection:
    try:
        return section.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    path, cause = list(fault["loc"]), fault["msg"].replace("Input should", "must")
    if fault["type"] == "value_error":
        cause = _misplaced(fault["ctx"]["error"], path, section) or str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = f"{path.pop()} is missing"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = "must be a table, such as { key = value }"
    elif fault["type"] == "list_type" and path[-1] in _NOUNS:
        within = {"stations": "operators.", "patches": "operators.stations."}.get(str(path[-1]), "")
        cause = f"must be a list of sections, each headed [[{within}{path[-1]}]]"
    elif not isinstance(value := fault["input"], dict | list):
        cause = f"{'must be a number' if value != value else cause}, not {value!r:.60}"
    raise InputError(": ".join(filter(None, [_place(path, data), cause])))


def _misplaced(error: Exception, path: list[int | str], top: type[Section]) -> str | None:
    """TOML gives a key to the section above it, wherever the writer meant it to go."""
    if isinstance(error, UnknownKeyError) and path:
        operator = NetworkOperatorSpec if top is NetworkSpec else OperatorSpec
        if path[-2:-1] == ["stations"] and error.key in operator.model_fields:
            return f"{error.key} belongs to the operator, before its first [[operators.stations]]"
        is_section = isinstance(path[-1], int) or path[-1] in ("sites", "radio")
        if is_section and error.key in top.model_fields:
            return f"{error.key} belongs at the top of the file, before any [[section]]"
    return None


def _place(path: list[int | str], data: Any) -> str:
    """Turn ["operators", 1, "load", "<trace>", "peak"] into "operator 'no2', load.peak"."""
    parts = []
    while len(path) > 1 and path[0] in _NOUNS and isinstance(path[1], int):
        data = data[path[0]][path[1]]
        name = data.get("name") if isinstance(data, dict) else None
        label = f"{name!r:.60}" if isinstance(name, str) else path[1] + 1
        parts.append(f"{_NOUNS[str(path[0])]} {label}")
        path = path[2:]
    keys = ".".join(str(key) for key in path if not re.fullmatch(r"<.*>|\[key\]", str(key)))
    return ", ".join(filter(None, [*parts, keys]))
