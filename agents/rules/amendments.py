"""From a proposed roster to the claim that the present one should end.

Members approve a proposal by signing its hash. Each agent has the roster behind that hash
*examined*, outside the state machine, and its heartbeats then give its `Stance`. A proposal goes
through these stages at each agent:

    waiting   It lacks an approval, or its `not_before` has not come on this agent's clock.
    due       It lacks nothing. Once a quorum says so, the agent declares once more, which closes
              its billed time. A member that is to leave first stops hosting.
    closed    The ledger holds that declaration, and the agent holds the whole ledger.

The agent signs the claim when every active member that it hears has closed, or after `CLOSING_S`.
Like any claim it is void after the next entry, so an approval that is withdrawn in time stops the
change. Of rival proposals all are claimed, and the lock lets one of them end the roster.
"""

import math
import re
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from agents.ledger.entries import State, Statements, Succession, ending_claim
from agents.ledger.succession import Proposal, approval
from agents.rules.identity import Identity
from agents.rules.messages import MAX_APPROVALS, MAX_ENDING_CLAIMS, MAX_SUMMARY, Stage, Stance
from broker.chain import Chain
from broker.envelope import RefusedError
from broker.presence import HEARTBEAT_S

PROPOSALS_PER_MINUTE = 6
"""How many new rosters one member can have an agent examine. Further ones wait."""

CLOSING_S = 4.0
"""The longest that a change waits for the members to close their billed time."""

CATCHING_UP_S = 60.0
"""The same for an agent that still lacks old entries, which perhaps only a leaving member has."""

_ROSTER = re.compile(r"[\w-]+", re.ASCII)  # The runtime names a file after it.
_RELEASE_S = 2 * HEARTBEAT_S  # for a leaving host's guests to wake and release it


@dataclass
class _Closing:
    """This agent's last declaration under the roster."""

    since: float  # when a quorum first found a proposal due
    is_leaving: bool
    version: float = math.inf  # once it is made


