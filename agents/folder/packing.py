"""Packs a network or a site list into a roster or a card, so that one file holds everything."""

import base64
import hashlib
import json
import zlib
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from agents.ledger.roster import Packed
from shared.errors import InputError
from shared.model import Model
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network

T = TypeVar("T")

_MOST_BYTES = 200_000_000  # after decompression, so that a small file cannot fill the memory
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


def unpack(kind: type[T], packed: Packed, path: Path) -> T:
    """Return the packed value, or raise an error that names the file at `path` as damaged."""
    try:
        text = zlib.decompressobj().decompress(base64.b64decode("".join(packed.data)), _MOST_BYTES)
        if hashlib.sha256(text).hexdigest() == packed.sha256:
            return TypeAdapter(kind).validate_json(text)
    except (ValueError, zlib.error):
        pass
    raise InputError(f"{path}: its packed stations are damaged; get the file again")
