"""Collects from a ledger the times in which each operator says that it followed each entry.

An operator's declarations carry spans: "from this time to that, I ran the plan of entry N, at these
hourly rates". They also carry a closing time, before which the operator will attest nothing more.

A host's declarations also carry charges on its guests' receipts, which `charges.py` bills. Where
there are none, a time is billed to a coalition only if all its members attest it for one entry.

An operator's first attestation of a moment stands, and a span or a charge before its closing time
is ignored, so later entries never change a period that everyone has closed.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from agents.ledger.entries import State, declared_in, read_record, short_hash
from agents.ledger.receipts import Charge, Rates, Span, tolerance
from broker.ledger import Entry

_MAX_CLOSE_AHEAD_S = 7200.0  # a clock that once ran far ahead must not close the future for good

Interval = tuple[float, float]


class BillableSpan(NamedTuple):
    """A time that all the members of a coalition attest for one entry, with each one's rates."""

    start: float
    end: float
    rates: dict[str, Rates]

    @property
    def is_balanced(self) -> bool:
        """Whether the members' transfers cancel, as they do when all attest true figures."""
        transfers = [each.transfer for each in self.rates.values()]
        return abs(sum(transfers)) <= tolerance(*transfers)


Timed = Interval | Span | BillableSpan


class Attestations:
    """Every operator's spans and closing time, from the entries that have been read so far."""

    def __init__(self, names: Sequence[str], *, simulated: bool) -> None:
        self._simulated = simulated
        self.spans: dict[str, list[Span]] = {name: [] for name in names}  # in order, and disjoint
        self.charges: list[tuple[str, Charge]] = []  # with their hosts, and not yet checked
        self._closed = dict.fromkeys(names, -math.inf)
        # Each entry's short hash and partition, by position.
        self._entries: dict[int, tuple[str, tuple[tuple[str, ...], ...]]] = {}
        self.untimed: list[int] = []  # the positions of the entries in format 1
        self.complete_from = -math.inf  # earlier times rest on entries that were not read

    def read(self, entry: Entry) -> None:
        """Take in the next entry of the ledger. The first need not be the ledger's first."""
        record = read_record(entry)
        if entry.position and not self._entries:
            self._note_closed_times(record.state)
            self.complete_from = math.inf if self._simulated else max(self._closed.values())
        for signed in declared_in(record.evidence):
            for span in signed.declaration.spans:
                self._add_span(signed.name, span)
            for charge in () if self._simulated else signed.declaration.charges:
                start = max(charge.start, self._closed[signed.name])
                if start < charge.end:
                    self.charges.append((signed.name, charge._replace(start=start)))
        self._note_closed_times(record.state)
        self._entries[entry.position] = short_hash(entry), record.state.partition
        declarations = record.state.declarations.values()
        if declarations and all(each.closed is None for each in declarations):
            self.untimed.append(entry.position)

    def _add_span(self, name: str, span: Span) -> None:
        """Keep the parts of a span that its operator has neither attested nor closed before."""
        position, spans = span.rates.position, self.spans[name]
        if position < next(iter(self._entries), math.inf):
            self.complete_from = max(self.complete_from, span.end)
        if position in self._entries and self._entries[position][0] == span.rates.hash:
            for start, end in list(gaps(spans, max(span.start, self._closed[name]), span.end)):
                spans.insert(_first_ending_after(spans, start), Span(start, end, span.rates))

    def _note_closed_times(self, state: State) -> None:
        """Advance each operator's closing time. In a simulation no time is ever closed."""
        if self._simulated:
            return
        declared = {n: d.closed for n, d in state.declarations.items() if d.closed is not None}
        for name in declared:
            others = [closed for other, closed in declared.items() if other != name]
            latest = max(others or [declared[name]]) + _MAX_CLOSE_AHEAD_S
            self._closed[name] = max(self._closed[name], min(declared[name], latest))

    def closed_by(self, name: str) -> float:
        return self._closed[name]

    def coalition_of(self, name: str, span: Span) -> tuple[str, ...]:
        """Return an operator's coalition under the entry of one of its spans."""
        return next(each for each in self._entries[span.rates.position][1] if name in each)

    def awaited(self, start: float, end: float) -> list[str]:
        """Return the operators that may still attest some of this period."""
        if self._simulated:
            return [name for name, spans in self.spans.items() if any(gaps(spans, start, end))]
        return [name for name, closed in self._closed.items() if closed < end]

    @property
    def closed_by_all(self) -> float:
        return min(self._closed.values())

    def billable_spans(self, start: float, end: float) -> Iterator[BillableSpan]:
        """Yield the times in this period that all the members of a coalition attest."""
        attested: dict[int, dict[str, list[Span]]] = {}
        for name, spans in self.spans.items():
            for span in spans:
                if span.start < end and start < span.end:
                    attested.setdefault(span.rates.position, {}).setdefault(name, []).append(span)
        for position, by_name in sorted(attested.items()):
            for coalition in self._entries[position][1]:
                common = [BillableSpan(start, end, {})]
                for name in coalition:
                    common = list(_intersect(common, name, by_name.get(name, ())))
                yield from common


def _intersect(
    common: Sequence[BillableSpan], name: str, spans: Sequence[Span]
) -> Iterator[BillableSpan]:
    """Yield the parts of `common` that one more member attests too, with its rates added."""
    for so_far in common:
        for span in spans:
            start, end = max(so_far.start, span.start), min(so_far.end, span.end)
            if start < end:
                yield BillableSpan(start, end, so_far.rates | {name: span.rates})


def merged(intervals: Iterable[Timed]) -> list[Interval]:
    """Return the time that the intervals cover, as sorted and disjoint intervals."""
    union: list[Interval] = []
    for start, end in sorted((each[0], each[1]) for each in intervals):
        if union and start <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], end)
        else:
            union.append((start, end))
    return union


def gaps(intervals: Sequence[Timed], start: float, end: float) -> Iterator[Interval]:
    """Yield the parts of `start` to `end` that the sorted, disjoint intervals do not cover."""
    for place in range(_first_ending_after(intervals, start), len(intervals)):
        if intervals[place][0] >= end:
            break
        if start < intervals[place][0]:
            yield start, intervals[place][0]
        start = intervals[place][1]
    if start < end:
        yield start, end


def _first_ending_after(intervals: Sequence[Timed], moment: float) -> int:
    return bisect_right(intervals, moment, key=lambda each: each[1])
