"""Checking a scenario's keys, and saying where and why they are wrong."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from scenarios.schema.common_keys import FORMAT
from scenarios.schema.network_keys import NetworkSpec
from scenarios.schema.scenario_keys import PaperSpec
from scenarios.schema.section import Section, UnknownKeyError
from shared.errors import InputError

AnySection = TypeVar("AnySection", bound=Section)

# The keys that hold lists of sections, and what a message calls one such section.
_SINGULAR = {
    "operators": "operator",
    "classes": "class",
    "stations": "station",
    "patches": "patch",
    "cells": "cell",
    "bands": "band",
}
_ENCLOSING = {
    "stations": "operators.",
    "bands": "operators.",
    "patches": "operators.stations.",
    "cells": "operators.stations.",
}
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
    """Validate a scenario's keys under the model that it names.

    Raise an `InputError` that gives the place and the cause of the first fault.
    """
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
    """Validate one table of keys, and reword pydantic's first error as an `InputError`."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    path, cause = list(fault["loc"]), fault["msg"].replace("Input should", "must")
    if fault["type"] == "value_error":
        cause = _misplaced_key_advice(fault["ctx"]["error"], path, section) or str(
            fault["ctx"]["error"]
        )
    elif fault["type"] == "missing":
        cause = f"{path.pop()} is missing"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = "must be a table, such as { key = value }"
    elif fault["type"] == "list_type" and path[-1] in _SINGULAR:
        within = _ENCLOSING.get(str(path[-1]), "")
        cause = f"must be a list of sections, each headed [[{within}{path[-1]}]]"
    elif not isinstance(value := fault["input"], dict | list):
        if value != value:  # NaN, of which pydantic would say that it is out of bounds
            cause = "must be a number"
        cause = f"{cause}, not {value!r:.60}"
    raise InputError(": ".join(filter(None, [_describe_place(path, data), cause])))


def _misplaced_key_advice(
    error: Exception, path: list[int | str], top: type[Section]
) -> str | None:
    """Return where an unknown key belongs, if an enclosing section has such a key.

    TOML gives a key to the last section header above it, wherever the writer meant it to go.
    """
    if isinstance(error, UnknownKeyError) and path:
        if path[-2:-1] == ["stations"] and error.key in _operator_keys(top):
            return f"{error.key} belongs to the operator, before its first [[operators.stations]]"
        is_section = isinstance(path[-1], int) or path[-1] in ("sites", "radio")
        if is_section and error.key in top.model_fields:
            return f"{error.key} belongs at the top of the file, before any [[section]]"
    return None


def _operator_keys(top: type[Section]) -> set[str]:
    """Return the keys that an [[operators]] section may have in a scenario of this kind."""
    (operator,) = get_args(top.model_fields["operators"].annotation)
    return set(operator.model_fields)


def _describe_place(path: list[int | str], data: Any) -> str:
    """Turn ["operators", 1, "load", "<trace>", "peak"] into "operator 'no2', load.peak"."""
    parts = []
    while len(path) > 1 and path[0] in _SINGULAR and isinstance(path[1], int):
        data = data[path[0]][path[1]]
        name = data.get("name") if isinstance(data, dict) else None
        label = f"{name!r:.60}" if isinstance(name, str) else path[1] + 1
        parts.append(f"{_SINGULAR[str(path[0])]} {label}")
        path = path[2:]
    keys = ".".join(str(key) for key in path if not re.fullmatch(r"<.*>|\[key\]", str(key)))
    return ", ".join(filter(None, [*parts, keys]))
