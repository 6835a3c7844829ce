"""A host's side of receipts: it confirms only what is signed for, and bills what is not released.

The invariant is that every confirmation which a guest can rely on is covered by a charge that is
on the host's disk, or in one of its declarations. A charge goes through these stages:

1. `confirmed` makes or extends it up to the confirmation's expiry, and stores it first.
2. The guest's releases cut out the time in which it did not rely on the confirmation.
3. `attest` moves the part that no release will cut any more into a declaration. The host closes no
   time that it may yet charge for.
4. It is repeated in each declaration, until the ledger holds one of them.

A charge's times are on the guest's clock, so that all its hosts bill the same time.
"""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from agents.ledger.receipts import CHARGE, Charge, Price, Receipt
from agents.rules.billing.guest import AHEAD_S
from agents.rules.effects import StoreNote
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import Release
from agents.rules.outbox import Outbox
from broker.presence import HEARTBEAT_S

MAX_CLOCK_GAP_S = 60.0
"""A guest whose clock is further off gets no confirmation, or it could sign for closed time."""

CHARGES_BYTES = 8000
"""The room for charges in one declaration, as an entry travels."""

CHARGES_NOTE = "receipts"
_NOTE_CODEC = TypeAdapter(tuple[list[Charge], dict[str, float]])
_FRESH_S = 3 * HEARTBEAT_S  # after which a guest counts as silent
_PATIENCE_S = 3.0  # for which a host listens for a release before it bills up to the expiry
_BACKLOG_S = 60.0  # a charge that did not fit, and is older, calls for another declaration


@dataclass
class _Guest:
    """What a guest's newest heartbeat said."""

    release: Release
    receipts: tuple[Receipt, ...]
    heard_at: float  # on the host's clock
    accepted: dict[str, Receipt | None] = field(default_factory=dict)  # by entry, once checked

    @property
    def is_timely(self) -> bool:
        return abs(self.release.at - self.heard_at) <= MAX_CLOCK_GAP_S

    def clock(self, now: float) -> float:
        """Return the guest's Unix time at this one of the host's, less the message's delay."""
        return round(self.release.at + now - self.heard_at, 3)