class Amendments:
    """Gathers the members' approvals of proposed rosters, and decides when to claim an ending."""

    def __init__(self, identity: Identity) -> None:
        self._name, self._voters, self._sign = identity.name, identity.voters, identity.sign
        self._own: Statements = {}  # this operator's approvals, by roster
        self._peers: dict[str, Mapping[str, Stance]] = {}  # from each one's newest heartbeat
        self._examined: dict[str, Proposal] = {}
        self._asked_at = {
            name: deque([-math.inf] * PROPOSALS_PER_MINUTE, PROPOSALS_PER_MINUTE)
            for name in identity.voters.keys
        }
        self._closing: _Closing | None = None
        self._successor = ""  # once the roster has ended
        self.unexamined: list[str] = []
        self.stances: dict[str, Stance] = {}
        self.endings: dict[str, Succession] = {}  # by claim to sign, without statements
        self.needs_declaration = False

    @property
    def is_leaving(self) -> bool:
        """Whether a roster without this operator is about to take over."""
        return self._closing is not None and self._closing.is_leaving

    @property
    def notices(self) -> dict[str, str]:
        """The warnings about the operator's own proposals that can never pass."""
        return {
            f"proposal/{roster}": f"the proposed roster {roster} changes nothing: {stance.refusal}"
            for roster, stance in self.stances.items()
            if stance.refusal and roster in self._own
        }

    # Inputs.

    def approve(self, rosters: Iterable[str]) -> None:
        """Replace the operator's approvals, given oldest first. Only the newest few count."""
        wanted = [each for each in rosters if not self._voters.descends_from(each)]
        self._own = {
            each: self._own.get(each) or self._sign(approval(each))
            for each in wanted[-MAX_APPROVALS:]
        }

    def examined(self, proposal: Proposal) -> None:
        self._examined[proposal.roster] = proposal
        self.unexamined = [each for each in self.unexamined if each != proposal.roster]

    def on_heartbeat(self, peer: str, stances: Mapping[str, Stance], *, is_fresh: bool) -> None:
        """Take in a peer's newest stances. Raise `RefusedError` if its approvals are invalid."""
        known = self._peers.pop(peer, {})
        if not is_fresh:  # It may be a replay, which must not bring a withdrawn approval back.
            stances = {roster: known[roster] for roster in stances if roster in known}
        if not stances:
            return
        approved = {roster: each.approval for roster, each in stances.items() if each.approval}
        if len(approved) > MAX_APPROVALS or not all(map(_ROSTER.fullmatch, approved)):
            raise RefusedError("not-allowed")
        for roster, signature in approved.items():
            is_known = roster in known and known[roster].approval == signature
            if not is_known and not self._voters.signed(peer, approval(roster), signature):
                raise RefusedError("bad-signature")
        self._peers[peer] = stances

    def declared(self, version: int) -> None:
        """Take in the version of the declaration that `needs_declaration` asked for."""
        if self._closing:
            self._closing.version = version

    def end(self, successor: str) -> None:
        """Take in that the roster has given way to the one with this hash."""
        self._successor = successor

    # Each step.

    def advance(
        self,
        now: float,
        unix_time: float,
        state: State,
        chain: Chain,
        heard: Collection[str],
        *,
        may_vote: bool,
    ) -> None:
        """Work out what to examine, what to say of each proposal, and which endings to claim."""
        if not (self._own or self._peers or self._examined or self.unexamined):
            return
        approvals = self.approvals()
        self._ask_to_examine(approvals, now)
        proposals = [self._examined[each] for each in sorted(approvals) if each in self._examined]
        due = {
            each.roster: endings
            for each in proposals
            if may_vote and (endings := _endings_for(each, approvals[each.roster], unix_time))
        }
        backed = [roster for roster in due if self._is_due_for_quorum(roster, heard)]
        self._close([self._examined[roster] for roster in backed], now)
        is_whole = chain.complete == chain.length
        has_closed = is_whole and self._has_declared(state)
        stage: Stage = "closed" if has_closed else "due"
        self.stances = {
            each.roster: self._stance(
                each, approvals[each.roster], stage if each.roster in due else "waiting"
            )
            for each in proposals
        }
        waited_s = now - self._closing.since if self._closing else 0.0
        is_overdue = waited_s >= (CLOSING_S if is_whole else CATCHING_UP_S)
        active = [peer for peer in heard if peer not in state.suspended]
        endings = [
            ending
            for roster in backed
            if is_overdue or (has_closed and all(self._has_closed(each, roster) for each in active))
            for ending in due[roster]
        ]
        self.endings = {ending_claim(each): each for each in endings[:MAX_ENDING_CLAIMS]}

    def approvals(self) -> dict[str, Statements]:
        """Return the signatures on each roster that somebody approves, by member."""
        approvals = {roster: {self._name: signature} for roster, signature in self._own.items()}
        for peer, stances in self._peers.items():
            for roster, stance in stances.items():
                if stance.approval:
                    approvals.setdefault(roster, {})[peer] = stance.approval
        return approvals

    def _ask_to_examine(self, approvals: Mapping[str, Statements], now: float) -> None:
        """List the new rosters, each on the account of a member that is within its rate."""
        self._examined = {
            each: found for each, found in self._examined.items() if each in approvals
        }
        self.unexamined = [each for each in self.unexamined if each in approvals]
        for roster, members in approvals.items():
            if roster not in self._examined and roster not in self.unexamined:
                asked_at = min((self._asked_at[name] for name in members), key=lambda at: at[0])
                if now >= asked_at[0] + 60:
                    asked_at.append(now)
                    self.unexamined.append(roster)

    def _stance_of(self, peer: str, roster: str) -> Stance:
        return self._peers.get(peer, {}).get(roster, Stance())

    def _is_due_for_quorum(self, roster: str, heard: Collection[str]) -> bool:
        others = sum(self._stance_of(peer, roster).stage != "waiting" for peer in heard)
        return others + 1 >= self._voters.quorum

    def _has_declared(self, state: State) -> bool:
        """Return whether the ledger holds the closing declaration, or cannot take it."""
        if not self._closing:
            return False
        return (
            self._name in state.suspended or state.version_of(self._name) >= self._closing.version
        )

    def _has_closed(self, peer: str, roster: str) -> bool:
        stance = self._stance_of(peer, roster)
        return stance.stage == "closed" or bool(stance.refusal)

    def _close(self, backed: list[Proposal], now: float) -> None:
        """Start or stop closing, as a quorum finds some proposal due or none."""
        if not backed:
            self._closing, self.needs_declaration = None, False
            return
        is_leaving = any(self._name not in dict(each.members) for each in backed)
        closing = self._closing = self._closing or _Closing(now, is_leaving)
        declare_at = closing.since + (_RELEASE_S if closing.is_leaving else 0)
        self.needs_declaration = closing.version == math.inf and now >= declare_at

    def _stance(self, proposal: Proposal, approvals: Statements, stage: Stage) -> Stance:
        summary, refusal = proposal.summary[:MAX_SUMMARY], proposal.refusal[:MAX_SUMMARY]
        if self._successor not in ("", proposal.roster):
            refusal = refusal or f"it was overtaken by the roster {self._successor}"
        if refusal:
            return Stance(summary=summary, refusal=refusal)
        # A member that is being dropped could end the wait by itself, but it is not waited for.
        begun = [group for group in proposal.approvers if approvals.keys() & group]
        groups = begun or proposal.approvers
        lacking = (tuple(name for name in group if name not in approvals) for group in groups)
        return Stance(
            approval=self._own.get(proposal.roster, ""),
            summary=summary,
            waiting_for=min(lacking, key=len, default=()),
            not_before=proposal.not_before,
            stage=stage,
        )


def _endings_for(proposal: Proposal, approvals: Statements, unix_time: float) -> list[Succession]:
    """Return the evidence for each group of members whose approvals let a proposal pass now."""
    if proposal.refusal or unix_time < (proposal.not_before or -math.inf):
        return []
    return [
        Succession(proposal.roster, proposal.members, {name: approvals[name] for name in group})
        for group in proposal.approvers
        if group and all(name in approvals for name in group)
    ]
