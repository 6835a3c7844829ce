"""Packs a network or a site list into a roster or a card, so that one file holds everything."""

import base64
import hashlib
import json
import zlib
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from agents.ledger.roster import Packed
from shared.errors import InputError
from shared.model import Model
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network

T = TypeVar("T")

_MOST_BYTES = 200_000_000  # after decompression, so that a small file cannot fill the memory
_DAMAGED = "{}: its packed stations are damaged; get the file again"
_LINE = 76  # characters, as in MIME, so that mail does not wrap the lines


def pack(kind: type[T], value: T) -> Packed:
    """Return the value as compressed JSON in lines of Base64, with the hash of the JSON."""
    fields = TypeAdapter(kind).dump_python(value, mode="json")
    text = json.dumps(fields, separators=(",", ":")).encode()
    data = base64.b64encode(zlib.compress(text)).decode()
    lines = tuple(data[start : start + _LINE] for start in range(0, len(data), _LINE))
    return Packed(hashlib.sha256(text).hexdigest(), lines)


def pack_network(model: Model) -> Packed | None:
    """Return the network that a roster holds for this model. The paper's model needs none."""
    return pack(Network, model.network) if isinstance(model, NetworkModel) else None


def unpack(kind: type[T], packed: Packed, path: Path | str) -> T:
    """Return the packed value, or raise an error that names the file at `path` as damaged."""
    try:
        return TypeAdapter(kind).validate_json(unpacked_json(packed, path))
    except ValidationError:
        raise InputError(_DAMAGED.format(path)) from None


def unpacked_json(packed: Packed, path: Path | str, most_bytes: int = _MOST_BYTES) -> bytes:
    """Return the JSON that the hash covers, or raise as `unpack` does."""
    try:
        text = zlib.decompressobj().decompress(base64.b64decode("".join(packed.data)), most_bytes)
        if hashlib.sha256(text).hexdigest() == packed.sha256:
            return text
    except (ValueError, zlib.error):
        pass
    raise InputError(_DAMAGED.format(path))
