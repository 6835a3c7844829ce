"""The feed's process: it polls the folder, and hands the loads to a courier."""

import asyncio
import time
from collections import deque
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NoReturn

from agents.feed.courier import PATIENCE_S, Courier
from agents.feed.feed import LEVELS_FILE, Feed, Membership, Options, membership_of, read_membership
from agents.ledger.roster import Roster
from agents.rules.identity import Identity
from agents.rules.messages import Measurements
from agents.runtime.tasks import first_of
from agents.runtime.watch import watch_lineage
from broker.address import Address
from broker.store import exclusive
from shared.errors import CellpactError

_POLL_S = 0.5


async def run_feed(
    directory: Path, name: str, folder: Path, address: Address, options: Options
) -> None:
    """Run until cancelled."""
    membership = read_membership(directory, name)
    with _sole_feed(directory / name):
        feed = Feed(membership, folder, directory / name / LEVELS_FILE, options, time.time())
        newer: deque[Membership] = deque(maxlen=1)  # It waits here while the feed reads.

        def adopt(roster: Roster, identity: Identity) -> None:
            newer.append(membership_of(roster, identity))

        async with Courier(membership, address).connected() as courier:
            watch = watch_lineage(directory, name, membership.roster.hash, adopt)
            await first_of(_keep_polling(feed, courier, newer), watch)


async def _keep_polling(feed: Feed, courier: Courier, newer: deque[Membership]) -> NoReturn:
    feed.poll(time.time())  # A file is read only once two polls have seen it.
    pause = _POLL_S
    while True:
        await asyncio.sleep(pause)
        if newer:
            feed.adopt(newer.pop())
            courier.adopt(feed.membership)
        started = time.monotonic()
        await asyncio.to_thread(feed.poll, time.time())
        feed.report_stale(time.time())
        courier.offer(Measurements(0.0, feed.newest_at, feed.loads()))
        # Listing a very large folder must not take a whole core.
        took = time.monotonic() - started
        pause = _POLL_S if feed.is_behind else min(max(_POLL_S, 10 * took), 10 * _POLL_S)


async def stop_feeding(directory: Path, name: str, address: Address) -> None:
    """Tell the agent that it has no feed, and wait until it has taken that."""
    membership = read_membership(directory, name)
    with _sole_feed(directory / name):
        async with Courier(membership, address).connected() as courier:
            courier.offer(Measurements(0.0, 0.0, {}, stop=True))
            try:
                await asyncio.wait_for(courier.taken.wait(), PATIENCE_S)
            except TimeoutError:
                raise CellpactError(f"no answer from {name} through {address}") from None


def _sole_feed(folder: Path) -> AbstractContextManager[None]:
    return exclusive(folder / "feed.lock", f"another feed is already running on {folder}")
