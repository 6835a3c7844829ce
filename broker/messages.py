"""The messages of the lock and the ledger, and the topics that carry them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from broker.evidence import Proof
from broker.ledger import Ballot, Certified, Entry, Mark, Number, ShortText

LOCK_TOPIC = "lock"
LEDGER_TOPIC = "ledger"

_BATCH_BYTES = 300_000


def inbox_topic(name: str) -> str:
    return f"to/{name}"


@dataclass(frozen=True, slots=True)
class Request:
    position: Number
    ballot: Ballot
    # a recovered voter may ask for a ballot that it has asked for before
    incarnation: ShortText = ""
    kind: Literal["request"] = "request"


@dataclass(frozen=True, slots=True)
class Propose:
    ballot: Ballot
    entry: Entry
    mark: Mark = ""  # the holder's own accept
    kind: Literal["propose"] = "propose"


@dataclass(frozen=True, slots=True)
class Grant:
    position: Number
    ballot: Ballot
    accepted: Propose | None
    incarnation: ShortText = ""  # the request's
    kind: Literal["grant"] = "grant"


@dataclass(frozen=True, slots=True)
class Accept:
    position: Number
    ballot: Ballot
    mark: Mark
    kind: Literal["accept"] = "accept"


@dataclass(frozen=True, slots=True)
class Release:
    position: Number
    ballot: Ballot
    kind: Literal["release"] = "release"


@dataclass(frozen=True, slots=True)
class Commit:
    """One new entry, or several old ones in answer to a fetch."""

    entries: tuple[Certified, ...]
    kind: Literal["commit"] = "commit"


@dataclass(frozen=True, slots=True)
class Fetch:
    first: Number
    kind: Literal["fetch"] = "fetch"


@dataclass(frozen=True, slots=True)
class Alarm:
    proof: Proof
    kind: Literal["alarm"] = "alarm"


def batch(entries: Iterable[Certified]) -> Commit:
    """As many of the entries as are worth one message."""
    taken: list[Certified] = []
    size = 0
    for certified in entries:
        size += len(certified.entry.payload)
        if taken and size > _BATCH_BYTES:
            break
        taken.append(certified)
    return Commit(tuple(taken))


LockMessage = Request | Grant | Propose | Accept | Release
