"""The contents of a ledger entry, which are also its format on the wire and on disk.

An entry's payload is a `Record`: the evidence for one change, and the whole `State` after it. So an
agent needs only the newest entry to act, and only two neighbouring entries to check the later one.
`referee.py` holds the rules that lead from one state to the next.

Evidence is either signed by the operator that it concerns, as declarations and shifts are, or
backed by a quorum's signatures on a claim, such as that an operator is lost.
"""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from agents.ledger.receipts import MAX_CHARGES, Charge
from agents.ledger.receipts import MAX_SPANS as MAX_SPANS
from agents.ledger.receipts import Rates as Rates
from agents.ledger.receipts import Span as Span
from broker.ledger import Entry, Number, ShortText
from broker.signing import PublicKey, Signature
from shared.clock import WakeSeconds
from shared.game.coalitions import Coalition, Partition, coalition_of, named
from shared.game.rules import MAX_OPERATORS
from shared.model import MAX_CHANGES as MAX_CHANGES
from shared.models import AnyOperator, AnyPlan

Figure = Annotated[float, Field(allow_inf_nan=False)]
EventChanges = dict[Annotated[str, Field(max_length=128)], Figure]
Changes = Annotated[EventChanges, Field(max_length=MAX_CHANGES)]  # those that end with the slot
Statements = dict[ShortText, Signature]  # signatures on one claim, by operator
ResetCause = Literal["cycle", "undefined", "deadline"]


def short_hash(entry: Entry) -> str:
    return entry.hash[:16]


@dataclass(frozen=True)
class Declaration:
    """An operator's figures for one slot, with the time that it attests for billing."""

    operator: AnyOperator
    version: Number
    slot: Number
    hour: Figure
    events: Number  # how many events the operator has applied
    cause: ShortText = ""  # the id of the last of those events
    changes: Changes = field(default_factory=dict)  # what events changed in this slot
    rejoins: Number | None = None  # the position of the suspension that it answers
    # when the slot began, in ISO 8601, if the operator follows the wall clock
    starts: ShortText = ""
    wake_seconds: WakeSeconds = 0.0
    incarnation: ShortText = ""  # drawn at random by each recovery
    spans: Annotated[tuple[Span, ...], Field(max_length=MAX_SPANS)] = ()
    charges: Annotated[tuple[Charge, ...], Field(max_length=MAX_CHARGES)] = ()  # to its guests
    # The operator will attest no Unix time before this one. Format 1 lacks it.
    closed: Figure | None = None
    # The keys that outlast the slot, such as "down.a1". The controller's reports are among them.
    lasting: Annotated[EventChanges, Field(exclude_if=lambda keys: not keys)] = field(
        default_factory=dict
    )
    # The stations that are down by the controller's report and by no event, as places among the
    # sorted names of all that are down. So they keep their meaning when the stations change.
    only_reported: Annotated[tuple[Number, ...], Field(exclude_if=lambda places: not places)] = ()
    fed: Annotated[bool, Field(exclude_if=lambda fed: not fed)] = False  # its loads are measured

    def without_billing(self) -> "Declaration":
        """Return the declaration as the state holds it, with neither spans nor charges."""
        return replace(self, spans=(), charges=())

    @cached_property
    def digest(self) -> str:
        """A hash of the operator's figures, which identifies the problems that use them."""
        return hashlib.sha256(OPERATOR.dump_json(self.operator, exclude_defaults=True)).hexdigest()

    @cached_property
    def statement(self) -> str:
        """The text to sign. It omits defaults, so a new field leaves old signatures valid."""
        fields = DECLARATION.dump_python(self, mode="json", exclude_defaults=True)
        return "declare/" + json.dumps(fields, sort_keys=True, separators=(",", ":"))


@dataclass(frozen=True)
class Signed:
    """A declaration with its operator's signature."""

    declaration: Declaration
    signature: Signature

    @property
    def name(self) -> str:
        return self.declaration.operator.name


