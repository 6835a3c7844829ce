"""An agent's log. It says what changed, once; nothing that arrives can make it say much."""

import logging
import sys
from collections import Counter
from pathlib import Path

import structlog

from agents.agent import Agent
from agents.story import braces, tell
from broker.address import Address
from broker.envelope import Reason
from shared.errors import SolverError

_REPORT_S = 10.0  # refusals are logged as one sum, at most this often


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
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )


class AgentLog:
    def __init__(self, agent: Agent, address: Address, health_file: Path | None) -> None:
        self._out = structlog.get_logger().bind(operator=agent.name)
        self._agent = agent
        self._address = str(address)
        self._health_file = health_file
        self._trouble: str | None = None
        self._state, self._length = agent.state, agent.chain.length
        self._safe = False
        self._content_at: int | None = None
        self._reported: Counter[Reason] = Counter()
        self._report_at = self._touch_at = 0.0
        self._out.info("started", version=self._length, hour=agent.own.declaration.hour)

    def connection(self, trouble: str | None) -> None:
        if trouble is None:
            self._out.info("connected", broker=self._address)
        elif self._trouble is None:
            self._out.warning("no broker; trying again", broker=self._address, cause=trouble)
        self._trouble = trouble

    def abstaining(self, error: SolverError) -> None:
        self._out.error("the solver failed; abstaining", cause=str(error))

    def update(self, now: float) -> None:
        agent = self._agent
        if (head := agent.chain.head) and agent.chain.length > self._length:
            before = self._state if head.entry.position == self._length else None
            self._state, self._length = agent.state, agent.chain.length
            self._out.info(tell(head.entry, before), version=self._length, lock=head.ballot.name)
        if agent.safe != self._safe:
            self._safe = agent.safe
            if agent.safe:
                self._out.info("a majority hears this operator; following the plan")
            else:
                self._out.warning("no majority; failing safe with every station on")
        if agent.content and self._content_at != self._length:
            self._content_at = self._length
            self._out.info("content", partition=braces(agent.state.partition), version=self._length)
        if now >= self._report_at and agent.refused != self._reported:
            self._out.info("refused messages", counts=dict(agent.refused - self._reported))
            self._reported, self._report_at = agent.refused.copy(), now + _REPORT_S
        if self._health_file and agent.safe and now >= self._touch_at:
            self._health_file.touch()
            self._touch_at = now + 1
