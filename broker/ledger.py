"""The ledger's entries, and the signed accepts that certify them.

Each entry names the hash of the one before it. An entry is committed once a quorum of voters has
signed an accept of it under one ballot. Those signatures are its certificate, which anyone who has
the voters' public keys can check.

A voter that recovers from a lost disk draws a random *incarnation*. Its signatures cover that too,
so that its votes before and after the loss cannot be taken for a double vote.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import Field

from broker.signing import Signer, Voters

Number = Annotated[int, Field(ge=0, lt=2**53)]
"""A count from the wire, small enough for every JSON reader to keep it exact."""
ShortText = Annotated[str, Field(max_length=64)]
"""A name, a hash or a nonce from the wire."""
Mark = Annotated[str, Field(max_length=160)]
"""A voter's signature of an accept. After a recovery, "@" and its incarnation follow."""


class Ballot(NamedTuple):
    """A Paxos proposal number, which is also the lock's fencing token.

    Ballots are ordered by counter, and then by the name of their proposer.
    """

    counter: Number
    name: ShortText


@dataclass(frozen=True)
class Entry:
    """One link of the ledger's hash chain. This package never looks inside the payload."""

    position: Number
    previous: ShortText  # the hash of the entry before; for the first, the cluster's name
    payload: str

    @cached_property
    def hash(self) -> str:
        text = f"{self.position}\n{self.previous}\n{self.payload}"
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Acceptance:
    """The statement that an acceptor signs: this entry, at this position, under this ballot."""

    position: Number
    ballot: Ballot
    hash: ShortText

    def sign(self, voters: Voters, key: Signer, incarnation: str = "") -> str:
        """Return the key's `Mark` for this statement."""
        suffix = f"@{incarnation}" if incarnation else ""
        return voters.sign(key, self._statement(suffix)) + suffix

    def is_signed(self, voters: Voters, name: str, mark: str) -> bool:
        """Return whether `mark` is the named voter's signature of this statement."""
        signature, at, incarnation = mark.partition("@")
        if at and not incarnation.isalnum():  # A "/" in it could imitate another statement.
            return False
        return voters.signed(name, self._statement(at + incarnation), signature)

    def is_certified(self, voters: Voters, accepts: dict[str, str]) -> bool:
        """Return whether the accepts, by voter, come from a quorum and are all genuine."""
        if len(accepts) < voters.quorum:
            return False
        return all(self.is_signed(voters, name, mark) for name, mark in accepts.items())

    def _statement(self, suffix: str) -> str:
        counter, name = self.ballot
        return f"accept{suffix}/{self.position}/{counter}/{name}/{self.hash}"


def acceptance(entry: Entry, ballot: Ballot) -> Acceptance:
    """Return the statement that accepts this entry under this ballot."""
    return Acceptance(entry.position, ballot, entry.hash)


def incarnation_of(mark: str) -> str:
    """Return the incarnation in a `Mark`, which is empty if its voter has never recovered."""
    return mark.partition("@")[2]


@dataclass(frozen=True, slots=True)
class Certified:
    """An entry with its certificate: a quorum's accepts of it under one ballot."""

    entry: Entry
    ballot: Ballot
    accepts: dict[ShortText, Mark]

    @property
    def acceptance(self) -> Acceptance:
        return acceptance(self.entry, self.ballot)

    def holds(self, voters: Voters) -> bool:
        """Return whether the certificate is genuine, under the roster that decided its position.

        An entry that ended an earlier roster is known by its hash, since it was checked when its
        successor took over, and may have been signed offline by less than a quorum.
        """
        position = self.entry.position
        takeover = voters.at(position + 1).takeover
        if takeover and takeover.position == position:
            return self.entry.hash == takeover.hash
        return self.acceptance.is_certified(voters.at(position), self.accepts)
