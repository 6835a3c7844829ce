"""Drives all of an operator's NETCONF servers at once, so that none can hold up another.

ncclient blocks, so each server has a thread. There it does one *round* at a time: it connects if it
must, carries out the orders that have gathered, and reads its cells. `apply` hands out orders and
waits only briefly. A server whose round takes longer is represented by its previous readings, until
the round ends or times out.

A wake that failed stays ordered until it succeeds or a sleep replaces it. A sleep that failed is
dropped, since it may no longer be wanted when the server is back.
"""

import asyncio
import time
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from concurrent.futures import ThreadPoolExecutor

import structlog
from ncclient.operations import RPCError, TimeoutExpiredError

from agents.control.netconf.addresses import Addresses
from agents.control.netconf.cells import Cell, Reading, edit
from agents.control.netconf.connection import Connection
from agents.control.netconf.datastore import Datastore, describe
from agents.control.netconf.inventory import LEAST_GUARD_S, Server
from agents.control.radios import RadioError
from shared.commands import RadioId, RadioState

ANSWER_S = 0.5
"""The longest that `apply` waits for a server."""
RETRY_S = 2.0
"""The pause after a failed round, so that a server is not flooded with logins."""

log = structlog.get_logger()


class NetconfRadios:
    """An operator's radios, each of which is one or more cells on its NETCONF servers."""

    def __init__(
        self, addresses: Addresses, wake_seconds: float, guard_seconds: float, dry_run: bool
    ) -> None:
        self._addresses, self._dry_run = addresses, dry_run
        self._wake_seconds, self._guard_seconds = wake_seconds, guard_seconds
        self._radios = addresses.inventory.radios
        self._workers: dict[str, _Worker] = {}
        self._retiring: set[asyncio.Task[None]] = set()
        self._told_to_sleep: set[str] = set()
        self._assign()

    def adopt(self, names: Mapping[RadioId, str], hold_seconds: float) -> None:
        self._guard_seconds = max(hold_seconds, LEAST_GUARD_S)
        self._addresses.adopt(list(names.values()))
        self._assign()

    async def apply(self, wake: Sequence[str], sleep: Sequence[str]) -> Mapping[str, RadioState]:
        if self._addresses.refresh():
            self._assign()
        self._told_to_sleep = self._told_to_sleep.union(sleep).difference(wake)
        for names, on in ((sleep, False), (wake, True)):
            for server, cells in self._cells(names).items():
                self._workers[server].orders |= dict.fromkeys(cells, on)
        workers = self._workers.values()
        if prompt := [task for each in workers if (task := each.start()) and not each.failure]:
            await asyncio.wait(prompt, timeout=ANSWER_S)
        if workers and all(each.failure for each in workers):
            name, worker = next(iter(self._workers.items()))
            raise RadioError(f"no NETCONF server answers; {name}: {worker.failure}")
        return {name: self._state(name) for name in self._radios}

    def preview(self, wake: Sequence[str], sleep: Sequence[str]) -> None:
        """Print the edit that these orders would send to each server."""
        for server, cells in self._cells(wake).items():
            print(f"{server}: {edit(cells, 'UNLOCKED')}", flush=True)
        for server, cells in self._cells(sleep).items():
            print(f"{server}: {edit(cells, 'LOCKED')}", flush=True)

    async def aclose(self) -> None:
        """Finish the wakes that were ordered, and end the sessions, which ends each guard."""
        workers, self._workers = self._workers.values(), {}
        await asyncio.gather(*(each.aclose() for each in workers), *self._retiring)

    def _assign(self) -> None:
        """Give each server a worker. Only one whose settings or cells have changed is replaced."""
        inventory, before = self._addresses.inventory, self._workers
        self._radios, self._workers = inventory.radios, {}
        for name, cells in self._cells(self._radios).items():
            server = inventory.servers[name]
            session = _Session(name, server, cells, self._guard_seconds, self._dry_run)
            if name in before and before[name].session.purpose == session.purpose:
                self._workers[name] = before.pop(name)
            else:
                self._workers[name] = _Worker(session, self._wake_seconds, self._retiring)
                if name in before:
                    self._workers[name].take_over(before[name])
        for worker in before.values():
            task = asyncio.create_task(worker.aclose())
            self._retiring.add(task)
            task.add_done_callback(self._retiring.discard)

    def _cells(self, names: Iterable[str]) -> dict[str, set[Cell]]:
        """Return the cells of these radios, by server. An unknown radio has none."""
        cells: dict[str, set[Cell]] = {}
        for name in names:
            for server, cell in self._radios.get(name, ()):
                cells.setdefault(server, set()).add(cell)
        return cells

    def _state(self, name: str) -> RadioState:
        states = {self._workers[server].state(cell) for server, cell in self._radios[name]}
        if len(states) == 1:
            return states.pop()
        if "down" in states:
            return "down"
        # A radio that is half switched must not look as ordered, or the order is not repeated.
        return "asleep" if "asleep" in states and name not in self._told_to_sleep else "waking"


