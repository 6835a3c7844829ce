"""What a ledger entry holds: the evidence for one change, and the whole state after it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from broker.ledger import Entry, Number, Word
from broker.signing import Signature
from shared.coalitions import Partition, coalition_of
from shared.model import Operator
from shared.plans import Plan

Figure = Annotated[float, Field(allow_inf_nan=False)]
Changes = Annotated[dict[Annotated[str, Field(max_length=128)], Figure], Field(max_length=600)]
Statements = dict[Word, Signature]
ResetCause = Literal["cycle", "undefined", "deadline"]


@dataclass(frozen=True)
class Declaration:
    operator: Operator
    version: Number
    slot: Number
    hour: Figure
    events: Number  # how many it has applied
    cause: Word = ""  # the last of them
    changes: Changes = field(default_factory=dict)  # what they changed in this slot
    rejoins: Number | None = None  # the position of the suspension that it answers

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
    mover: Word
    target: tuple[Word, ...]  # empty when it goes alone
    gain: Figure
    signature: Signature = ""
    kind: Literal["shift"] = "shift"

    def statement(self, previous: str) -> str:
        return f"shift/{previous}/{'+'.join(self.target)}"


@dataclass(frozen=True)
class Suspension:
    operator: Word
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
    operator: Word = ""  # for an undefined payoff: who cannot weigh its choices
    kind: Literal["reset"] = "reset"


Evidence = Declarations | Shift | Suspension | Reinstatement | Reset


@dataclass(frozen=True)
class State:
    declarations: dict[Word, Declaration]
    suspended: dict[Word, Number]  # with the position of each suspension
    partition: tuple[tuple[Word, ...], ...]
    plans: tuple[Plan, ...]  # one for each coalition
    shifts: Number = 0  # in the whole ledger
    game_position: Number = 0  # of the last entry that changed the game
    game_shifts: Number = 0  # since then
    visited: tuple[Word, ...] = ()  # digests of the partitions left since then, unless Shapley's
    halt: ResetCause | None = None

    def coalitions(self, names: Sequence[str]) -> Partition:
        return tuple(coalition_of(coalition, names) for coalition in self.partition)

    def undeclared(self, names: Sequence[str]) -> list[str]:
        return [n for n in names if n not in self.declarations and n not in self.suspended]

    def version_of(self, name: str) -> int:
        return self.declarations[name].version if name in self.declarations else 0


@dataclass(frozen=True)
class Record:
    evidence: Annotated[Evidence, Field(discriminator="kind")]
    state: State


DECLARATION = TypeAdapter(Declaration)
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
