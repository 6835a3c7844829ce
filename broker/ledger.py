"""The ledger's entries and certificates, and the newest one that an agent or observer knows."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import Field

from broker.signing import Signature, Voters

Number = Annotated[int, Field(ge=0, lt=2**53)]
Word = Annotated[str, Field(max_length=64)]


class Ballot(NamedTuple):
    """Also the lock's fencing token. Ballots are ordered by counter, then by name."""

    counter: Number
    name: Word


@dataclass(frozen=True)
class Entry:
    position: Number
    previous: Word  # the hash of the entry before; for the first, the cluster's name
    payload: str

    @cached_property
    def hash(self) -> str:
        text = f"{self.position}\n{self.previous}\n{self.payload}"
        return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Certified:
    """An entry with a majority's accepts of it under one ballot."""

    entry: Entry
    ballot: Ballot
    accepts: dict[Word, Signature]

    def holds(self, voters: Voters) -> bool:
        return voters.majority_signed(acceptance(self.entry, self.ballot), self.accepts)


def acceptance(entry: Entry, ballot: Ballot) -> str:
    """What a voter signs when it accepts."""
    return f"accept/{entry.position}/{ballot.counter}/{ballot.name}/{entry.hash}"


class Chain:
    """The newest certified entry. Earlier ones may be missing, and are then filled in in order."""

    def __init__(self, cluster: str, head: Certified | None = None, complete: int = 0) -> None:
        self._cluster = cluster
        self.head = head
        self.complete = complete  # how many entries are held from the first on, with no gap

    @property
    def length(self) -> int:
        return self.head.entry.position + 1 if self.head else 0

    @property
    def hash(self) -> str:
        return self.head.entry.hash if self.head else self._cluster

    def next_entry(self, payload: str) -> Entry:
        return Entry(self.length, self.hash, payload)

    def lacks(self, position: int) -> bool:
        return position >= self.length or position == self.complete

    def extend(self, entries: Iterable[Certified], voters: Voters) -> tuple[list[Certified], bool]:
        """Take in those that are lacking. Returns them, and whether every certificate held."""
        added: list[Certified] = []
        for certified in entries:
            if self.lacks(certified.entry.position):
                if not certified.holds(voters):
                    return added, False
                self.add(certified)
                added.append(certified)
        return added, True

    def add(self, certified: Certified) -> None:
        position = certified.entry.position
        if position >= self.length:
            self.head = certified
        if position == self.complete:
            self.complete += 1
        if self.complete == self.length - 1:
            self.complete += 1