class _Session:
    """One server's session, which is opened again whenever it is lost."""

    def __init__(
        self, name: str, server: Server, cells: Set[Cell], guard_seconds: float, dry_run: bool
    ) -> None:
        self.name, self.server, self.cells = name, server, cells
        self._guard_seconds = guard_seconds if server.guard else None
        self._dry_run, self._is_cut = dry_run, False
        self._connection: Connection | None = None
        self._datastore: Datastore | None = None

    @property
    def purpose(self) -> tuple[Server, Set[Cell], float | None]:
        return self.server, self.cells, self._guard_seconds

    def round(self, wake: Set[Cell], sleep: Set[Cell]) -> tuple[dict[Cell, Reading], list[str]]:
        """Switch and read the cells, blocking. Raise `RadioError` if the server cannot be used."""
        was_open = self._datastore is not None
        try:
            self._datastore = self._datastore or self._open()
            if self._dry_run:
                return self._datastore.read(), []
            return self._datastore.switch(wake, sleep)
        except Exception as error:  # ncclient passes on those of paramiko, lxml and the socket
            self.close()
            if not was_open or self._is_cut or isinstance(error, TimeoutExpiredError):
                raise RadioError(self._cause(error)) from error
            log.warning("NETCONF session lost", server=self.name, cause=self._cause(error))
            return self.round(wake, frozenset())

    def cut(self) -> None:
        """Make a round that is under way in another thread fail, with no second try."""
        self._is_cut = True
        if connection := self._connection:
            connection.cut()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = self._datastore = None

    def _open(self) -> Datastore:
        self._connection = Connection(self.server)
        self._connection.log_in()
        datastore = Datastore(self._connection.rpc, self.cells, self._guard_seconds)
        if datastore.has_guard:
            log.info("NETCONF session open, with a guard", server=self.name)
        else:
            log.warning(
                "NETCONF session open, with no guard: cells stay locked if the controller dies",
                server=self.name,
            )
        return datastore

    def _cause(self, error: Exception) -> str:
        if isinstance(error, TimeoutExpiredError | TimeoutError):
            return f"it did not answer within {self.server.timeout_seconds:g} s"
        if isinstance(error, RPCError):
            return f"it refused a request: {describe(error)}"
        return "".join(filter(str.isprintable, str(error)[:200])) or type(error).__name__


