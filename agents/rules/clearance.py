"""Whether a starting agent's disk may vote, or is an old copy that has forgotten votes."""

from collections.abc import Iterable

from agents.ledger.entries import Declaration, State
from agents.rules.inquiry import Inquirer, progress_of
from broker.ledger import Certified
from broker.lock import Vote
from broker.signing import Voters


class Clearance:
    def __init__(self, name: str, voters: Voters, stored: Vote, nonce: str) -> None:
        self._name = name
        self._reports_needed = voters.quorum - 1
        self.inquirer = Inquirer(name, voters, nonce)
        self.stored = stored  # the last vote on the disk
        self.may_vote = False
        self.refusal = ""  # why the disk is an old copy

    def update(self, own: Declaration, length: int) -> bool:
        """True at the moment when enough peers have had the chance to show that it is old."""
        if self.inquirer.shown > progress_of(self.stored, own):
            self.refusal = f"a peer holds a later heartbeat by {self._name} than its folder knows"
        if self.may_vote:
            return False
        self.may_vote = len(self.inquirer.borne_out(length)) >= self._reports_needed
        return self.may_vote

    def compare_entries(self, entries: Iterable[Certified]) -> None:
        last = self.stored.position, self.stored.granted
        for each in entries:
            if self._name in each.accepts and (each.entry.position, each.ballot) > last:
                self.refusal = (
                    f"the ledger holds a later vote by {self._name} than its folder knows"
                )

    def compare_state(self, state: State, own: Declaration) -> None:
        last = state.declarations.get(self._name, own)
        if last.version > own.version or last.events > own.events:
            self.refusal = f"the ledger holds a newer declaration by {self._name} than its folder"
