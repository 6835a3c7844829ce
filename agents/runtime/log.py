"""An agent's log. It says what changed, once; nothing that arrives can make it say much."""

import logging
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TextIO, cast

import structlog

from agents.ledger.entries import State
from agents.ledger.sentences import braces, tell
from agents.rules.agent import Agent
from agents.rules.health import Health
from agents.rules.recovery import Recovery
from broker.address import Address
from broker.causes import LOST_AFTER_MESSAGE
from broker.envelope import Reason
from broker.lease_clock import lease_time

_REPORT_S = 10.0  # refusals are logged as one sum, at most this often
_CHECK_S = 0.5  # between checks of the notices, the refusals and the health file
_CLOSINGS = 3  # in a row, each just after a largest message, before it is logged as an error


def configure_log(*, as_json: bool, quiet: bool) -> None:
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso" if as_json else "%H:%M:%S", utc=as_json),
            structlog.processors.JSONRenderer()
            if as_json
            else structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(
            logging.ERROR if quiet else logging.INFO
        ),
        logger_factory=structlog.PrintLoggerFactory(cast(TextIO, _Stderr())),
    )


class _Stderr:
    """A log on a full disk must not stop the agent."""

    def write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            sys.stderr.flush()


class Log:
    """Compares an agent with what was last logged of it, and logs the difference."""

    def __init__(self, name: str, address: Address, health_file: Path | None) -> None:
        self.out = structlog.get_logger().bind(operator=name)
        self._address = str(address)
        self._health_file = health_file
        self.broker_trouble: str | None = ""  # None while connected, and "" before the first try
        self._closings = 0
        self.disk_trouble: str | None = None
        self.absence: str | None = None  # why it takes no part under the newest roster
        self._agent: Agent | None = None
        self._waiting_for = self._archive_trouble = ""
        self._state: State | None = None
        self._length = 0
        self._safe = False
        self._content_at: int | None = None
        self._notices: dict[str, str] = {}
        self._reported: Counter[Reason] = Counter()
        self._report_at = self._check_at = 0.0

    def health(self) -> Health | None:
        """Return the agent's present health, or None while it is starting or recovering."""
        return self._agent.health(lease_time()) if self._agent else None

    def serving(self, url: str) -> None:
        self.out.info("serving metrics", url=url)

    def connection(self, trouble: str | None) -> None:
        """Log why the link to the broker is down, or with None that it is up."""
        if trouble is None:
            self.out.info("connected", broker=self._address)
        elif trouble != self.broker_trouble:
            self.out.warning("no broker; trying again", broker=self._address, cause=trouble)
        self.broker_trouble = trouble
        if trouble:
            self._closings = self._closings + 1 if trouble.startswith(LOST_AFTER_MESSAGE) else 0
            if self._closings == _CLOSINGS:  # Agents that `run` or `up` started log only errors.
                self.out.error("the broker keeps closing the connection", cause=trouble)

    def disk(self, trouble: str | None) -> None:
        """Log why the disk takes no write, or with None that it does again."""
        if trouble and trouble != self.disk_trouble:
            self.out.error("paused, with every station on; trying again", cause=trouble)
        elif self.disk_trouble and not trouble:
            self.out.info("the ledger can be written again")
        self.disk_trouble = trouble

    def absent(self, why: str | None, *, needs_person: bool = False) -> None:
        """Log why the operator takes no part under the newest roster, or with None that it does."""
        if why and why != self.absence:
            write = self.out.error if needs_person else self.out.warning
            write("taking no part, with every station on", cause=why)
        self.absence = why

    def machine_stopped(self) -> None:
        self._agent, self._safe = None, False
        self._reported = Counter()

    def archive_failed(self, cause: str) -> None:
        if cause != self._archive_trouble:
            self.out.error("the archive failed; going on without it", cause=cause)
        self._archive_trouble = cause

    def solver_failed(self, cause: str) -> None:
        self.out.error("the solver failed; abstaining", cause=cause)

    def update(self, machine: Agent | Recovery, now: float) -> None:
        self._agent = machine if isinstance(machine, Agent) else None
        if isinstance(machine, Agent):
            self._follow_ledger(machine)
            if now >= self._check_at:
                self._check_at = now + _CHECK_S
                self._check_health(machine, now)
        elif machine.waiting_for != self._waiting_for:
            self._waiting_for = machine.waiting_for
            self.out.warning(f"recovering, with every station on: {self._waiting_for}")

    def _follow_ledger(self, agent: Agent) -> None:
        if not self._state:
            self._state, self._length = agent.state, agent.chain.length
            self.out.info("started", version=self._length, hour=agent.declaration.hour)
        if (head := agent.chain.head) and agent.chain.length > self._length:
            before = self._state if head.entry.position == self._length else None
            self._state, self._length = agent.state, agent.chain.length
            self.out.info(tell(head.entry, before), version=self._length, lock=head.ballot.name)
            self._check_at = 0.0
        if agent.safe != self._safe:
            self._safe = agent.safe
            if agent.safe:
                self.out.info("a majority hears this operator; following the plan")
            elif agent.ending:
                self.out.info("the roster has ended; every station is on")
            elif not agent.holds_proof:
                self.out.warning("no majority; failing safe with every station on")
        if agent.content and self._content_at != self._length:
            self._content_at = self._length
            self.out.info("content", partition=braces(agent.state.partition), version=self._length)

    def _check_health(self, agent: Agent, now: float) -> None:
        """Log changes in the notices and refusals, and touch the health file while safe."""
        notices = agent.notices(now)
        for key in notices.keys() - self._notices.keys():
            self.out.warning(notices[key])
        for key in self._notices.keys() - notices.keys():
            self.out.info("no longer so", was=key.partition(";")[0])
        self._notices = notices
        # After its ending an agent refuses all that the successor's members send.
        if now >= self._report_at and agent.refused != self._reported and not agent.ending:
            self.out.info("refused messages", counts=dict(agent.refused - self._reported))
            self._reported, self._report_at = agent.refused.copy(), now + _REPORT_S
        if self._health_file and agent.safe:
            with suppress(OSError):
                self._health_file.touch()
