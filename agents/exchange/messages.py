"""The exchange's messages, and the topics that carry them."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from agents.folder.lineage import MAX_ROSTER_BYTES
from agents.ledger.roster import Hash
from broker.ledger import Certified

QUESTIONS_TOPIC = "rosters"
CHUNK_BYTES = 1 << 16
_MAX_MESSAGE_BYTES = 2 * CHUNK_BYTES  # A chunk grows by a third in Base64.

Party = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
"""The random name of one connection to the exchange."""
Size = Annotated[int, Field(ge=0, le=MAX_ROSTER_BYTES)]


def party_topic(party: str) -> str:
    """Return the topic for messages that are meant for one party only."""
    return f"{QUESTIONS_TOPIC}/{party}"


@dataclass(frozen=True)
class WantRoster:
    sender: Party
    roster: Hash
    kind: Literal["want-roster"] = "want-roster"


@dataclass(frozen=True)
class Offer:
    sender: Party
    roster: Hash
    size: Size
    kind: Literal["offer"] = "offer"


@dataclass(frozen=True)
class WantChunk:
    sender: Party
    roster: Hash
    offset: Size
    kind: Literal["want-chunk"] = "want-chunk"


@dataclass(frozen=True)
class Chunk:
    sender: Party
    roster: Hash
    offset: Size
    data: bytes
    kind: Literal["chunk"] = "chunk"


@dataclass(frozen=True)
class WantEnding:
    sender: Party
    roster: Hash
    kind: Literal["want-ending"] = "want-ending"


@dataclass(frozen=True)
class Ending:
    sender: Party
    roster: Hash  # the one that it ends
    certified: Certified
    kind: Literal["ending"] = "ending"


Question = WantRoster | WantChunk | WantEnding
Answer = Offer | Chunk | Ending

_CODEC = TypeAdapter[Question | Answer](
    Annotated[Question | Answer, Field(discriminator="kind")],
    config=ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"),
)


def encode(message: Question | Answer) -> bytes:
    return _CODEC.dump_json(message)


def decode(data: bytes) -> Question | Answer | None:
    """Return the message in these bytes, or None if they are malformed or too many."""
    try:
        return _CODEC.validate_json(data) if len(data) <= _MAX_MESSAGE_BYTES else None
    except ValidationError:
        return None
