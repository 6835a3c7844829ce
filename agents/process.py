"""An agent's process: the state machine joined to a disk, a broker, a clock and a solver."""

import asyncio
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

from agents.agent import Agent, Identity
from agents.effects import Answer, Append, Effect, Recall, Send, Solve
from agents.folder import LEDGER_FILE, Own, read_own
from agents.log import AgentLog
from agents.messages import EVENT_TOPIC, PROBE_TOPIC, heartbeat_topic
from agents.referee import Referee
from agents.roster import Roster
from agents.state import DECLARATION, Declaration
from broker.address import Address
from broker.link import Link
from broker.lock import Vote
from broker.messages import LEDGER_TOPIC, LOCK_TOPIC, inbox_topic
from broker.store import Store, exclusive
from shared.errors import OutOfTimeError, SolverError


async def run_agent(
    directory: Path,
    roster: Roster,
    name: str,
    address: Address,
    first_slot: int,
    health_file: Path | None,
) -> None:
    """Run until cancelled, or until the agent can no longer vote safely."""
    own = read_own(directory, roster, name)
    folder = directory / name
    with (
        exclusive(folder / "lock", f"another agent is already running on {folder}"),
        closing(Store(folder / LEDGER_FILE)) as store,
    ):
        await _Process(roster, name, own, store, address, first_slot, health_file).run()


class _Process:
    def __init__(
        self,
        roster: Roster,
        name: str,
        own: Own,
        store: Store,
        address: Address,
        first_slot: int,
        health_file: Path | None,
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._store = store
        self._clock = own.traffic.clock if own.settings.wall_clock else None
        chain, vote = store.restore(roster.cluster)
        declared = store.recall("own")
        self._agent = Agent(
            Identity(name, own.key, roster.voters, own.settings.obeys, own.traffic),
            chain,
            vote,
            DECLARATION.validate_json(declared) if declared else None,
            first_slot=first_slot,
            rng=random.Random(),
            now=self._loop.time(),
        )
        topics = [LEDGER_TOPIC, LOCK_TOPIC, EVENT_TOPIC, PROBE_TOPIC, inbox_topic(name)]
        topics += [heartbeat_topic(peer) for peer in roster.names if peer != name]
        self._link = Link(address, roster.cluster, topics, self._received, self._changed)
        self._referee = Referee(roster, stop=lambda: self._unwanted)
        self._thread = ThreadPoolExecutor(1)
        self._solving: Solve | None = None
        self._unwanted = False
        self._timer = self._loop.call_later(0, self._turn)
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._log = AgentLog(self._agent, address, health_file)

    async def run(self) -> None:
        link = asyncio.create_task(self._link.run())
        ends: list[asyncio.Future[Any]] = [link, self._failure]
        try:
            done, _ = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._failure.cancel()
            self._timer.cancel()
            self._unwanted = True
            link.cancel()
            await asyncio.wait([link], timeout=1)

    def _received(self, data: bytes) -> None:
        self._turn(lambda now: self._agent.receive(data, now))

    def _changed(self, trouble: str | None) -> None:
        self._log.connection(trouble)
        if trouble is None:
            self._turn(self._agent.connected)

    def _turn(self, feed: Callable[[float], None] | None = None) -> None:
        """Give the agent one input and do all that it asks. After a failure, do nothing more."""
        if self._failure.done():
            return
        agent = self._agent
        try:
            if feed:
                feed(self._loop.time())
            if self._clock:
                agent.follow_clock(self._clock.slot_on(datetime.now()))
            # Read in this order, a pause between the two can only shorten a command's life.
            unix_time, now = time.time(), self._loop.time()
            for effect in agent.step(now, unix_time):
                self._perform(effect)
            self._log.update(now)
            self._solve_next()
        except Exception as error:
            self._failure.set_exception(error)
            return
        if not feed or agent.wake_at != self._timer.when():
            self._timer.cancel()
            self._timer = self._loop.call_at(agent.wake_at, self._turn)

    def _perform(self, effect: Effect) -> None:
        match effect:
            case Send(topic, data, retain):
                self._link.publish(topic, data, retain=retain)
            case Vote():
                self._store.save(effect)
            case Declaration():
                self._store.remember("own", DECLARATION.dump_json(effect).decode())
            case Append(entries):
                self._store.append(entries)
            case Recall(topic, first):
                self._agent.serve(topic, self._store.entries(first))
                self._loop.call_soon(self._turn)

    def _solve_next(self) -> None:
        wanted = self._agent.author.solves
        if self._solving:
            self._unwanted = self._solving not in wanted
        elif wanted:
            self._solving, self._unwanted = wanted[0], False
            self._thread.submit(self._solve, wanted[0])

    def _solve(self, solve: Solve) -> None:
        """Runs on the solver's thread, so that heartbeats go on meanwhile."""
        result: Answer | Exception
        try:
            result = solve.run(self._referee)
        except Exception as error:
            result = error
        self._loop.call_soon_threadsafe(self._turn, lambda _: self._solved(solve, result))

    def _solved(self, solve: Solve, result: Answer | Exception) -> None:
        self._solving = None
        self._agent.solved = self._referee.solver.solves
        if isinstance(result, SolverError):
            self._log.abstaining(result)
            self._agent.author.fail(solve)
        elif not isinstance(result, Exception):
            self._agent.author.answer(solve, result)
        elif not isinstance(result, OutOfTimeError):
            raise result
