"""Who was a member when, and which time each member may still attest.

A ledger's entries have no time, so that of a change of roster comes from what members declare.

- In real time, a roster ends at the latest time that a majority of its members had closed. They
  close their time just before they end it. A newcomer can attest nothing earlier, and a member that
  has left is no longer awaited.
- A simulation has hours, which can be played in any order. A slot belongs to the roster under which
  it was first attested, so only that roster's members are billed for it.

Either way, a change of roster touches no period that all the members had finished with.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from agents.billing.intervals import Interval, first_ending_after, gaps, merged, within
from agents.ledger.entries import State
from agents.ledger.receipts import Span

_MAX_CLOSE_AHEAD_S = 7200.0  # a clock that once ran far ahead must not close the future for good


class RealMembership:
    """The members of a cluster that runs in real time, with the time that each has closed."""

    def __init__(self, names: Iterable[str]) -> None:
        self.closed = dict.fromkeys(names, -math.inf)  # by present member
        self.ended_at: dict[int, float] = {}  # the time of each ending, by its position
        self._joined_at = dict(self.closed)
        self._past: dict[str, list[Interval]] = defaultdict(list)
        self._past_closed: dict[str, list[Interval]] = defaultdict(list)

    def note(self, state: State) -> None:
        """Advance each member's closing time."""
        declared = {n: d.closed for n, d in state.declarations.items() if d.closed is not None}
        for name in declared:
            known = (self.closed | declared).items()
            others = [time for other, time in known if other != name and time > -math.inf]
            latest = max(others or [declared[name]]) + _MAX_CLOSE_AHEAD_S
            self.closed[name] = max(self.closed[name], min(declared[name], latest))

    def change(self, names: Collection[str], position: int) -> None:
        """Let these members take over from the ending at this position."""
        by_majority = sorted(self.closed.values(), reverse=True)[len(self.closed) // 2]
        time = self.ended_at[position] = max([by_majority, *self.ended_at.values()])
        for name in self.closed.keys() - set(names):
            self._past[name].append((self._joined_at[name], time))
            self._past_closed[name].append((self._joined_at[name], self.closed[name]))
        self.closed = {name: self.closed.get(name, time) for name in names}
        self._joined_at = {name: self._joined_at.get(name, time) for name in names}

    def admit(self, name: str, span: Span) -> list[Interval]:
        """Return the parts of a span that the member may still attest."""
        return within([span], self.closed[name], math.inf)

    def times(self, name: str) -> list[Interval]:
        """Return the times in which an operator was a member."""
        present = [(self._joined_at[name], math.inf)] if name in self.closed else []
        return merged(self._past[name] + present)

    def closed_times(self, name: str) -> list[Interval]:
        """Return the times that an operator closed while it was a member."""
        present = [(self._joined_at[name], self.closed[name])] if name in self.closed else []
        return merged(self._past_closed[name] + present)

    def awaited(self, spans: Mapping[str, Sequence[Span]], start: float, end: float) -> list[str]:
        """Return the members that may still attest some of this period."""
        return [name for name, closed in self.closed.items() if closed < end]


class SimulatedMembership:
    """The members of a simulation, in which no time is ever closed."""

    def __init__(self, names: Iterable[str]) -> None:
        self.closed = dict.fromkeys(names, -math.inf)
        self.ended_at: dict[int, float] = {}
        self._played: list[Span] = []  # anyone's first span for each slot, in order
        self._joined_at = dict.fromkeys(self.closed, 0)  # these two hold positions in the ledger
        self._past: dict[str, list[range]] = defaultdict(list)

    def note(self, state: State) -> None:
        pass

    def change(self, names: Collection[str], position: int) -> None:
        self.ended_at[position] = -math.inf
        for name in self.closed.keys() - set(names):
            self._past[name].append(range(self._joined_at[name], position))
        self.closed = dict.fromkeys(names, -math.inf)
        self._joined_at = {name: self._joined_at.get(name, position) for name in names}

    def admit(self, name: str, span: Span) -> list[Interval]:
        if span.rates.position < self._joined_at[name]:
            return []
        for start, end in list(gaps(self._played, span.start, span.end)):
            self._played.insert(
                first_ending_after(self._played, start), Span(start, end, span.rates)
            )
        return list(gaps(self._played_before(name), span.start, span.end))

    def _played_before(self, name: str) -> list[Span]:
        """Return the slots that were played before a present member last joined."""
        joined_at = self._joined_at[name]
        return (
            [each for each in self._played if each.rates.position < joined_at] if joined_at else []
        )

    def times(self, name: str) -> list[Interval]:
        past = [s for s in self._played if any(s.rates.position in r for r in self._past[name])]
        if name not in self.closed:
            return merged(past)
        return merged([*past, *gaps(self._played_before(name), -math.inf, math.inf)])

    def closed_times(self, name: str) -> list[Interval]:
        return []

    def awaited(self, spans: Mapping[str, Sequence[Span]], start: float, end: float) -> list[str]:
        return [
            name
            for name in self.closed
            if any(gaps(merged([*spans[name], *self._played_before(name)]), start, end))
        ]