@dataclass(frozen=True)
class Declarations:
    """Evidence that some operators have new figures."""

    signed: tuple[Signed, ...]
    kind: Literal["declarations"] = "declarations"


@dataclass(frozen=True)
class Shift:
    """Evidence that an operator moves to another coalition: one step of Algorithm 1."""

    mover: ShortText
    target: tuple[ShortText, ...]  # empty when it goes alone
    gain: Figure
    signature: Signature = ""
    kind: Literal["shift"] = "shift"

    def statement(self, previous: str) -> str:
        """Return the text to sign, which ties the shift to the hash of the entry before it."""
        return f"shift/{previous}/{'+'.join(self.target)}"


@dataclass(frozen=True)
class Suspension:
    """Evidence that a quorum cannot hear an operator, so the others play without it."""

    operator: ShortText
    statements: Statements
    kind: Literal["suspension"] = "suspension"


@dataclass(frozen=True)
class Reinstatement:
    """Evidence that a quorum hears a suspended operator again, with its new declaration."""

    signed: Signed
    statements: Statements
    kind: Literal["reinstatement"] = "reinstatement"


@dataclass(frozen=True)
class Reset:
    """Evidence that the search must end in a fallback partition, until the game next changes."""

    cause: ResetCause
    statements: Statements = field(default_factory=dict)  # for a deadline
    operator: ShortText = ""  # for an undefined payoff: who cannot weigh its choices
    kind: Literal["reset"] = "reset"


@dataclass(frozen=True)
class Bar:
    """A quorum's statements that a coalition's problem was not solved in time."""

    coalition: tuple[ShortText, ...]
    statements: Statements


Change = Declarations | Suspension | Reinstatement
"""The evidence that changes the game itself, and so starts a new search."""


@dataclass(frozen=True)
class TooHard:
    """Evidence that bars coalitions. `along` is a change that needs the bars to be planned."""

    bars: tuple[Bar, ...]
    along: Annotated[Change, Field(discriminator="kind")] | None = None
    kind: Literal["too-hard"] = "too-hard"


@dataclass(frozen=True)
class Filler:
    """An entry that changes nothing, to move the ledger past positions where votes were lost."""

    operator: ShortText  # who is recovering
    kind: Literal["filler"] = "filler"


@dataclass(frozen=True)
class Succession:
    """Evidence that the roster gives way to another. Only the successor's voters may follow it.

    The state after it is that of an empty ledger of the successor's members.
    """

    roster: ShortText  # the successor's hash
    members: Annotated[
        tuple[tuple[ShortText, PublicKey], ...], Field(min_length=1, max_length=MAX_OPERATORS)
    ]
    approvals: Statements = field(default_factory=dict)  # on `approval(roster)`
    # A quorum's claims that it holds the successor, that the approvals suffice for what changes,
    # and that the time for it has come. There are none if the entry was signed offline.
    statements: Statements = field(default_factory=dict)
    kind: Literal["succession"] = "succession"


Evidence = Change | Shift | Reset | TooHard | Filler | Succession


def declared_in(evidence: Evidence | None) -> tuple[Signed, ...]:
    """Return the signed declarations that a piece of evidence carries."""
    match evidence:
        case Declarations(signed):
            return signed
        case Reinstatement(one):
            return (one,)
        case TooHard(along=along):
            return declared_in(along)
    return ()


