"""Promise 14: a roster has one successor, which those who must agree have approved.

This also knows which roster decides each position, and so what the other checks judge it by.
"""

from collections import defaultdict
from dataclasses import dataclass

from agents.ledger.succession import is_offline
from broker.messages import Accept, Propose
from tests.simulation.broken import promise
from tests.simulation.oracles import oracle_of
from tests.simulation.votes import Votes


@dataclass
class Reign:
    """One roster's part of the ledger."""

    roster: object
    first: int  # position
    votes: Votes
    oracle: object


class Rosters:
    def __init__(self, roster):
        self.reigns = []
        self.drafts = {}  # by hash
        self.approvals = defaultdict(set)  # by hash: the operators that have approved
        self._begin(roster, 0)

    def _begin(self, roster, first):
        self.reigns.append(Reign(roster, first, Votes(roster.names), oracle_of(roster)))

    @property
    def newest(self):
        return self.reigns[-1]

    def at(self, position):
        return next(each for each in reversed(self.reigns) if each.first <= position)

    def sent(self, name, body, roster):
        """Take in a message that was sent under a roster."""
        own = [each for each in self.reigns if each.roster.hash == roster.hash]
        promise(14, own, f"{name} runs under a roster that has not taken over")
        if isinstance(body, Propose | Accept):
            position = body.entry.position if isinstance(body, Propose) else body.position
            is_own = self.at(position) is own[0]
            promise(14, is_own, f"{name} votes at {position}, which is not its roster's")
        own[0].votes.sent(name, body)

    def ended(self, ending, succession, now):
        """Take in the first copy of an ending that anybody stores."""
        draft, old = self.drafts[succession.roster], self.newest.roster
        what, approvals = draft.proposal.summary, self.approvals[succession.roster]
        promise(14, draft.roster.terms.predecessor == old.hash, f"{what} was overtaken")
        promise(14, succession.members == draft.proposal.members, f"{what} has other members")
        is_agreed = is_offline(ending) or draft.passes_with(approvals)
        promise(14, is_agreed, f"{what} passes, approved by {sorted(approvals)}")
        promise(14, now >= (draft.proposal.not_before or 0), f"{what} comes too soon")
        self._begin(draft.roster, ending.entry.position + 1)

    @property
    def pending(self):
        """The drafts of which one must still take over."""
        return [
            draft
            for name, draft in self.drafts.items()
            if draft.roster.terms.predecessor == self.newest.roster.hash
            and draft.passes_with(self.approvals[name])
        ]
