"""Ed25519 keys, and the signed statements of one cluster."""

import base64
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated, Protocol, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import Field

STATEMENT_FORMAT = 1
"""Ledgers hold signed statements for ever, so this does not move with the messages' format."""

PublicKey = Annotated[str, Field(pattern=r"^[A-Za-z0-9+/]{43}=$")]
Signature = Annotated[str, Field(max_length=88)]


class Signer(Protocol):
    @property
    def public(self) -> str: ...

    def sign(self, data: bytes) -> str: ...


class Key:
    def __init__(self, private: Ed25519PrivateKey) -> None:
        self._private = private
        self.public = _text(private.public_key().public_bytes_raw())

    @classmethod
    def generate(cls) -> Self:
        return cls(Ed25519PrivateKey.generate())

    @classmethod
    def from_secret(cls, secret: str) -> Self:
        return cls(Ed25519PrivateKey.from_private_bytes(base64.b64decode(secret, validate=True)))

    @property
    def secret(self) -> str:
        return _text(self._private.private_bytes_raw())

    def sign(self, data: bytes) -> str:
        return _text(self._private.sign(data))


def verify(public: str, data: bytes, signature: str) -> bool:
    try:
        _public_key(public).verify(base64.b64decode(signature, validate=True), data)
    except (InvalidSignature, ValueError):
        return False
    return True


@dataclass(frozen=True)
class Voters:
    """Who may vote in a cluster. A statement names the cluster, so it is void in any other."""

    cluster: str
    keys: Mapping[str, str]
    verify: Callable[[str, bytes, str], bool] = verify
    # A statement is met twice: when it is made or heard, and in the entry that carries it.
    _genuine: deque[tuple[str, str, str]] = field(
        default_factory=lambda: deque(maxlen=64), compare=False, repr=False
    )

    @property
    def quorum(self) -> int:
        return len(self.keys) // 2 + 1

    def sign(self, key: Signer, statement: str) -> str:
        signature = key.sign(self._bound(statement))
        self._genuine.append((signature, key.public, statement))
        return signature

    def signed(self, name: str, statement: str, signature: str) -> bool:
        if name not in self.keys:
            return False
        known = signature, self.keys[name], statement
        if known in tuple(self._genuine):  # a copy, since the solver's thread adds to it too
            return True
        if genuine := self.verify(self.keys[name], self._bound(statement), signature):
            self._genuine.append(known)
        return genuine

    def quorum_signed(self, statement: str, signatures: Mapping[str, str]) -> bool:
        return len(signatures) >= self.quorum and all(
            self.signed(name, statement, signature) for name, signature in signatures.items()
        )

    def _bound(self, statement: str) -> bytes:
        # An envelope starts with "{", so neither can pass for the other.
        return f"cellpact/{STATEMENT_FORMAT}/{self.cluster}/{statement}".encode()


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


@lru_cache(256)
def _public_key(public: str) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(base64.b64decode(public))
