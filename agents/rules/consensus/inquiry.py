"""What a starting agent asks its peers, to learn whether its disk has forgotten anything.

Each heartbeat states its sender's `Progress`, and each peer keeps the furthest one that it has
seen. A starting agent sends an `Inquiry` under a fresh nonce. Each peer answers with a `Report`,
which holds that heartbeat and the length of its own ledger.
"""

import random

from agents.rules.messages import CODEC, Heartbeat, Inquiry, Progress, Report
from broker.envelope import Opener, RefusedError
from broker.signing import Voters

INCARNATION = 1 << 20
"""A recovery starts an operator's counters again at a higher multiple of this."""


class Inquirer:
    """Collects each peer's first report."""

    def __init__(self, name: str, voters: Voters, rng: random.Random) -> None:
        self._name = name
        self._voters = voters
        self._nonce = f"{rng.getrandbits(64):x}"
        self.reports: dict[str, Report] = {}
        # The most progress that any report shows this operator to have had.
        self.furthest = Progress(0, 0, 0, 0, 0, 0)

    def has_report_of(self, peer: str) -> bool:
        return peer in self.reports

    def inquiry(self, *, recovering: bool = False, until: int = 0) -> Inquiry:
        """Return an inquiry to the peers that have yet to report."""
        asked = tuple(n for n in self._voters.keys if n != self._name and n not in self.reports)
        return Inquiry(self._nonce, asked, recovering, until)

    def on_report(self, peer: str, report: Report) -> None:
        """Keep a peer's first report. Raise `RefusedError` if its heartbeat is not this agent's."""
        if report.nonce != self._nonce or peer == self._name or peer in self.reports:
            return
        if report.furthest:
            # Only the operator's own signature counts, so no peer can make it stop by lying.
            envelope = Opener(CODEC, self._voters).open(report.furthest.encode())
            if envelope.sender != self._name or not isinstance(envelope.body, Heartbeat):
                raise RefusedError("not-allowed")
            self.furthest = max(self.furthest, envelope.body.progress)
        self.reports[peer] = report

    def on_length(self, peer: str, length: int) -> None:
        """Drop the report of a peer whose ledger is shorter than it said, to ask it again.

        A power cut can take a peer's newest entries, and its report might then never be verified.
        """
        if peer in self.reports and length < self.reports[peer].length:
            del self.reports[peer]

    def verified_reports(self, length: int) -> list[Report]:
        """Return the reports that a ledger of this length bears out. A false one never counts."""
        return [report for report in self.reports.values() if report.length <= length]


class FurthestHeartbeats:
    """Keeps the signed heartbeat in which each peer showed most progress, for its next inquiry."""

    def __init__(self) -> None:
        self._by_peer: dict[str, tuple[Progress, bytes]] = {}

    def note(self, peer: str, progress: Progress, data: bytes) -> None:
        if peer not in self._by_peer or progress > self._by_peer[peer][0]:
            self._by_peer[peer] = progress, data

    def of(self, peer: str) -> str:
        """Return the peer's furthest heartbeat as it was sent, or "" if none was heard."""
        return self._by_peer[peer][1].decode() if peer in self._by_peer else ""
