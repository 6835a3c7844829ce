"""What a visitor can do to the cluster: send events, play its clock, fail radios, and amend it."""

import asyncio
import os
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal, NoReturn

from pydantic import BaseModel, ConfigDict, Field

from agents.amending.simulated import leave, rejoin
from agents.ledger.entries import Changes, Figure
from agents.observing.driver import Driver
from agents.observing.observer import Observer, View
from broker.signing import Key
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.picture import slot_of
from cellpact.dashboard.presets import preset
from cellpact.dashboard.radios import RadioWatch
from cellpact.live_presenters import presenter_for
from shared.clock import Clock
from shared.errors import CellpactError, InputError

SETTLE_S = 60.0
_MOST_WAITING = 8


class ControlRequest(BaseModel):
    """The JSON body of a request to one of the controls."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class ChangeRequest(ControlRequest):
    """Changes one operator's figures."""

    operator: Annotated[str, Field(max_length=64)]
    changes: Annotated[Changes, Field(min_length=1)]


class PresetRequest(ControlRequest):
    """Sends a preset event, or undoes all events."""

    name: Literal["stadium", "night", "price-spike", "undo"]


class ClockRequest(ControlRequest):
    """Moves the scenario's clock, starts or stops it, or sets its speed."""

    hour: Figure | None = None
    playing: bool | None = None
    speed: Annotated[float, Field(ge=0.1, le=10)] | None = None  # slots a second


class RadioRequest(ControlRequest):
    """Fails or mends one station's simulated radio."""

    operator: Annotated[str, Field(max_length=64)]
    station: Annotated[str, Field(max_length=128)]
    failed: bool


class MemberRequest(ControlRequest):
    """Has one of a simulation's operators leave, or join again."""

    operator: Annotated[str, Field(max_length=64)]
    member: bool


class Controls:
    """Carries out visitors' requests one at a time, since each waits for the cluster to settle."""

    def __init__(
        self, directory: Path, observer: Observer, key: Key, clock: Clock, feed: Feed
    ) -> None:
        self._directory, self._observer, self._clock, self._feed = directory, observer, clock, feed
        self._driver = Driver(observer, key)
        self._lock = asyncio.Lock()
        self._waiting = 0
        self._playing, self._speed = False, 1.0
        self._player_changed = asyncio.Event()

    @property
    def may_amend(self) -> bool:
        """Whether this process can approve a roster on behalf of every member."""
        folders = [self._directory / name for name in self._observer.roster.names]
        return all(os.access(folder, os.R_OK | os.W_OK) for folder in folders)

    async def begin(self, radios: RadioWatch) -> None:
        """Take up the present roster, and bring any operator that has just joined to its hour."""
        self._radios = radios
        self._set_player()
        if self._observer.saw_change:
            async with self._lock:
                await self._driver.bring_newcomers(SETTLE_S)

    async def perform(self, request: ControlRequest) -> View:
        """Carry out a request, and return the view once the cluster has settled on it."""
        match request:
            case ChangeRequest(operator=name, changes=changes):
                self._observer.roster.require(name)
                async with self._paused():
                    return await self._driver.change({name: changes}, SETTLE_S)
            case PresetRequest(name="undo"):
                async with self._paused() as view:
                    return await self._driver.go_to(slot_of(view.state), SETTLE_S)
            case PresetRequest(name=name):
                async with self._paused() as view:
                    presenter = presenter_for(self._observer.roster.model)
                    changes_by_name = preset(name, view.state, view.answering, presenter)
                    return await self._driver.change(changes_by_name, SETTLE_S)
            case RadioRequest(operator=name, station=station, failed=failed):
                # The cluster learns of it from the controller, so there is nothing to wait for.
                self._radios.set_failed(name, station, failed=failed)
            case MemberRequest(operator=name, member=member):
                async with self._exclusive() as view:
                    await self._amend(name, view, joins=member)
            case ClockRequest(hour=hour, playing=playing, speed=speed):
                if hour is not None:
                    slot = self._clock.slot_at(hour)
                    async with self._exclusive():
                        await self._driver.go_to(slot, SETTLE_S)
                self._set_player(playing, speed)
        return self._observer.view()

    async def play(self) -> NoReturn:
        """While playing, move on a slot at a time. Each slot settles before the next begins."""
        moved_at = -float("inf")
        while True:
            self._player_changed.clear()
            rest_s = moved_at + 1 / self._speed - time.monotonic() if self._playing else None
            if rest_s is None or rest_s > 0:
                with suppress(TimeoutError):
                    async with asyncio.timeout(rest_s):
                        await self._player_changed.wait()
                continue
            moved_at = time.monotonic()
            try:
                await self._advance()
            except CellpactError as error:
                self._set_player(playing=False, trouble=str(error))

    async def _amend(self, name: str, before: View, *, joins: bool) -> None:
        """Propose that an operator leaves or joins, and wait until the roster has changed."""
        if not self.may_amend:
            raise CellpactError("nothing was sent; the members' folders cannot be written")
        if not joins:
            self._observer.roster.require(name)
        elif name not in before.left:
            raise InputError(f"{name!r} is not one of the operators that have left")
        proposed = await asyncio.to_thread(rejoin if joins else leave, self._directory, name)

        def refusal(view: View) -> str:
            return next((each.refusal for each in view.proposals if each.hash == proposed), "")

        view = await self._observer.until(
            lambda view: view.roster_hash != before.roster_hash or refusal(view), SETTLE_S
        )
        if view.roster_hash == before.roster_hash:
            why = refusal(view) or f"it has not taken over within {SETTLE_S:g} s"
            raise CellpactError(f"proposal {proposed} changed nothing: {why}")

    async def _advance(self) -> None:
        async with self._exclusive() as view:
            if self._playing:
                slot = (slot_of(view.state) + 1) % self._clock.slots
                await self._driver.go_to(slot, SETTLE_S)
                if slot == self._clock.slots - 1:
                    self._set_player(playing=False)

    def _set_player(
        self, playing: bool | None = None, speed: float | None = None, trouble: str | None = None
    ) -> None:
        """Change the settings that are given, and tell the player's loop and the pages."""
        self._playing = self._playing if playing is None else playing
        self._speed = speed or self._speed
        self._player_changed.set()
        player = {"playing": self._playing, "speed": self._speed, "trouble": trouble}
        self._feed.put("player", player)

    @asynccontextmanager
    async def _paused(self) -> AsyncIterator[View]:
        """Stop the player and take the lock, since the next slot would undo a change unseen."""
        self._set_player(playing=False)
        async with self._exclusive() as view:
            yield view

    @asynccontextmanager
    async def _exclusive(self) -> AsyncIterator[View]:
        """Wait for earlier requests, and yield the view. Raise if nothing can be sent."""
        if self._waiting >= _MOST_WAITING:
            raise CellpactError("earlier events are still settling, so this one was not sent")
        self._waiting += 1
        try:
            async with self._lock:
                view = self._observer.view()
                if view.condition in ("no-broker", "no-majority"):
                    raise CellpactError(f"nothing was sent; {view.reason}")
                yield view
        finally:
            self._waiting -= 1
