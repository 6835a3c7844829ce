"""What an operator declares: its schedule's figures for the slot, as events have changed them.

A new declaration, with the next version, is made at each start, slot and event, and to answer a
suspension. An event's changes last until the slot moves.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypedDict

from agents.ledger.entries import DECLARATION, MAX_CHANGES, Changes, Declaration, Signed, State
from agents.rules.identity import Identity
from agents.rules.messages import Event, Order, WallTime
from broker.envelope import RefusedError
from shared.errors import InputError

_ANSWERS_KEPT = 16


class DeclarerFields(TypedDict):
    events: int
    answers: dict[str, str]
    wall_time: WallTime | None


class Declarer:
    """Makes one operator's declarations. `submit` completes, stores and signs each of them."""

    def __init__(
        self,
        identity: Identity,
        last: Declaration | None,
        first_slot: int,
        submit: Callable[[Declaration], Signed],
    ) -> None:
        self._name = identity.name
        self._everyone = tuple(identity.voters.keys)
        self._clock, self._schedule = identity.traffic.clock, identity.traffic.schedule
        self._wall_clock = identity.wall_clock
        self._submit = submit
        self._answers: dict[str, str] = {}  # by recent event: why it was rejected, or ""
        self.rejected_events: tuple[str, ...] = ()
        self.together: tuple[str, ...] = ()  # everyone who declares for the same event or slot
        last = last or Declaration(self._schedule.at(0), 0, first_slot, 0.0, 0)
        last = replace(last, wake_seconds=identity.wake_seconds)
        try:
            self._declare(last)
        except InputError:  # The traffic file was replaced, and the stored changes do not fit it.
            self._declare(replace(last, changes={}))

    def redeclare(self) -> None:
        """Declare the same figures under a new version."""
        self._declare(self.declaration)

    def answer_suspension(self, state: State) -> None:
        """If this operator is suspended, ask to rejoin in a declaration that says since when."""
        position = state.suspended.get(self._name)
        if position is not None and position != self.declaration.rejoins:
            self._declare(replace(self.declaration, rejoins=position))

    def advance(self, unix_time: float) -> None:
        """Declare the next slot when it begins, if this operator follows the wall clock."""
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

    def heartbeat_part(self, unix_time: float) -> DeclarerFields:
        wall_time = None
        if self._wall_clock:
            wall_time = WallTime(unix_time, self.declaration.starts, self._wall_clock.step_hours)
        return {"events": self.declaration.events, "answers": self._answers, "wall_time": wall_time}

    def _declare(self, wanted: Declaration, new_changes: Changes | None = None) -> None:
        new_changes = new_changes or {}
        earlier = {key: value for key, value in wanted.changes.items() if key not in new_changes}
        held = self._schedule.held(wanted.operator, wanted.changes)
        slot = wanted.slot % self._clock.slots
        declaration = replace(
            wanted,
            operator=self._schedule.at(slot, held, new_changes),
            changes=earlier | new_changes,
            version=wanted.version + 1,
            slot=slot,
            hour=self._clock.start(slot),
        )
        if len(declaration.changes) > MAX_CHANGES:
            raise InputError(f"a slot takes changes to at most {MAX_CHANGES} keys")
        # The signature must cover the figures as peers will read them from JSON.
        as_read = DECLARATION.validate_json(DECLARATION.dump_json(declaration))
        self.declaration: Declaration = self._submit(as_read).declaration
