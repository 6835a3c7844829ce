"""What station control stores, so that a restart breaks no promise and switches no station.

The record is written before a heartbeat or a command that depends on it, and only if it has
changed. Each renewal moves a command's expiry, so the record holds that only in coarse steps.
"""

import math
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from agents.rules.effects import StoreNote
from agents.rules.identity import StoredState
from agents.rules.outbox import Outbox
from agents.rules.stations.handover import KeptPlans
from shared.commands import RadioId

_NOTE = "stations"
_STEPS_PER_HOLD = 6
_SHORTEST_HOLD_S = 10.0  # A shorter hold is over before a restart is, and not worth the writes.
_ROUNDING_S = 0.01  # keeps a restored expiry on its step


@dataclass(frozen=True)
class StationRecord:
    """The state of an operator's stations, as of its last heartbeat or switch."""

    plans: KeptPlans
    on: frozenset[RadioId]  # by the last command
    awake: frozenset[RadioId]
    on_until: dict[str, int | None]  # by station, for `min_on_seconds`, in Unix time
    expires_at: float  # a Unix time until which the last command is surely in force, or 0


_RECORD = TypeAdapter(StationRecord)


class Memory:
    """Reads the record of the agent's earlier life, and stores this one's."""

    def __init__(self, stored: StoredState, hold_s: float, outbox: Outbox) -> None:
        self._hold_s, self._outbox = hold_s, outbox
        self.record: StationRecord | None
        try:
            self.record = _RECORD.validate_json(stored.notes.get(_NOTE, ""))
        except ValidationError:
            self.record = None

    def coarse(self, expires_at: float) -> float:
        """Return the expiry to store for a command, which is at most a sixth of a hold early."""
        if self._hold_s < _SHORTEST_HOLD_S:
            return 0.0
        step = self._hold_s / _STEPS_PER_HOLD
        return math.floor((expires_at + _ROUNDING_S) / step) * step

    def store(self, record: StationRecord) -> None:
        if record != self.record:
            self.record = record
            self._outbox.add(StoreNote(_NOTE, _RECORD.dump_json(record).decode()))
