"""One state machine, joined to a disk, a broker, a clock and a solver.

Everything but solving and archiving runs in one event loop. A message, a solver's answer or a timer
gives the state machine one input. The machine is then stepped, and its effects are performed in
order, so a vote is on the disk before the message that reports it is sent.

If the disk takes no write, the remaining effects wait and incoming messages are dropped. To its
peers the agent is then frozen, which is safe: its last command expires and its stations come on.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from agents.ledger.entries import DECLARATION, SPANS, Declaration
from agents.ledger.roster import Roster
from agents.rules.agent import Agent
from agents.rules.effects import (
    Effect,
    FinishRecovery,
    ReadEntries,
    Send,
    StopAsStale,
    StoreEntries,
    StoreNote,
    StoreProofs,
    StoreSpans,
)
from agents.rules.identity import StoredState
from agents.rules.messages import (
    EVENT_TOPIC,
    PROBE_TOPIC,
    heartbeat_topic,
    radios_topic,
    stations_topic,
)
from agents.rules.recovery import Recovery
from agents.runtime.archivist import Archivist
from agents.runtime.log import Log
from agents.runtime.solver_thread import SolverThread
from broker.address import Address
from broker.archive import ArchiveError
from broker.lease_clock import lease_time
from broker.ledger import Certified
from broker.link import Link
from broker.lock import Vote
from broker.messages import LEDGER_TOPIC, LOCK_TOPIC, inbox_topic
from broker.store import Store, StoreBusyError, StoreError
from shared.errors import InputError

RETRY_S = 0.5  # between attempts on a disk that takes no write
_CHECKPOINT_S = 1.0  # after the last write, until the database's log is synced and merged


def read_stored(store: Store, cluster: str) -> StoredState:
    chain, vote = store.restore(cluster)
    declared = DECLARATION.validate_json(own) if (own := store.read_record("own")) else None
    spans = SPANS.validate_json(store.spans() or "[]")
    return StoredState(chain, vote, declared, store.proofs(), spans, store.notes())


def old_copy(store: Store, cause: str) -> StoreError:
    return StoreError(f"{store.path} is an old copy and must not vote again: {cause}")


class Runner:
    """Runs one state machine, an agent or a recovery, on one open store."""

    def __init__(
        self, machine: Agent | Recovery, roster: Roster, store: Store, address: Address, log: Log
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self.only_commands = False  # whether its other messages are dropped
        self._machine, self._store, self._log = machine, store, log
        name = machine.name
        topics = [LEDGER_TOPIC, LOCK_TOPIC, EVENT_TOPIC, PROBE_TOPIC]
        topics += [inbox_topic(name), stations_topic(name), radios_topic(name)]
        topics += [heartbeat_topic(peer) for peer in roster.names if peer != name]
        self._link = Link(address, roster.cluster, topics, self._received, self._connection_changed)
        self._solver = None
        if isinstance(machine, Agent):
            self._solver = SolverThread(machine, roster, self._from_solver, log.solver_failed)
        self._archivist = Archivist(store, log.archive_failed)
        self._has_ended = asyncio.Event()
        self._pending_effects: deque[Effect] = deque()
        self._checkpoint_at: float | None = None
        self._timer = self._loop.call_later(0, self._run_once)
        self._timer_due = lease_time()
        self._end: asyncio.Future[None] = self._loop.create_future()

    async def run(self) -> None:
        """Run until cancelled or failed. Only a recovery returns, when it is over."""
        link: asyncio.Task[None] = asyncio.create_task(self._link.run())
        try:
            done, _ = await asyncio.wait([link, self._end], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._end.cancel()
            self._timer.cancel()
            link.cancel()
            self._archivist.close()
            if self._solver:
                self._solver.close()
            await asyncio.wait([link], timeout=1)

    async def ending(self) -> Certified:
        """Return the ending of the machine's roster, once its effects have been performed."""
        await self._has_ended.wait()
        assert self._machine.ending
        return self._machine.ending

    def give(self, feed: Callable[[float], None]) -> bool:
        """Give the machine an input at the present time. Return False while the disk is stuck."""
        if self._pending_effects:
            return False
        self._run_once(feed)
        return True

    def _received(self, data: bytes) -> None:
        self.give(lambda now: self._machine.receive(data, now))

    def _connection_changed(self, trouble: str | None) -> None:
        self._log.connection(trouble)
        if trouble is None:
            self.give(self._machine.connected)

    def _from_solver(self, answer: Callable[[], None]) -> None:
        self._loop.call_soon_threadsafe(self._run_once, lambda _: answer())

    def _run_once(self, feed: Callable[[float], None] | None = None) -> None:
        """Give the machine one input and do all that it asks. After its end, do nothing more."""
        if self._end.done():
            return
        try:
            if feed:
                feed(lease_time())
            wake_at = self._step()
        except StoreBusyError as error:
            self._log.disk(str(error))
            wake_at = lease_time() + RETRY_S
        except Exception as error:
            self._end.set_exception(error)
            return
        if not feed or wake_at != self._timer_due:
            # The loop has its own clock, so a suspend delays this timer. That is as safe as a
            # pause: the last command expires meanwhile, and the next step sees the true time.
            self._timer.cancel()
            self._timer = self._loop.call_later(wake_at - lease_time(), self._run_once)
            self._timer_due = wake_at

    def _step(self) -> float:
        """Step the machine and perform its effects. Return the time at which to step again."""
        self._perform_pending()
        if self._end.done():
            return self._machine.wake_at
        # Read in this order, a pause between the two can only shorten a command's life.
        unix_time, now = time.time(), lease_time()
        self._pending_effects += self._machine.step(now, unix_time)
        self._perform_pending()
        if self._machine.ending:
            self._has_ended.set()
        self._log.disk(None)
        self._log.update(self._machine, now)
        if self._solver:
            self._solver.keep_busy()
        if head := self._machine.chain.head:
            self._archivist.keep_up(self._machine.chain.complete, len(head.entry.payload), now)
        if self._checkpoint_at and now >= self._checkpoint_at:
            self._checkpoint_at = None
            self._store.checkpoint()
        return self._machine.wake_at

    def _perform_pending(self) -> None:
        """Perform the effects in order. One that raises stays first, to be tried again."""
        while self._pending_effects:
            self._perform(self._pending_effects[0])
            if not isinstance(self._pending_effects.popleft(), Send | StoreSpans):
                self._checkpoint_at = lease_time() + _CHECKPOINT_S

    def _perform(self, effect: Effect) -> None:
        match effect:
            case Send(topic, data, retain):
                if not self.only_commands or topic == stations_topic(self._machine.name):
                    self._link.publish(topic, data, retain=retain)
            case Vote():
                self._store.save(effect)
            case Declaration():
                self._store.write_record("own", DECLARATION.dump_json(effect).decode())
            case StoreEntries(entries):
                self._store.append(entries)
            case ReadEntries(topic, first) if isinstance(self._machine, Agent):
                try:
                    self._machine.serve(topic, self._store.entries(first))
                except (ArchiveError, InputError) as error:
                    self._log.archive_failed(str(error))
                self._loop.call_soon(self._run_once)
            case StoreSpans(spans):
                self._store.save_spans(SPANS.dump_json(spans))
            case StoreNote(name, text):
                self._store.save_note(name, text)
            case StoreProofs(proofs):
                self._store.save_proofs(proofs)
            case StopAsStale(cause):
                self._store.write_record("standing", cause)
                raise old_copy(self._store, cause)
            case FinishRecovery():
                self._store.write_record("standing", "")
                self._end.set_result(None)
