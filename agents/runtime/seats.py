"""Waits until the newest roster has a seat for an operator, and says why it has none so far.

An operator has a *seat* in a roster that lists it with the key and the stations in its folder. It
has none before it is admitted, after it has left, or while its files do not fit the roster.
"""

import asyncio
import time
from pathlib import Path
from typing import NamedTuple, NoReturn

from agents.folder.private import identity_of, promote
from agents.ledger.roster import Roster
from agents.ledger.succession import is_offline
from agents.rules.identity import Identity
from agents.runtime.copier import Copier
from agents.runtime.follower import Follower, writing
from agents.runtime.log import Log
from agents.runtime.tasks import first_of, for_ever
from broker.address import Address
from broker.ledger import Certified
from broker.store import Store
from shared.errors import InputError

_REREAD_S = 1.0  # while the operator's files do not fit the roster


class Seat(NamedTuple):
    """A roster, and the operator's place in it."""

    roster: Roster
    identity: Identity


class SeatFinder:
    def __init__(
        self, directory: Path, name: str, address: Address, follower: Follower, log: Log
    ) -> None:
        self._directory, self._name, self._address = directory, name, address
        self._follower, self._lineage, self._log = follower, follower.lineage, log

    async def find(self, store: Store) -> Seat | None:
        """Follow the endings until there is a seat.

        Return None after an offline one, since the store must then be aligned before it is used.
        """
        while True:
            found: Seat | Certified = await first_of(self._in_newest(store), self._follower.hear())
            if isinstance(found, Seat):
                return found
            self._follower.adopt(found)
            if is_offline(found):
                return None

    async def _in_newest(self, store: Store) -> Seat:
        """Return the operator's seat in the newest roster, or never if that has none for it."""
        lineage, voters = self._lineage, self._follower.voters
        if self._follower.has_pledged:
            self._log.absent("it has signed a successor offline, and waits for the other signers")
            await for_ever()
        # Where no change is in sight, a folder that does not fit is simply the wrong one.
        has_changed = bool(voters.takeover) or lineage.public.hash != voters.roster
        is_proposed = not voters.descends_from(lineage.public.hash)
        awaits_key = is_proposed and lineage.seats([lineage.public.voters])
        is_outside = self._name not in voters.keys or (awaits_key and not lineage.seats([voters]))
        if has_changed and is_outside:
            await self._stand_by(store)
        roster = await self._follower.roster()
        while True:
            try:
                identity = identity_of(self._directory, roster, self._name)
            except (InputError, FileNotFoundError) as error:
                if not has_changed:
                    raise
                self._log.absent(f"{error}{self._key_remedy()}", needs_person=True)
                await asyncio.sleep(_REREAD_S)
            else:
                with writing():
                    promote(self._directory, roster, self._name)
                return Seat(roster, identity)

    def _key_remedy(self) -> str:
        """Return what to do if the roster lists another key. Other errors say that themselves."""
        if self._lineage.seats([self._follower.voters]):
            return ""
        return (
            "; put the listed key there, or run `cellpact keygen` and have the other members"
            " approve the new card with `cellpact amend`"
        )

    async def _stand_by(self, store: Store) -> NoReturn:
        """Say that the operator is no member. If it was one, complete its copy of the ledger."""
        follower, voters = self._follower, self._follower.voters
        unlisted = f"roster {voters.roster} does not list its key"
        if not (seats := self._lineage.seats(follower.history)):
            self._log.absent(f"it is not admitted yet: {unlisted}")
            await for_ever()
        last = seats[-1]
        await follower.roster()
        hold_s = (await follower.past_roster(last.roster)).hold_seconds
        self._log.absent(f"it has left: {unlisted}; it copies entries until its statement is final")
        follower.store_ending(store)
        # No confirmation that it gave or got outlasts this.
        moment = (self._lineage.ended_at(last.roster) or time.time()) + 2 * hold_s
        await Copier(store, voters, self._address).copy_until_closed(last.keys, moment)
        self._log.absent(f"it has left: {unlisted}; its statement is final, so it may be stopped")
        await for_ever()
