"""Every message other than the lock's own, and the topics that carry them.

Three kinds of sender use these. An *agent* is a voter on the roster. A *driver* holds a key that
agents obey, and sends events. An *observer* has no key, and can only ask. The names of the fields
are the keys on the wire.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, TypeAdapter

from agents.ledger.entries import EventChanges, Figure, Signed, Statements
from agents.ledger.receipts import Amount, Receipt
from broker.envelope import Envelope, Reason
from broker.ledger import Mark, Number, ShortText
from broker.lock import Vote
from broker.messages import Alarm, Commit, Fetch, LockMessage
from broker.presence import HeartbeatId
from broker.signing import Signature
from shared.commands import StationCommand as StationCommand
from shared.commands import StationState
from shared.game.rules import MAX_OPERATORS

COMMAND_FORMAT = 1
"""Station controllers read commands, so their format stays when the agents' own moves on."""

MAX_HARD_CLAIMS = 32
"""The most coalitions that one voter can call too hard at one position."""

MAX_WITHDRAWALS = 2 * MAX_OPERATORS
"""The most entries that one heartbeat withdraws. Each guest needs one, and may be moving on."""

MAX_RUNS = 8
"""The most runs that a release lists."""

MAX_APPROVALS = 2
"""The most proposed rosters that one member can approve at a time."""
MAX_SUMMARY = 300  # characters

MAX_ENDING_CLAIMS = 4
"""The most endings that one voter can claim at one position."""

_MAX_CLAIMS = MAX_OPERATORS + MAX_HARD_CLAIMS + MAX_ENDING_CLAIMS + 1

EVENT_TOPIC = "event"
PROBE_TOPIC = "probe"
HISTORY_TOPIC = "history"


def heartbeat_topic(name: str) -> str:
    """Return an agent's own heartbeat topic, to which it need not subscribe."""
    return f"heartbeat/{name}"


def news_topic(name: str) -> str:
    """Return the topic for an agent's extra heartbeats, which only observers need."""
    return f"news/{name}"


def stations_topic(name: str) -> str:
    return f"stations/{name}"


def radios_topic(name: str) -> str:
    """Return the topic on which an operator's controller reports what its radios really do."""
    return f"radios/{name}"


@dataclass(frozen=True, slots=True)
class Counters:
    """What an agent has done since its process started, for monitoring."""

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


Confirmations = Annotated[
    dict[ShortText, Annotated[tuple[ShortText, ...], Field(max_length=MAX_OPERATORS)]],
    Field(max_length=MAX_OPERATORS),
]
"""By guest, the hashes of the entries whose stations a host keeps serving for it."""


class Run(NamedTuple):
    """A time in which a guest's stations followed, or may yet follow, plans of one price."""

    price: ShortText  # as `Price.id` gives it
    start: Amount
    end: Amount | None  # None while the guest wants that price


class Release(NamedTuple):
    """A guest gives up its hosts' confirmations for all time outside its runs."""

    at: Amount  # the guest's Unix time
    since: Amount  # It has forgotten any run before this time, as after a restart.
    kept_until: Amount  # So receipts that start before `since` stand until this time.
    runs: Annotated[tuple[Run, ...], Field(max_length=MAX_RUNS)]


Stage = Literal["waiting", "due", "closed"]
"""How far a proposed roster has come at one agent. `amendments.py` explains the stages."""


@dataclass(frozen=True, slots=True)
class Stance:
    """What one member says of a proposed roster that it has examined."""

    approval: Signature = ""  # its own, if it approves
    summary: Annotated[str, Field(max_length=MAX_SUMMARY)] = ""  # what would change
    refusal: Annotated[str, Field(max_length=MAX_SUMMARY)] = ""  # why it can never pass, if so
    # The members whose approvals it still lacks, in the group that is nearest to complete.
    waiting_for: Annotated[tuple[ShortText, ...], Field(max_length=MAX_OPERATORS)] = ()
    not_before: Figure | None = None  # a Unix time
    stage: Stage = "waiting"


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """An agent's whole status. Each repeats all that is pending, so a lost one does no harm."""

    stamp: HeartbeatId
    length: Number  # of its ledger
    hash: ShortText  # of its newest entry
    complete: Number  # how much of that it holds with no gap
    granted: Number  # the counter of the ballot it has granted at the open position
    content: bool  # it has no shift, and knows of no pending declaration
    safe: bool  # it holds a quorum's leases
    echoes: dict[ShortText, HeartbeatId]  # the newest heartbeat that it has from each peer
    vouches: tuple[ShortText, ...]  # the peers to which it grants a lease
    statements: Annotated[Statements, Field(max_length=_MAX_CLAIMS)]
    waiting: Signed | None  # its declaration, until the ledger has it
    events: Number  # how many it has applied
    answers: dict[ShortText, str]  # by recent event: why it was not applied, or nothing
    nonces: tuple[ShortText, ...]  # from observers' recent probes
    counters: Counters
    confirms: Confirmations
    needs: Number  # the earliest position whose plan its users may still depend on
    progress: Progress
    wall_time: WallTime | None
    # Whom its proofs accuse. The proof of a fork accuses "".
    alarms: Annotated[tuple[ShortText, ...], Field(max_length=MAX_OPERATORS + 1)]
    # The entries whose stations have stopped serving. Its earlier confirmations of them are void.
    withdraws: Annotated[tuple[ShortText, ...], Field(max_length=MAX_WITHDRAWALS)] = ()
    # By guest, the stations that must wake since one that carried them has stopped serving.
    stranded: dict[ShortText, tuple[str, ...]] = field(default_factory=dict)
    fail_safe: bool = False  # its command runs every station, whatever the plan says
    stale: Number = 0  # how many of its stations stay on, for lack of a fresh load from the feed
    # By the hash of each roster that it or a peer approves.
    proposals: Annotated[
        dict[ShortText, Stance], Field(max_length=MAX_OPERATORS * MAX_APPROVALS)
    ] = field(default_factory=dict)
    fed_at: Figure | None = None  # the `sent_at` of the newest measurements that it has taken
    # For the entries that it wants confirmed. A simulated cluster has no receipts or releases.
    receipts: Annotated[tuple[Receipt, ...], Field(max_length=MAX_RUNS)] = ()
    release: Release | None = None
    kind: Literal["heartbeat"] = "heartbeat"


