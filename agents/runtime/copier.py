"""Copies the ledger for an operator that has left, until its statement is final.

Those who stay may still declare time that they shared with it. It has no voice any more, so it
listens and asks as an observer does, and keeps each entry that its certificate vouches for.
"""

import asyncio
import random
import secrets
from collections.abc import Collection
from contextlib import suppress

from agents.ledger.entries import state_after
from agents.rules.messages import CODEC, HISTORY_TOPIC, PROBE_TOPIC, Probe
from agents.runtime.tasks import first_of
from broker.address import Address
from broker.envelope import Opener, RefusedError, Sealer
from broker.evidence import EquivocationDetector
from broker.link import Link
from broker.messages import LEDGER_TOPIC, Commit
from broker.signing import Voters
from broker.store import Store, StoreError

_ASK_S = 0.25  # while there is a gap
_REMIND_S = 10.0  # otherwise, in case the newest entry was lost on its way


class Copier:
    """Adds to a store the entries that these voters, and those before them, have certified."""

    def __init__(self, store: Store, voters: Voters, address: Address) -> None:
        self._store, self._voters = store, voters
        self._chain, _ = store.restore(voters.cluster)
        self._opener, self._sealer = Opener(CODEC, voters), Sealer(CODEC, voters.cluster)
        self._detector = EquivocationDetector(voters)
        self._error: StoreError | None = None
        topics = [LEDGER_TOPIC, HISTORY_TOPIC]
        self._link = Link(address, voters.cluster, topics, self._received, lambda _: None)

    async def copy_until_closed(self, partners: Collection[str], moment: float) -> None:
        """Return once there is no gap, and each partner that stays has closed this Unix time."""
        await first_of(self._link.run(), self._ask_until_closed(partners, moment))
        self._store.checkpoint()

    async def _ask_until_closed(self, partners: Collection[str], moment: float) -> None:
        chain, quiet_s = self._chain, _REMIND_S - 2 * _ASK_S
        while not self._is_closed(partners, moment):
            if self._error:
                raise self._error
            if chain.complete < chain.length or quiet_s >= _REMIND_S:
                fetch = random.choice(list(self._voters.keys)), chain.complete
                probe = Probe(secrets.token_hex(8), fetch=fetch)
                self._link.publish(PROBE_TOPIC, self._sealer.seal(probe))
                quiet_s = 0.0
            await asyncio.sleep(_ASK_S)
            quiet_s += _ASK_S

    def _is_closed(self, partners: Collection[str], moment: float) -> bool:
        head = self._chain.head
        if not head or self._error or self._chain.complete < self._chain.length:
            return False
        declared = state_after(head.entry, tuple(self._voters.keys)).declarations
        return all(
            name in declared and (declared[name].closed or 0.0) >= moment
            for name in partners
            if name in self._voters.keys
        )

    def _received(self, data: bytes) -> None:
        with suppress(RefusedError):
            body = self._opener.open(data).body
            if isinstance(body, Commit) and not self._error:
                added, _ = self._chain.extend(body.entries, self._voters, self._detector)
                try:
                    self._store.append(added)
                except StoreError as error:
                    self._error = error
