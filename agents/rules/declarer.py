"""An operator's own figures: its schedule, the events that change it, and what it declares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from agents.ledger.entries import DECLARATION, MAX_CHANGES, Changes, Declaration, Signed
from agents.rules.messages import Event, Order
from broker.envelope import RefusedError
from shared.clock import Clock
from shared.errors import InputError
from shared.models import AnySchedule

_ANSWERS_KEPT = 16


@dataclass(frozen=True)
class Traffic:
    clock: Clock
    schedule: AnySchedule


class Declarer:
    """`sign` adds the spans to a declaration, stores it durably and signs it."""

    def __init__(
        self,
        traffic: Traffic,
        last: Declaration | None,
        first_slot: int,
        sign: Callable[[Declaration], Signed],
        wake_seconds: float = 0.0,
    ) -> None:
        self._traffic = traffic
        self._sign = sign
        self.answers: dict[str, str] = {}
        self.together: tuple[str, ...] = ()  # who else declares for the same cause
        last = last or Declaration(traffic.schedule.at(0), 0, first_slot, 0.0, 0)
        last = replace(last, wake_seconds=wake_seconds)
        try:
            self._declare(last)
        except InputError:  # its traffic was replaced, and the changes no longer apply
            self._declare(replace(last, changes={}))

    @property
    def declaration(self) -> Declaration:
        return self.signed.declaration

    def redeclare(self, rejoins: int | None) -> None:
        self._declare(replace(self.declaration, rejoins=rejoins))

    def follow_clock(self, starts: str, local: datetime, everyone: tuple[str, ...]) -> None:
        last, clock = self.declaration, self._traffic.clock
        slot = clock.slot_on(local)
        if (slot, starts) != (last.slot, last.starts):
            # Figures that never vary have no next slot to undo an event.
            undone = slot != last.slot or (last.starts and clock.slots > 1)
            changes = {} if undone else last.changes
            self.together = everyone
            self._declare(replace(last, slot=slot, starts=starts, changes=changes, cause=starts))

    def obey(self, event: Event, order: Order) -> None:
        last = self.declaration
        if order.events != last.events or event.id in self.answers:
            raise RefusedError("replayed")
        slot, changes = (last.slot, last.changes) if order.slot is None else (order.slot, {})
        wanted = replace(last, slot=slot, changes=changes, events=last.events + 1, cause=event.id)
        try:
            self._declare(wanted, order.changes)
            self.answers[event.id] = ""
            self.together = tuple(event.orders)
        except InputError as error:
            self.answers[event.id] = str(error)
        if len(self.answers) > _ANSWERS_KEPT:
            del self.answers[next(iter(self.answers))]

    def _declare(self, wanted: Declaration, changes: Changes | None = None) -> None:
        clock, changes = self._traffic.clock, changes or {}
        held = self._traffic.schedule.held(wanted.operator, wanted.changes)
        slot = wanted.slot % clock.slots
        declaration = replace(
            wanted,
            operator=self._traffic.schedule.at(slot, held, changes),
            changes={k: v for k, v in wanted.changes.items() if k not in changes} | changes,
            version=wanted.version + 1,
            slot=slot,
            hour=clock.start(slot),
        )
        if len(declaration.changes) > MAX_CHANGES:
            raise InputError(f"a slot takes changes to at most {MAX_CHANGES} keys")
        # Sign it as peers will read it.
        self.signed = self._sign(DECLARATION.validate_json(DECLARATION.dump_json(declaration)))
