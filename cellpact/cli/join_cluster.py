"""The work of `inject`, `play`, `status` and `watch`, which join a cluster that is running."""

import asyncio
import os
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from functools import partial
from pathlib import Path

from agents.folder.lineage import Lineage
from agents.folder.private import KEY_FILE, driver_key, find_broker, key_of
from agents.folder.public import ROSTER_FILE, read_roster
from agents.ledger.roster import Roster
from agents.observing.driver import Driver, NotSettledError
from agents.observing.observer import Observer, View, observe
from agents.rules.messages import MAX_APPROVALS
from broker.presence import HEARD_S, HEARTBEAT_S
from cellpact.cli.cluster_options import parse_hours
from cellpact.cli.narration import Narrator
from shared.errors import CellpactError, InputError

_CHECK_S = 5.0  # how long `status --check` waits by default, so that a new slot raises no alarm
_CATCHING_UP_S = 20.0  # for fetching the rosters that are newer than the folder's
_STARTING_S = 10.0  # how long `status --wait` gives a `cellpact up` to write its folder


async def inject(
    directory: Path,
    broker: str | None,
    name: str,
    changes: Mapping[str, float],
    seconds: float,
    as_json: bool,
) -> None:
    roster = read_roster(directory)
    if not (directory / name).is_dir():  # One that has a folder may be in a later roster.
        roster.require(name)
    simulated = roster.terms.clock is not None
    key = driver_key(directory) if simulated else None
    has_own_key = not simulated and os.access(directory / name / KEY_FILE, os.R_OK)
    if not key and not has_own_key:
        raise InputError(f"{directory} holds no key whose events {name} obeys")
    async with _joined(roster, directory, broker) as observer:
        before = await _first_view(observer)
        key = key or key_of(directory, before.roster, name)
        narrator = Narrator(observer, as_json, since=before)
        after = await Driver(observer, key).change({name: changes}, seconds)
        await narrator.show(after, beside=before)
        if after.condition != "stable":
            raise CellpactError(after.reason)


async def play(
    directory: Path,
    broker: str | None,
    hours: str | None,
    pause: float,
    seconds: float,
    as_json: bool,
) -> None:
    roster, key = read_roster(directory), driver_key(directory)
    if not key or not (clock := roster.terms.clock):
        raise InputError(f"{directory} holds no driver key, so it cannot move the cluster's clock")
    slots = clock.between(*parse_hours(hours, clock.period_hours))
    async with _joined(roster, directory, broker) as observer:
        narrator = Narrator(observer, as_json, since=await _first_view(observer))
        await narrator.play(Driver(observer, key), slots, seconds, pause=pause)


async def status(
    directory: Path, broker: str | None, wait: float | None, as_json: bool, *, check: bool
) -> None:
    """Show the cluster's outcome. With `check`, raise unless all is well within the wait."""
    started = time.monotonic()
    wanted: Callable[[View], bool] = partial(_is_final, directory)
    if check:
        wanted, wait = _is_well, _CHECK_S if wait is None else wait
    while True:
        try:
            view, narrator = await _look(directory, broker, wanted, started + (wait or 0), as_json)
            break
        except CellpactError as error:
            # The cluster may be starting: its folder comes first, and then its broker.
            patience = wait or 0
            if isinstance(error, InputError):
                patience = 0 if (directory / ROSTER_FILE).exists() else min(patience, _STARTING_S)
            if time.monotonic() >= started + patience:
                raise
            await asyncio.sleep(0.1)
    await narrator.show(view)
    if check and view.troubles:
        raise CellpactError("; ".join(view.troubles))
    if wait is not None and view.condition != "stable":
        raise NotSettledError(wait, view)


async def watch(directory: Path, broker: str | None, as_json: bool) -> None:
    async with _joined(read_roster(directory), directory, broker) as observer:
        await Narrator(observer, as_json, since=await _first_view(observer)).follow()


async def _look(
    directory: Path, broker: str | None, wanted: Callable[[View], bool], until: float, as_json: bool
) -> tuple[View, Narrator]:
    """Connect and return a view, after waiting for late agents and for the view that is wanted."""
    async with _joined(read_roster(directory), directory, broker) as observer:
        view = await _first_view(observer)
        if not _all_answer(view, observer):
            # One that is recovering, or of another release, answers no probe and is heard later.
            view = await observer.until(lambda v: _all_answer(v, observer), 1.5 * HEARTBEAT_S)
        if (seconds := until - time.monotonic()) > 0:
            view = await observer.until(wanted, seconds)
        return view, Narrator(observer, as_json, since=view)


def _joined(
    roster: Roster, directory: Path, broker: str | None
) -> AbstractAsyncContextManager[Observer]:
    return observe(roster, find_broker(directory, broker), directory=directory)


def _is_final(directory: Path, view: View) -> bool:
    """Return True if the view has settled, and shows every approval in the folders at hand.

    An agent takes a moment to examine a roster that `amend` has just put in its folder.
    """
    if not view.settled:
        return False
    shown = {(name, each.hash) for each in view.proposals for name in each.approved}
    return view.alarmed or all(
        (name, roster) in shown or view.roster.voters.descends_from(roster)
        for name in view.answering
        if os.access(directory / name, os.R_OK)
        for roster in Lineage(directory, name).approved()[-MAX_APPROVALS:]
    )


def _is_well(view: View) -> bool:
    return not view.troubles


def _all_answer(view: View, observer: Observer) -> bool:
    return len(view.answering) == len(observer.roster.names)


async def _first_view(observer: Observer) -> View:
    """Return a view once the agents have had time to answer, so that silence is real."""

    def is_complete(view: View) -> bool:
        lengths = [observer.beats[name].length for name in view.answering]
        return len(lengths) == len(observer.roster.names) and view.version >= max(lengths)

    async def look() -> View:
        await observer.until(lambda view: view.settled or is_complete(view), HEARD_S / 2)
        if observer.beats and observer.roster.hash != observer.roster.cluster:
            await observer.until(lambda _: observer.roster.voters.takeover, HEARD_S)
        return await observer.until(lambda _: not observer.may_be_outdated, _CATCHING_UP_S)

    return await observer.under_each_roster(look)
