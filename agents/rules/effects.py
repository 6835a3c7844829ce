"""What a state machine asks its runtime to send, store or read."""

from dataclasses import dataclass

from agents.ledger.entries import Declaration, Span
from broker.evidence import Proof
from broker.ledger import Certified
from broker.lock import Vote


@dataclass(frozen=True, slots=True)
class Send:
    topic: str
    data: bytes
    retain: bool = False


@dataclass(frozen=True, slots=True)
class StoreEntries:
    """Add committed entries to the stored ledger."""

    entries: tuple[Certified, ...]


@dataclass(frozen=True, slots=True)
class ReadEntries:
    """Read the stored entries from position `first` on, and give them to `Agent.serve`."""

    topic: str
    first: int


@dataclass(frozen=True, slots=True)
class StoreProofs:
    """Replace the stored proofs that a member has lied."""

    proofs: tuple[Proof, ...]


@dataclass(frozen=True, slots=True)
class StoreSpans:
    """Replace the stored spans that no declaration holds yet. Losing them only shortens a bill."""

    spans: tuple[Span, ...]


@dataclass(frozen=True, slots=True)
class StoreNote:
    """Replace the text that a component keeps under this name, for the agent's next start."""

    name: str
    text: str


@dataclass(frozen=True, slots=True)
class StopAsStale:
    """Mark the disk as an old copy that has forgotten votes and must never vote, and stop."""

    cause: str


@dataclass(frozen=True, slots=True)
class FinishRecovery:
    """Mark the disk as fit to vote again, and start an agent on it."""


Effect = (
    Send
    | StoreEntries
    | ReadEntries
    | Vote
    | Declaration
    | StoreProofs
    | StoreSpans
    | StoreNote
    | StopAsStale
    | FinishRecovery
)
"""Effects are performed in order. A `Vote`, a `Declaration` or a `StoreNote` replaces what was
stored, and must be durable before any later effect.
"""
