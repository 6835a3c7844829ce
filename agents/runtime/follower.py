"""Keeps an operator's lineage, its store and `roster.toml` in step with the cluster.

An ending is written to two places, the store and the lineage, and a crash can come between them. A
power cut can also take it from the store again, where entries are not synced at once. So neither
comes first: before each machine starts, `align` completes each from the other.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NoReturn

from agents.exchange import Exchange, exchange
from agents.folder.lineage import Lineage, MissingRosterError
from agents.folder.offline import adopt_offline, entry_at, pledge
from agents.ledger.roster import Roster
from agents.ledger.succession import is_offline, stayers, succession_in, successors
from agents.rules.identity import StoredState
from agents.runtime.log import Log
from agents.runtime.runner import read_stored
from broker.address import Address
from broker.ledger import Certified
from broker.signing import Voters
from broker.store import Store, StoreBusyError
from shared.errors import CellpactError

_ASK_S = 0.5
_TIDY_S = 1.0
_LAST_TIDY_S = 60.0  # while tidying fails
_FETCH_S = 60.0  # for one earlier roster, before the next has its turn


class Follower:
    """Knows the voters of every roster so far. Only the newest roster is ever parsed."""

    def __init__(self, name: str, lineage: Lineage, peers: Exchange, log: Log) -> None:
        self.lineage, self.exchange = lineage, peers
        self.history: list[Voters] = []
        self._name, self._log = name, log
        self._roster: Roster | None = None
        self._is_untidy = asyncio.Event()

    @property
    def voters(self) -> Voters:
        return self.history[-1]

    @property
    def has_pledged(self) -> bool:
        """Whether the operator has signed an offline ending, and so must not vote."""
        return pledge(self.lineage, self.voters.roster) is not None

    async def load(self) -> None:
        """Read the lineage. Its first roster is fetched, if `roster.toml` is a later one."""
        try:
            self.history = self.lineage.voters()
        except MissingRosterError as error:
            self._log.absent(f"it is waiting for a peer to send the first roster, {error.hash}")
            await self._fetch(error.hash)
            self.history = self.lineage.voters()
        self._is_untidy.set()

    async def roster(self) -> Roster:
        """Return the newest roster, from the folder or else from a peer."""
        voters = self.voters
        if not self._roster or self._roster.hash != voters.roster:
            self._roster = replace(await self.past_roster(voters.roster), voters=voters)
            self._is_untidy.set()
        return self._roster

    async def past_roster(self, roster_hash: str) -> Roster:
        """Return any roster of the lineage, without the voters of those before it."""
        try:
            return await asyncio.to_thread(self.lineage.roster, roster_hash)
        except MissingRosterError:
            self._log.absent(f"it is waiting for a peer to send roster {roster_hash}")
            return await self._fetch(roster_hash)

    def adopt(self, ending: Certified) -> bool:
        """Move on to the successor, durably. Return False unless this ends the newest roster."""
        if not (following := successors(self.voters, ending)):
            return False
        with writing():
            self.lineage.add_ending(self.voters.roster, ending)
        self.history.append(following)
        members = ", ".join(following.keys)
        self._log.out.info("a new roster takes over", roster=following.roster, members=members)
        return True

    async def ask(self) -> Certified | None:
        """Ask the peers once for an ending of the newest roster that binds the operator."""
        await asyncio.to_thread(self.lineage.refresh)
        voters = self.voters
        ending = await self.exchange.ask_for_ending(voters, self.lineage.public, self._name)
        if ending and self.has_pledged and not self._has_signed(ending):
            return None
        return ending

    async def hear(self, has_doubts: Callable[[], bool] = lambda: True) -> Certified:
        """Return an ending from the peers. They are asked only while there are doubts."""
        while not (has_doubts() and (ending := await self.ask())):  # noqa: ASYNC110
            await asyncio.sleep(_ASK_S)
        return ending

    async def catch_up(self) -> None:
        """Follow the endings that the peers have, as far as the first offline one."""
        while (ending := await self.ask()) and not is_offline(ending):
            self.adopt(ending)

    def align(self, store: Store) -> StoredState:
        """Give the store the newest ending, and the lineage those that only the store holds.

        Return what the store then holds. No machine may be running on the store.
        """
        store.check_cluster(self.voters.cluster)
        for voters in self.history[:-1]:
            ending = self.lineage.ending(voters.roster)
            if ending and is_offline(ending) and (aside := adopt_offline(store, ending)):
                self._log.out.warning("set aside what lay beyond the ending", folder=str(aside))
        self.store_ending(store)
        stored = read_stored(store, self.voters.cluster)
        if head := stored.chain.head:
            # A head that the newest voters did not certify shows that the lineage was lost.
            is_lost = not head.holds(self.voters)
            for certified in store.entries(self.voters.first) if is_lost else [head]:
                if succession_in(certified.entry) and not self.has_pledged:
                    self.adopt(certified)
        return stored

    def store_ending(self, store: Store) -> None:
        """Append the ending at which the newest voters took over, unless the store has had it."""
        takeover = self.voters.takeover
        if takeover and takeover.position >= store.archived:
            ending = self.lineage.ending(takeover.predecessor.roster)
            if ending and not entry_at(store, takeover.position):
                store.append([ending])

    async def keep_tidy(self) -> NoReturn:
        """After each change, update `roster.toml` and fetch the rosters that an audit needs."""
        pause_s, trouble = _TIDY_S, ""
        while True:
            await self._is_untidy.wait()
            self._is_untidy.clear()
            try:
                await self._tidy()
                pause_s, trouble = _TIDY_S, ""
            except (OSError, CellpactError) as error:
                if str(error) != trouble and pause_s > _TIDY_S:
                    trouble = str(error)
                    self._log.out.info("roster.toml or a copy is not up to date", cause=trouble)
                self._is_untidy.set()
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LAST_TIDY_S)

    async def _tidy(self) -> None:
        lineage, history = self.lineage, list(self.history)
        await asyncio.to_thread(lineage.keep_public)
        try:
            is_outdated = any(each.roster == lineage.public.hash for each in history[:-1])
            if is_outdated and lineage.path_of(history[-1].roster).exists():
                await asyncio.to_thread(lineage.publish, history)
        finally:
            await self._fetch_earlier(history[:-1])

    async def _fetch_earlier(self, history: list[Voters]) -> None:
        for voters in history:
            if not self.lineage.path_of(voters.roster).exists():
                try:
                    await asyncio.wait_for(self._fetch(voters.roster), _FETCH_S)
                except TimeoutError:
                    self._is_untidy.set()

    async def _fetch(self, roster_hash: str) -> Roster:
        text, roster = await self.exchange.fetch(roster_hash)
        with writing():
            await asyncio.to_thread(self.lineage.add_roster, roster_hash, text)
        return roster

    def _has_signed(self, ending: Certified) -> bool:
        evidence = succession_in(ending.entry)
        members = evidence.members if evidence and is_offline(ending) else ()
        return self._name in stayers(self.voters, members)


async def learn_rosters(lineage: Lineage, name: str, address: Address) -> None:
    """Bring a lineage up to date from whichever peers answer, without running an agent."""
    async with exchange(lineage.public.cluster, address) as peers:
        follower = Follower(name, lineage, peers, Log(name, address, None))
        with suppress(TimeoutError):
            async with asyncio.timeout(_FETCH_S):
                await follower.load()
                # A first question may be lost while the connection is made.
                while ending := await follower.ask() or await follower.ask():
                    follower.adopt(ending)
                await follower.roster()


@contextmanager
def writing() -> Iterator[None]:
    """Treat a folder that takes no write like a store that takes none: the agent tries again."""
    try:
        yield
    except OSError as error:
        raise StoreBusyError(f"the operator's folder cannot be written: {error}") from None
