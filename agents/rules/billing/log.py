"""The billing log: when an operator followed which entry's plan. Bills rest on it.

A piece of time goes through three stages:

1. It is an *interval* while it may still grow, or while the solver has yet to price its entry.
2. With the entry's rates it becomes a `Span`. Each new declaration carries the spans, and *closes*
   the time before them: the operator will attest no more of that.
3. The span is forgotten once the ledger holds a declaration that carried it.

In real time, an interval grows while the stations run a plan under a live command. In a simulation,
the driver's event names the slot that has ended and its last entry, and the whole slot is logged.

Spans are the operator's own word, which a payer could withhold. So in real time the log also signs
receipts as a guest (`guest.py`), and keeps its own guests' receipts as a host (`host.py`).
"""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TypedDict

from agents.ledger.entries import Declaration, State, read_record, short_hash
from agents.ledger.receipts import MAX_SPANS, Price, Receipt, Span
from agents.rules.billing.guest import ReceiptSigner
from agents.rules.billing.host import ReceiptKeeper
from agents.rules.effects import StoreSpans
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import Command, Confirmations, Event, Heartbeat, Release
from agents.rules.outbox import Outbox
from agents.rules.solves import Answer, PriceEntry
from broker.ledger import Entry

CLOSE_S = 3660.0
"""The longest time between declarations. It is over an hour, so hourly slots need no extra one."""

SPANS_BESIDE_CHARGES = MAX_SPANS // 2
"""The most spans in a declaration in real time, where charges take the room of the rest."""

_PRICE_AFTER_S = 0.1  # An entry that is replaced sooner is not priced, so shifts are not slowed.
_STORE_S = 1.0  # between writes of the undeclared spans, so a crash loses about this much
_ENTRIES_KEPT = 8
_UNDECLARED = math.inf  # stands for a version while no declaration has carried a span


class BillingFields(TypedDict, total=False):
    receipts: tuple[Receipt, ...]
    release: Release