@dataclass(frozen=True, slots=True)
class Declare:
    """A new declaration, for whoever holds the lock first. Heartbeats repeat it to everyone."""

    signed: Signed
    # Everyone who declares for the same event or slot.
    together: Annotated[tuple[ShortText, ...], Field(max_length=MAX_OPERATORS)]
    kind: Literal["declare"] = "declare"


@dataclass(frozen=True, slots=True)
class Inquiry:
    """An agent that has just started asks what its peers know of it."""

    nonce: ShortText
    asked: tuple[ShortText, ...]  # the peers that have yet to report
    recovering: bool = False
    until: Number = 0  # the length that the ledger must reach before it can vote again
    kind: Literal["inquiry"] = "inquiry"


@dataclass(frozen=True, slots=True)
class Report:
    """A peer's answer to an inquiry."""

    nonce: ShortText
    length: Number
    vote: Vote | None  # for one that recovers in a roster of two
    life: Number  # the latest of the asker's lives that it has heard from
    furthest: str  # the asker's own signed heartbeat that showed most progress, if any
    accept: Mark = ""  # its signature on the proposal that `vote` has accepted
    kind: Literal["report"] = "report"


@dataclass(frozen=True, slots=True)
class Order:
    """What an event asks of one operator."""

    events: Number  # the target's count of events, which a replay will not match
    slot: Number | None = None  # moving the clock undoes earlier changes
    changes: EventChanges = field(default_factory=dict)
    # a simulated slot that is over, and its last entry
    closes: tuple[Number, ShortText] | None = None


@dataclass(frozen=True, slots=True)
class Event:
    """A driver changes the figures or the slot of each operator that `orders` names."""

    id: ShortText
    orders: dict[ShortText, Order]
    kind: Literal["event"] = "event"


@dataclass(frozen=True, slots=True)
class Deadline:
    """A driver asks the agents to stop shifting in the game that began at this position."""

    game_position: Number  # it is void for any other game
    kind: Literal["deadline"] = "deadline"


@dataclass(frozen=True, slots=True)
class Probe:
    """An observer asks agents to repeat a nonce, which shows that their heartbeats are fresh."""

    nonce: ShortText
    urgent: bool = False  # answer now, not with the next heartbeat
    fetch: tuple[ShortText, Number] | None = None  # ask this agent for entries from this position
    proofs: bool = False  # ask for the proofs behind the alarms
    kind: Literal["probe"] = "probe"


@dataclass(frozen=True, slots=True)
class Command:
    """What one operator's stations should do now. Once it expires, they are all to be on."""

    version: Number  # the length of the ledger whose plan this is
    fail_safe: bool  # every station is on, and keeps its guests
    expires_at: Figure  # in Unix time
    stations: tuple[StationCommand, ...]
    kind: Literal["stations"] = "stations"


@dataclass(frozen=True, slots=True)
class RadioReport:
    """A controller tells its agent what the radios really do. The operator's own key signs it."""

    # The life and sequence of the newest command that the controller had acted on before it asked
    # the radios. The agent dates the report by that command, so a replayed report soon lapses.
    command: tuple[Number, Number]
    stations: tuple[StationState, ...]
    kind: Literal["radios"] = "radios"


class Measured(NamedTuple):
    """A load to declare, and the Unix time from which it is too old to plan on."""

    load: Figure
    stale_at: Figure


@dataclass(frozen=True, slots=True)
class Measurements:
    """A feed gives its agent all the loads that it knows. The operator's own key signs them."""

    sent_at: Figure  # in Unix time; the agent takes only messages that are newer than its last
    newest_at: Figure  # the Unix time of the newest figure, which tells the feed's age
    loads: dict[str, Measured]  # by the key that an event would use, such as "load.a1"
    stop: bool = False  # the operator no longer has a feed, and goes back to its schedule
    kind: Literal["measurements"] = "measurements"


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
    | RadioReport
    | Measurements
)

CODEC: TypeAdapter[Envelope[Message]] = TypeAdapter(
    Envelope[Annotated[Message, Field(discriminator="kind")]]
)
