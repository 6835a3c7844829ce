"""What an agent starts from: its settings, and the contents of its disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

from agents.ledger.entries import Declaration, Span
from agents.ledger.pricing import Pricing
from agents.rules.wall_clock import WallClock
from broker.chain import Chain
from broker.evidence import Proof
from broker.lock import Vote
from broker.presence import DEFAULT_HOLD_S
from broker.signing import Signer, Voters
from shared.clock import Clock
from shared.model import Model
from shared.models import DEFAULT_MODEL, AnySchedule
from shared.timetable import Timetable


@dataclass(frozen=True)
class Traffic:
    """One operator's figures for every slot, and when each slot starts."""

    clock: Clock
    schedule: AnySchedule
    timetable: Timetable | None = None  # only where the slots do not follow the wall clock


@dataclass(frozen=True)
class Identity:
    """An agent's key, its roster's voters and its private settings."""

    name: str
    key: Signer
    voters: Voters
    obeys: tuple[str, ...]  # the public keys whose events it applies
    traffic: Traffic
    wake_seconds: float = 0.0  # how long a sleeping station takes to serve again
    wall_clock: WallClock | None = None  # None if only events change the slot
    model: Model = DEFAULT_MODEL
    simulated: bool = False  # whether it bills a driver's simulated hours instead of real time
    hold_seconds: float = DEFAULT_HOLD_S  # how long an echo, a confirmation and a command last
    min_on_seconds: float = 0.0  # how long a station that has woken stays on
    controlled: bool = False  # whether a controller is known to report on its radios
    # Whether tariffs and sleep hours follow real time although the slot does not, and where.
    follows_time_of_day: bool = False
    zone: tzinfo | None = None  # None is the machine's
    pricing: Pricing | None = None  # if the roster has an agreed price

    def sign(self, statement: str) -> str:
        return self.voters.sign(self.key, statement)


@dataclass(frozen=True)
class StoredState:
    """What an agent's disk holds when it starts."""

    chain: Chain
    vote: Vote
    declared: Declaration | None  # its own last declaration
    proofs: tuple[Proof, ...] = ()
    spans: tuple[Span, ...] = ()  # billable time that no declaration held yet
    notes: Mapping[str, str] = field(default_factory=dict)  # from `StoreNote`, by name

    @property
    def next_life(self) -> int:
        """The number of the run that starts now, which is its first declaration's version."""
        return (self.declared.version if self.declared else 0) + 1
