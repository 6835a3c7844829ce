"""What an observer sees of a cluster at one moment, and how it judges the cluster's condition."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from agents.ledger.entries import State
from agents.ledger.roster import Roster
from agents.ledger.sentences import listed, stations_under
from agents.observing.proposals import Proposed
from agents.observing.rosters import everyone
from agents.rules.messages import Heartbeat
from broker.presence import DEFAULT_HOLD_S
from shared.game.search import HALTS

CHANGING = "settling: the roster is changing"

Condition = Literal["stable", "settling", "halted", "no-majority", "no-broker"]


@dataclass(frozen=True)
class View:
    """The cluster at one moment. `version` is the ledger's length."""

    roster: Roster = field(compare=False, repr=False)
    version: int
    state: State
    condition: Condition
    reason: str  # the condition, for a person
    answering: tuple[str, ...]
    failing_safe: tuple[str, ...]  # whose stations are all on, whatever the plan says
    warnings: tuple[str, ...] = ()
    hash: str = ""  # of the newest entry
    alarmed: bool = False  # there is proof that a member has lied
    # Whose newest command is a fail-safe. A controller that is silent causes that too.
    commanding_all_on: tuple[str, ...] = ()
    proposals: tuple[Proposed, ...] = ()

    @property
    def roster_hash(self) -> str:
        return self.roster.hash

    @property
    def left(self) -> list[str]:
        """Those who were in an earlier roster, and are not in this one."""
        return [name for name in everyone(self.roster.voters) if name not in self.roster.names]

    @property
    def settled(self) -> bool:
        return self.condition in ("stable", "halted")

    @property
    def troubles(self) -> list[str]:
        """All that is amiss, for a monitor. It is empty only if all is well."""
        troubles = [] if self.condition == "stable" else [self.reason]
        all_on = dict.fromkeys(self.failing_safe + self.commanding_all_on)
        if unsafe := [name for name in all_on if name not in self.state.suspended]:
            troubles.append(f"failing safe: {listed(unsafe)}")
        for name, declaration in self.state.declarations.items():
            if down := len(stations_under("down", declaration)):
                troubles.append(f"stations of {name} that are down: {down}")
        return [*troubles, *self.warnings]


def judge(
    roster: Roster, state: State, length: int, here: Mapping[str, Heartbeat]
) -> tuple[Condition, str]:
    """Return the condition and its reason, given the heartbeats of the agents that answer."""
    names, majority = roster.names, roster.voters.quorum
    if len(here) < majority:
        silent = listed([name for name in names if name not in here])
        hold = roster.hold_seconds
        when = f" within {hold:g} s" if hold > DEFAULT_HOLD_S else ""
        return "no-majority", (
            f"no majority: {len(here)} of {len(names)} operators answer and {majority} are"
            f" needed ({silent} silent), so nothing is committed and every station is on{when}"
        )
    active = [name for name in names if name not in state.suspended]
    if silent_ones := [name for name in active if name not in here]:
        return "settling", f"settling: no answer from {listed(silent_ones)}"
    behind = [n for n in active if here[n].length != length]
    if state.halt and not behind and not any(here[n].waiting for n in active):
        return "halted", f"not stable: {HALTS[state.halt]}"
    if busy := [name for name in active if name in behind or not here[name].content]:
        return "settling", f"settling: waiting for {listed(busy)}"
    if not active:
        return "settling", "settling: every operator is suspended"
    return "stable", "stable: no operator gains by moving"
