"""The loads that an operator's feed has measured, and when each becomes too old to plan on."""

import math
from contextlib import suppress
from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from agents.rules.effects import StoreNote
from agents.rules.identity import StoredState
from agents.rules.messages import Measurements
from agents.rules.outbox import Outbox
from shared.conditions import Reading

MAX_AHEAD_S = 60.0
"""A message that is dated further ahead is ignored, since it would shut out all true ones."""

_NOTE = "feed"
_MEASUREMENTS = TypeAdapter(Measurements)


class FedLoads:
    """Keeps the feed's newest message, on the disk too. Times are Unix times."""

    def __init__(self, stored: StoredState, outbox: Outbox, unix_time: float) -> None:
        self._outbox = outbox
        self._now = unix_time
        self._newest: Measurements | None = None
        with suppress(KeyError, ValidationError):
            self._newest = _MEASUREMENTS.validate_json(stored.notes[_NOTE])
        # A recovery loses the note. The declaration then tells that figures are to be waited for.
        self._was_fed = bool(stored.declared and stored.declared.fed)
        self.next_stale_at = self._first_to_go_stale()

    @property
    def is_used(self) -> bool:
        """Whether the operator has a feed, which it has from its first message until it stops."""
        return not self._newest.stop if self._newest else self._was_fed

    @property
    def sent_at(self) -> float | None:
        return self._newest.sent_at if self._newest else None

    @property
    def newest_at(self) -> float | None:
        """The time of the newest figure, if the operator has a feed that has given one."""
        return (self._newest.newest_at or None) if self._newest and self.is_used else None

    def readings(self) -> dict[str, Reading]:
        """Return the loads by the keys of events. A negative one is never fresh."""
        loads = self._newest.loads if self._newest else {}
        return {
            key: Reading(max(0.0, load), load >= 0 and self._now < stale_at)
            for key, (load, stale_at) in loads.items()
        }

    def take(self, message: Measurements) -> bool:
        """Keep a message if it is the newest, and return whether it differs from the last."""
        last, latest = self._newest, self._now + MAX_AHEAD_S
        # If the last one is from the future, the clock has been set back since it was taken.
        if message.sent_at > latest or (last and message.sent_at <= last.sent_at <= latest):
            return False
        self._newest = message
        if last and replace(last, sent_at=message.sent_at) == message:
            return False
        self._outbox.add(StoreNote(_NOTE, _MEASUREMENTS.dump_json(message).decode()))
        self.next_stale_at = self._first_to_go_stale()
        return True

    def advance(self, unix_time: float) -> bool:
        """Move to this time, and return whether a figure has gone stale."""
        self._now = unix_time
        if unix_time < self.next_stale_at:
            return False
        self.next_stale_at = self._first_to_go_stale()
        return True

    def _first_to_go_stale(self) -> float:
        loads = self._newest.loads.values() if self._newest else ()
        return min((each.stale_at for each in loads if each.stale_at > self._now), default=math.inf)
