"""The feed's process: it polls the folder, and sends the loads until the agent has them.

Every message holds all the loads, so a lost one needs no repair. The agent's heartbeat gives the
`sent_at` of the last that it took. While that is older than the last change of the loads, as after
a lost message or the agent's recovery, they are sent again.
"""

import asyncio
import math
import time
from contextlib import suppress
from pathlib import Path

import structlog

from agents.feed.feed import LEVELS_FILE, Feed, Membership, Options, read_membership
from agents.rules.messages import CODEC, Heartbeat, Measured, Measurements, heartbeat_topic
from agents.runtime.log import Log
from broker.address import Address
from broker.envelope import GUEST, Opener, RefusedError, Sealer
from broker.link import Link
from broker.messages import inbox_topic
from broker.store import exclusive

_POLL_S = 0.5
_RESEND_S = 1.0
_PATIENCE_S = 10.0  # before it logs that the agent has not taken the loads


async def run_feed(
    directory: Path, name: str, folder: Path, address: Address, options: Options
) -> None:
    """Run until cancelled."""
    membership, own = read_membership(directory, name), directory / name
    with exclusive(own / "feed.lock", f"another feed is already running on {own}"):
        feed = Feed(membership, folder, own / LEVELS_FILE, options, time.time())
        courier = Courier(membership, address)
        link = asyncio.create_task(courier.link.run())
        try:
            feed.poll(time.time())  # A file is read only once two polls have seen it.
            pause = _POLL_S
            while True:
                await asyncio.sleep(pause)
                started = time.monotonic()
                await asyncio.to_thread(feed.poll, time.time())
                feed.report_stale(time.time())
                courier.offer(feed.loads(), feed.newest_at)
                # Listing a very large folder must not take a whole core.
                took = time.monotonic() - started
                pause = _POLL_S if feed.is_behind else min(max(_POLL_S, 10 * took), 10 * _POLL_S)
        finally:
            link.cancel()
            await asyncio.wait([link], timeout=1)


class Courier:
    """Delivers the newest loads to one operator's agent."""

    def __init__(self, membership: Membership, address: Address) -> None:
        name, roster, key = membership.name, membership.roster, membership.key
        self._name = name
        self._log = structlog.get_logger().bind(operator=name)
        self._sealer = Sealer(CODEC, roster.cluster, GUEST + key.public, key)
        self._opener = Opener(CODEC, roster.voters)
        on_change = Log(name, address, None).connection
        self.link = Link(address, roster.cluster, [heartbeat_topic(name)], self._heard, on_change)
        self._loads: dict[str, Measured] = {}
        self._newest_at = 0.0
        self._sent: set[float] = set()  # the `sent_at` of recent messages with these loads
        self._fed_at = 0.0  # from the agent's last heartbeat
        self._resend_at = self._complain_at = math.inf

    def offer(self, loads: dict[str, Measured], newest_at: float) -> None:
        """Send the loads if they are new, and log if the agent is slow to take them."""
        if loads != self._loads:
            self._loads, self._newest_at, self._sent = loads, newest_at, set()
            self._complain_at = time.monotonic() + _PATIENCE_S
            self._send()
        elif time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            self._log.warning("the agent has not taken the loads; is it running?")

    def _heard(self, data: bytes) -> None:
        with suppress(RefusedError):
            envelope = self._opener.open(data)
            if envelope.sender == self._name and isinstance(envelope.body, Heartbeat):
                self._acknowledged(envelope.body.fed_at or 0.0)

    def _acknowledged(self, fed_at: float) -> None:
        is_news, self._fed_at = fed_at != self._fed_at, fed_at
        if fed_at not in self._sent:
            if time.monotonic() >= self._resend_at:
                self._send()
        elif is_news:
            self._sent, self._complain_at = {fed_at}, math.inf
            self._log.info("the agent has taken the loads", count=len(self._loads))

    def _send(self) -> None:
        # The agent takes only a message that is newer than its last, even if a clock was set back.
        sent_at = max(time.time(), self._fed_at + 0.001)
        self._sent = {*sorted(self._sent)[-16:], sent_at}
        self._resend_at = time.monotonic() + _RESEND_S
        message = Measurements(sent_at, self._newest_at, self._loads)
        self.link.publish(inbox_topic(self._name), self._sealer.seal(message))
