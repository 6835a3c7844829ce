"""Whether a starting agent's disk may vote, or is an old copy that has forgotten votes.

An acceptor that forgets a vote can let two entries be committed at one position. So an agent does
not vote until enough peers for a quorum have reported. At any time, it stops if a report or the
ledger holds something that it signed and that its disk does not know.
"""

from collections.abc import Iterable

from agents.ledger.entries import Declaration, State
from agents.ledger.succession import is_offline
from agents.rules.consensus.inquiry import INCARNATION, Inquirer
from agents.rules.messages import Progress
from broker.ledger import Certified
from broker.lock import Vote
from broker.signing import Voters


class StaleDiskCheck:
    """Compares what the disk holds with what others hold over this agent's signature."""

    def __init__(self, name: str, voters: Voters, stored_vote: Vote, inquirer: Inquirer) -> None:
        self._name = name
        self._reports_needed = voters.quorum - 1
        self._inquirer = inquirer
        # To a newcomer's empty disk, votes in its name under earlier rosters are another's.
        self._answers_from = voters.first if stored_vote == Vote() else 0
        self.stored_vote = stored_vote  # the last vote on the disk
        self._compared: Progress | None = None  # the last heartbeat's that was checked
        self.has_passed = False
        self.stale_cause = ""  # why the disk is an old copy, if it is

    def progress(self, own: Declaration) -> Progress:
        """Return how far the disk has come, given its last declaration."""
        vote = self.stored_vote
        accepted = vote.accepted.ballot.counter + 1 if vote.accepted else 0
        incarnation = own.version // INCARNATION
        return Progress(
            incarnation, vote.position, vote.granted.counter, accepted, own.events, own.version
        )

    def update(self, own: Declaration, length: int) -> bool:
        """Return True once, when a quorum has reported and voting may start."""
        furthest = self._inquirer.furthest
        # The disk's progress only grows, so each heartbeat needs comparing only once.
        if furthest is not self._compared and furthest > self.progress(own):
            self._found(f"a peer holds a later heartbeat by {self._name} than its folder knows")
        self._compared = furthest
        if self.has_passed:
            return False
        self.has_passed = len(self._inquirer.verified_reports(length)) >= self._reports_needed
        return self.has_passed

    def compare_entries(self, entries: Iterable[Certified]) -> None:
        """Look in the entries' certificates for a vote that the disk has forgotten."""
        last_vote = self.stored_vote.position, self.stored_vote.granted
        for each in entries:
            position = each.entry.position
            is_vote = position >= self._answers_from and not is_offline(each)
            if is_vote and self._name in each.accepts and (position, each.ballot) > last_vote:
                self._found(f"the ledger holds a later vote by {self._name} than its folder knows")

    def compare_state(self, state: State, own: Declaration) -> None:
        """Look in the ledger's state for a declaration that the disk has forgotten."""
        committed = state.declarations.get(self._name, own)
        if committed.version > own.version or committed.events > own.events:
            self._found(f"the ledger holds a newer declaration by {self._name} than its folder")

    def _found(self, cause: str) -> None:
        self.stale_cause = cause