class ReceiptKeeper:
    """Checks the receipts of one operator's guests, and keeps its charges until they are final."""

    def __init__(self, identity: Identity, stored: StoredState, outbox: Outbox, now: float) -> None:
        self._name, self._voters = identity.name, identity.voters
        self._hold_s = identity.hold_seconds
        self._outbox = outbox
        self._guests: dict[str, _Guest] = {}
        self._now = self._listening_since = self._stored_at = now
        # The second holds the time of each guest's newest release.
        self._stored, self._released_at = _NOTE_CODEC.validate_json(
            stored.notes.get(CHARGES_NOTE, "[[], {}]")
        )
        self._is_stored = True  # whether the disk has no charge that was cut or declared since
        self._open = list(self._stored)
        self._declared: dict[Charge, int] = {}  # each with the version that first carried it
        if last := stored.declared:
            self._declared = dict.fromkeys(last.charges, last.version)
            self._open = [part for c in self._open for part in _part(c, last.closed or 0, None)]
        self._has_backlog = False
        self._left_open: float | None = None  # when a silent guest last kept it from closing
        self.refusals: dict[str, str] = {}  # by guest: what is wrong with its receipts

    @property
    def charges(self) -> list[Charge]:
        """The charges that the ledger does not hold yet."""
        return [*self._declared, *self._open]

    def forget(self, committed: int) -> None:
        """Forget the charges that the ledger holds, now that it has this version."""
        self._declared = {c: first for c, first in self._declared.items() if first > committed}

    def advance(self, now: float, *, hears_quorum: bool) -> None:
        if not hears_quorum or abs(now - self._now) > _FRESH_S:
            self._listening_since = now
        self._now = now
        if not self._is_stored and abs(now - self._stored_at) >= _FRESH_S:
            self._store()

    def on_heartbeat(
        self, name: str, receipts: tuple[Receipt, ...], release: Release, now: float
    ) -> None:
        """Take in a guest's newest receipts, and cut its charges down to what it has kept."""
        self._guests[name] = _Guest(release, receipts, now)
        if not receipts:
            self.refusals.pop(name, None)
        if release.at < self._released_at.get(name, -math.inf) <= now + MAX_CLOCK_GAP_S:
            return  # After a restart, a replayed heartbeat can pass for the newest.
        self._released_at[name] = release.at
        kept = [
            part
            for charge in self._open
            for part in (_unreleased(charge, release) if charge.receipt.guest == name else [charge])
        ]
        self._is_stored &= kept == self._open
        self._open = kept

    def _heard(self, name: str) -> _Guest | None:
        """Return what a guest last said, unless it has fallen silent."""
        guest = self._guests.get(name)
        return guest if guest and self._now - guest.heard_at <= _FRESH_S else None

    # Confirming.

    def receipt_for(self, name: str, price: Price) -> Receipt | None:
        """Return the guest's receipt for the entry that this host has priced so, if it is good."""
        guest, entry = self._heard(name), price.rates.hash
        if not guest:
            return None
        if entry not in guest.accepted:
            receipt = next(
                (each for each in guest.receipts if each.price.rates.hash == entry), None
            )
            fault = self._fault(name, receipt, price) if receipt else None
            guest.accepted[entry] = None if fault else receipt
            if fault:
                self.refusals[name] = fault
            elif receipt:
                self.refusals.pop(name, None)
        return guest.accepted[entry]

    def _fault(self, name: str, receipt: Receipt, price: Price) -> str | None:
        guest = self._guests[name]
        at, rates = guest.release.at, receipt.price.rates
        if not guest.is_timely:
            return f"is dated more than {MAX_CLOCK_GAP_S:g} s from this machine's time"
        if receipt.guest != name or receipt.start > at or receipt.expiry < self._expiry(guest):
            return "does not cover a confirmation"
        if rates.position != price.rates.position or not price.agrees_with(receipt.price.transfers):
            return "has other transfers than this agent's solver finds"
        return receipt.fault(self._name, self._voters)

    def _expiry(self, guest: _Guest) -> float:
        """Return when a confirmation that answers the guest's newest heartbeat expires."""
        return round(guest.release.at + self._hold_s, 3)

    def confirmed(self, receipts: list[Receipt]) -> None:
        """Charge for the confirmations in the heartbeat that is sent next, and store that first."""
        new = []
        for receipt in receipts:
            guest = self._guests[receipt.guest]
            start = max(receipt.start, guest.clock(self._now))
            new += _part(Charge(start, self._expiry(guest), receipt), start, None)
        for charge in new:
            self._merge(charge)
        if not all(any(_covers(old, charge) for old in self._stored) for charge in new):
            self._store()

    def _merge(self, new: Charge) -> None:
        """Add a charge, and let its receipt stand for the earlier ones that it continues."""
        release, others = self._guests[new.receipt.guest].release, []
        for old in self._open:
            continues = new.receipt.start <= old.start <= new.end and new.start <= old.end
            if continues and _same_price(old, new) and _kept_until(old, release) <= old.start:
                new = Charge(min(old.start, new.start), new.end, new.receipt)
            else:
                others.append(old)
        self._open = [*others, new]

    def _store(self) -> None:
        """Store the open charges. Running ones reach ahead, to cover the next confirmations too."""
        self._stored = [
            each._replace(end=min(each.receipt.expiry, round(each.end + AHEAD_S, 3)))
            if each.end > self._clock_of(each.receipt.guest)
            else each
            for each in self._open
        ]
        self._is_stored, self._stored_at = True, self._now
        text = _NOTE_CODEC.dump_json((self._stored, self._released_at)).decode()
        self._outbox.add(StoreNote(CHARGES_NOTE, text))

    def _clock_of(self, name: str) -> float:
        return self._guests[name].clock(self._now) if name in self._guests else self._now

    # Declaring.

    @property
    def needs_declaration(self) -> bool:
        """Whether charges pile up, or the time that was last left open can be closed now."""
        if self._has_backlog or len(self._open) > 16 + 4 * len(self._voters.keys):
            return True
        until = self._left_open
        return until is not None and all(
            self._settled_until(each) >= min(until, each.end)
            for each in self._open
            if each.start < until
        )

    def attest(self, version: int) -> tuple[tuple[Charge, ...], float]:
        """Return the charges for a declaration, and the earliest time that may be charged later."""
        room = CHARGES_BYTES - sum(map(_size, self._declared))
        waiting, self._open = sorted(self._open, key=lambda each: each.start), []
        self._has_backlog, self._left_open = False, None
        for charge in waiting:
            cut = self._settled_until(charge)
            if cut < charge.end and not self._heard(charge.receipt.guest):
                self._left_open = self._now
            for part in _part(charge, charge.start, cut):
                room -= _size(part)
                if room >= 0:
                    self._declared.setdefault(part, version)
                else:
                    cut = charge.start
                    self._has_backlog |= charge.end < self._now or cut < self._now - _BACKLOG_S
            self._open += _part(charge, cut, None)
        clocks = [self._clock_of(name) for name in self._guests if self._may_ask(name)]
        starts = [each.start for each in self._open]
        return tuple(self._declared), min([*clocks, *starts], default=math.inf)

    def _may_ask(self, name: str) -> bool:
        """Return whether a new charge could start at this guest's present time."""
        guest = self._heard(name)
        return bool(guest and guest.receipts and guest.is_timely)

    def _settled_until(self, charge: Charge) -> float:
        """Return the time up to which this host expects no release of a charge."""
        name = charge.receipt.guest
        guest, guest_now = self._heard(name), self._clock_of(name)
        if guest:
            release, price = guest.release, charge.receipt.price.id
            follows = any(
                r.price == price and r.start < release.at and not r.end for r in release.runs
            )
            return guest_now if follows else release.at
        if charge.end <= guest_now and self._now - self._listening_since >= _PATIENCE_S:
            return charge.end
        return self._released_at.get(name, charge.start)


