"""Limits how often one member can change the roster by its own signature.

Each change wakes every station and overtakes all other proposals. Without a limit, one member could
keep the cluster from saving, and keep the others from ever dropping it.
"""

from collections.abc import Sequence
from dataclasses import replace

from agents.folder.lineage import Lineage
from agents.ledger.succession import Proposal, succession_in
from broker.signing import Voters

OWN_CHANGES_PER_HOUR = 12
_HOUR_S = 3600.0


def own_changes(lineage: Lineage, history: Sequence[Voters], now: float) -> dict[str, list[float]]:
    """Return, by member, the Unix times in the last hour at which it alone ended a roster."""
    times: dict[str, list[float]] = {}
    for voters in history:
        ended_at = lineage.ended_at(voters.roster)
        if ended_at and now - _HOUR_S < ended_at <= now:
            ending = lineage.ending(voters.roster)
            evidence = succession_in(ending.entry) if ending else None
            if evidence and len(evidence.approvals) == 1 < len(voters.keys):
                times.setdefault(next(iter(evidence.approvals)), []).append(ended_at)
    return times


def paced(proposal: Proposal, recent: dict[str, list[float]]) -> Proposal:
    """Put a proposal off while a member that could pass it alone is at its limit.

    A member may always leave.
    """
    staying, not_before = dict(proposal.members), proposal.not_before
    for group in proposal.approvers:
        times = sorted(recent.get(group[0], ())) if len(group) == 1 and group[0] in staying else []
        if len(times) >= OWN_CHANGES_PER_HOUR:
            not_before = max(not_before or 0.0, times[-OWN_CHANGES_PER_HOUR] + _HOUR_S)
    return replace(proposal, not_before=not_before)
