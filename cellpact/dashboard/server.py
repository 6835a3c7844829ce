"""Starts and stops the dashboard."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from agents.folder.private import driver_key
from agents.folder.public import read_roster
from agents.observing.observer import observe
from agents.runtime.serving import is_loopback, listen, serving, url_of
from broker.address import Address
from cellpact.dashboard.controls import Controls
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.feed_writer import FeedWriter
from cellpact.dashboard.guard import Guard
from cellpact.dashboard.radios import RadioWatch
from cellpact.dashboard.routes import Routes
from shared.errors import CellpactError

DEFAULT_PORT = 8750
_PAST_ENTRIES = 64  # how much of the ledger's history the observer asks for
_LOG = logging.getLogger(__name__)


@asynccontextmanager
async def serve_dashboard(
    directory: Path,
    address: Address,
    host: str = "127.0.0.1",
    port: int | None = None,
    *,
    allowed_hosts: Collection[str] = (),
    outline: Sequence[list[int]] = (),
) -> AsyncIterator[str]:
    """Serve the page, and yield its URL. The default port is 8750, or else a free one.

    `outline` goes under a network's map, and is what `cellpact.map.outline` reads.
    """
    roster = read_roster(directory)
    clock = roster.terms.clock
    # The controls need a simulation's clock and its driver key. Otherwise the page is read-only.
    key = driver_key(directory) if clock else None
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        # A host name means a proxy, which may bring the world to a loopback port.
        exposed = not is_loopback(listener) or bool(allowed_hosts)
        guard = Guard(exposed=exposed, names=(host, *allowed_hosts))
        observer = await stack.enter_async_context(
            observe(
                roster,
                address,
                history=_PAST_ENTRIES,
                patient=True,
                watch_lock=True,
                directory=directory,
            )
        )
        feed = Feed()
        control_access = "token" if guard.token else "open"
        writer = FeedWriter(observer, feed, control_access if key else "read-only", outline)
        stack.callback(writer.close)
        controls = Controls(directory, observer, key, clock, feed) if key and clock else None

        begun = asyncio.Event()

        async def show_roster() -> None:
            writer.begin(may_amend=bool(controls and controls.may_amend))
            begun.set()
            radios = RadioWatch(directory, observer.roster, address, feed)
            driving = [controls.begin(radios)] if controls else []
            await asyncio.gather(writer.follow(), writer.draw(), radios.run(), *driving)

        loops = [observer.under_each_roster(show_roster)]
        if controls:
            loops.append(controls.play())
        for loop in loops:
            task = asyncio.create_task(loop)
            task.add_done_callback(_report_crash)
            stack.callback(task.cancel)

        await begun.wait()
        app = Routes(writer, feed, controls, guard).application()
        await stack.enter_async_context(serving(app, listener))
        stack.callback(feed.close)
        # A browser never sends the fragment, so the token stays out of proxies' logs.
        yield url_of(listener) + (f"#token={guard.made_token}" if key and guard.made_token else "")


def _listen(host: str, port: int | None) -> socket.socket:
    """Open the page's socket. With no port, take the default, or a free one if that is taken."""
    if port is None:
        with suppress(CellpactError):
            return _listen(host, DEFAULT_PORT)
    return listen(host, port or 0, "the dashboard")


def _report_crash(task: asyncio.Task[object]) -> None:
    """Log a fault in a background task. Under `cellpact up` it must not stop the agents."""
    if not task.cancelled():
        _LOG.error("the dashboard stopped updating", exc_info=task.exception())
