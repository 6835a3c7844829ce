"""What each member has attested, gathered from a ledger's entries."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agents.ledger.entries import Rates, Span, State, declared_in, read_record, short_hash
from broker.ledger import Entry

_AHEAD_S = 7200.0  # a clock that once ran far ahead must not close the future for good
_IMBALANCE = 1e-4  # of the transfers in a coalition, which solver noise stays well below

Interval = tuple[float, float]


class Share(NamedTuple):
    """A time that all the members of a coalition attest for one entry."""

    start: float
    end: float
    rates: dict[str, Rates]

    @property
    def is_balanced(self) -> bool:
        transfers = [each.transfer for each in self.rates.values()]
        return abs(sum(transfers)) <= _IMBALANCE * sum(map(abs, transfers)) + 1e-6


class Testimony:
    """A member's first word on any moment stands, so later entries never change a closed period."""

    def __init__(self, names: Sequence[str], *, simulated: bool) -> None:
        self._simulated = simulated
        self.spans: dict[str, list[Span]] = {name: [] for name in names}  # in order, and disjoint
        self._closed = dict.fromkeys(names, -math.inf)
        self._entries: dict[int, tuple[str, tuple[tuple[str, ...], ...]]] = {}
        self.untimed: list[int] = []  # the positions of the entries in format 1
        self.whole_from = -math.inf  # it lacks entries that the time before this rests on

    def read(self, entry: Entry) -> None:
        record = read_record(entry)
        if entry.position and not self._entries:
            self._close(record.state)
            self.whole_from = math.inf if self._simulated else max(self._closed.values())
        for signed in declared_in(record.evidence):
            for span in signed.declaration.spans:
                self._take(signed.name, span)
        self._close(record.state)
        self._entries[entry.position] = short_hash(entry), record.state.partition
        declarations = record.state.declarations.values()
        if declarations and all(each.closed is None for each in declarations):
            self.untimed.append(entry.position)

    def _take(self, name: str, span: Span) -> None:
        position, spans = span.rates.position, self.spans[name]
        if position < next(iter(self._entries), math.inf):
            self.whole_from = max(self.whole_from, span.end)
        if position in self._entries and self._entries[position][0] == span.rates.hash:
            for start, end in list(gaps(spans, max(span.start, self._closed[name]), span.end)):
                spans.insert(_first_past(spans, start), Span(start, end, span.rates))

    def _close(self, state: State) -> None:
        said = {n: d.closed for n, d in state.declarations.items() if d.closed is not None}
        for name in () if self._simulated else said:
            others = [closed for other, closed in said.items() if other != name]
            latest = max(others or [said[name]]) + _AHEAD_S
            self._closed[name] = max(self._closed[name], min(said[name], latest))

    def awaited(self, start: float, end: float) -> list[str]:
        """Who may still attest some of this time."""
        if self._simulated:
            return [name for name, spans in self.spans.items() if any(gaps(spans, start, end))]
        return [name for name, closed in self._closed.items() if closed < end]

    @property
    def closed_by_all(self) -> float:
        return min(self._closed.values())

    def shares(self, start: float, end: float) -> Iterator[Share]:
        attested: dict[int, dict[str, list[Span]]] = {}
        for name, spans in self.spans.items():
            for span in spans:
                if span.start < end and start < span.end:
                    attested.setdefault(span.rates.position, {}).setdefault(name, []).append(span)
        for position, by_name in sorted(attested.items()):
            for coalition in self._entries[position][1]:
                common = [Share(start, end, {})]
                for name in coalition:
                    common = [
                        Share(first, last, share.rates | {name: span.rates})
                        for share in common
                        for span in by_name.get(name, ())
                        if (first := max(share.start, span.start))
                        < (last := min(share.end, span.end))
                    ]
                yield from common


def gaps(taken: Sequence[Span | Share], start: float, end: float) -> Iterator[Interval]:
    """What is left of a time by intervals that are in order and disjoint."""
    for place in range(_first_past(taken, start), len(taken)):
        if taken[place].start >= end:
            break
        if start < taken[place].start:
            yield start, taken[place].start
        start = taken[place].end
    if start < end:
        yield start, end


def _first_past(taken: Sequence[Span | Share], moment: float) -> int:
    return bisect_right(taken, moment, key=lambda each: each.end)
