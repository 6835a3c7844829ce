"""All that an agent is given, and what its disk holds when it starts."""

from dataclasses import dataclass

from agents.ledger.entries import Declaration, Span
from agents.rules.declarer import Traffic
from agents.rules.wall_clock import WallClock
from broker.chain import Chain
from broker.evidence import Proof
from broker.lock import Vote
from broker.signing import Signer, Voters
from shared.model import Model
from shared.models import DEFAULT_MODEL


@dataclass(frozen=True)
class Identity:
    name: str
    key: Signer
    voters: Voters
    obeys: tuple[str, ...]
    traffic: Traffic
    wake_seconds: float = 0.0
    wall_clock: WallClock | None = None
    model: Model = DEFAULT_MODEL
    simulated: bool = False  # its time is the driver's hours


@dataclass(frozen=True)
class Memory:
    chain: Chain
    vote: Vote
    declared: Declaration | None
    proofs: tuple[Proof, ...] = ()
    jotted: tuple[Span, ...] = ()
