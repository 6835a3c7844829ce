"""The messages that agents, drivers and observers add to the lock's, and their topics."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, TypeAdapter

from agents.ledger.entries import Changes, Figure, Signed, Statements
from agents.rules.agenda import MAX_HARD_CLAIMS
from broker.envelope import Envelope, Reason
from broker.ledger import Number, ShortText
from broker.lock import Vote
from broker.messages import Alarm, Commit, Fetch, LockMessage
from broker.presence import HeartbeatId
from shared.commands import StationCommand as StationCommand
from shared.game.rules import MAX_OPERATORS

COMMAND_FORMAT = 1
"""Station controllers read commands, so their format stays when the agents' own moves on."""

EVENT_TOPIC = "event"
PROBE_TOPIC = "probe"
HISTORY_TOPIC = "history"


def heartbeat_topic(name: str) -> str:
    """One for each agent, so that it is not woken by its own."""
    return f"heartbeat/{name}"


def news_topic(name: str) -> str:
    """For a heartbeat that only observers need at once."""
    return f"news/{name}"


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


class Progress(NamedTuple):
    """How far an agent's disk has come. It only grows, so an old copy of the disk has less."""

    incarnation: Number  # grows with each recovery
    position: Number  # of its last vote
    granted: Number  # that vote's ballots, by their counters
    accepted: Number  # plus 1, or 0 for none
    events: Number
    version: Number  # of its last declaration


class WallTime(NamedTuple):
    """What an agent that follows the wall clock reads on it."""

    unix_time: Figure
    starts: ShortText  # when its slot began, in ISO 8601 with the offset from UTC
    step_hours: Figure


@dataclass(frozen=True, slots=True)
class Heartbeat:
    stamp: HeartbeatId
    length: Number  # of its ledger
    hash: ShortText  # of its newest entry
    complete: Number  # how much of that it holds with no gap
    granted: Number  # the counter of the ballot it has granted at the open position
    content: bool
    safe: bool  # a majority vouches for it
    echoes: dict[ShortText, HeartbeatId]
    vouches: tuple[ShortText, ...]
    statements: Annotated[Statements, Field(max_length=MAX_OPERATORS + MAX_HARD_CLAIMS + 1)]
    waiting: Signed | None  # its declaration, until the ledger has it
    events: Number
    answers: dict[ShortText, str]  # by recent event: why it was not applied, or nothing
    nonces: tuple[ShortText, ...]
    counters: Counters
    confirms: Annotated[tuple[ShortText, ...], Field(max_length=MAX_OPERATORS)]  # entries, by hash
    needs: Number  # the earliest position whose plan its users may still depend on
    progress: Progress
    wall_time: WallTime | None
    alarms: Annotated[
        tuple[ShortText, ...], Field(max_length=MAX_OPERATORS + 1)
    ]  # whom its proofs accuse
    kind: Literal["heartbeat"] = "heartbeat"


@dataclass(frozen=True, slots=True)
class Declare:
    """A new declaration, for whoever holds the lock first. Heartbeats repeat it to everyone."""

    signed: Signed
    # for the same cause
    together: Annotated[tuple[ShortText, ...], Field(max_length=MAX_OPERATORS)]
    kind: Literal["declare"] = "declare"


@dataclass(frozen=True, slots=True)
class Inquiry:
    """An agent that has just started asks what its peers know of it."""

    nonce: ShortText
    asked: tuple[ShortText, ...]
    recovering: bool = False
    until: Number = 0  # the length that the ledger must reach before it can vote again
    kind: Literal["inquiry"] = "inquiry"


@dataclass(frozen=True, slots=True)
class Report:
    nonce: ShortText
    length: Number
    vote: Vote | None  # for one that recovers in a roster of two
    life: Number  # the latest of the asker's lives that it has heard from
    furthest: str  # the asker's own signed heartbeat that showed most progress, if any
    kind: Literal["report"] = "report"


@dataclass(frozen=True, slots=True)
class Order:
    events: Number  # the target's count of events, which a replay will not match
    slot: Number | None = None  # moving the clock undoes earlier changes
    changes: Changes = field(default_factory=dict)
    # a simulated slot that is over, and its last entry
    closes: tuple[Number, ShortText] | None = None


@dataclass(frozen=True, slots=True)
class Event:
    id: ShortText
    orders: dict[ShortText, Order]
    kind: Literal["event"] = "event"


@dataclass(frozen=True, slots=True)
class Deadline:
    game_position: Number  # it is void for any other game
    kind: Literal["deadline"] = "deadline"


@dataclass(frozen=True, slots=True)
class Probe:
    nonce: ShortText
    urgent: bool = False  # answer now, not with the next heartbeat
    fetch: tuple[ShortText, Number] | None = None  # ask this agent for entries from this position
    proofs: bool = False  # ask for the proofs behind the alarms
    kind: Literal["probe"] = "probe"


@dataclass(frozen=True, slots=True)
class Command:
    """What one operator's stations should do now. Once it expires, they are all to be on."""

    version: Number
    fail_safe: bool
    expires_at: Figure  # in Unix time
    stations: tuple[StationCommand, ...]
    kind: Literal["stations"] = "stations"


Message = (
    LockMessage
    | Commit
    | Fetch
    | Alarm
    | Heartbeat
    | Declare
    | Inquiry
    | Report
    | Event
    | Deadline
    | Probe
    | Command
)

CODEC: TypeAdapter[Envelope[Message]] = TypeAdapter(
    Envelope[Annotated[Message, Field(discriminator="kind")]]
)
