"""The billing log: when an operator followed which entry's plan. Bills rest on it.

A piece of time goes through three stages:

1. It is an *interval* while it may still grow, or while the solver has yet to price its entry.
2. With the entry's rates it becomes a `Span`. Each new declaration carries the spans, and *closes*
   the time before them: the operator will attest no more of that.
3. The span is forgotten once the ledger holds a declaration that carried it.

In real time, an interval grows while the stations run a plan under a live command. In a simulation,
the driver's event names the slot that has ended and its last entry, and the whole slot is logged.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

from agents.ledger.entries import MAX_SPANS, Declaration, Rates, Span, State
from agents.rules.effects import StoreSpans
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import Event
from agents.rules.outbox import Outbox
from agents.rules.solves import Answer, PriceEntry
from broker.ledger import Entry

CLOSE_S = 3660.0
"""The longest time between declarations. It is over an hour, so hourly slots need no extra one."""

_STORE_S = 1.0  # between writes of the undeclared spans, so a crash loses about this much
_ENTRIES_KEPT = 8
_UNDECLARED = math.inf  # stands for a version while no declaration has carried a span


@dataclass
class _Interval:
    start: float
    end: float
    price: PriceEntry

    @property
    def span(self) -> Span | None:
        return Span(self.start, self.end, self.price.rates) if self.price.rates else None


class BillingLog:
    """Logs the time that one operator spends under each entry, and adds it to its declarations."""

    def __init__(
        self, identity: Identity, stored: StoredState, outbox: Outbox, unix_time: float
    ) -> None:
        self._name = identity.name
        self._simulated_clock = identity.traffic.clock if identity.simulated else None
        self._outbox = outbox
        self._prices: deque[PriceEntry] = deque(maxlen=_ENTRIES_KEPT)  # of the newest entries
        self._intervals: list[_Interval] = []
        self._followed: PriceEntry | None = None
        self._followed_until = 0.0
        self._held_event: Event | None = None
        self._now = self._closed_at = self._stored_at = round(unix_time, 3)
        # Each span has the version of the first declaration that carried it.
        self._spans: dict[Span, float] = dict.fromkeys(stored.spans, _UNDECLARED)
        if last := stored.declared:
            unclosed = [span for span in stored.spans if span.end > (last.closed or 0)]
            self._spans = dict.fromkeys(last.spans, last.version)
            self._spans.update(dict.fromkeys(unclosed, _UNDECLARED))

    def follow(self, entry: Entry, state: State) -> None:
        """Take in a newly committed entry, and forget the spans that the ledger holds by now."""
        self._prices.append(PriceEntry(entry, self._name))
        committed = state.version_of(self._name)
        self._spans = {span: first for span, first in self._spans.items() if first > committed}

    def _price_of(self, entry_hash: str) -> PriceEntry | None:
        for price in (*reversed(self._prices), self._followed):
            if price and price.entry.hash == entry_hash:
                return price
        return None

    def _log(self, start: float, end: float, price: PriceEntry) -> None:
        last = self._intervals[-1] if self._intervals else None
        if last and last.price is price and last.start <= start <= last.end:
            last.end = max(last.end, end)
        else:
            self._intervals.append(_Interval(start, end, price))

    # Pricing.

    @property
    def solves(self) -> list[PriceEntry]:
        """The entries to price. Only those under which some time was spent need it."""
        return [each.price for each in self._intervals if not each.price.is_done]

    def answer(self, price: PriceEntry, answer: Answer) -> Event | None:
        """Take in an entry's rates. Return the event that `admit` held back, to be tried again."""
        price.is_done = True
        price.rates = answer if isinstance(answer, Rates) else None
        return self._held_event

    # In real time.

    def record(self, entry_hash: str, until: float) -> None:
        """Note that from now on the stations run this entry's plan, until a Unix time at most."""
        self._followed, self._followed_until = self._price_of(entry_hash), round(until, 3)

    def advance(self, unix_time: float) -> None:
        """Log the time since the last call, as far as the last `record` covers it."""
        if self._simulated_clock:
            return
        start, self._now = self._now, round(unix_time, 3)
        end = min(self._now, self._followed_until)
        if self._followed and start < end:
            self._log(start, end, self._followed)
        if self._intervals and abs(self._now - self._stored_at) >= _STORE_S:
            self._stored_at = self._now
            spans = [span for span, first in self._spans.items() if first == _UNDECLARED]
            spans += [span for each in self._intervals if (span := each.span)]
            self._outbox.add(StoreSpans(tuple(spans)))

    # In a simulation.

    def admit(self, event: Event, own: Declaration) -> bool:
        """Log the simulated slot that an event ends, and return whether it may be applied now.

        The event is held back until that slot is priced, so that its declaration carries the span.
        """
        self._held_event = None
        order, clock = event.orders[self._name], self._simulated_clock
        if not clock or not order.closes or order.events != own.events:
            return True
        slot, entry_hash = order.closes
        price = self._price_of(entry_hash)
        if slot != own.slot or not price:
            return True
        start = clock.start(slot)
        self._log(start, round(start + clock.length(slot), 9), price)
        if not price.is_done:
            self._held_event = event
        return price.is_done

    # Declaring.

    @property
    def needs_declaration(self) -> bool:
        """Whether time has been open for too long, or the intervals may outgrow a declaration."""
        return abs(self._now - self._closed_at) > CLOSE_S or len(self._intervals) >= MAX_SPANS // 2

    def attest(self, declaration: Declaration) -> Declaration:
        """Return the declaration with its spans, and the time before which it leaves none out."""
        self._closed_at = self._now
        for interval in self._intervals:
            if span := interval.span:
                self._spans.setdefault(span, _UNDECLARED)
        self._intervals = [each for each in self._intervals if not each.price.is_done]
        spans = tuple(self._spans)
        carried, left_out = spans[:MAX_SPANS], spans[MAX_SPANS:]
        for span in carried:
            self._spans[span] = min(self._spans[span], declaration.version)
        open_starts = [each.start for each in self._intervals] + [span.start for span in left_out]
        return replace(declaration, spans=carried, closed=min([self._now, *open_starts]))
