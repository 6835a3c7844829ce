"""What an agent has drafted, checked and claimed at the ledger's open position.

Drafting an entry and checking one both need the solver, so both are asked for as solves and
answered later. A voter whose solver runs out of time abstains, and claims that the problem is too
hard. The others then try that problem, and a quorum of such claims bars the coalition.
"""

from collections.abc import Callable, Iterable, Mapping

from agents.ledger.entries import Evidence, State, Statements, claimed_hard, is_ending_claim
from agents.rules.messages import MAX_ENDING_CLAIMS, MAX_HARD_CLAIMS
from agents.rules.solves import Answer, CheckEntry, ConsensusSolve, DraftEntry, TryCoalition
from broker.ledger import Entry
from shared.game.coalitions import Coalition

_CHECKS_KEPT = 16  # so that a member that floods proposals cannot fill the memory


class OpenPosition:
    """One is made for each position, so nothing in it can outlive the entry that it follows."""

    def __init__(self, previous: Entry | None) -> None:
        self._previous = previous
        self._checks: dict[str, CheckEntry] = {}  # by the entry's hash
        self._drafting: DraftEntry | None = None
        self._trials: dict[str, TryCoalition] = {}  # by claim
        self._tried: set[str] = set()  # the claims whose trial is over
        self._waiting_since: float | None = None
        self._claiming_since: float | None = None
        self.ending_claims: list[str] = []  # those that this voter has signed
        self.drafts: list[DraftEntry] = []  # holds `_drafting` until the solver is done with it
        self.draft: Entry | None = None
        self.too_hard: list[str] = []  # this voter's own claims of that kind
        self.statements: Statements = {}  # its signature on each of its claims

    @property
    def checks(self) -> list[CheckEntry]:
        """The proposals that still need a verdict, newest first."""
        if not self._checks:
            return []
        return [c for c in reversed(self._checks.values()) if c.valid is None or c.is_late]

    @property
    def trials(self) -> list[TryCoalition]:
        return list(self._trials.values())

    def waiting_since(self, now: float) -> float:
        """Return the time of the first call, from which the agents' turns are counted."""
        if self._waiting_since is None:
            self._waiting_since = now
        return self._waiting_since

    def claiming_since(self, now: float) -> float:
        """Return the time of the first call, from which the wait for an ending is counted."""
        if self._claiming_since is None:
            self._claiming_since = now
        return self._claiming_since

    def sign(self, claims: Iterable[str], sign: Callable[[str], str]) -> None:
        """Sign each of these claims and of the too-hard ones once, within the limit on endings."""
        for claim in (*claims, *self.too_hard):
            if claim in self.statements:
                continue
            if is_ending_claim(claim):
                if len(self.ending_claims) >= MAX_ENDING_CLAIMS:
                    continue
                self.ending_claims.append(claim)
            self.statements[claim] = sign(claim)

    def is_valid(self, entry: Entry) -> bool | None:
        """Return the verdict on a proposed entry. Return None while the solver is checking it."""
        if entry.hash not in self._checks:
            if len(self._checks) >= _CHECKS_KEPT:
                del self._checks[next(iter(self._checks))]
            self._checks[entry.hash] = CheckEntry(self._previous, entry)
        return self._checks[entry.hash].valid

    def draft_from(self, evidence: Evidence | None) -> None:
        """Have the solver draft an entry from this evidence. With None, drop the draft."""
        if evidence is None:
            self._drafting, self.drafts, self.draft = None, [], None
        elif self._drafting is None or self._drafting.evidence != evidence:
            # The last draft stays until this one is ready: it is as valid as it was.
            self._drafting = DraftEntry(self._previous, evidence)
            self.drafts = [self._drafting]

    def try_out(self, problems: Mapping[str, tuple[State, Coalition]]) -> None:
        """Have the solver try the problems that others call too hard, once for each claim."""
        earlier, self._trials = self._trials, {}
        for claim, (state, coalition) in problems.items():
            if claim not in self._tried:
                self._trials[claim] = earlier.get(claim) or TryCoalition(state, coalition)

    def answer(self, solve: ConsensusSolve, answer: Answer) -> None:
        if isinstance(solve, TryCoalition):
            for claim in [claim for claim, trial in self._trials.items() if trial is solve]:
                del self._trials[claim]
                self._tried.add(claim)
        elif isinstance(solve, CheckEntry):
            solve.valid = answer is True
        elif solve in self.drafts and isinstance(answer, Entry):
            self.drafts, self.draft = [], answer

    def overran(self, solve: ConsensusSolve, *, again: bool) -> None:
        """Abstain from whatever needs this solve. With `again`, go on with it as a late one."""
        if isinstance(solve, TryCoalition):
            self.answer(solve, None)
        elif isinstance(solve, CheckEntry):
            solve.valid, solve.is_late = False, again
        elif again:
            solve.is_late = True
        else:
            self.drafts = []

    def claim_too_hard(self, claim: str) -> None:
        # A solve that failed before it posed any coalition's problem has nothing to claim.
        is_new = claimed_hard(claim) and claim not in self.too_hard
        if is_new and len(self.too_hard) < MAX_HARD_CLAIMS:
            self.too_hard.append(claim)
