"""Brings proposed rosters from the folder and the peers to an agent, and clears old ones away.

A proposal is kept in the folder once it has been examined and not refused, so that `amend` can
approve it and peers can fetch it. The agent limits how many each member may have, and how often.
"""

import asyncio
import time
from contextlib import suppress
from functools import partial
from typing import NoReturn

from agents.ledger.roster import Roster
from agents.ledger.succession import Proposal
from agents.rules.agent import Agent
from agents.runtime.follower import Follower
from agents.runtime.log import Log
from agents.runtime.pacing import own_changes, paced
from agents.runtime.runner import Runner
from agents.runtime.tasks import SideThread, first_of
from shared.errors import InputError

KEPT_S = 600.0
"""How long a refusal is told, and the age up to which a roster that nobody approves is kept."""
MOST_KEPT = 16
"""Of those, whatever their age."""

_POLL_S = 0.2
_CLEAR_S = 5.0
_FETCH_S = 30.0  # for one proposal, before the next has its turn


class Proposals:
    """Serves one agent under one roster."""

    def __init__(
        self,
        agent: Agent,
        runner: Runner,
        roster: Roster,
        follower: Follower,
        thread: SideThread,
        log: Log,
    ) -> None:
        self._agent, self._runner, self._roster = agent, runner, roster
        self._follower, self._lineage = follower, follower.lineage
        self._thread, self._log = thread, log
        self._listed: list[str] = []  # the operator's own proposals, as the agent knows them
        self._refused_at: dict[str, float] = {}  # of those
        self._refusals: dict[str, str] = {}  # of the proposals that somebody still approves
        self._tried_at: dict[str, float] = {}
        self._trouble = ""

    async def run(self) -> NoReturn:
        await first_of(self._watch_folder(), self._examine_each())

    async def _watch_folder(self) -> NoReturn:
        clear_at = time.monotonic() + _CLEAR_S
        while True:
            try:
                self._pass_on_approvals()
                if time.monotonic() >= clear_at:
                    clear_at = time.monotonic() + _CLEAR_S
                    self._clear_away()
            except OSError as error:
                self._complain(error)
            await asyncio.sleep(_POLL_S)

    def _pass_on_approvals(self) -> None:
        since = time.monotonic() - KEPT_S
        self._refused_at = {each: at for each, at in self._refused_at.items() if at > since}
        approved = []
        for each in self._lineage.approved():
            if each in self._refusals:
                self._refuse(each)
            elif any(each == voters.roster for voters in self._follower.history):
                self._lineage.withdraw(each)  # It has taken over.
            else:
                approved.append(each)
        # The agent never approves what it has refused, but tells observers why while it is listed.
        listed = [*(each for each in self._refused_at if each not in approved), *approved]
        if listed != self._listed and self._runner.give(lambda _: self._agent.approve(listed)):
            self._listed = listed

    def _refuse(self, roster_hash: str) -> None:
        if roster_hash in self._lineage.approved():
            self._refused_at[roster_hash] = time.monotonic()
        self._lineage.refuse(roster_hash, self._refusals[roster_hash])

    def _clear_away(self) -> None:
        """Delete the rosters that are neither part of the lineage nor approved by anyone."""
        lineage, proposed = self._lineage, self._agent.proposed
        self._refusals = {each: why for each, why in self._refusals.items() if each in proposed}
        needed = {voters.roster for voters in self._follower.history}
        needed |= {lineage.public.hash, *lineage.approved(), *self._listed, *proposed}
        spare = [lineage.path_of(each) for each in lineage.kept() if each not in needed]
        for newer, path in enumerate(reversed(spare)):
            if newer >= MOST_KEPT or path.stat().st_mtime < time.time() - KEPT_S:
                path.unlink()

    async def _examine_each(self) -> NoReturn:
        while True:
            self._tried_at = {
                each: self._tried_at.get(each, 0.0) for each in self._agent.unexamined
            }
            if self._tried_at:
                roster_hash = min(self._tried_at, key=self._tried_at.__getitem__)
                self._tried_at[roster_hash] = time.monotonic()
                try:
                    await self._take_up(roster_hash)
                except TimeoutError:
                    cause = self._follower.exchange.trouble or "no peer has sent it"
                    self._complain(f"roster {roster_hash} cannot be fetched: {cause}")
                except OSError as error:
                    self._complain(error)
                    await asyncio.sleep(_CLEAR_S)
            await asyncio.sleep(_POLL_S / 2)

    async def _take_up(self, roster_hash: str) -> None:
        text, successor = await self._obtain(roster_hash)
        proposal = await self._thread.run(partial(_examine, self._roster, successor))
        proposal = paced(proposal, own_changes(self._lineage, self._follower.history, time.time()))
        if proposal.refusal:
            self._refusals[roster_hash] = proposal.refusal
            self._refuse(roster_hash)
        elif text:
            await asyncio.to_thread(self._lineage.add_roster, roster_hash, text)
        if self._runner.give(lambda _: self._agent.examined(proposal)):
            self._tell(proposal)

    async def _obtain(self, roster_hash: str) -> tuple[str, Roster]:
        """Return a roster, with its text if that is not in the folder yet."""
        with suppress(InputError):  # It is missing, or has been changed.
            return "", await asyncio.to_thread(self._lineage.roster, roster_hash)
        return await asyncio.wait_for(self._follower.exchange.fetch(roster_hash), _FETCH_S)

    def _tell(self, proposal: Proposal) -> None:
        out = self._log.out.bind(proposal=proposal.roster)
        if proposal.refusal:
            out.warning("refused a proposed roster", cause=proposal.refusal)
        else:
            out.info("a new roster is proposed", changes=proposal.summary)

    def _complain(self, trouble: object) -> None:
        if str(trouble) != self._trouble:
            self._trouble = str(trouble)
            self._log.out.warning("a proposal has to wait; trying again", cause=self._trouble)


def _examine(current: Roster, successor: Roster) -> Proposal:
    from agents.folder.amendments import examine  # The radio model is slow to import.

    return examine(current, successor)
