"""The proposed rosters that the agents speak of in their heartbeats, as an observer shows them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from agents.ledger.sentences import listed
from agents.rules.messages import Heartbeat, Stance

_LAST_TIME = datetime(9999, 1, 1, tzinfo=UTC).timestamp()


@dataclass(frozen=True)
class Proposed:
    """One proposed roster. Its summary and refusal are an agent's own words."""

    hash: str
    summary: str
    approved: tuple[str, ...]
    waiting_for: tuple[str, ...]
    not_before: datetime | None
    refusal: str
    is_due: bool  # it lacks nothing, so the roster is about to change

    @property
    def standing(self) -> str:
        """Where the proposal stands, for a person."""
        if self.refusal:
            return f"refused: {self.refusal}"
        parts = [f"approved by {listed(self.approved)}"] if self.approved else []
        if self.waiting_for:
            parts.append(f"waiting for {listed(self.waiting_for)}")
        if self.not_before:
            parts.append(f"not before {self.not_before:%Y-%m-%d %H:%M:%S} UTC")
        return "; ".join([*parts, "taking over"] if self.is_due else parts)

    def as_json(self) -> dict[str, object]:
        return {
            "hash": self.hash,
            "summary": self.summary,
            "approved": self.approved,
            "waiting_for": self.waiting_for,
            "not_before": self.not_before and self.not_before.isoformat(),
            "refusal": self.refusal or None,
        }


def proposals_in(beats: Mapping[str, Heartbeat], unix_time: float) -> tuple[Proposed, ...]:
    """Return the proposals in these agents' heartbeats, in the order of their hashes."""
    stances: dict[str, dict[str, Stance]] = {}
    for name, beat in beats.items():
        for roster, stance in beat.proposals.items():
            stances.setdefault(roster, {})[name] = stance
    return tuple(_combined(roster, stances[roster], unix_time) for roster in sorted(stances))


def _combined(roster: str, stances: Mapping[str, Stance], unix_time: float) -> Proposed:
    """Join the agents' stances on one roster. Where they differ, the commonest account counts."""
    approved = tuple(name for name, stance in stances.items() if stance.approval)
    accounts = [
        (each.summary, each.refusal, each.not_before, each.waiting_for) for each in stances.values()
    ]
    summary, refusal, not_before, lacking = max(accounts, key=accounts.count)
    waiting_for = () if refusal else tuple(name for name in lacking if name not in approved)
    earliest = min(max(not_before or 0, 0), _LAST_TIME)
    when = datetime.fromtimestamp(earliest, UTC) if earliest else None
    is_due = not refusal and not waiting_for and earliest <= unix_time
    return Proposed(roster, summary, approved, waiting_for, when, refusal, is_due)
