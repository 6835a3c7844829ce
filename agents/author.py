"""What an agent wants to write at the open position, and which entries it would accept there."""

from collections.abc import Callable
from dataclasses import replace

from agents.effects import Answer, Check, Look, Solve, Write
from agents.state import Evidence, Reset, Shift, State
from broker.ledger import Entry
from shared.coalitions import Coalition

_CHECKS_KEPT = 16


class Author:
    """It lives for one position, so nothing in it is ever stale."""

    def __init__(self, previous: Entry | None, sign: Callable[[Shift], str]) -> None:
        self._previous = previous
        self._sign = sign
        self._checks: dict[str, Check] = {}
        self._look: Look | None = None
        self._looked = False
        self.has_no_shift = False
        self._move: Evidence | None = None
        self._write: Write | None = None
        self._unanswered: Solve | None = None
        self.draft: Entry | None = None

    @property
    def solves(self) -> list[Solve]:
        """What is still to be solved, most pressing first."""
        checks: list[Solve] = [check for check in self._checks.values() if check.valid is None]
        return checks[::-1] + ([self._unanswered] if self._unanswered else [])

    def is_valid(self, entry: Entry) -> bool | None:
        if entry.hash not in self._checks:
            if len(self._checks) >= _CHECKS_KEPT:
                del self._checks[next(iter(self._checks))]
            self._checks[entry.hash] = Check(self._previous, entry)
        return self._checks[entry.hash].valid

    def play(self, state: State, name: str, history: frozenset[Coalition]) -> None:
        """Look for this operator's shift, and write it if there is one."""
        if self._looked:
            self.want(self._move)
        else:
            self._look = self._unanswered = self._look or Look(state, name, history)

    def want(self, evidence: Evidence | None) -> None:
        if evidence is None:
            self._write = self._unanswered = self.draft = None
        elif self._write is None or self._write.evidence != evidence:
            # The last draft stays until this one is ready: it is as valid as it was.
            self._write = self._unanswered = Write(self._previous, evidence)

    def answer(self, solve: Solve, answer: Answer) -> None:
        if isinstance(solve, Check):
            solve.valid = answer is True
        elif solve is self._unanswered:
            self._unanswered = None
            if isinstance(answer, Entry):
                self.draft = answer
                return
            self._looked = True
            self.has_no_shift = answer is None
            if isinstance(answer, Shift):
                self._move = replace(answer, signature=self._sign(answer))
            elif isinstance(answer, Reset):
                self._move = answer

    def fail(self, solve: Solve) -> None:
        """The solver failed: abstain from that entry, and neither write nor claim to be content."""
        if isinstance(solve, Check):
            solve.valid = False
        elif solve is self._unanswered:
            self._unanswered = None
            self._looked |= solve is self._look
