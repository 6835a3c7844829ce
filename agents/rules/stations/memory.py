"""What station control stores, so that a restart breaks no promise and switches no station.

Each write costs a sync. So the record is written at once only before a heartbeat or a command that
depends on it, and other changes wait a moment for such a write. Each renewal moves a command's
expiry, so the record holds that only in coarse steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from agents.rules.effects import StoreNote
from agents.rules.identity import StoredState
from agents.rules.outbox import Outbox
from agents.rules.stations.duties import running_radios
from agents.rules.stations.handover import KeptPlans
from broker.signing import Voters
from shared.commands import RadioId, StationCommand

_NOTE = "stations"
_STEPS_PER_HOLD = 6
_SHORTEST_HOLD_S = 10.0  # A shorter hold is over before a restart is, and not worth the writes.
_DEFER_S = 0.5  # how long a change may wait on which nothing depends
_ROUNDING_S = 0.01  # keeps a restored expiry on its step


@dataclass(frozen=True)
class StationRecord:
    """The state of an operator's stations, as of its last heartbeat or switch."""

    plans: KeptPlans
    on: frozenset[RadioId]  # by the last command
    awake: frozenset[RadioId]
    on_until: dict[str, int | None]  # by station, for `min_on_seconds`, in Unix time
    expires_at: float  # a Unix time until which the last command is surely in force, or 0
    roster: str = ""  # under which it was written, unless that is the cluster's first

    def outlived(self, everything: Sequence[StationCommand], voters: Voters) -> "StationRecord":
        """Return what holds under a later roster. Stations and cells go by their names."""
        radios = running_radios(everything)
        plans = self.plans.outlived(everything, voters.first - 1)
        on_until = {name: until for name, until in self.on_until.items() if (name,) in radios}
        return StationRecord(
            plans, self.on & radios, self.awake & radios, on_until, 0.0, voters.amended
        )

    def covers(self, later: "StationRecord") -> bool:
        """Return whether a restart from this record would be as safe as one from a later record."""
        mine, theirs = self.plans, later.plans
        return (
            self.roster == later.roster
            and (mine.has_basis, mine.needs) == (theirs.has_basis, theirs.needs)
            and theirs.reliances <= mine.reliances
            and (self.on_until, self.expires_at) == (later.on_until, later.expires_at)
            and self.on <= later.on
            and self.awake <= later.awake
        )


_RECORD = TypeAdapter(StationRecord)


class Memory:
    """Reads the record of the agent's earlier life, and stores this one's."""

    def __init__(self, stored: StoredState, hold_s: float, outbox: Outbox) -> None:
        self._hold_s, self._outbox = hold_s, outbox
        self._due_at = math.inf  # of a deferred write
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

    def store(self, record: StationRecord, now: float) -> None:
        self._due_at = math.inf if record == self.record else min(self._due_at, now + _DEFER_S)
        if now >= self._due_at or not (self.record and self.record.covers(record)):
            self.record, self._due_at = record, math.inf
            self._outbox.add(StoreNote(_NOTE, _RECORD.dump_json(record).decode()))
