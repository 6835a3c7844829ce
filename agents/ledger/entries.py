"""What a ledger entry holds: the evidence for one change, and the whole state after it."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, TypeAdapter

from broker.ledger import Entry, Number, ShortText
from broker.signing import Signature
from shared.clock import WakeSeconds
from shared.game.coalitions import Coalition, Partition, coalition_of, named
from shared.models import AnyOperator, AnyPlan

MAX_CHANGES = 600
MAX_SPANS = 64

Figure = Annotated[float, Field(allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=-1e100, le=1e100)]  # so that no bill can overflow
Changes = Annotated[
    dict[Annotated[str, Field(max_length=128)], Figure], Field(max_length=MAX_CHANGES)
]
Statements = dict[ShortText, Signature]
ResetCause = Literal["cycle", "undefined", "deadline"]


class Rates(NamedTuple):
    """What an hour under one entry means for one operator, beside going alone."""

    position: Number
    hash: ShortText  # as `short_hash` gives it
    transfer: Amount
    kw_saved: Amount
    co2_saved_kg: Amount | None


class Span(NamedTuple):
    """A time in which an operator followed an entry: Unix time, or a simulation's hours."""

    start: Amount
    end: Amount
    rates: Rates


def short_hash(entry: Entry) -> str:
    return entry.hash[:16]


@dataclass(frozen=True)
class Declaration:
    operator: AnyOperator
    version: Number
    slot: Number
    hour: Figure
    events: Number  # how many it has applied
    cause: ShortText = ""  # the last of them
    changes: Changes = field(default_factory=dict)  # what they changed in this slot
    rejoins: Number | None = None  # the position of the suspension that it answers
    # when the slot began, in ISO 8601, if the operator follows the wall clock
    starts: ShortText = ""
    wake_seconds: WakeSeconds = 0.0
    incarnation: ShortText = ""  # drawn at random by each recovery
    spans: Annotated[tuple[Span, ...], Field(max_length=MAX_SPANS)] = ()
    closed: Figure | None = None  # it will attest no earlier Unix time. Format 1 has none.

    @cached_property
    def digest(self) -> str:
        """Names its figures."""
        return hashlib.sha256(OPERATOR.dump_json(self.operator, exclude_defaults=True)).hexdigest()

    @cached_property
    def statement(self) -> str:
        """Leaving defaults out keeps old signatures good when a later format adds a field."""
        fields = DECLARATION.dump_python(self, mode="json", exclude_defaults=True)
        return "declare/" + json.dumps(fields, sort_keys=True, separators=(",", ":"))


@dataclass(frozen=True)
class Signed:
    declaration: Declaration
    signature: Signature

    @property
    def name(self) -> str:
        return self.declaration.operator.name


@dataclass(frozen=True)
class Declarations:
    signed: tuple[Signed, ...]
    kind: Literal["declarations"] = "declarations"


@dataclass(frozen=True)
class Shift:
    mover: ShortText
    target: tuple[ShortText, ...]  # empty when it goes alone
    gain: Figure
    signature: Signature = ""
    kind: Literal["shift"] = "shift"

    def statement(self, previous: str) -> str:
        return f"shift/{previous}/{'+'.join(self.target)}"


@dataclass(frozen=True)
class Suspension:
    operator: ShortText
    statements: Statements
    kind: Literal["suspension"] = "suspension"


@dataclass(frozen=True)
class Reinstatement:
    signed: Signed
    statements: Statements
    kind: Literal["reinstatement"] = "reinstatement"


@dataclass(frozen=True)
class Reset:
    cause: ResetCause
    statements: Statements = field(default_factory=dict)  # for a deadline
    operator: ShortText = ""  # for an undefined payoff: who cannot weigh its choices
    kind: Literal["reset"] = "reset"


@dataclass(frozen=True)
class Bar:
    coalition: tuple[ShortText, ...]
    statements: Statements


Change = Declarations | Suspension | Reinstatement
"""What changes the game from outside."""


@dataclass(frozen=True)
class TooHard:
    """Bars coalitions. A change that cannot be planned without the bars comes along with them."""

    bars: tuple[Bar, ...]
    along: Annotated[Change, Field(discriminator="kind")] | None = None
    kind: Literal["too-hard"] = "too-hard"


@dataclass(frozen=True)
class Filler:
    """Changes nothing. It moves the ledger past the positions where votes were lost."""

    operator: ShortText  # who is recovering
    kind: Literal["filler"] = "filler"


Evidence = Change | Shift | Reset | TooHard | Filler


def declared_in(evidence: Evidence | None) -> tuple[Signed, ...]:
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
    declarations: dict[ShortText, Declaration]
    suspended: dict[ShortText, Number]  # with the position of each suspension
    partition: tuple[tuple[ShortText, ...], ...]
    plans: tuple[AnyPlan, ...]  # one for each coalition
    shifts: Number = 0  # in the whole ledger
    game_position: Number = 0  # of the last entry that changed the game
    game_shifts: Number = 0  # since then
    # digests of the partitions left since then, unless Shapley's
    visited: tuple[ShortText, ...] = ()
    halt: ResetCause | None = None
    barred: tuple[tuple[ShortText, ...], ...] = ()  # too hard, until a member's figures change

    def plans_by_coalition(self, names: Sequence[str]) -> dict[Coalition, AnyPlan]:
        return dict(zip(self.coalitions(names), self.plans, strict=True))

    def coalitions(self, names: Sequence[str]) -> Partition:
        return tuple(coalition_of(coalition, names) for coalition in self.partition)

    def undeclared(self, names: Sequence[str]) -> list[str]:
        return [n for n in names if n not in self.declarations and n not in self.suspended]

    def with_declaration(self, new: Declaration) -> "State":
        """New figures lift the bars on their operator. Spans stay behind, in the evidence."""
        name = new.operator.name
        same = name in self.declarations and self.declarations[name].operator == new.operator
        barred = tuple(each for each in self.barred if same or name not in each)
        known = self.declarations | {name: replace(new, spans=())}
        return replace(self, declarations=known, barred=barred)

    def stands_apart(self, name: str) -> bool:
        """Whether the others play without this operator, whose stations are then all on."""
        return name in self.suspended or (name,) in self.barred

    def version_of(self, name: str) -> int:
        return self.declarations[name].version if name in self.declarations else 0


@dataclass(frozen=True)
class Record:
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
    if entry:
        return read_record(entry).state
    return State({}, {}, tuple((name,) for name in names), ((),) * len(names))


# A claim is signed as "<claim>/<hash of the newest entry>".
DEADLINE_CLAIM = "deadline"


def lost_claim(name: str) -> str:
    return f"lost/{name}"


def heard_claim(name: str) -> str:
    return f"heard/{name}"


def hard_claim(coalition: Coalition, names: Sequence[str], known: Mapping[str, Declaration]) -> str:
    """That this coalition's problem, with these figures, was not solved in time."""
    figures = "/".join(known[n].digest if n in known else "" for n in named(coalition, names))
    return f"hard/{coalition:x}/{hashlib.sha256(figures.encode()).hexdigest()[:32]}"


def claimed_hard(claim: str) -> Coalition:
    """The coalition of a hard claim, or the empty one for any other text."""
    match = re.fullmatch(r"hard/([0-9a-f]{1,16})/[0-9a-f]{32}", claim)
    return int(match[1], 16) if match else 0