def note_with_only(note: str, is_kept: Callable[[Charge], bool]) -> str:
    """Return the text of a stored `CHARGES_NOTE` with only some of its charges."""
    charges, released_at = _NOTE_CODEC.validate_json(note)
    return _NOTE_CODEC.dump_json((list(filter(is_kept, charges)), released_at)).decode()


def _part(charge: Charge, start: float, end: float | None) -> list[Charge]:
    """Return the part of a charge between two times, if it has one. None stands for no end."""
    start, end = max(start, charge.start), charge.end if end is None else min(end, charge.end)
    return [Charge(start, end, charge.receipt)] if start < end else []


def _kept_until(charge: Charge, release: Release) -> float:
    """Return the time before which the release says nothing about this charge."""
    return release.kept_until if charge.receipt.start < release.since else charge.start


def _unreleased(charge: Charge, release: Release) -> Iterator[Charge]:
    """Yield the parts of a charge that a release leaves, in order."""
    price = charge.receipt.price.id
    runs = sorted((r.start, r.end or math.inf) for r in release.runs if r.price == price)
    start, end = charge.start, _kept_until(charge, release)
    for run_start, run_end in runs:
        if run_start > end:
            yield from _part(charge, start, end)
            start = run_start
        end = max(end, run_end)
    yield from _part(charge, start, end)


def _same_price(one: Charge, other: Charge) -> bool:
    first, second = one.receipt, other.receipt
    return first.guest == second.guest and first.price.id == second.price.id


def _covers(old: Charge, new: Charge) -> bool:
    return old.start <= new.start and new.end <= old.end and _same_price(old, new)


def _size(charge: Charge) -> int:
    """Return the bytes that a charge takes in an entry, which travels as a string within JSON."""
    return len(json.dumps(CHARGE.dump_json(charge).decode()))
