"""The messages that agents, drivers and observers add to the lock's, and their topics."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from agents.state import Changes, Figure, Signed, Statements
from broker.envelope import Envelope, Reason
from broker.ledger import Number, Word
from broker.messages import Commit, Fetch, LockMessage
from broker.presence import Stamp
from shared.model import MAX_OPERATORS

EVENT_TOPIC = "event"
PROBE_TOPIC = "probe"
HISTORY_TOPIC = "history"


def heartbeat_topic(name: str) -> str:
    """One for each agent, so that it is not woken by its own."""
    return f"heartbeat/{name}"


def stations_topic(name: str) -> str:
    return f"stations/{name}"


@dataclass(frozen=True, slots=True)
class Counters:
    """Since the agent's process started."""

    solves: Number = 0
    sent: Number = 0
    lock_waits: Number = 0
    lock_waited_s: Figure = 0.0
    refused: dict[Reason, Number] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Heartbeat:
    stamp: Stamp
    length: Number  # of its ledger
    complete: Number  # how much of that it holds with no gap
    granted: Number  # the counter of the ballot it has granted at the open position
    content: bool
    safe: bool  # a majority vouches for it
    echoes: dict[Word, Stamp]
    vouches: tuple[Word, ...]
    statements: Annotated[Statements, Field(max_length=MAX_OPERATORS + 1)]  # by claim
    waiting: Signed | None  # its declaration, until the ledger has it
    events: Number
    answers: dict[Word, str]  # by recent event: why it was not applied, or nothing
    nonces: tuple[Word, ...]
    counters: Counters
    kind: Literal["heartbeat"] = "heartbeat"


@dataclass(frozen=True, slots=True)
class Order:
    events: Number  # the target's count of events, which a replay will not match
    slot: Number | None = None  # moving the clock undoes earlier changes
    changes: Changes = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Event:
    id: Word
    orders: dict[Word, Order]
    kind: Literal["event"] = "event"


@dataclass(frozen=True, slots=True)
class Deadline:
    game_position: Number  # it is void for any other game
    kind: Literal["deadline"] = "deadline"


@dataclass(frozen=True, slots=True)
class Probe:
    nonce: Word
    urgent: bool = False  # answer now, not with the next heartbeat
    fetch: tuple[Word, Number] | None = None  # ask this agent for entries from this position
    kind: Literal["probe"] = "probe"


@dataclass(frozen=True, slots=True)
class Users:
    operator: str
    user_class: str
    zone: str
    users: int


@dataclass(frozen=True, slots=True)
class StationCommand:
    name: str
    on: bool
    attach: tuple[Users, ...]


@dataclass(frozen=True, slots=True)
class Command:
    """What one operator's stations should do now. Once it expires, they are all to be on."""

    version: Number
    fail_safe: bool
    expires_at: Figure  # in Unix time
    stations: tuple[StationCommand, ...]
    kind: Literal["stations"] = "stations"


Message = LockMessage | Commit | Fetch | Heartbeat | Event | Deadline | Probe | Command

CODEC: TypeAdapter[Envelope[Message]] = TypeAdapter(
    Envelope[Annotated[Message, Field(discriminator="kind")]]
)
