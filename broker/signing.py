"""Ed25519 keys, and the statements that a cluster's voters sign with them.

A statement is a short text, such as an accept or a declaration, whose signature stays in the
ledger. Keys and signatures are written in Base64.
"""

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
"""Ledgers hold signed statements for ever, so this does not change with the message format."""

PublicKey = Annotated[str, Field(pattern=r"^[A-Za-z0-9+/]{43}=$")]
Signature = Annotated[str, Field(max_length=88)]


class Signer(Protocol):
    """Whatever can sign as one member. Simulations use a cheaper one than `Key`."""

    @property
    def public(self) -> str: ...

    def sign(self, data: bytes) -> str: ...


class Key:
    """A private Ed25519 key."""

    def __init__(self, private: Ed25519PrivateKey) -> None:
        self._private = private
        self.public = _base64(private.public_key().public_bytes_raw())

    @classmethod
    def generate(cls) -> Self:
        return cls(Ed25519PrivateKey.generate())

    @classmethod
    def from_secret(cls, secret: str) -> Self:
        """Return the key whose `secret` this is. Raise ValueError if it is malformed."""
        return cls(Ed25519PrivateKey.from_private_bytes(base64.b64decode(secret, validate=True)))

    @property
    def secret(self) -> str:
        """The private key as text, for its owner's key file."""
        return _base64(self._private.private_bytes_raw())

    def sign(self, data: bytes) -> str:
        return _base64(self._private.sign(data))


def verify(public: str, data: bytes, signature: str) -> bool:
    """Return whether the key signed the data. A malformed key or signature gives False."""
    try:
        _public_key(public).verify(base64.b64decode(signature, validate=True), data)
    except (InvalidSignature, ValueError):
        return False
    return True


@dataclass(frozen=True)
class Takeover:
    """How the voters of a later roster took over the ledger."""

    predecessor: "Voters" = field(repr=False)
    position: int  # of the entry that ended the predecessor's part of the ledger
    hash: str  # of that entry


@dataclass(frozen=True)
class Voters:
    """The members of one of a cluster's rosters, with their public keys by name.

    A cluster is named by the hash of its first roster. Every signature covers the hash of the
    present roster, so a statement is void in any other cluster and under any other roster.
    """

    cluster: str
    keys: Mapping[str, str]
    verify: Callable[[str, bytes, str], bool] = verify
    amended: str = ""  # the hash of their roster, unless it is the cluster's first
    # None under the first roster, and for someone who holds a later roster but not its history.
    takeover: Takeover | None = field(default=None, compare=False)
    # Recent signatures that are known to be genuine. Each is met twice: when it is made or heard,
    # and again in the entry that carries it. This saves the second verification.
    _genuine: deque[tuple[str, str, str]] = field(
        default_factory=lambda: deque(maxlen=64), compare=False, repr=False
    )

    @property
    def roster(self) -> str:
        """The hash of these voters' roster."""
        return self.amended or self.cluster

    @property
    def first(self) -> int:
        """The first position of the ledger that these voters decide."""
        return self.takeover.position + 1 if self.takeover else 0

    def at(self, position: int) -> "Voters":
        """Return the voters who decide a position: these, or those of an earlier roster."""
        voters = self
        while voters.takeover and position < voters.first:
            voters = voters.takeover.predecessor
        return voters

    def descends_from(self, roster: str) -> bool:
        """Return whether this hash is that of their roster, or of one before it."""
        voters = self
        while voters.takeover and voters.roster != roster:
            voters = voters.takeover.predecessor
        return roster in (voters.roster, self.cluster)

    @property
    def quorum(self) -> int:
        """The number of voters that make a majority. Any two quorums share a voter."""
        return len(self.keys) // 2 + 1

    def sign(self, key: Signer, statement: str) -> str:
        """Return the key's signature of a statement in this cluster."""
        signature = key.sign(self._bytes_to_sign(statement))
        self._genuine.append((signature, key.public, statement))
        return signature

    def signed(self, name: str, statement: str, signature: str) -> bool:
        """Return whether the voter with this name made this signature of the statement."""
        if name not in self.keys:
            return False
        known = signature, self.keys[name], statement
        if known in tuple(self._genuine):  # a copy, since the solver's thread adds to it too
            return True
        if genuine := self.verify(self.keys[name], self._bytes_to_sign(statement), signature):
            self._genuine.append(known)
        return genuine

    def quorum_signed(self, statement: str, signatures: Mapping[str, str]) -> bool:
        """Return whether the signatures, by voter, come from a quorum and are all genuine."""
        return len(signatures) >= self.quorum and all(
            self.signed(name, statement, signature) for name, signature in signatures.items()
        )

    def _bytes_to_sign(self, statement: str) -> bytes:
        """Return the statement with the prefix that ties it to this roster."""
        # An envelope starts with "{", so its signature cannot pass for a statement's.
        return f"cellpact/{STATEMENT_FORMAT}/{self.roster}/{statement}".encode()


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


@lru_cache(256)
def _public_key(public: str) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(base64.b64decode(public))
