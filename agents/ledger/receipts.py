"""What declarations carry for billing: an operator's own spans, and its charges to its guests.

A *span* is an operator's own word that it followed an entry. A *receipt* is a guest's signed
promise to pay, which it gives before a host confirms an entry to it. A *charge* is the part of a
receipt's time that the host bills. So a guest cannot erase its bill, since the host holds the
receipt, and a host cannot invent one, since the guest has signed it.
"""

import hashlib
import json
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import Field, TypeAdapter

from broker.ledger import Number, ShortText
from broker.signing import Signature, Voters
from shared.game.rules import MAX_COALITION_SIZE

MAX_SPANS = 64
MAX_CHARGES = 64

_NOISE = 1e-4  # of the transfers in a coalition, which solver noise stays well below

Amount = Annotated[float, Field(ge=-1e100, le=1e100)]  # so that no bill can overflow
Transfers = Annotated[tuple[tuple[ShortText, Amount], ...], Field(max_length=MAX_COALITION_SIZE)]
"""What each member of a coalition is owed for an hour, in the roster's order."""


class Rates(NamedTuple):
    """What an hour under one entry means for one operator, beside going alone."""

    position: Number
    hash: ShortText  # as `short_hash` gives it
    transfer: Amount
    kw_saved: Amount
    co2_saved_kg: Amount | None


class Span(NamedTuple):
    """A time in which an operator followed an entry: Unix time, or a simulation's hours."""

    start: Amount
    end: Amount
    rates: Rates


def tolerance(*transfers: float) -> float:
    """Return by how much two solvers may differ on a coalition that has these transfers."""
    return _NOISE * sum(map(abs, transfers)) + 1e-6


@lru_cache(256)
def _digest(*figures: object) -> str:
    return hashlib.sha256(json.dumps(figures).encode()).hexdigest()[:8]


class Price(NamedTuple):
    """An hour under one entry: one operator's rates, and its whole coalition's transfers."""

    rates: Rates
    transfers: Transfers

    @property
    def id(self) -> str:
        """A digest of the figures alone, which is the same for entries that change none of them."""
        return _digest(self.rates[2:], self.transfers)

    def agrees(self, name: str, transfer: float) -> bool:
        """Return whether this is the named member's transfer, but for solver noise."""
        owed = dict(self.transfers)
        return name in owed and abs(owed[name] - transfer) <= tolerance(*owed.values())

    def agrees_with(self, transfers: Transfers) -> bool:
        """Return whether these are the same members with the same transfers."""
        same_members = [name for name, _ in transfers] == [name for name, _ in self.transfers]
        return same_members and all(self.agrees(*each) for each in transfers)


class Receipt(NamedTuple):
    """A guest's promise to pay a price for any time from `start` to `expiry` on its own clock."""

    guest: ShortText
    start: Amount
    expiry: Amount
    price: Price
    signature: Signature = ""

    @property
    def statement(self) -> str:
        """The text to sign."""
        terms = [self.guest, float(self.start), float(self.expiry), self.price]
        return "receipt/" + json.dumps(terms, separators=(",", ":"))

    def fault(self, host: str, voters: Voters) -> str | None:
        """Return why this host cannot bill on the receipt, or None if it can."""
        members = dict(self.price.transfers).keys()
        if host == self.guest or not {host, self.guest} <= members <= voters.keys.keys():
            return "is not between two members of one coalition"
        if not self.price.agrees(self.guest, self.price.rates.transfer):
            return "gives two different transfers for its guest"
        if not voters.signed(self.guest, self.statement, self.signature):
            return "is not signed by its guest"
        return None


class Charge(NamedTuple):
    """The time in which a guest could rely on a host's confirmation and did not release it."""

    start: Amount
    end: Amount
    receipt: Receipt

    def fault(self, host: str, voters: Voters) -> str | None:
        """Return what is wrong with the receipt for this host's charge, or None if nothing is."""
        if not self.receipt.start <= self.start <= self.end <= self.receipt.expiry:
            return "does not cover the time that is charged"
        return self.receipt.fault(host, voters)


CHARGE = TypeAdapter(Charge)
