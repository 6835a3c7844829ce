"""The material for entries that any agent may propose, and the order in which they come.

The pool holds each operator's *pending* declaration, which the ledger lacks, and the voters'
*statements*. A statement is a signature on a *claim*, such as "no2 is lost", and on the newest
entry's hash, so each new entry voids them all. A claim that a quorum has signed is evidence.

An agent proposes the first of these that it has evidence for:

1. The end of the roster. Whatever else is pending is declared again under its successor.
2. Bars on coalitions that are too hard, along with the change of 4 to 6 that is due.
3. A filler, for a member that is recovering.
4. A suspension.
5. A reinstatement.
6. All pending declarations.
7. A reset at a deadline.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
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
    Succession,
    Suspension,
    TooHard,
    claimed_hard,
    declared_in,
    hard_claim,
    heard_claim,
    is_ending_claim,
    lost_claim,
)
from agents.rules.identity import Identity
from agents.rules.messages import MAX_ENDING_CLAIMS, MAX_HARD_CLAIMS, Declare
from broker.envelope import RefusedError
from shared.game.coalitions import Coalition, coalition_of, contains, named


class ProposalPool:
    """Gathers verified declarations and statements, and turns them into evidence for an entry."""

    def __init__(self, identity: Identity, state: State, newest_hash: str) -> None:
        self._name = identity.name
        self._voters = identity.voters
        self._model = identity.model
        self._pricing = identity.pricing
        self._names = tuple(identity.voters.keys)
        self._fixed_claims = {DEADLINE_CLAIM}
        self._fixed_claims.update(map(lost_claim, self._names), map(heard_claim, self._names))
        self.pending: dict[str, Signed] = {}
        self._last_declare: Declare | None = None
        self._recovering = ""  # the member that needs fillers
        self._fill_until = 0  # the length that it needs
        self.follow(state, newest_hash)

    def follow(self, state: State, newest_hash: str) -> None:
        """Drop every statement, and the declarations that the ledger holds by now."""
        self._state = state
        self._newest_hash = newest_hash
        self._statements: dict[str, Statements] = {}  # by claim, then by voter
        self._hard: dict[str, Coalition] = {}  # by too-hard claim
        self._ending_claims: Counter[str] = Counter()  # by voter
        self.pending = {
            name: signed
            for name, signed in self.pending.items()
            if signed.declaration.version > state.version_of(name)
        }

    # Gathering.

    def add_own_declaration(self, signed: Signed) -> None:
        self.pending[self._name] = signed

    def add_declaration(self, sender: str, signed: Signed) -> None:
        """Keep a peer's declaration if it is its newest. Raise `RefusedError` if it is invalid."""
        known = self.pending.get(sender)
        version = known.declaration.version if known else self._state.version_of(sender)
        if signed.declaration.version <= version:
            return
        if signed.name != sender or not self._model.fits(signed.declaration.operator):
            raise RefusedError("not-allowed")
        if self._pricing and not self._pricing.allows(signed.declaration):
            raise RefusedError("not-allowed")
        if not self._voters.signed(sender, signed.declaration.statement, signed.signature):
            raise RefusedError("bad-signature")
        self.pending[sender] = signed

    def on_declare(self, sender: str, message: Declare) -> None:
        self.add_declaration(sender, message.signed)
        self._last_declare = message

    def add_statements(self, voter: str, statements: Statements) -> None:
        """Keep a voter's statements. Raise `RefusedError` at the first that is invalid."""
        for claim, signature in statements.items():
            if voter in self._statements.get(claim, ()):
                continue
            coalition = claimed_hard(claim)
            is_known = claim in self._fixed_claims or 0 < coalition < 1 << len(self._names)
            if not is_known and not is_ending_claim(claim):
                raise RefusedError("malformed")
            if not self._voters.signed(voter, f"{claim}/{self._newest_hash}", signature):
                raise RefusedError("bad-signature")
            if coalition:
                if sum(voter in self._statements[each] for each in self._hard) >= MAX_HARD_CLAIMS:
                    continue
                self._hard[claim] = coalition
            elif not is_known:
                if self._ending_claims[voter] >= MAX_ENDING_CLAIMS:
                    continue
                self._ending_claims[voter] += 1
            self._statements.setdefault(claim, {})[voter] = signature

    def request_fillers(self, recovering: str, length: int) -> None:
        """Propose fillers for a recovering member until the ledger has this length."""
        self._recovering, self._fill_until = recovering, length

    # Who has declared.

    def rejoining(self) -> list[str]:
        """Return the suspended operators whose pending declaration names their suspension."""
        return [
            name
            for name, position in self._state.suspended.items()
            if name in self.pending and self.pending[name].declaration.rejoins == position
        ]

    def awaits_first_declarations(self, lost: Collection[str]) -> bool:
        """Return whether an operator that is not lost has yet to declare for the first time."""
        undeclared = self._state.undeclared(self._names)
        return any(name not in self.pending and name not in lost for name in undeclared)

    def has_gathered(self, present: Collection[str], together: Sequence[str]) -> bool:
        """Return whether the present operators of the latest event or slot have all declared.

        `together` names them for this operator's own declaration. While that is not pending, the
        last `Declare` message names them.
        """
        if own := self.pending.get(self._name):
            cause = own.declaration.cause
        elif last := self._last_declare:
            together, cause = last.together, last.signed.declaration.cause
        else:
            return True
        newest = self._newest_declarations()
        expected = [name for name in together if name in present]
        return all(name in newest and newest[name].cause == cause for name in expected)

    def _newest_declarations(self) -> dict[str, Declaration]:
        pending = {name: signed.declaration for name, signed in self.pending.items()}
        return self._state.declarations | pending

    # What to propose.

    def next_ending(self, endings: Mapping[str, Succession]) -> Succession | None:
        """Return the first of these endings, given by claim, that a quorum has claimed."""
        for claim, ending in endings.items():
            if statements := self._quorum_for(claim):
                return replace(ending, statements=statements)
        return None

    def next_proposal(self, length: int) -> Evidence | None:
        """Return the most urgent evidence for the entry after a ledger of this length, if any."""
        if not self._statements and not self.pending and length >= self._fill_until:
            return None
        state, change = self._state, self._next_change()
        if bars := self._bars(change):
            return TooHard(bars, change)
        if length < self._fill_until:
            return Filler(self._recovering)
        if change:
            return change
        statements = self._quorum_for(DEADLINE_CLAIM)
        if statements and not state.halt and not state.undeclared(self._names):
            return Reset("deadline", statements)
        return None

    def _next_change(self) -> Change | None:
        active = [name for name in self._names if name not in self._state.suspended]
        for name in active:
            if statements := self._quorum_for(lost_claim(name)):
                return Suspension(name, statements)
        for name in self.rejoining():
            if statements := self._quorum_for(heard_claim(name)):
                return Reinstatement(self.pending[name], statements)
        declared = tuple(self.pending[name] for name in active if name in self.pending)
        return Declarations(declared) if declared else None

    def _quorum_for(self, claim: str) -> Statements:
        """Return a quorum's statements for the claim, or none if there are too few."""
        statements = self._statements.get(claim)
        if not statements or len(statements) < self._voters.quorum:
            return {}
        # Only the first quorum counts, so that a later statement does not call for a new draft.
        return dict(list(statements.items())[: self._voters.quorum])

    # Problems that are too hard.

    def unconfirmed_hard_claims(self) -> dict[str, tuple[State, Coalition]]:
        """Return, by claim, the problems that others call too hard and this voter does not yet."""
        claims = [claim for claim in self._hard if self._name not in self._statements[claim]]
        if not claims:
            return {}
        state = replace(self._state, declarations=self._newest_declarations(), barred=())
        return {
            claim: (state, self._hard[claim])
            for claim in claims
            if self._is_about(claim, state.declarations)
        }

    def _bars(self, change: Change | None) -> tuple[Bar, ...]:
        """Return new bars on what a quorum calls too hard, under the figures after the change."""
        if not self._hard:
            return ()
        state, bars = self._state, []
        for each in declared_in(change):
            state = state.with_declaration(each.declaration)
        barred = [coalition_of(each, self._names) for each in state.barred]
        # As numbers, subsets sort first. A bar on one makes a bar on its supersets needless.
        for claim, coalition in sorted(self._hard.items(), key=lambda item: item[1]):
            is_new = not any(contains(coalition, each) for each in barred)
            statements = self._quorum_for(claim)
            if statements and is_new and self._is_about(claim, state.declarations):
                barred.append(coalition)
                bars.append(Bar(named(coalition, self._names), statements))
        return tuple(bars)

    def _is_about(self, claim: str, declarations: Mapping[str, Declaration]) -> bool:
        """Return whether a too-hard claim names the figures of these declarations."""
        coalition = self._hard[claim]
        have_declared = all(name in declarations for name in named(coalition, self._names))
        return have_declared and claim == hard_claim(coalition, self._names, declarations)
