"""Sends a feed's loads until the agent has them.

Every message holds all the loads, so a lost one needs no repair. The agent's heartbeat gives the
`sent_at` of the last message that it took. Whenever that is not one with the present loads, as
after a lost message or the agent's recovery, they are sent again.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import Self

import structlog

from agents.feed.feed import Membership
from agents.rules.messages import CODEC, Heartbeat, Measurements, heartbeat_topic
from agents.runtime.log import Log
from broker.address import Address
from broker.envelope import GUEST, Opener, RefusedError, Sealer
from broker.link import Link
from broker.messages import inbox_topic

PATIENCE_S = 10.0
"""How long the agent may take to acknowledge a message before the user is told."""

_RESEND_S = 1.0
_REMEMBERED = 64  # messages whose acknowledgement may still be on its way


class Courier:
    """Delivers the newest message to one operator's agent."""

    def __init__(self, membership: Membership, address: Address) -> None:
        name, roster = membership.name, membership.roster
        self.taken = asyncio.Event()  # set while the agent has the newest message
        self._name = name
        self._log = structlog.get_logger().bind(operator=name)
        self.adopt(membership)
        on_change = Log(name, address, None).connection
        self._link = Link(address, roster.cluster, [heartbeat_topic(name)], self._heard, on_change)
        self._message: Measurements | None = None
        self._sent: list[float] = []  # the `sent_at` of its latest copies
        self._fed_at = 0.0  # from the agent's last heartbeat
        self._resend_at = self._complain_at = math.inf

    def adopt(self, membership: Membership) -> None:
        """Sign with this key from now on, and listen to the agent under this roster."""
        roster, key = membership.roster, membership.key
        self._sealer = Sealer(CODEC, roster.cluster, GUEST + key.public, key)
        self._opener = Opener(CODEC, roster.voters)

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[Self]:
        """Keep trying to be connected to the broker."""
        link = asyncio.create_task(self._link.run())
        try:
            yield self
        finally:
            link.cancel()
            await asyncio.wait([link], timeout=1)

    def offer(self, message: Measurements) -> None:
        """Send a message if it is new, and log if the agent is slow to take it.

        Each copy that is sent gets a `sent_at` of its own.
        """
        if message != self._message:
            self._message, self._sent = message, []
            self.taken.clear()
            self._complain_at = min(self._complain_at, time.monotonic() + PATIENCE_S)
            self._send(message)
        elif time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            self._log.warning("the agent has not taken the loads; is it running?")

    def _heard(self, data: bytes) -> None:
        with suppress(RefusedError):
            envelope = self._opener.open(data)
            if envelope.sender == self._name and isinstance(envelope.body, Heartbeat):
                self._compare(envelope.body.fed_at)

    def _compare(self, fed_at: float | None) -> None:
        """Send the message again, unless it is the one that the agent took last."""
        self._fed_at = fed_at or 0.0
        if not self._message:
            return
        if fed_at not in self._sent:
            self.taken.clear()
            if time.monotonic() >= self._resend_at:
                self._send(self._message)
        elif not self.taken.is_set():
            self.taken.set()
            self._complain_at = math.inf
            if not self._message.stop:
                self._log.info("the agent has taken the loads", count=len(self._message.loads))

    def _send(self, message: Measurements) -> None:
        # The agent takes only a message that is newer than its last, even if a clock was set back.
        sent_at = max(time.time(), self._fed_at + 0.001)
        self._sent = [*self._sent[-_REMEMBERED:], sent_at]
        self._resend_at = time.monotonic() + _RESEND_S
        data = self._sealer.seal(replace(message, sent_at=sent_at))
        self._link.publish(inbox_topic(self._name), data)
