"""What an operator declares. Its figures are built in four layers, each upon the one before:

1. The schedule gives the slot's figures. If a real operator's slot does not follow the wall clock,
   its tariffs and sleep hours still do (`TimeOfDay`).
2. Events change loads and the price, until the slot moves. An agreed price replaces the operator's
   own, and no event can change it.
3. A feed replaces the loads, except where an event has set a higher one (`FedLoads`).
4. Stations are marked as kept on or down (`Lasting`), or as lacking a fresh load from the feed.

A new declaration, with the next version, is made at each start, slot and event, and to answer a
suspension. The time of day, the feed and the controller cause one only if they change a figure.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, TypedDict

from agents.ledger.entries import (
    DECLARATION,
    MAX_CHANGES,
    Changes,
    Declaration,
    EventChanges,
    Signed,
    State,
)
from agents.rules.declarer.fed_loads import FedLoads
from agents.rules.declarer.lasting import Lasting, is_lasting
from agents.rules.declarer.time_of_day import TimeOfDay
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import Event, Measurements, Order, WallTime
from agents.rules.outbox import Outbox
from broker.envelope import RefusedError
from shared.agreed_price import at_price
from shared.errors import InputError
from shared.game.cost_model import Player

_PRICE = "price_per_kwh"
_ANSWERS_KEPT = 16
_PAST_ROUNDING_S = 0.001  # so that a figure is stale when its timer fires, on another clock


class DeclarerFields(TypedDict):
    events: int
    answers: dict[str, str]
    wall_time: WallTime | None
    fed_at: float | None


class _Draft(NamedTuple):
    """A declaration that is yet to be made, with what it was built from."""

    declaration: Declaration
    injected: Player  # the operator after the first two layers
    lasting: Lasting
    stale_count: int


class Declarer:
    """Makes one operator's declarations. `submit` completes, stores and signs each of them."""

    def __init__(
        self,
        identity: Identity,
        stored: StoredState,
        first_slot: int,
        submit: Callable[[Declaration], Signed],
        outbox: Outbox,
        unix_time: float,
    ) -> None:
        self._name = identity.name
        self._everyone = tuple(identity.voters.keys)
        self._model = identity.model
        self._clock, self._schedule = identity.traffic.clock, identity.traffic.schedule
        self._wall_clock = identity.wall_clock
        self._time_of_day = None
        if identity.follows_time_of_day:
            self._time_of_day = TimeOfDay(identity.traffic, identity.zone, unix_time)
        self._pricing, self._zone, self._unix_time = identity.pricing, identity.zone, unix_time
        self._feed = FedLoads(stored, outbox, unix_time)
        self._submit = submit
        self._answers: dict[str, str] = {}  # by recent event: why it was rejected, or ""
        self.rejected_events: tuple[str, ...] = ()
        self.together: tuple[str, ...] = ()  # everyone who declares for the same event or slot
        self.stale_count = 0  # of the stations that lack a fresh load from the feed

        last = stored.declared or Declaration(self._schedule.at(0), 0, first_slot, 0.0, 0)
        last = replace(last, wake_seconds=identity.wake_seconds)
        if self._pricing:  # An event may have set a price before this one was agreed.
            last = replace(last, changes={k: v for k, v in last.changes.items() if k != _PRICE})
        # Fed loads hide what the events gave, so then the events' changes are applied again.
        self._injected: Player | None = None if last.fed else last.operator
        self._lasting = Lasting.read(last, self._schedule)
        if not identity.controlled:  # Nobody is left to report that a station is mended.
            self._lasting = self._lasting.with_report(())
        try:
            self._declare(last)
        except InputError:  # The traffic or the roster was replaced, and some changes do not fit.
            self._declare_what_fits(last)

    def _declare_what_fits(self, last: Declaration) -> None:
        """Declare with the changes that still apply, such as those to stations that remain."""
        self._injected, fitting = None, {}
        for key, value in last.changes.items():
            with suppress(InputError):
                self._draft(replace(last, changes={key: value}), {})
                fitting[key] = value
        try:
            self._declare(replace(last, changes=fitting))
        except InputError:  # They fit only one by one.
            self._declare(replace(last, changes={}))

    def timers(self, unix_offset: float) -> list[float]:
        """Return when a figure next goes stale, on a clock that is this far behind Unix time."""
        stale_at = self._feed.next_stale_at
        return [stale_at - unix_offset + _PAST_ROUNDING_S] if math.isfinite(stale_at) else []

    def feed_age(self, unix_time: float) -> float | None:
        """Return the seconds since the feed's newest figure, or None if there is none."""
        newest_at = self._feed.newest_at
        return None if newest_at is None else max(0.0, unix_time - newest_at)

    def redeclare(self) -> None:
        """Declare the same figures under a new version."""
        self._declare(self.declaration)

    def answer_suspension(self, state: State) -> None:
        """If this operator is suspended, ask to rejoin in a declaration that says since when."""
        position = state.suspended.get(self._name)
        if position is not None and position != self.declaration.rejoins:
            self._declare(replace(self.declaration, rejoins=position))

    def advance(self, unix_time: float) -> None:
        """Declare what the time has changed: the slot, a tariff, sleep hours or a figure's age."""
        self._unix_time = unix_time
        has_aged = self._feed.advance(unix_time)
        has_moved = self._time_of_day and self._time_of_day.advance(unix_time)
        self._follow_wall_clock(unix_time)
        last = self.declaration
        is_repriced = self._agreed_price(last.slot) not in (None, last.operator.price_per_kwh)
        if has_aged or has_moved or is_repriced:
            self._declare_if_changed()

    def obey(self, event: Event, order: Order) -> None:
        """Apply an event, or note why it is rejected. Raise `RefusedError` on a replay."""
        last = self.declaration
        if order.events != last.events or event.id in self._answers:
            raise RefusedError("replayed")
        wanted = replace(last, events=last.events + 1, cause=event.id)
        if order.slot is not None:
            wanted = replace(wanted, slot=order.slot, changes={})
        try:
            self._declare(wanted, order.changes)
            self._answers[event.id] = ""
            self.together = tuple(event.orders)
        except InputError as error:
            self._answers[event.id] = str(error)
        if len(self._answers) > _ANSWERS_KEPT:
            del self._answers[next(iter(self._answers))]
        self.rejected_events = tuple(each for each, why in self._answers.items() if why)

    def on_measurements(self, message: Measurements) -> None:
        """Take in the feed's loads, in place of all that it gave before."""
        if self._feed.take(message):
            self._declare_if_changed()

    def report_down(self, stations: Collection[str]) -> None:
        """Take in which stations the controller reports down. All others are mended."""
        before, self._lasting = self._lasting, self._lasting.with_report(stations)
        if self._lasting != before:
            try:
                self._declare_if_changed()
            except InputError:  # The model cannot plan around it. Its guests wake all the same.
                self._lasting = before

    def heartbeat_part(self, unix_time: float) -> DeclarerFields:
        wall_time = None
        if self._wall_clock:
            wall_time = WallTime(unix_time, self.declaration.starts, self._wall_clock.step_hours)
        return {
            "events": self.declaration.events,
            "answers": self._answers,
            "wall_time": wall_time,
            "fed_at": self._feed.sent_at,
        }

    def _follow_wall_clock(self, unix_time: float) -> None:
        if not self._wall_clock:
            return
        starts, local_time = self._wall_clock.slot_at(unix_time)
        last, slot = self.declaration, self._clock.slot_on(local_time)
        if (slot, starts) != (last.slot, last.starts):
            # Figures that never vary have no next slot to undo an event.
            undone = slot != last.slot or (last.starts and self._clock.slots > 1)
            changes = {} if undone else last.changes
            self.together = self._everyone
            self._declare(replace(last, slot=slot, starts=starts, changes=changes, cause=starts))

    def _declare(self, wanted: Declaration, event_changes: EventChanges | None = None) -> None:
        self._make(self._draft(wanted, event_changes or {}))

    def _declare_if_changed(self) -> None:
        draft = self._draft(self.declaration, {})
        self.stale_count = draft.stale_count
        if draft.declaration != self.declaration:
            self.together = ()
            self._make(draft)

    def _make(self, draft: _Draft) -> None:
        declaration, self._injected, self._lasting, self.stale_count = draft
        declaration = replace(declaration, version=declaration.version + 1)
        # The signature must cover the figures as peers will read them from JSON.
        as_read = DECLARATION.validate_json(DECLARATION.dump_json(declaration))
        self.declaration: Declaration = self._submit(as_read).declaration

    def _draft(self, wanted: Declaration, event_changes: EventChanges) -> _Draft:
        """Build the four layers, and change nothing. Raise `InputError` if the event is bad."""
        model, slot = self._model, wanted.slot % self._clock.slots
        if self._pricing and _PRICE in event_changes:
            raise InputError(
                f"{_PRICE} cannot be set, because the members have agreed on one price for all;"
                " to change agreed_price_per_kwh, amend the roster"
            )
        switches = {key: value for key, value in event_changes.items() if is_lasting(key)}
        lasting = self._lasting.after(switches, model, self._schedule)
        new = {key: value for key, value in event_changes.items() if key not in switches}
        changes = {key: value for key, value in wanted.changes.items() if key not in new} | new
        if len(changes) > MAX_CHANGES:
            raise InputError(f"a slot takes changes to at most {MAX_CHANGES} keys")

        operator = injected = self._after_events(slot, wanted.changes, new)
        unmeasured: frozenset[int] = frozenset()
        if self._feed.is_used:
            readings = self._feed.readings()
            operator, unmeasured = model.with_readings(self._schedule, injected, changes, readings)
        declaration = replace(
            lasting.written_in(wanted),
            operator=model.with_conditions(operator, lasting.conditions(unmeasured)),
            changes=changes,
            slot=slot,
            hour=self._clock.start(slot),
            fed=self._feed.is_used,
        )
        return _Draft(declaration, injected, lasting, len(unmeasured))

    def _after_events(self, slot: int, earlier: Changes, new: Changes) -> Player:
        """Return the schedule's operator for now, with the slot's earlier changes and new ones."""
        held = self._schedule.held(self._injected, earlier) if self._injected else earlier
        if self._time_of_day:
            operator = self._time_of_day.schedule(slot).at(self._time_of_day.slot, held, new)
        else:
            operator = self._schedule.at(slot, held, new)
        price = self._agreed_price(slot)
        return operator if price is None else at_price(operator, price)

    def _agreed_price(self, slot: int) -> float | None:
        if not self._pricing:
            return None
        local_time = datetime.fromtimestamp(self._unix_time, self._zone).replace(tzinfo=None)
        return self._pricing.to_declare(slot, local_time)