class _Worker:
    """Runs one server's rounds in its thread, and remembers what they found."""

    def __init__(
        self, session: _Session, wake_seconds: float, retiring: Collection[asyncio.Task[None]]
    ) -> None:
        self._retiring = retiring  # sessions that are closing, and may still lock the datastore
        self.orders: dict[Cell, bool] = {}  # whether each is to be on, for the next round
        self.failure: str | None = None  # why the latest round failed
        self.session, self._wake_seconds = session, wake_seconds
        self._thread = ThreadPoolExecutor(1, f"netconf-{session.name}")
        self._task: asyncio.Task[None] | None = None
        self._retry_at = 0.0
        self._unlocking: Set[Cell] = frozenset()  # the orders of the round under way
        self._locking: Set[Cell] = frozenset()
        self._readings: dict[Cell, Reading] | None = None
        self._unlocked_at: dict[Cell, float] = {}  # when each was first seen unlocked
        self._logged: Collection[str] = ()

    def take_over(self, other: "_Worker") -> None:
        """Remember how long cells have been unlocked, so that they do not seem to be waking."""
        self._unlocked_at = dict(other._unlocked_at)

    def start(self) -> asyncio.Task[None] | None:
        """Start a round and return its task, unless one is under way or has just failed."""
        if (self._task and not self._task.done()) or time.monotonic() < self._retry_at:
            return None
        self._task = asyncio.create_task(self._run())
        return self._task

    def state(self, cell: Cell) -> RadioState:
        if self.failure:
            return "down"
        if self._readings is None:  # the first round is under way
            return "waking"
        if cell not in self._readings:
            return "down"
        unlocked_for = time.monotonic() - self._unlocked_at.get(cell, 0)
        state = self._readings[cell].state(had_time=unlocked_for >= self._wake_seconds)
        may_be_locked = cell in self._locking or self.orders.get(cell) is False
        return "waking" if state == "serving" and may_be_locked else state

    async def aclose(self) -> None:
        self.orders = {cell: on for cell, on in self.orders.items() if on}
        try:
            if self.orders:
                self._retry_at = 0.0
                self.start()
            if self._task and (self.orders or self._unlocking):
                await self._task
        finally:
            if self._task:
                self._task.cancel()
            if left := len(self._unlocking | self.orders.keys()):
                log.error("cells may still be locked", server=self.session.name, count=left)
            self.session.cut()
            closed = self._thread.submit(self.session.close)
            self._thread.shutdown(wait=False)
        await asyncio.wrap_future(closed)

    async def _run(self) -> None:
        """Do a round, and another for as long as new orders have come meanwhile."""
        if self._readings is None and self._retiring:
            await asyncio.wait(self._retiring, timeout=self.session.server.timeout_seconds)
        undone: dict[Cell, bool] = {}
        while True:
            orders, self.orders = undone | self.orders, {}
            wake = {cell for cell, on in orders.items() if on}
            await self._round(wake, orders.keys() - wake)
            undone = dict.fromkeys(wake if self.failure else wake & self._locked(), True)
            if self.failure or not self.orders:
                self.orders = undone | {cell: on for cell, on in self.orders.items() if on}
                return

    async def _round(self, wake: Set[Cell], sleep: Set[Cell]) -> None:
        self._unlocking, self._locking = wake, sleep
        try:
            job = self._thread.submit(self.session.round, wake, sleep)
            self._readings, troubles = await asyncio.wrap_future(job)
        except RadioError as error:
            self.failure, troubles = str(error), [str(error)]
            self._retry_at = time.monotonic() + RETRY_S
            for cell in sleep:  # the lock may have been made
                self._unlocked_at.pop(cell, None)
        else:
            self.failure, now = None, time.monotonic()
            unlocked = self._readings.keys() - self._locked()
            self._unlocked_at = {cell: self._unlocked_at.get(cell, now) for cell in unlocked}
            absent = sorted(self.session.cells - self._readings.keys())
            troubles += [f"it has no {cell}" for cell in absent]
        self._unlocking = self._locking = frozenset()
        for trouble in troubles:
            if trouble not in self._logged:
                log.warning("NETCONF server at fault", server=self.session.name, cause=trouble)
        self._logged = set(troubles)

    def _locked(self) -> set[Cell]:
        return {cell for cell, reading in (self._readings or {}).items() if reading.locked}
