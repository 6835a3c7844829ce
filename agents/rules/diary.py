"""When an operator followed which entry. Its declarations attest that, and bills rest on it."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from agents.ledger.entries import MAX_SPANS, Declaration, Span
from agents.rules.effects import Effect, Jot, Price
from broker.ledger import Entry

CLOSE_S = 3660.0  # the longest time between declarations; an hourly slot comes just before
_JOT_S = 1.0
_ENTRIES_KEPT = 8


@dataclass
class _Stretch:
    start: float
    end: float
    price: Price

    @property
    def span(self) -> Span | None:
        return self.price.rates and Span(self.start, self.end, self.price.rates)


class Diary:
    """A span is repeated in each declaration until the ledger has one of them."""

    def __init__(
        self, name: str, last: Declaration | None, jotted: Iterable[Span], unix_time: float
    ) -> None:
        self._name = name
        self._prices: deque[Price] = deque(maxlen=_ENTRIES_KEPT)  # for the newest entries
        self._stretches: list[_Stretch] = []  # since the last declaration
        self._following: tuple[Price | None, float] = None, 0.0  # and until when
        self._now = self._closed_at = self._jotted_at = round(unix_time, 3)
        # Each with the version of the first declaration that held it.
        self._spans: dict[Span, float] = dict.fromkeys(jotted, math.inf)
        if last:
            later = {s: v for s, v in self._spans.items() if s.end > (last.closed or 0)}
            self._spans = dict.fromkeys(last.spans, last.version) | later

    def turn_to(self, entry: Entry, committed_version: int) -> None:
        self._prices.append(Price(entry, self._name))
        self._spans = {s: v for s, v in self._spans.items() if v > committed_version}

    def price_of(self, hashed: str) -> Price | None:
        known = (*self._prices, self._following[0])
        return next((each for each in known if each and each.entry.hash == hashed), None)

    @property
    def solves(self) -> list[Price]:
        return [each.price for each in self._stretches if not each.price.is_done]

    def note(self, start: float, end: float, price: Price) -> None:
        last = self._stretches[-1] if self._stretches else None
        if last and last.price is price and last.start <= start <= last.end:
            last.end = max(last.end, end)
        else:
            self._stretches.append(_Stretch(start, end, price))

    # In real time.

    def follow(self, hashed: str, until: float) -> None:
        """From now on the stations run this entry's plan, unless their command expires."""
        self._following = self.price_of(hashed), round(until, 3)

    def pass_time(self, unix_time: float) -> list[Effect]:
        (price, until), before, self._now = self._following, self._now, round(unix_time, 3)
        if price and before < (end := min(self._now, until)):
            self.note(before, end, price)
        if not self._stretches or abs(self._now - self._jotted_at) < _JOT_S:
            return []
        self._jotted_at = self._now
        undeclared = (span for span, version in self._spans.items() if version == math.inf)
        return [Jot((*undeclared, *filter(None, (each.span for each in self._stretches))))]

    @property
    def is_overdue(self) -> bool:
        return abs(self._now - self._closed_at) > CLOSE_S or len(self._stretches) >= MAX_SPANS // 2

    def close(self, version: int) -> tuple[tuple[Span, ...], float]:
        """The spans for a new declaration, and the time before which it leaves none out."""
        self._closed_at = self._now
        for stretch in self._stretches:
            if span := stretch.span:
                self._spans.setdefault(span, math.inf)
        self._stretches = [each for each in self._stretches if not each.price.is_done]
        spans = tuple(self._spans)
        for span in spans[:MAX_SPANS]:
            self._spans[span] = min(self._spans[span], version)
        left_out = [each.start for each in self._stretches] + [s.start for s in spans[MAX_SPANS:]]
        return spans[:MAX_SPANS], min([self._now, *left_out])
