"""An agent's process, which runs one state machine after another as the roster changes.

    find a seat    Follow the lineage to the newest roster, and wait until it lists the operator
                   with the key and the stations that its folder holds.
    take part      Run an `Agent`, or a `Recovery`, until that roster ends.

The two overlap. An agent whose roster has ended goes on commanding every station on, with its
guests, until the next seat is found. For an operator that has left, that may be for ever.
"""

import asyncio
import random
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, closing, contextmanager
from pathlib import Path
from typing import NoReturn

from agents.exchange import exchange
from agents.folder.lineage import Lineage
from agents.folder.private import (
    LEDGER_FILE,
    RECOVERING,
    read_key,
    recovery_remedy,
    sole_use,
)
from agents.ledger.roster import Roster
from agents.ledger.succession import is_offline
from agents.rules.agent import Agent
from agents.rules.identity import StoredState
from agents.rules.recovery import Recovery
from agents.runtime.follower import Follower
from agents.runtime.log import Log
from agents.runtime.proposals import Proposals
from agents.runtime.runner import RETRY_S, Runner, old_copy
from agents.runtime.seats import Seat, SeatFinder
from agents.runtime.tasks import SideThread, first_of
from broker.address import Address
from broker.lease_clock import lease_time
from broker.store import Store, StoreBusyError, StoreError

_FLUSH_S = 0.1  # for an ended agent's last messages to leave


async def run_agent(
    directory: Path,
    name: str,
    address: Address,
    first_slot: int,
    health_file: Path | None,
    metrics_at: tuple[str, int] | None = None,
) -> None:
    """Run until cancelled, or until the agent can no longer vote safely.

    `metrics_at` is the host and port on which to serve the agent's metrics and health check.
    """
    lineage, log = Lineage(directory, name), Log(name, address, health_file)
    read_key(directory / name)
    async with AsyncExitStack() as stack:
        stack.enter_context(sole_use(directory / name))
        stack.enter_context(_naming_the_remedy(directory, name))
        if metrics_at:
            from agents.runtime.monitor import serve_monitor  # aiohttp is slow to import

            await stack.enter_async_context(serve_monitor(name, log, *metrics_at))
        peers = await stack.enter_async_context(exchange(lineage.public.cluster, address, lineage))
        follower = Follower(name, lineage, peers, log)
        process = _Process(directory, name, address, first_slot, follower, log)
        await first_of(process.run(), follower.keep_tidy())


@contextmanager
def _naming_the_remedy(directory: Path, name: str) -> Iterator[None]:
    """Add to any error of the store how the operator can recover from it."""
    try:
        yield
    except StoreError as error:
        raise StoreError(f"{error}; {recovery_remedy(directory, name)}") from None


class _Process:
    def __init__(
        self,
        directory: Path,
        name: str,
        address: Address,
        first_slot: int,
        follower: Follower,
        log: Log,
    ) -> None:
        self._directory, self._name, self._address = directory, name, address
        self._slot = first_slot
        self._follower, self._log = follower, log
        self._seats = SeatFinder(directory, name, address, follower, log)
        self._rng, self._thread = random.Random(), SideThread()

    async def run(self) -> NoReturn:
        while True:
            try:
                with closing(Store(self._directory / self._name / LEDGER_FILE)) as store:
                    await self._follower.load()
                    await self._serve(store)
            except StoreBusyError as error:
                self._log.disk(str(error))
                await asyncio.sleep(RETRY_S)

    async def _serve(self, store: Store) -> NoReturn:
        seat = None
        while True:
            stored = self._follower.align(store)
            self._log.disk(None)
            if not seat or seat.roster.hash != self._follower.voters.roster:
                roster_hash = self._follower.voters.roster
                seat = await self._seats.find(store)
                if not seat or seat.roster.hash != roster_hash:
                    continue  # The store has to be aligned with the newer roster.
            seat = await self._take_part(seat, store, stored)

    async def _take_part(self, seat: Seat, store: Store, stored: StoredState) -> Seat | None:
        """Run a machine until a recovery is over or the roster ends. Return any seat found then."""
        # The standing is "" for a sound disk, `RECOVERING`, or why it is an old copy.
        standing, now = store.read_record("standing"), lease_time()
        machine: Agent | Recovery
        if standing == RECOVERING:
            machine = Recovery(seat.identity, stored, self._rng, now)
        elif standing:
            raise old_copy(store, standing)
        else:
            machine = Agent(
                seat.identity,
                stored,
                first_slot=self._slot,
                rng=self._rng,
                now=now,
                unix_time=time.time(),
            )
        self._log.absent(None)
        runner = Runner(machine, seat.roster, store, self._address, self._log)
        try:
            return await first_of(runner.run(), self._outlast(machine, runner, seat.roster, store))
        finally:
            self._log.machine_stopped()
            if isinstance(machine, Agent):
                self._slot = machine.declaration.slot

    async def _outlast(
        self, machine: Agent | Recovery, runner: Runner, roster: Roster, store: Store
    ) -> Seat | None:
        """Wait beside a running machine for its roster's ending, and then for the next seat."""
        follower = self._follower
        waits = [runner.ending(), follower.hear(_doubts_of(machine))]
        if isinstance(machine, Agent):
            waits += [Proposals(machine, runner, roster, follower, self._thread, self._log).run()]
        ending = await first_of(*waits)
        if not follower.adopt(ending):
            raise StoreError(f"{store.path} is damaged: its last entry is a forged ending")
        if is_offline(ending):  # The store may have to give entries up, so the machine must stop.
            return None
        if not machine.ending:
            runner.give(lambda now: machine.take_ending(ending, now))
            await follower.catch_up()
        if not isinstance(machine, Agent) or not machine.ending:
            return None
        await asyncio.sleep(_FLUSH_S)
        runner.only_commands = True
        return await self._seats.find(store)


def _doubts_of(machine: Agent | Recovery) -> Callable[[], bool]:
    """Return a test of whether the machine may have missed an ending since the last test."""
    strangers = 0  # messages that were signed under another roster

    def has_doubts() -> bool:
        nonlocal strangers
        if not isinstance(machine, Agent):
            return True
        before, strangers = strangers, machine.refused["other-cluster"]
        return not machine.hears_quorum or machine.holds_proof or strangers > before

    return has_doubts
