"""Watches a cluster until it is clear what has become of an approval."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from agents.amending.drafts import Draft
from agents.folder.lineage import Lineage, MissingRosterError
from agents.ledger.sentences import listed
from agents.observing.observer import Observer, View, observe
from broker.address import Address
from broker.lease_clock import lease_time
from broker.link import UnreachableError
from broker.signing import Voters

_ANSWER_S = 4.0  # for agents to answer, before they count as silent
_PATIENCE_S = 30.0

Standing = Literal["proposed", "kept", "waiting", "in-force", "refused", "withdrawn"]


@dataclass(frozen=True)
class Outcome:
    """Where a proposal stands, with a sentence that says so."""

    standing: Standing
    sentence: str
    waiting_for: tuple[str, ...] = ()


IN_FORCE = Outcome("in-force", "The new roster is in force.")


def hashes_up_to(voters: Voters) -> Iterator[str]:
    """Yield the hash of these voters' roster, and of each one before it."""
    yield voters.roster
    while voters.takeover:
        voters = voters.takeover.predecessor
        yield voters.roster


def overtaken(by: str) -> Outcome:
    return Outcome(
        "refused",
        f"it was overtaken by roster {by}; propose the change again if it is still wanted",
    )


def kept(approvers: Sequence[str], why: str) -> Outcome:
    whose = f"The agent of {approvers[0]}" if len(approvers) == 1 else "Each agent"
    return Outcome("kept", f"The approval is kept ({why}). {whose} will offer it when it runs.")


async def outcome_of(
    directory: Path, name: str, approvers: Sequence[str], proposed: Draft, address: Address | None
) -> Outcome:
    """Return what has become of a proposal that these operators have just approved."""
    if not address:
        return kept(approvers, "no broker is named")
    try:
        async with observe(proposed.current, address) as observer:
            return await _Watch(Lineage(directory, name), name, approvers, proposed, observer).run()
    except UnreachableError as error:
        return kept(approvers, str(error))


class _Watch:
    """Judges each new view, and the operator's own folder, until the outcome will not change."""

    def __init__(
        self,
        lineage: Lineage,
        name: str,
        approvers: Sequence[str],
        proposed: Draft,
        observer: Observer,
    ) -> None:
        self._lineage, self._name, self._approvers = lineage, name, approvers
        self._proposed, self._observer = proposed, observer
        self._heard: set[str] = set()
        self._silent_at = lease_time() + _ANSWER_S

    async def run(self) -> Outcome:
        with suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_S):
                while not (judged := self._judge())[1]:
                    await self._observer.news()
                return judged[0]
        return self._judge()[0]

    def _judge(self) -> tuple[Outcome, bool]:
        """Return the outcome so far, and whether there is no reason to wait longer."""
        view, proposed = self._observer.view(), self._proposed
        self._heard.update(view.answering)
        own, seen = proposed.current.voters, self._observer.roster.voters
        with suppress(MissingRosterError):  # In a simulation, a joiner's agent may never have run.
            own = self._lineage.voters()[-1]
        if proposed.hash in hashes_up_to(own):
            return IN_FORCE, True
        if proposed.hash in hashes_up_to(seen):
            # A running agent is about to store it, and the operator's next proposal builds on that.
            return IN_FORCE, self._name not in self._heard
        for voters in (own, seen):
            if proposed.current.hash in list(hashes_up_to(voters))[1:]:
                return overtaken(voters.roster), True
        if refusal := self._lineage.refusal(proposed.hash):
            return Outcome("refused", refusal), True
        return self._pending(view)

    def _pending(self, view: View) -> tuple[Outcome, bool]:
        is_silence_real = lease_time() >= self._silent_at
        running = self._heard.intersection(self._approvers)
        shown = next((each for each in view.proposals if each.hash == self._proposed.hash), None)
        if not running:
            return kept(self._approvers, "no agent that can offer it answers"), is_silence_real
        if shown and shown.refusal:
            return Outcome("refused", shown.refusal), True
        if not shown or not running <= set(shown.approved):
            return _waiting("the agents to examine it"), False
        # The peers' accounts may be from before they heard of this approval.
        if shown.waiting_for and (lacking := self._lacking(shown.approved)):
            # A member that has not answered yet may have approved.
            is_final = is_silence_real or set(lacking) <= set(view.answering) - set(self._approvers)
            return _waiting(f"the approval of {listed(lacking)}", lacking), is_final
        if shown.not_before and shown.not_before > datetime.now(UTC):
            return _waiting(f"its time, {self._proposed.earliest}"), True
        is_stuck = view.alarmed or (
            is_silence_real and len(self._heard) < self._proposed.current.voters.quorum
        )
        return _waiting(f"the agents to commit it ({view.reason})"), is_stuck

    def _lacking(self, approved: Sequence[str]) -> tuple[str, ...]:
        """Return who is missing from the nearest group. Of equals, one that has begun counts."""
        groups = sorted(self._proposed.examined.approvers, key=set(approved).isdisjoint)
        return min((tuple(n for n in group if n not in approved) for group in groups), key=len)


def _waiting(what: str, members: tuple[str, ...] = ()) -> Outcome:
    return Outcome("waiting", f"The proposal is waiting for {what}.", members)
