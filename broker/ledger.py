"""The ledger's entries, and the signed accepts that certify them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import Field

from broker.signing import Signer, Voters

Number = Annotated[int, Field(ge=0, lt=2**53)]
ShortText = Annotated[str, Field(max_length=64)]
Mark = Annotated[str, Field(max_length=160)]
"""A voter's signature of an accept. After a recovery, "@" and its incarnation follow."""


class Ballot(NamedTuple):
    """Also the lock's fencing token. Ballots are ordered by counter, then by name."""

    counter: Number
    name: ShortText


@dataclass(frozen=True)
class Entry:
    position: Number
    previous: ShortText  # the hash of the entry before; for the first, the cluster's name
    payload: str

    @cached_property
    def hash(self) -> str:
        text = f"{self.position}\n{self.previous}\n{self.payload}"
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Acceptance:
    """What a voter signs when it accepts an entry."""

    position: Number
    ballot: Ballot
    hash: ShortText

    def sign(self, voters: Voters, key: Signer, incarnation: str = "") -> str:
        suffix = incarnation and f"@{incarnation}"
        return voters.sign(key, self._statement(suffix)) + suffix

    def is_signed(self, voters: Voters, name: str, mark: str) -> bool:
        signature, at, incarnation = mark.partition("@")
        plain = not at or incarnation.isalnum()
        return plain and voters.signed(name, self._statement(at + incarnation), signature)

    def is_certified(self, voters: Voters, accepts: dict[str, str]) -> bool:
        enough = len(accepts) >= voters.quorum
        return enough and all(self.is_signed(voters, *each) for each in accepts.items())

    def _statement(self, suffix: str) -> str:
        counter, name = self.ballot
        return f"accept{suffix}/{self.position}/{counter}/{name}/{self.hash}"


def acceptance(entry: Entry, ballot: Ballot) -> Acceptance:
    return Acceptance(entry.position, ballot, entry.hash)


def incarnation_of(mark: str) -> str:
    return mark.partition("@")[2]


@dataclass(frozen=True, slots=True)
class Certified:
    """An entry with a majority's accepts of it under one ballot."""

    entry: Entry
    ballot: Ballot
    accepts: dict[ShortText, Mark]

    @property
    def acceptance(self) -> Acceptance:
        return acceptance(self.entry, self.ballot)

    def holds(self, voters: Voters) -> bool:
        return self.acceptance.is_certified(voters, self.accepts)
