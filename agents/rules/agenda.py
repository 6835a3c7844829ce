"""Business that any agent may write: declarations it has heard, and claims a majority signed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from agents.ledger.entries import (
    DEADLINE_CLAIM,
    Bar,
    Change,
    Declaration,
    Declarations,
    Evidence,
    Filler,
    Reinstatement,
    Reset,
    Signed,
    State,
    Statements,
    Suspension,
    TooHard,
    claimed_hard,
    declared_in,
    hard_claim,
    heard_claim,
    lost_claim,
)
from broker.envelope import RefusedError
from broker.signing import Voters
from shared.game.coalitions import Coalition, coalition_of, contains, named
from shared.model import Model

MAX_HARD_CLAIMS = 32  # by one voter at one position


class Agenda:
    def __init__(self, voters: Voters, model: Model, state: State, hashed: str) -> None:
        self._voters = voters
        self._model = model
        self._names = tuple(voters.keys)
        self._known_claims = {DEADLINE_CLAIM} | {
            claim(name) for name in self._names for claim in (lost_claim, heard_claim)
        }
        self.waiting: dict[str, Signed] = {}
        self.awaited: tuple[tuple[str, ...], str] = (), ""  # who else declares, and for what cause
        self.recovering: tuple[str, int] | None = None  # who needs the ledger to grow, and how far
        self.turn_to(state, hashed)

    def turn_to(self, state: State, hashed: str) -> None:
        self._state = state
        self._hashed = hashed
        self._statements: dict[str, Statements] = {}
        self._hard: dict[str, Coalition] = {}  # by claim
        self.waiting = {
            name: signed
            for name, signed in self.waiting.items()
            if signed.declaration.version > state.version_of(name)
        }

    def hear(self, name: str, signed: Signed) -> None:
        known = self.waiting.get(name)
        version = known.declaration.version if known else self._state.version_of(name)
        if signed.declaration.version <= version:
            return
        if signed.name != name or not self._model.fits(signed.declaration.operator):
            raise RefusedError("not-allowed")
        if not self._voters.signed(name, signed.declaration.statement, signed.signature):
            raise RefusedError("bad-signature")
        self.waiting[name] = signed

    def witness(self, name: str, statements: Statements) -> None:
        for claim, signature in statements.items():
            if name in self._statements.get(claim, ()):
                continue
            coalition = claimed_hard(claim)
            if claim not in self._known_claims and not 0 < coalition < 1 << len(self._names):
                raise RefusedError("malformed")
            if not self._voters.signed(name, f"{claim}/{self._hashed}", signature):
                raise RefusedError("bad-signature")
            if coalition:
                if sum(name in self._statements[each] for each in self._hard) >= MAX_HARD_CLAIMS:
                    continue
                self._hard[claim] = coalition
            self._statements.setdefault(claim, {})[name] = signature

    def holds_news_of(self, name: str) -> bool:
        """Whether a declaration waits, of this operator or of any that is in the game."""
        return any(each == name or each not in self._state.suspended for each in self.waiting)

    def rejoining(self) -> list[str]:
        return [
            name
            for name, position in self._state.suspended.items()
            if name in self.waiting and self.waiting[name].declaration.rejoins == position
        ]

    @property
    def newest(self) -> dict[str, Declaration]:
        """Each operator's newest declaration, whether or not the ledger has it."""
        return self._state.declarations | {n: s.declaration for n, s in self.waiting.items()}

    def doubted(self, name: str) -> dict[str, tuple[State, Coalition]]:
        """The problems that others call too hard and this voter has not, by their claim."""
        claims = [claim for claim in self._hard if name not in self._statements[claim]]
        state = replace(self._state, declarations=self.newest, barred=()) if claims else self._state
        return {
            claim: (state, self._hard[claim])
            for claim in claims
            if self._is_about(claim, state.declarations)
        }

    def next_item(self, length: int) -> Evidence | None:
        state, change = self._state, self._next_change()
        if bars := self._bars(change):
            return TooHard(bars, change)
        if self.recovering and length < self.recovering[1]:
            return Filler(self.recovering[0])
        if change:
            return change
        playing = not state.halt and not state.undeclared(self._names)
        if playing and (backing := self._backing(DEADLINE_CLAIM)):
            return Reset("deadline", backing)
        return None

    def _next_change(self) -> Change | None:
        state = self._state
        for name in self._names if self._statements else ():
            if name not in state.suspended and (backing := self._backing(lost_claim(name))):
                return Suspension(name, backing)
        for name in self.rejoining():
            if backing := self._backing(heard_claim(name)):
                return Reinstatement(self.waiting[name], backing)
        if declared := [n for n in self._names if n in self.waiting and n not in state.suspended]:
            return Declarations(tuple(self.waiting[name] for name in declared))
        return None

    def _bars(self, change: Change | None) -> tuple[Bar, ...]:
        """What a majority calls too hard among the figures that the change would leave."""
        if not self._hard:
            return ()
        state, bars = self._state, []
        for each in declared_in(change):
            state = state.with_declaration(each.declaration)
        barred = [coalition_of(each, self._names) for each in state.barred]
        for claim, coalition in sorted(self._hard.items(), key=lambda item: item[1]):
            is_new = not any(contains(coalition, each) for each in barred)
            backing = self._backing(claim)
            if backing and is_new and self._is_about(claim, state.declarations):
                barred.append(coalition)
                bars.append(Bar(named(coalition, self._names), backing))
        return tuple(bars)

    def _is_about(self, claim: str, known: Mapping[str, Declaration]) -> bool:
        coalition = self._hard[claim]
        declared = all(name in known for name in named(coalition, self._names))
        return declared and claim == hard_claim(coalition, self._names, known)

    def have_declared(self, names: Sequence[str], cause: str) -> bool:
        """Whether each one's newest declaration has this cause."""
        newest = self.newest
        return all(name in newest and newest[name].cause == cause for name in names)

    def _backing(self, claim: str) -> Statements:
        # Only the first majority, so that later statements do not make it a new draft.
        first = list(self._statements.get(claim, {}).items())[: self._voters.quorum]
        return dict(first) if len(first) == self._voters.quorum else {}
