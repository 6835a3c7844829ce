"""Follows what each operator's stations are commanded to do, and what its controller reports.

An operator's commands are followed only once its controller has been heard, so a cluster with no
controller costs nothing. These messages have connections of their own, so a broker that refuses
their topics leaves the rest of the page working.

A report counts if the operator's key signed it, it is newer than the last, and the command that it
names is a recent one. So a replayed report changes nothing. It lapses unless another follows.

The page gets a station as its name and two strings, each with a character for the station and then
one for each carrier. The first has 1 for commanded on, and 0 for commanded to sleep. The second has
the first letter of the reported state, or ? for none. Stations go in blocks, of which the feed
sends only those that change.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

from agents.control.commands import open_command
from agents.control.simulated import failed_stations, has_simulated_radios, set_failed
from agents.ledger.roster import Roster
from agents.rules.messages import CODEC, Command, RadioReport, radios_topic, stations_topic
from broker.address import Address
from broker.envelope import GUEST, Opener, RefusedError
from broker.lease_clock import lease_time
from broker.link import Link
from cellpact.dashboard.feed import Feed
from shared.commands import StationCommand, StationState
from shared.errors import CellpactError, InputError, suggest

BLOCK_SIZE = 32  # stations
REPORT_LIFE_S = 10.0
_REFRESH_S = 0.25

MessageNumber = tuple[int, int]  # a sender's life, and the sequence in it
Row = tuple[str, str, str]


class Snapshot(NamedTuple):
    """What one operator's stations are commanded and reported to do at one moment."""

    commanded: Sequence[StationCommand] = ()
    has_expired: bool = False  # so every station is to be on
    reported: Sequence[StationState] = ()

    def rows(self) -> list[Row]:
        """Return each commanded station as the page takes it."""
        states = {each.name: each for each in self.reported}
        return [_row(c, states.get(c.name), all_on=self.has_expired) for c in self.commanded]


class OperatorRadios:
    """One operator's newest command and report. `now` is on the clock of `lease_time`."""

    def __init__(self) -> None:
        self.has_controller = asyncio.Event()
        self.command: Command | None = None
        self.command_number: MessageNumber = (0, 0)
        self._recent: deque[tuple[MessageNumber, float]] = deque()  # and when each command came
        self._report_order: tuple[int, ...] = ()
        self._reported: Sequence[StationState] = ()
        self._reported_at = -math.inf

    def on_command(self, number: MessageNumber, command: Command, now: float) -> None:
        self.command, self.command_number = command, number
        self._recent.append((number, now))
        while self._recent[0][1] < now - REPORT_LIFE_S:
            self._recent.popleft()

    def on_report(self, number: MessageNumber, report: RadioReport, now: float) -> None:
        self.has_controller.set()
        order = (*report.command, *number)
        if self._recent and report.command >= self._recent[0][0] and order > self._report_order:
            self._report_order, self._reported, self._reported_at = order, report.stations, now

    def snapshot(self, now: float, unix_time: float) -> Snapshot:
        if not self.command:
            return Snapshot()
        reported = self._reported if now < self._reported_at + REPORT_LIFE_S else ()
        return Snapshot(self.command.stations, unix_time >= self.command.expires_at, reported)


def _row(command: StationCommand, reported: StationState | None, *, all_on: bool) -> Row:
    commands = "".join("01"[on or all_on] for on in (command.on, *command.cells.values()))
    cells = reported.cells if reported else {}
    states = (reported.state if reported else "?", *(cells.get(c, "?") for c in command.cells))
    return command.name, commands, "".join(state[0] for state in states)


class RadioWatch:
    """Writes the operators' radios into the feed, and fails or mends the simulated ones."""

    def __init__(self, directory: Path, roster: Roster, address: Address, feed: Feed) -> None:
        self._directory, self._roster, self._address, self._feed = directory, roster, address, feed
        self._radios = {name: OperatorRadios() for name in roster.names}
        self._published: dict[str, Snapshot] = {}
        keys = roster.voters.keys
        self._by_sender = {GUEST + keys[name]: radios for name, radios in self._radios.items()}
        self._opener = Opener(CODEC, roster.voters, guests=keys.values())

    async def run(self) -> NoReturn:
        """Follow the topics. Publish steadily, since commands and reports end with no message."""
        async with asyncio.TaskGroup() as group:
            topics = [radios_topic(name) for name in self._roster.names]
            group.create_task(self._follow(topics, self.on_report))
            for name in self._roster.names:
                group.create_task(self._follow_commands(name))
            while True:
                self.publish(lease_time(), time.time())
                await asyncio.sleep(_REFRESH_S)

    def on_report(self, data: bytes) -> None:
        with suppress(RefusedError):
            envelope = self._opener.open(data)
            radios = self._by_sender.get(envelope.sender)
            if radios and isinstance(envelope.body, RadioReport):
                number = envelope.life, envelope.sequence
                radios.on_report(number, envelope.body, lease_time())

    def on_command(self, name: str, data: bytes) -> None:
        radios = self._radios[name]
        with suppress(RefusedError):
            envelope = open_command(data, self._roster.voters, name, radios.command_number)
            radios.on_command((envelope.life, envelope.sequence), envelope.body, lease_time())

    def publish(self, now: float, unix_time: float) -> None:
        for number, (name, radios) in enumerate(self._radios.items()):
            if not radios.command:
                continue
            self._feed.put("controller", self._controller(name), number)
            snapshot = radios.snapshot(now, unix_time)
            rows = snapshot.rows() if snapshot != self._published.get(name) else []
            self._published[name] = snapshot
            for first in range(0, len(rows), BLOCK_SIZE):
                block = {"operator": name, "stations": rows[first : first + BLOCK_SIZE]}
                self._feed.put("radios", block, first * len(self._radios) + number)

    def set_failed(self, name: str, station: str, *, failed: bool) -> None:
        """Fail or mend a simulated radio. Raise if the operator's radios are not simulated."""
        self._roster.require(name)
        if not has_simulated_radios(self._directory, name):
            raise CellpactError(f"{name} has no simulated radios; `cellpact up --radios` runs them")
        if not (command := self._radios[name].command):
            raise CellpactError(f"no command of {name} has been heard yet, so nothing was changed")
        stations = [each.name for each in command.stations]
        if station not in stations:
            raise InputError(f"{name} has no station {station!r}; {suggest(station, stations)}")
        set_failed(self._directory, name, station, failed)

    def _controller(self, name: str) -> dict[str, object]:
        """Return whether an operator's radios are simulated, and which were made to fail."""
        try:
            simulated = has_simulated_radios(self._directory, name)
            failed = sorted(failed_stations(self._directory, name))
        except (InputError, OSError):  # A dashboard need not be allowed into operators' folders.
            simulated, failed = False, []
        return {"operator": name, "simulated": simulated, "failed": failed}

    async def _follow_commands(self, name: str) -> NoReturn:
        await self._radios[name].has_controller.wait()
        await self._follow([stations_topic(name)], partial(self.on_command, name))

    async def _follow(self, topics: list[str], on_message: Callable[[bytes], None]) -> NoReturn:
        # The observer already tells the page whether the broker can be reached.
        await Link(self._address, self._roster.cluster, topics, on_message, lambda _: None).run()
