"""Follows the cluster, and writes what the page shows into the feed.

Two loops run side by side. `follow` publishes what needs no solver: the status, the entries, and
the timing of each outcome. `draw` publishes pictures and the charts' points, which are solved in
one background thread. Both start again under each roster, after `begin`.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NoReturn, TypeVar

from agents.ledger.entries import State, read_record
from agents.observing.observer import ENTRIES_KEPT, Observer, View
from agents.observing.outcome import observing_referee
from agents.observing.rosters import everyone
from cellpact.colours import colour
from cellpact.dashboard.feed import Feed
from cellpact.dashboard.metrics import Metrics
from cellpact.dashboard.picture import choices, picture
from cellpact.dashboard.stopwatch import Lap, Stopwatch
from cellpact.live_presenters import Json, presenter_for
from shared.agreed_price import describe_price
from shared.errors import SolverError

OUTCOMES_KEPT = 400
_CHARTED = ("version", "hour", "halt", "gain", "kw_saved", "asleep")


T = TypeVar("T")


class FeedWriter:
    def __init__(
        self, observer: Observer, feed: Feed, access: str, outline: Sequence[list[int]] = ()
    ) -> None:
        self.observer = observer
        self.metrics = Metrics(observer)
        self._feed, self._access, self._outline = feed, access, outline
        self._closed = False
        self._solver_thread = ThreadPoolExecutor(1)

    def begin(self, *, may_amend: bool) -> None:
        """Describe the observer's present roster, in place of all that was shown of another."""
        roster = self.observer.roster
        self._presenter = presenter_for(roster.model)
        self._referee = observing_referee(
            roster, lambda: self._closed or self.observer.roster is not roster
        )
        # The last picture, under its version and the operators that failed safe.
        self._newest: tuple[tuple[int, tuple[str, ...]] | None, Json] = (None, {})
        self._laps: deque[Lap] = deque(maxlen=OUTCOMES_KEPT)
        self._told: dict[int, bool] = {}  # by position: whether the entry before it was known
        self.metrics.operators = ()
        self._feed.clear()
        self._feed.put("cluster", self._cluster() | {"may_amend": may_amend})

    async def follow(self) -> NoReturn:
        """Publish all that needs no solver. This never waits for one, so its timings are true."""
        stopwatch = Stopwatch()
        while True:
            view = self.observer.view()
            if lap := stopwatch.note(view, time.monotonic()):
                self._laps.append(lap)
                if lap.seconds is not None:
                    self.metrics.settle_seconds.observe(lap.seconds)
            self._tell_entries()
            self._feed.put("status", self._status(view))
            await self.observer.news()

    async def draw(self) -> NoReturn:
        """Publish a picture of each new state, and chart the outcomes in between."""
        drawn = None
        while True:
            view = self.observer.view()
            try:
                if drawn != (view.version, view.failing_safe):
                    drawn = (view.version, view.failing_safe)
                    self._show(await self._picture(view))
                elif not self._laps:
                    await self.observer.news()
                if self._laps:
                    await self._chart(self._laps.popleft())
            except SolverError as error:
                self._feed.put("failure", {"version": view.version, "error": str(error)})

    def state_at(self, version: int) -> State | None:
        """Return the state at a version, or None unless it is held and of the present roster."""
        certified = self.observer.entries.get(version - 1)
        is_present = version >= self.observer.roster.voters.first
        return read_record(certified.entry).state if certified and is_present else None

    async def past_picture(self, version: int, state: State) -> Json:
        return await self._solve(partial(picture, self._referee, version, state, ()))

    async def choices(self, state: State, name: str) -> list[Json]:
        return await self._solve(partial(choices, self._referee, state, name))

    def close(self) -> None:
        self._closed = True
        self._solver_thread.shutdown(wait=False, cancel_futures=True)

    async def _solve(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._solver_thread, work)

    async def _picture(self, view: View) -> Json:
        """Return a view's picture. The last is cached, as charting soon asks for it again."""
        if self._newest[0] != (key := (view.version, view.failing_safe)):
            work = partial(picture, self._referee, view.version, view.state, view.failing_safe)
            self._newest = key, await self._solve(work)
        return dict(self._newest[1])

    def _show(self, drawn: Json) -> None:
        """Publish a map's blocks, and then the picture, on which the page draws them all."""
        for number, block in enumerate(drawn.pop("blocks", ())):
            self._feed.put("block", {"number": number, "sites": block}, number)
        self._feed.put("picture", drawn)
        self.metrics.operators = drawn["operators"]

    async def _chart(self, lap: Lap) -> None:
        drawn = await self._picture(lap.view)
        point = {key: drawn[key] for key in (*_CHARTED, *self._presenter.charted)} | {
            "seconds": lap.seconds,
            "shifts": lap.shifts,
            "payoffs": [
                (each["payoff"], each["alone"], each.get("all_on")) for each in drawn["operators"]
            ],
        }
        self._feed.put("outcome", point, lap.view.version)
        self._feed.trim("outcome", OUTCOMES_KEPT)

    def _tell_entries(self) -> None:
        entries = self.observer.entries
        told = {position: position - 1 in entries for position in entries}
        # A sentence says more once the entry before it has been fetched.
        new = told.keys() - self._told.keys()
        fuller = {position for position in told if told[position] and not self._told.get(position)}
        for position in sorted(new | fuller):
            record = read_record(entries[position].entry)
            entry = {
                "version": position + 1,
                "kind": record.evidence.kind,
                "holder": entries[position].ballot.name,
                "text": self.observer.tell(position),
                "game": record.state.game_position + 1,
            }
            self._feed.put("entry", entry, position)
            self._feed.trim("entry", ENTRIES_KEPT)
        self._told = told

    def _status(self, view: View) -> Json:
        return {
            "version": view.version,
            "condition": view.condition,
            "reason": view.reason,
            "warnings": view.warnings,
            "answering": view.answering,
            "lock_holder": self.observer.lock_holder,
            "proposals": [each.as_json() | {"standing": each.standing} for each in view.proposals],
        }

    def _cluster(self) -> Json:
        """Return what the page needs to know once, when it connects."""
        roster = self.observer.roster
        terms, clock, price = roster.terms, roster.terms.clock, roster.terms.agreed_price_per_kwh
        known = {n: {"name": n, "colour": colour(i)} for i, n in enumerate(everyone(roster.voters))}
        return {
            "id": f"{roster.hash}/{roster.voters.first}",
            "first_version": roster.voters.first,
            "name": terms.name,
            "currency": terms.currency,
            "payoff": terms.rules.payoff,
            "agreed_price": None if price is None else describe_price(price),
            "access": self._access,
            "outline": self._outline,
            "entries_kept": ENTRIES_KEPT,
            "outcomes_kept": OUTCOMES_KEPT,
            "operators": [known[name] for name in roster.names],
            "left": [each for name, each in known.items() if name not in roster.names],
            "model": roster.model.name,
            "network": self._presenter.geometry(),
            "clock": clock
            and {
                "slots": clock.slots,
                "step_hours": clock.step_hours,
                "period_hours": clock.period_hours,
                "origin": clock.origin.replace(tzinfo=None).isoformat(),
            },
        }