@dataclass
class _Interval:
    start: float
    end: float
    price: PriceEntry

    @property
    def span(self) -> Span | None:
        return Span(self.start, self.end, self.price.found.rates) if self.price.found else None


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
        self._basis_hash = ""
        self._followed_until = 0.0
        self._held_event: Event | None = None
        self._now = self._closed_at = self._stored_at = round(unix_time, 3)
        head = stored.chain.head
        earlier_s = read_record(head.entry).state.earlier_reliance_s if head else 0.0
        # A member that has just left waits for the others to close two holds past its ending.
        self._close_for_leaver_at = math.inf
        takeover = identity.voters.takeover
        if earlier_s and takeover and takeover.predecessor.keys.keys() - identity.voters.keys:
            self._close_for_leaver_at = self._now + 2 * earlier_s
        self._guest = ReceiptSigner(identity, self._now, earlier_s)
        self._host = ReceiptKeeper(identity, stored, outbox, self._now)
        self._needed: dict[str, PriceEntry] = {}  # for a receipt or a confirmation, by entry
        self._asked: dict[str, list[PriceEntry]] = {}  # by guest: the entries in its receipts
        self._life = stored.next_life
        self._first_of_life = math.inf  # the first position that holds a declaration of this life
        self.signs_for: tuple[str, ...] = ()  # the wanted entries that have their price
        self._newest_is_shared = False
        self._price_at: float | None = None  # the newest entry, on the monotonic clock
        # Each span has the version of the first declaration that carried it.
        self._spans: dict[Span, float] = dict.fromkeys(stored.spans, _UNDECLARED)
        if last := stored.declared:
            unclosed = [span for span in stored.spans if span.end > (last.closed or 0)]
            self._spans = dict.fromkeys(last.spans, last.version)
            self._spans.update(dict.fromkeys(unclosed, _UNDECLARED))

    def follow(self, entry: Entry, state: State) -> None:
        """Take in a newly committed entry, and forget the spans that the ledger holds by now."""
        self._prices.append(PriceEntry(entry, self._name))
        self._newest_is_shared, self._price_at = (self._name,) not in state.partition, None
        committed = state.version_of(self._name)
        if committed >= self._life:
            self._first_of_life = min(self._first_of_life, entry.position)
        self._host.forget(committed)
        self._spans = {span: first for span, first in self._spans.items() if first > committed}

    def _price_of(self, entry_hash: str) -> PriceEntry | None:
        for price in (*reversed(self._prices), self._followed, *self._needed.values()):
            if price and price.entry.hash == entry_hash:
                return price
        return None

    def _known_price(self, entry_hash: str) -> Price | None:
        price = self._needed.get(entry_hash)
        return price.found if price else None

    def _log(self, start: float, end: float, price: PriceEntry) -> None:
        last = self._intervals[-1] if self._intervals else None
        if last and last.price is price and last.start <= start <= last.end:
            last.end = max(last.end, end)
        else:
            self._intervals.append(_Interval(start, end, price))

    # Pricing.

    @property
    def solves(self) -> list[PriceEntry]:
        """The entries to price. Only those that are followed, or may be soon, need it."""
        prices = [*self._needed.values(), *(each.price for each in self._intervals)]
        return [price for price in dict.fromkeys(prices) if not price.is_done]

    def is_needed(self, price: PriceEntry) -> bool:
        """Return whether a receipt or a confirmation waits for this price, or is about to."""
        is_newest = price is self._prices[-1] and self._newest_is_shared
        return price in self._needed.values() or (is_newest and not self._simulated_clock)

    @property
    def timers(self) -> list[float]:
        return [] if self._price_at is None else [self._price_at]

    def answer(self, price: PriceEntry, answer: Answer) -> Event | None:
        """Take in an entry's price. Return the event that `admit` held back, to be tried again."""
        price.is_done = True
        price.found = answer if isinstance(answer, Price) else None
        return self._held_event

    # In real time.

    def record(self, entry_hash: str, until: float) -> None:
        """Note that from now on the stations run this entry's plan, until a Unix time at most."""
        self._basis_hash = entry_hash
        self._followed, self._followed_until = self._price_of(entry_hash), round(until, 3)

    def advance(self, unix_time: float, *, hears_quorum: bool = True) -> None:
        """Log the time since the last call, as far as the last `record` covers it."""
        if self._simulated_clock:
            return
        start, self._now = self._now, round(unix_time, 3)
        self._guest.advance(self._now)
        self._host.advance(self._now, hears_quorum=hears_quorum)
        end = min(self._now, self._followed_until)
        if self._followed and start < end:
            self._log(start, end, self._followed)
        if self._intervals and abs(self._now - self._stored_at) >= _STORE_S:
            self._stored_at = self._now
            spans = [span for span, first in self._spans.items() if first == _UNDECLARED]
            spans += [span for each in self._intervals if (span := each.span)]
            self._outbox.add(StoreSpans(tuple(spans)))

    @property
    def unbilled_seconds(self) -> float:
        """The time, followed or confirmed so far, that no committed declaration holds yet."""
        if self._simulated_clock:
            return 0.0
        times = [(each.start, each.end) for each in self._intervals]
        times += [each[:2] for each in (*self._spans, *self._host.charges)]
        total, reached = 0.0, -math.inf
        for start, end in sorted(times):
            total += max(0.0, min(end, self._now) - max(start, reached))
            reached = max(reached, end)
        return total

    # Receipts. A simulation needs none.

    def prepare(self, wanted: Collection[str], now: float) -> None:
        """Price the entries that this operator wants confirmed, or that its guests may want."""
        if self._simulated_clock or not self._prices:
            return
        if self._price_at is None:
            self._price_at = now + _PRICE_AFTER_S
        newest = self._prices[-1]
        prices = [self._price_of(each) for each in wanted]
        prices += [price for asked in self._asked.values() for price in asked]
        self._needed = {each.entry.hash: each for each in prices if each and each is not newest}
        if self._newest_is_shared and now >= self._price_at:
            self._needed[newest.entry.hash] = newest
        self.signs_for = tuple(filter(self._known_price, wanted))

    def commanded(self, command: Command | None, *, is_echoed: bool) -> None:
        """Note the newest command, which runs the recorded entry, and if the broker has it."""
        if not command or self._simulated_clock:
            return
        price = None
        if self._basis_hash and not command.fail_safe:
            basis = self._followed
            price = basis.found.id if basis and basis.found else None
            # Stations that sleep on confirmations from before a restart release none of them.
            is_echoed &= basis is not None and basis.entry.position >= self._first_of_life
        self._guest.record(price, round(command.expires_at, 3), self._now, is_echoed=is_echoed)

    def on_heartbeat(self, peer: str, beat: Heartbeat, unix_time: float) -> None:
        """Take in the receipts and the release in a peer's newest heartbeat."""
        if beat.release and not self._simulated_clock:
            self._host.on_heartbeat(peer, beat.receipts, beat.release, unix_time)
            hashes = {each.price.rates.hash for each in beat.receipts}
            known = (*self._needed.values(), *self._prices)
            self._asked[peer] = [each for each in known if short_hash(each.entry) in hashes]

    def may_confirm(self, guest: str, entry_hash: str) -> bool:
        """Return whether the guest has signed for a confirmation of this entry, if it must."""
        return bool(self._simulated_clock or self._receipt(guest, entry_hash))

    def _receipt(self, guest: str, entry_hash: str) -> Receipt | None:
        price = self._known_price(entry_hash)
        return self._host.receipt_for(guest, price) if price else None

    def heartbeat_part(self, confirms: Confirmations) -> BillingFields:
        """Return the fields for a heartbeat that will be sent, and charge for what it confirms."""
        if self._simulated_clock:
            return {}
        given = [
            self._receipt(guest, each) for guest, hashes in confirms.items() for each in hashes
        ]
        self._host.confirmed([each for each in given if each])
        prices = [price for each in self.signs_for if (price := self._known_price(each))]
        return {
            "receipts": tuple(self._guest.sign(price, self._now) for price in prices),
            "release": self._guest.release([price.id for price in prices], self._now),
        }

    @property
    def notices(self) -> dict[str, str]:
        """The warnings about guests whose receipts are refused, by keys that last as they do."""
        return {
            f"receipt/{guest}": f"{guest} is not confirmed as a guest: its receipt {fault}"
            for guest, fault in self._host.refusals.items()
        }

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
        """Whether open time is old or awaited, or the log may outgrow a declaration."""
        is_full = len(self._intervals) >= SPANS_BESIDE_CHARGES or self._host.needs_declaration
        is_awaited = self._closed_at < self._close_for_leaver_at <= self._now
        return is_full or is_awaited or abs(self._now - self._closed_at) > CLOSE_S

    def attest(self, declaration: Declaration) -> Declaration:
        """Return the declaration with its spans and charges, and the time that it closes."""
        self._closed_at = self._now
        for interval in self._intervals:
            if span := interval.span:
                self._spans.setdefault(span, _UNDECLARED)
        self._intervals = [each for each in self._intervals if not each.price.is_done]
        charges, uncharged_from = self._host.attest(declaration.version)
        spans, room = (
            tuple(self._spans),
            MAX_SPANS if self._simulated_clock else SPANS_BESIDE_CHARGES,
        )
        carried, left_out = spans[:room], spans[room:]
        for span in carried:
            self._spans[span] = min(self._spans[span], declaration.version)
        open_starts = [each.start for each in self._intervals] + [span.start for span in left_out]
        closed = min([self._now, uncharged_from, *open_starts])
        return replace(declaration, spans=carried, charges=charges, closed=closed)
