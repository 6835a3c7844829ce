"""What an agent wants to write at the open position, and which entries it would accept there."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from agents.ledger.entries import Evidence, Reset, Shift, State, claimed_hard
from agents.rules.agenda import MAX_HARD_CLAIMS
from agents.rules.effects import Answer, Check, Look, Solve, Trial, Write
from broker.ledger import Entry
from shared.game.coalitions import Coalition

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
        self._trials: dict[str, Trial | None] = {}  # by claim; None once it is over
        self.late: set[Solve] = set()  # out of time once, and now tried when nothing else waits
        self.too_hard: list[str] = []  # the claims that this voter makes

    @property
    def solves(self) -> list[Solve]:
        """What is still to be solved, most pressing first."""
        checks = [c for c in self._checks.values() if c.valid is None or c in self.late]
        wanted = [*reversed(checks), self._unanswered, *self._trials.values()]
        return sorted(filter(None, wanted), key=self.late.__contains__)

    def doubt(self, problems: Mapping[str, tuple[State, Coalition]]) -> None:
        """Try the problems that others call too hard, each once."""
        over = {claim: None for claim, trial in self._trials.items() if trial is None}
        self._trials = {c: self._trials.get(c) or Trial(*each) for c, each in problems.items()}
        self._trials |= over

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
        self.late.discard(solve)
        if isinstance(solve, Trial):
            self._trials = {c: None if t is solve else t for c, t in self._trials.items()}
        elif isinstance(solve, Check):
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

    def overran(self, solve: Solve, claim: str, *, again: bool) -> None:
        """A problem was not solved: say so, and abstain from whatever needs it.

        With `again`, keep at it meanwhile, since a majority may be faster than this voter.
        """
        if solve not in self.solves:
            return
        # A solve that failed before it posed any coalition's problem has nothing to claim.
        is_new = claimed_hard(claim) and claim not in self.too_hard
        if is_new and len(self.too_hard) < MAX_HARD_CLAIMS:
            self.too_hard.append(claim)
        if isinstance(solve, Check | Trial):
            self.answer(solve, False)
        elif not again:
            self._unanswered = None
            self._looked |= solve is self._look
        if again and not isinstance(solve, Trial):
            self.late.add(solve)