@dataclass(frozen=True)
class State:
    """Everything that the operators have agreed, as of one entry."""

    declarations: dict[ShortText, Declaration]
    suspended: dict[ShortText, Number]  # with the position of each suspension
    partition: tuple[tuple[ShortText, ...], ...]
    plans: tuple[AnyPlan, ...]  # one for each coalition
    shifts: Number = 0  # in the whole ledger
    game_position: Number = 0  # of the last entry that changed the game
    game_shifts: Number = 0  # since that entry
    # Digests of the partitions left since that entry, to detect a cycle. Shapley's rule has no
    # cycles, so under it none are kept.
    visited: tuple[ShortText, ...] = ()
    halt: ResetCause | None = None  # why the search ended in a fallback, if it did
    barred: tuple[tuple[ShortText, ...], ...] = ()  # too hard, until a member's figures change
    # The price in force for a kWh, if the roster has an agreed price. See `pricing.py`.
    price: Annotated[Figure | None, Field(exclude_if=lambda price: price is None)] = None
    # The longest that a guest can have relied on one confirmation under any earlier roster.
    earlier_reliance_s: Annotated[Figure, Field(exclude_if=lambda seconds: not seconds)] = 0.0

    def plans_by_coalition(self, names: Sequence[str]) -> dict[Coalition, AnyPlan]:
        return dict(zip(self.coalitions(names), self.plans, strict=True))

    def coalitions(self, names: Sequence[str]) -> Partition:
        return tuple(coalition_of(coalition, names) for coalition in self.partition)

    def undeclared(self, names: Sequence[str]) -> list[str]:
        return [n for n in names if n not in self.declarations and n not in self.suspended]

    def with_declaration(self, new: Declaration) -> "State":
        """Return the state with this declaration in place of its operator's last.

        If the figures changed, the bars on the operator's coalitions are lifted. Billed time is
        left out, because the evidence holds it and later entries need not repeat it.
        """
        name = new.operator.name
        same = name in self.declarations and self.declarations[name].operator == new.operator
        barred = tuple(each for each in self.barred if same or name not in each)
        known = self.declarations | {name: new.without_billing()}
        return replace(self, declarations=known, barred=barred)

    def stands_apart(self, name: str) -> bool:
        """Whether the others play without this operator, whose stations are then all on."""
        return name in self.suspended or (name,) in self.barred

    def version_of(self, name: str) -> int:
        return self.declarations[name].version if name in self.declarations else 0


@dataclass(frozen=True)
class Record:
    """An entry's payload."""

    evidence: Annotated[Evidence, Field(discriminator="kind")]
    state: State


OPERATOR: TypeAdapter[AnyOperator] = TypeAdapter(AnyOperator)
DECLARATION = TypeAdapter(Declaration)
SPANS = TypeAdapter(tuple[Span, ...])
RECORD = TypeAdapter(Record)


@lru_cache(8)
def read_record(entry: Entry) -> Record:
    return RECORD.validate_json(entry.payload)


def state_after(entry: Entry | None, names: Sequence[str]) -> State:
    """Return an entry's state, or for None that of an empty ledger, with everyone alone."""
    if entry:
        return read_record(entry).state
    return State({}, {}, tuple((name,) for name in names), ((),) * len(names))


# A claim is signed as "<claim>/<hash of the newest entry>".
DEADLINE_CLAIM = "deadline"


def lost_claim(name: str) -> str:
    return f"lost/{name}"


def heard_claim(name: str) -> str:
    return f"heard/{name}"


def ending_claim(ending: Succession) -> str:
    """Return the claim that these approvals let this roster, with these members, take over now."""
    terms = json.dumps([ending.roster, ending.members, sorted(ending.approvals)])
    return f"end/{hashlib.sha256(terms.encode()).hexdigest()[:48]}"


def is_ending_claim(claim: str) -> bool:
    return re.fullmatch(r"end/[0-9a-f]{48}", claim) is not None


def hard_claim(coalition: Coalition, names: Sequence[str], known: Mapping[str, Declaration]) -> str:
    """Return the claim that this coalition's problem, with these figures, took too long."""
    figures = "/".join(known[n].digest if n in known else "" for n in named(coalition, names))
    return f"hard/{coalition:x}/{hashlib.sha256(figures.encode()).hexdigest()[:32]}"


def claimed_hard(claim: str) -> Coalition:
    """Return the coalition of a hard claim, or the empty coalition for any other text."""
    match = re.fullmatch(r"hard/([0-9a-f]{1,16})/[0-9a-f]{32}", claim)
    return int(match[1], 16) if match else 0
