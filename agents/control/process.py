"""A controller's process: its rules joined to the broker, the radios, a file and the clock."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import structlog

from agents.control.dry_run import DryRadios
from agents.control.effects import Call, CancelCall, Effect, LastCommand, LogLine
from agents.control.folder import CommandStore, mark_controlled, sole_control
from agents.control.names import radio_names
from agents.control.radios import Listed, RadioError, Radios
from agents.control.rules import DEFAULT_CALL_S, Controller
from agents.folder.private import find_broker
from agents.ledger.roster import Roster
from agents.rules.effects import Send
from agents.rules.identity import Identity
from agents.rules.messages import stations_topic
from agents.runtime.tasks import first_of
from agents.runtime.watch import watch_lineage
from broker.address import Address
from broker.lease_clock import lease_time
from broker.link import Link
from shared.errors import CellpactError, InputError

_NAMES_LOGGED = 20
_CANCEL_S = 1.0  # for a cancelled call to clear up
_CLOSE_S = 10.0  # for the radios to finish, when the controller stops
_LONGEST_WAIT_S = 0.5  # asyncio's clock stops in a suspend, and the commands' clock does not


async def run_controller(
    directory: Path,
    identity: Identity,
    broker: str | None,
    radios: Radios,
    *,
    dry_run: bool = False,
    call_seconds: float = DEFAULT_CALL_S,
) -> None:
    """Run until cancelled. However it ends, wake every radio first.

    A dry run changes nothing in the folder, so it can run beside the real controller.
    """
    folder = directory / identity.name
    with nullcontext() if dry_run else sole_control(folder):
        process = _Process(folder, identity, radios, dry_run, call_seconds)
        try:
            await process.run(find_broker(directory, broker))
        finally:
            await process.stop()


def _some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_LOGGED
    return ", ".join(names[:_NAMES_LOGGED]) + (f" and {more:,} more" if more > 0 else "")


class _Process:
    """Feeds one `Controller`, and performs its effects."""

    def __init__(
        self, folder: Path, identity: Identity, radios: Radios, dry_run: bool, call_seconds: float
    ) -> None:
        self._folder, self._identity, self._dry_run = folder, identity, dry_run
        self._radios = DryRadios(radios) if dry_run else radios
        self._listed = radios if isinstance(radios, Listed) else None
        self._log = structlog.get_logger().bind(controller=identity.name)
        self._store = CommandStore(folder)
        try:
            last = self._store.read()
        except (InputError, OSError) as error:
            last = None
            self._log.warning("starting without the last command", cause=str(error))
        self._rules = Controller(identity, last, lease_time(), time.time(), call_seconds)
        self._link: Link | None = None
        self._call: asyncio.Task[None] | None = None
        self._has_input = asyncio.Event()
        self._broker_trouble: str | None = None
        self._disk_trouble = ""

    async def run(self, address: Address) -> None:
        self._write(lambda: mark_controlled(self._folder))
        topics = [stations_topic(self._identity.name)]
        self._link = Link(
            address, self._identity.voters.cluster, topics, self._received, self._connection_changed
        )
        self._log.info("started", broker=str(address), dry_run=self._dry_run)
        name, roster_hash = self._identity.name, self._identity.voters.roster
        watch = watch_lineage(self._folder.parent, name, roster_hash, self._adopt)
        link = asyncio.create_task(self._link.run())
        try:
            await first_of(watch, self._step_until_stopped())
        finally:
            link.cancel()  # It is not waited for, since waking the radios comes first.

    async def stop(self) -> None:
        """Wake every radio. Raise `CellpactError` if some could not be told to."""
        self._rules.stop(lease_time())
        try:
            await self._step_until_stopped()
        finally:
            if self._call:
                self._call.cancel()
                await asyncio.wait([self._call], timeout=_CANCEL_S)
            with suppress(TimeoutError, RadioError):
                await asyncio.wait_for(self._radios.aclose(), _CLOSE_S)
        if (left := self._rules.not_woken) and not self._dry_run:
            raise CellpactError(f"these radios may still be asleep; wake them: {_some(left)}")

    async def _step_until_stopped(self) -> None:
        while True:
            self._has_input.clear()
            for effect in self._rules.step(lease_time()):
                self._perform(effect)
            if self._rules.has_stopped:
                return
            wait_s = min(self._rules.wake_at - lease_time(), _LONGEST_WAIT_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._has_input.wait()

    def _adopt(self, _: Roster, identity: Identity) -> None:
        # Simulated radios take time to wake, even if the operator's settings give none.
        wake_s = identity.wake_seconds or self._identity.wake_seconds
        self._identity = replace(identity, wake_seconds=wake_s)
        if self._listed:
            stations = identity.model.all_on_commands(identity.traffic.schedule)
            self._listed.adopt(radio_names(stations), identity.hold_seconds)
        self._rules.adopt(self._identity)
        self._has_input.set()

    def _received(self, data: bytes) -> None:
        # Read in this order, a pause between the two can only shorten a command's life.
        now, unix_time = lease_time(), time.time()
        self._rules.receive(data, now, unix_time)
        self._has_input.set()

    def _connection_changed(self, trouble: str | None) -> None:
        if trouble is None:
            self._log.info("connected")
        elif trouble != self._broker_trouble:
            self._log.warning("no broker; trying again", cause=trouble)
            self._rules.broker_failed()
            self._has_input.set()
        self._broker_trouble = trouble

    def _perform(self, effect: Effect) -> None:
        match effect:
            case Call():
                self._call = asyncio.create_task(self._apply(effect, self._call))
            case CancelCall() if self._call:
                self._call.cancel()
            case Send(topic, data) if self._link and not self._dry_run:
                self._link.publish(topic, data)
            case LastCommand():
                self._write(lambda: self._store.write(effect))
            case LogLine(level, text, radios):
                getattr(self._log, level)(text, **({"radios": _some(radios)} if radios else {}))

    async def _apply(self, call: Call, previous: asyncio.Task[None] | None) -> None:
        if previous and not previous.done():
            await asyncio.wait([previous], timeout=_CANCEL_S)
        for verb, names in (("wake", call.wake), ("put to sleep", call.sleep)):
            if names:
                intent = "would" if self._dry_run else "about to"
                self._log.info(f"{intent} {verb}", count=len(names), radios=_some(names))
        states, cause = None, ""
        try:
            states = await self._radios.apply(call.wake, call.sleep)
        except Exception as error:  # Whatever went wrong, the radios still need their controller.
            cause = str(error) if isinstance(error, RadioError) else repr(error)
        if (task := asyncio.current_task()) and task.cancelling():
            return  # The radios swallowed the cancellation, and the rules have moved on.
        if states is None:
            self._rules.failed(cause, lease_time())
        else:
            self._rules.answered(states, lease_time())
        self._has_input.set()

    def _write(self, write: Callable[[], None]) -> None:
        """Write to the folder, unless this is a dry run. A full disk does not stop the work."""
        if self._dry_run:
            return
        try:
            write()
            self._disk_trouble = ""
        except OSError as error:
            if str(error) != self._disk_trouble:
                self._log.error("cannot write to the folder; going on", cause=str(error))
            self._disk_trouble = str(error)
