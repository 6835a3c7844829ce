"""Business that any agent may write: declarations it has heard, and claims a majority signed."""

from collections.abc import Sequence

from agents.state import (
    DEADLINE_CLAIM,
    Declarations,
    Evidence,
    Reinstatement,
    Reset,
    Signed,
    State,
    Statements,
    Suspension,
    heard_claim,
    lost_claim,
)
from broker.envelope import RefusedError
from broker.signing import Voters


class Agenda:
    def __init__(self, voters: Voters, state: State, hashed: str) -> None:
        self._voters = voters
        self._names = tuple(voters.keys)
        self._known_claims = {DEADLINE_CLAIM} | {
            claim(name) for name in self._names for claim in (lost_claim, heard_claim)
        }
        self.waiting: dict[str, Signed] = {}
        self.turn_to(state, hashed)

    def turn_to(self, state: State, hashed: str) -> None:
        self._state = state
        self._hashed = hashed
        self._statements: dict[str, Statements] = {}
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
        if signed.name != name:
            raise RefusedError("not-allowed")
        if not self._voters.signed(name, signed.declaration.statement, signed.signature):
            raise RefusedError("bad-signature")
        self.waiting[name] = signed

    def witness(self, name: str, statements: Statements) -> None:
        for claim, signature in statements.items():
            if name in self._statements.get(claim, ()):
                continue
            if claim not in self._known_claims:
                raise RefusedError("malformed")
            if not self._voters.signed(name, f"{claim}/{self._hashed}", signature):
                raise RefusedError("bad-signature")
            self._statements.setdefault(claim, {})[name] = signature

    def rejoining(self) -> list[str]:
        return [
            name
            for name, position in self._state.suspended.items()
            if name in self.waiting and self.waiting[name].declaration.rejoins == position
        ]

    def next_item(self) -> Evidence | None:
        state = self._state
        for name in self._names if self._statements else ():
            if name not in state.suspended and (backing := self._backing(lost_claim(name))):
                return Suspension(name, backing)
        for name in self.rejoining():
            if backing := self._backing(heard_claim(name)):
                return Reinstatement(self.waiting[name], backing)
        if declared := [n for n in self._names if n in self.waiting and n not in state.suspended]:
            return Declarations(tuple(self.waiting[name] for name in declared))
        playing = not state.halt and not state.undeclared(self._names)
        if playing and (backing := self._backing(DEADLINE_CLAIM)):
            return Reset("deadline", backing)
        return None

    def have_declared(self, names: Sequence[str], cause: str) -> bool:
        """Whether each one's newest declaration has this cause."""
        newest = self._state.declarations | {n: s.declaration for n, s in self.waiting.items()}
        return all(name in newest and newest[name].cause == cause for name in names)

    def _backing(self, claim: str) -> Statements:
        # Only the first majority, so that later statements do not make it a new draft.
        first = list(self._statements.get(claim, {}).items())[: self._voters.majority]
        return dict(first) if len(first) == self._voters.majority else {}
