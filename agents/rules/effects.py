"""What an agent's state machine asks of the world: effects to perform in order, and solves."""

from dataclasses import dataclass

from agents.ledger.entries import Declaration, Evidence, Rates, Reset, Shift, Span, State
from agents.ledger.referee import InvalidEntryError, Referee
from broker.evidence import Proof
from broker.ledger import Certified, Entry
from broker.lock import Vote
from shared.game.coalitions import Coalition


@dataclass(frozen=True, slots=True)
class Send:
    topic: str
    data: bytes
    retain: bool = False


@dataclass(frozen=True, slots=True)
class Append:
    entries: tuple[Certified, ...]


@dataclass(frozen=True, slots=True)
class Recall:
    """Read the stored entries from `first` on, and give them to `Agent.serve`."""

    topic: str
    first: int


@dataclass(frozen=True, slots=True)
class Keep:
    """Store all the proof that a member has lied."""

    proofs: tuple[Proof, ...]


@dataclass(frozen=True, slots=True)
class Jot:
    """Note the spans that no declaration holds yet. To lose them only shortens a bill."""

    spans: tuple[Span, ...]


@dataclass(frozen=True, slots=True)
class Refusal:
    """The ledger has forgotten votes. Store that, so that it never votes again, and stop."""

    cause: str


@dataclass(frozen=True, slots=True)
class Recovered:
    """The ledger may vote again. Store that, and start an agent on it."""


Effect = Send | Append | Recall | Vote | Declaration | Keep | Jot | Refusal | Recovered
"""What is to be stored must be durable before any later effect."""


@dataclass(eq=False)
class Check:
    previous: Entry | None
    entry: Entry
    valid: bool | None = None

    def run(self, referee: Referee) -> bool:
        try:
            referee.check(self.previous, self.entry)
        except InvalidEntryError:
            return False
        return True


@dataclass(eq=False)
class Look:
    state: State
    name: str
    history: frozenset[Coalition]

    def run(self, referee: Referee) -> Shift | Reset | None:
        return referee.look(self.state, self.name, self.history)


@dataclass(eq=False)
class Write:
    previous: Entry | None
    evidence: Evidence

    def run(self, referee: Referee) -> Entry:
        return referee.write(self.previous, self.evidence)


@dataclass(eq=False)
class Trial:
    """See for oneself whether a coalition is as hard as another voter says."""

    state: State
    coalition: Coalition

    def run(self, referee: Referee) -> None:
        referee.try_solving(self.state, self.coalition)


@dataclass(eq=False)
class Price:
    entry: Entry
    name: str
    is_done: bool = False
    rates: Rates | None = None

    def run(self, referee: Referee) -> Rates | None:
        return referee.rates(self.entry, self.name)


Solve = Check | Look | Write | Trial | Price
Answer = bool | Shift | Reset | Entry | Rates | None
