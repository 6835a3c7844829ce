"""What a starting agent asks its peers, to learn whether its disk has forgotten anything."""

from agents.ledger.entries import Declaration
from agents.rules.messages import CODEC, Heartbeat, Inquiry, Progress, Report
from broker.envelope import Opener, RefusedError
from broker.lock import Vote
from broker.signing import Voters

INCARNATION = 1 << 20
"""A recovery starts an operator's counters again at a higher multiple of this."""


def progress_of(vote: Vote, declared: Declaration) -> Progress:
    accepted = vote.accepted.ballot.counter + 1 if vote.accepted else 0
    return Progress(
        declared.version // INCARNATION,
        vote.position,
        vote.granted.counter,
        accepted,
        declared.events,
        declared.version,
    )


class Inquirer:
    """Collects each peer's first answer to a fresh nonce."""

    def __init__(self, name: str, voters: Voters, nonce: str) -> None:
        self._name = name
        self._voters = voters
        self._nonce = nonce
        self.reports: dict[str, Report] = {}
        self.shown = Progress(0, 0, 0, 0, 0, 0)  # the most that this operator has ever signed

    def inquiry(self, *, recovering: bool = False, until: int = 0) -> Inquiry:
        asked = tuple(n for n in self._voters.keys if n != self._name and n not in self.reports)
        return Inquiry(self._nonce, asked, recovering, until)

    def hear(self, peer: str, report: Report) -> None:
        if report.nonce != self._nonce or peer == self._name or peer in self.reports:
            return
        if report.furthest:
            # Only the operator's own signature counts, so no peer can make it stop by lying.
            envelope = Opener(CODEC, self._voters).open(report.furthest.encode())
            if envelope.sender != self._name or not isinstance(envelope.body, Heartbeat):
                raise RefusedError("not-allowed")
            self.shown = max(self.shown, envelope.body.progress)
        self.reports[peer] = report

    def hear_length(self, peer: str, length: int) -> None:
        """A power cut can shorten a peer's ledger. Its report may then never be borne out."""
        if peer in self.reports and length < self.reports[peer].length:
            del self.reports[peer]

    def borne_out(self, length: int) -> list[Report]:
        """The reports whose entries the asker now holds. A false length never counts."""
        return [report for report in self.reports.values() if report.length <= length]


class Witness:
    """Keeps each peer's furthest heartbeat, to show it after a restart."""

    def __init__(self) -> None:
        self._furthest: dict[str, tuple[Progress, bytes]] = {}

    def note(self, peer: str, progress: Progress, data: bytes) -> None:
        if peer not in self._furthest or progress > self._furthest[peer][0]:
            self._furthest[peer] = progress, data

    def report(
        self, peer: str, inquiry: Inquiry, length: int, vote: Vote | None, life: int
    ) -> Report:
        furthest = self._furthest[peer][1].decode() if peer in self._furthest else ""
        return Report(inquiry.nonce, length, vote, life, furthest)
