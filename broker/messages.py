"""The messages of the lock and the ledger, and the topics that carry them.

Field names and `kind` values are the keys on the wire. `broker.lock` explains the protocol.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from broker.evidence import Proof
from broker.ledger import Ballot, Certified, Entry, Mark, Number, ShortText

LOCK_TOPIC = "lock"
LEDGER_TOPIC = "ledger"

# Of payload. It leaves room, in a message of 1 MiB, for certificates and for JSON's escapes.
_BATCH_BYTES = 300_000


def inbox_topic(name: str) -> str:
    """Return the topic for messages that are meant for one agent only."""
    return f"to/{name}"


@dataclass(frozen=True, slots=True)
class Request:
    """A proposer asks every acceptor for the lock. Paxos calls this "prepare"."""

    position: Number
    ballot: Ballot
    # A voter that lost its disk may repeat a ballot. This tells the two requests apart.
    incarnation: ShortText = ""
    kind: Literal["request"] = "request"


@dataclass(frozen=True, slots=True)
class Propose:
    """The holder of the lock asks every acceptor to accept an entry."""

    ballot: Ballot
    entry: Entry
    mark: Mark = ""  # the signature of the proposer's own accept
    kind: Literal["propose"] = "propose"


@dataclass(frozen=True, slots=True)
class Grant:
    """An acceptor promises to refuse lower ballots. Paxos calls this "promise"."""

    position: Number
    ballot: Ballot
    accepted: Propose | None  # the last proposal that the acceptor accepted at this position
    incarnation: ShortText = ""  # copied from the request
    kind: Literal["grant"] = "grant"


@dataclass(frozen=True, slots=True)
class Accept:
    """An acceptor has checked and stored the proposed entry, and sends its signature."""

    position: Number
    ballot: Ballot
    mark: Mark
    kind: Literal["accept"] = "accept"


@dataclass(frozen=True, slots=True)
class Release:
    """A proposer has given up its ballot, so acceptors may end its lease early."""

    position: Number
    ballot: Ballot
    kind: Literal["release"] = "release"


@dataclass(frozen=True, slots=True)
class Commit:
    """Certified entries: a new one, or several old ones in answer to a `Fetch`."""

    entries: tuple[Certified, ...]
    kind: Literal["commit"] = "commit"


@dataclass(frozen=True, slots=True)
class Fetch:
    """An agent that is behind asks a peer for the entries from position `first` on."""

    first: Number
    kind: Literal["fetch"] = "fetch"


@dataclass(frozen=True, slots=True)
class Alarm:
    """An agent passes on proof of a double vote or of a fork."""

    proof: Proof
    kind: Literal["alarm"] = "alarm"


def batch(entries: Iterable[Certified]) -> Commit:
    """Return a `Commit` with as many of the first entries as fit one message, and at least one."""
    taken: list[Certified] = []
    size = 0
    for certified in entries:
        size += len(certified.entry.payload)
        if taken and size > _BATCH_BYTES:
            break
        taken.append(certified)
    return Commit(tuple(taken))


LockMessage = Request | Grant | Propose | Accept | Release
