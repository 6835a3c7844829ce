"""Reads the file that names an operator's NETCONF servers, and the address of each cell."""

import base64
import os
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from agents.control.netconf.cells import Cell
from broker.text import read_text
from shared.errors import InputError, suggest

FORMAT = 1
LEAST_GUARD_S = 10.0
"""A shorter guard could run out during one slow commit."""
_MOST_NAMED = 20
_HOST_KEY = re.compile(r"(?:ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp\d+) +(\S+)")


def _plain(text: str) -> str:
    if not text or not text.isprintable() or text != text.strip():
        raise ValueError("must be printable text, with no space at either end")
    return text


def _key_data(line: str) -> str:
    """Return the Base64 key in a line of a `.pub` file, or of the output of `ssh-keyscan`."""
    if found := _HOST_KEY.search(line):
        try:
            serialization.load_ssh_public_key(found[0].encode())
            return base64.b64encode(base64.b64decode(found[1])).decode()
        except (ValueError, UnsupportedAlgorithm):
            pass
    raise ValueError("must be a whole Ed25519, ECDSA or RSA public key, like 'ssh-ed25519 AAAA...'")


_Text = Annotated[str, AfterValidator(_plain)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class Server(_Table):
    """How to reach one NETCONF server, recognise it and log in."""

    host: _Text
    port: int = Field(default=830, ge=1, le=65535, strict=True)
    user: _Text
    host_keys: list[Annotated[str, AfterValidator(_key_data)]] = Field(min_length=1)
    key_file: Path | None = None
    password_env: _Text | None = None
    timeout_seconds: float = Field(default=10, gt=0, le=600)
    guard: bool = True

    @field_validator("key_file")
    @classmethod
    def _usable_key(cls, given: Path, info: ValidationInfo) -> Path:
        assert isinstance(info.context, Path)
        path = info.context / given
        try:
            data = path.read_bytes()
        except OSError as error:
            raise ValueError(f"{path} cannot be read: {error.strerror}") from None
        try:
            if b"OPENSSH" in data:
                serialization.load_ssh_private_key(data, None)
            else:
                serialization.load_pem_private_key(data, None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise ValueError(f"{path} is not a private key without a passphrase") from None
        if os.name == "posix" and path.stat().st_mode & 0o077:
            raise ValueError(f"{path} is open to other users; run `chmod 600` on it")
        return path

    @field_validator("password_env")
    @classmethod
    def _is_set(cls, variable: str) -> str:
        if not os.environ.get(variable):  # not shown, in case it is the password itself
            raise ValueError("must name an environment variable that is set")
        return variable

    @model_validator(mode="after")
    def _one_credential(self) -> Self:
        if (self.key_file is None) == (self.password_env is None):
            raise ValueError("give either key_file or password_env")
        return self


class _Address(_Table):
    server: str
    element: _Text = Field(alias="ManagedElement")
    function: _Text = Field(alias="GNBDUFunction")
    cell: _Text = Field(alias="NRCellDU")


class _File(_Table):
    format: int
    servers: dict[_Text, Server]
    radios: dict[str, list[_Address]] = {}


@dataclass(frozen=True)
class Inventory:
    """An operator's servers, and the cells of each of its radios."""

    servers: dict[str, Server]
    radios: dict[str, list[tuple[str, Cell]]]  # each cell comes with its server's name


def read_inventory(path: Path, names: Collection[str], *, complete: bool = True) -> Inventory:
    """Read the file, and return the cells of these radios. If `complete`, each must have some.

    The file may list other radios too, such as those of the next roster or of the last.
    """
    try:
        text = read_text(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        data = tomllib.loads(text)
        _check_format(data)
        file = _File.model_validate(data, context=path.parent)
        _check_servers(file)
        radios = _radios(file)
        if complete:
            _require_all(radios, names)
        return Inventory(file.servers, {name: radios[name] for name in names if name in radios})
    except ValidationError as error:
        raise InputError(f"{path}: {_first_fault(error)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def _check_format(data: dict[str, Any]) -> None:
    found = data.get("format")
    if isinstance(found, int) and found > FORMAT:
        raise ValueError(f"format: {found} is newer than this release; upgrade Cellpact")
    if found != FORMAT:
        raise ValueError(f"format: the file must begin with `format = {FORMAT}`")


def _check_servers(file: _File) -> None:
    """Refuse two entries for one server, whose sessions would lock each other out."""
    first: dict[tuple[str, int], str] = {}
    for name, server in file.servers.items():
        if (other := first.setdefault((server.host, server.port), name)) != name:
            raise ValueError(f"{_place('servers', name)}: has the host and port of {other!r}")


def _radios(file: _File) -> dict[str, list[tuple[str, Cell]]]:
    owners: dict[tuple[str, Cell], str] = {}
    radios: dict[str, list[tuple[str, Cell]]] = {}
    for name, addresses in file.radios.items():
        for index, each in enumerate(addresses):
            place = _place("radios", name, index)
            if each.server not in file.servers:
                hint = suggest(each.server, file.servers)
                raise ValueError(f"{place}.server: unknown server {each.server!r}; {hint}")
            address = each.server, Cell(each.element, each.function, each.cell)
            if (other := owners.setdefault(address, place)) != place:
                raise ValueError(f"{place}: has the same address as {other}")
            radios.setdefault(name, []).append(address)
    return radios


def _require_all(radios: Collection[str], names: Collection[str]) -> None:
    """Refuse a file that lacks a radio. Another that it lists is then likely to be misspelt."""
    if lacking := [name for name in names if name not in radios]:
        known = set(names)
        for name in radios:
            if name not in known:
                raise ValueError(f"{_place('radios', name)}: unknown radio; {suggest(name, names)}")
        more = f" and {len(lacking) - _MOST_NAMED} more" if lacking[_MOST_NAMED:] else ""
        listed = ", ".join(map(repr, lacking[:_MOST_NAMED]))
        raise ValueError(f"radios: no address is given for {listed}{more}")


def _first_fault(error: ValidationError) -> str:
    """Describe one fault. An unknown key comes first, since a misspelt key is also missing."""
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    causes = {
        "extra_forbidden": "unknown key",
        "missing": "is missing",
        "list_type": "must be a list, in square brackets",
        "model_type": "must be a table",
        "dict_type": "must be a table",
        "path_type": "must be a file's name",
    }
    cause = causes.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    return f"{_place(*fault['loc'])}: {cause}"


def _place(*steps: str | int) -> str:
    """Write a path into the file, counting the items of a list from 1."""
    parts = (
        f"[{step + 1}]"
        if isinstance(step, int)
        else f".{step if step.isprintable() else repr(step)}"
        for step in steps
    )
    return "".join(parts).removeprefix(".")
