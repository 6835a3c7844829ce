"""Collects from a ledger the times in which each operator says that it followed each entry.

An operator's declarations carry spans: "from this time to that, I ran the plan of entry N, at these
hourly rates". They also carry a closing time, before which the operator will attest nothing more.

A host's declarations also carry charges on its guests' receipts, which `charges.py` bills. Where
there are none, a time is billed to a coalition only if all its members attest it for one entry.

An operator's first attestation of a moment stands, and a span or a charge before its closing time
is ignored, so later entries never change a period that everyone has closed. `membership.py` keeps
the closing times, and carries that rule across changes of roster.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agents.billing.intervals import first_ending_after, gaps
from agents.billing.membership import RealMembership, SimulatedMembership
from agents.ledger.entries import State, Succession, declared_in, read_record, short_hash
from agents.ledger.receipts import Charge, Rates, Span, tolerance
from broker.ledger import Entry

_RECEIPTS_OUTLAST_ROSTER_S = 3 * 3600.0
"""No charge under an ended roster is billed for longer, so a replaced key can sign away no future.

That is well over the longest time between two declarations plus the longest hold.
"""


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


class Attestations:
    """Every operator's spans and closing time, from the entries that have been read so far."""

    def __init__(self, names: Sequence[str], *, simulated: bool) -> None:
        """Start with the members of the cluster's first roster."""
        self._simulated = simulated
        self.members = (SimulatedMembership if simulated else RealMembership)(names)
        self.spans: dict[str, list[Span]] = defaultdict(list)  # in order, and disjoint
        self.charges: list[tuple[str, Charge]] = []  # with their hosts, and not yet checked
        # Each entry's short hash and partition, by position.
        self._entries: dict[int, tuple[str, tuple[tuple[str, ...], ...]]] = {}
        self.untimed: list[int] = []  # the positions of the entries in format 1
        self.complete_from = -math.inf  # earlier times rest on entries that were not read

    def read(self, entry: Entry) -> None:
        """Take in the next entry of the ledger. The first need not be the ledger's first."""
        record = read_record(entry)
        if entry.position and not self._entries:
            if not record.state.declarations:  # It does not show how far the earlier ones reach.
                self.complete_from = math.inf
                return
            self._start_from(record.state)
        if isinstance(record.evidence, Succession):
            self.members.change([name for name, _ in record.evidence.members], entry.position)
        for signed in declared_in(record.evidence):
            for span in signed.declaration.spans:
                self._add_span(signed.name, span)
            for charge in () if self._simulated else signed.declaration.charges:
                self._add_charge(signed.name, charge, entry.position)
        self.members.note(record.state)
        self._entries[entry.position] = short_hash(entry), record.state.partition
        declarations = record.state.declarations.values()
        if declarations and all(each.closed is None for each in declarations):
            self.untimed.append(entry.position)

    def _start_from(self, state: State) -> None:
        """Start in the middle of a ledger, with the members and the closing times of this state."""
        self.members = type(self.members)(name for each in state.partition for name in each)
        self.members.note(state)
        self.complete_from = math.inf if self._simulated else max(self.members.closed.values())

    def _add_span(self, name: str, span: Span) -> None:
        """Keep the parts of a span that its operator has neither attested nor closed before."""
        position, spans = span.rates.position, self.spans[name]
        if position < self.first or not self._entries:
            self.complete_from = max(self.complete_from, span.end)
        hashed, partition = self._entries.get(position, (None, ()))
        if hashed == span.rates.hash and any(name in each for each in partition):
            for part in self.members.admit(name, span):
                for start, end in list(gaps(spans, *part)):
                    spans.insert(first_ending_after(spans, start), Span(start, end, span.rates))

    def _add_charge(self, host: str, charge: Charge, declared_at: int) -> None:
        """Keep the part of a charge that its host has not closed before."""
        position = charge.receipt.price.rates.position
        endings = (time for at, time in self.members.ended_at.items() if position <= at)
        start = max(charge.start, self.members.closed[host])
        end = min(charge.end, next(endings, math.inf) + _RECEIPTS_OUTLAST_ROSTER_S)
        if start < end and position < declared_at:
            self.charges.append((host, charge._replace(start=start, end=end)))

    def coalition_of(self, name: str, span: Span) -> tuple[str, ...]:
        """Return an operator's coalition under the entry of one of its spans."""
        return next(each for each in self._entries[span.rates.position][1] if name in each)

    @property
    def first(self) -> int:
        """The position of the first entry that counts."""
        return next(iter(self._entries), 0)

    def first_under_roster_at(self, moment: float) -> int:
        """Return the first position that was read of the roster that is in force at a moment."""
        ended = (position + 1 for position, time in self.members.ended_at.items() if time <= moment)
        return max(ended, default=self.first)

    @property
    def closed_by_all(self) -> float:
        return min(self.members.closed.values())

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
