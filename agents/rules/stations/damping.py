"""Reasons to run a radio that no plan needs. They need no agreement, since on is always safe.

`Damper` delays switching off: for `min_on_seconds` after a station wakes, and for a growing wait
after a member has failed again. `Strain` wakes the stations whose load has outgrown the plan that
they sleep on, if no new plan comes.
"""

import math
from collections.abc import Iterable, Mapping

from agents.ledger.entries import Declaration
from agents.rules.backoff import Backoff
from agents.rules.identity import Identity
from agents.rules.stations.duties import Duty
from broker.presence import HEARD_S

UNREACHABLE_S = 1.0  # how long a higher load waits for a plan, if a quorum or a host is silent
UNCOMMITTED_S = HEARD_S  # if they are heard, but the ledger lacks the load
UNCONFIRMED_S = 10.0  # if the ledger has it but its plan is not confirmed, besides the time to wake


class Damper:
    """Says at which of an operator's stations nothing may be switched off."""

    def __init__(self, identity: Identity) -> None:
        self._name = identity.name
        self._is_used = identity.min_on_seconds > 0
        self._stay_s = identity.wake_seconds + identity.min_on_seconds
        self._backoff = Backoff(identity.hold_seconds)
        self._waking: dict[str, int] = {}  # by station: the command that woke it, until its echo
        self._on_until: dict[str, float] = {}
        self._next_release = -math.inf
        self.woken: frozenset[str] = frozenset()  # the stations within their `min_on_seconds`

    def restore(self, on_until: Mapping[str, int | None], now: float, unix_offset: float) -> None:
        """Take in what `on_until` returned before a restart."""
        self.note_woken([name for name, until in on_until.items() if until is None], 0)
        for name, until in on_until.items():
            if until is not None:
                self._on_until[name] = min(until - unix_offset, now + self._stay_s)

    def note_woken(self, stations: Iterable[str], sequence: int) -> None:
        """Take in the stations at which the command with this sequence wakes a radio."""
        if self._is_used:
            self._waking |= dict.fromkeys(stations, sequence)
            self._next_release = -math.inf

    def note_echo(self, sequence: int, now: float) -> None:
        """Start the time of the stations that this command or an earlier one woke."""
        for station in [name for name, woken_by in self._waking.items() if woken_by <= sequence]:
            del self._waking[station]
            self._on_until[station] = now + self._stay_s
            self._next_release = -math.inf

    def advance(self, now: float) -> None:
        if now >= self._next_release:
            self._on_until = {name: until for name, until in self._on_until.items() if now < until}
            self._next_release = min(self._on_until.values(), default=math.inf)
            self.woken = frozenset([*self._on_until, *self._waking])

    def on_until(self, unix_offset: float) -> dict[str, int | None]:
        """Return the Unix time until which each woken station stays on, or None before its echo."""
        known = {name: math.ceil(until + unix_offset) for name, until in self._on_until.items()}
        return {**known, **dict.fromkeys(self._waking)}

    def note_failure(self, members: Iterable[str], now: float) -> None:
        """Take in that every station had to wake, through the fault of these members."""
        for member in members:
            self._backoff.note_failure(member, now)

    def waits_for(self, hosts: Iterable[str], now: float) -> bool:
        """Return whether this operator or one of these hosts has failed too often to be trusted."""
        return now < max(map(self._backoff.until, (self._name, *hosts)))


class Strain:
    """Finds the stations that an operator's newest figures need, while its basis has older ones.

    They wake only after a wait, as the next plan may well leave them asleep. They then stay on
    until a plan for those figures is followed.
    """

    def __init__(self, identity: Identity) -> None:
        self._model = identity.model
        self._names = [station.name for station in identity.traffic.schedule.stations]
        self._progress: tuple[Duty, int, bool] | None = None  # the wait starts when this changes
        self._since = 0.0
        self._version = 0  # of the declaration for which stations were last woken
        self.due_at = math.inf
        self.stations: frozenset[str] = frozenset()

    def advance(
        self, own: Declaration, basis: Duty | None, newest: Duty, now: float, *, in_reach: bool
    ) -> None:
        """`in_reach` says that a quorum and the hosts of the newest plan are heard."""
        self.due_at = math.inf
        if basis is None or basis.version >= self._version:
            self.stations, self._version = frozenset(), 0
        if basis is None or basis.operator is None or basis.version >= own.version:
            self._progress = None
            return
        is_committed = newest.version >= own.version
        if self._progress != (progress := (basis, newest.version, is_committed)):
            self._progress, self._since = progress, now
        if not in_reach:
            self.due_at = self._since + UNREACHABLE_S
        elif not is_committed:
            self.due_at = self._since + UNCOMMITTED_S
        else:
            self.due_at = self._since + UNCONFIRMED_S + max(newest.wake_seconds.values())
        if now >= self.due_at and self._version != own.version:
            self._version = own.version
            places = self._model.strained(basis.operator, own.operator)
            self.stations |= {self._names[place] for place in places}
