"""Bills each member for the time that its hosts charge on its receipts.

Each moment is settled member by member, so that nobody's bill depends on a third member's word:

1. A member is billed if any of its hosts charges it, at the price on its receipt.
2. A member that nobody charges, such as an only host, is billed if it attests a span at the price
   on a partner's receipt.
3. A billed member that owes money pays it to the members that are owed, in proportion to their
   transfers. So the money always balances, and when all are billed each gets just its transfer.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from agents.billing.intervals import Interval
from agents.ledger.receipts import Charge, Price, Rates, Receipt, Span
from broker.signing import Voters

Lasting = TypeVar("Lasting", Charge, Span)


class Share(NamedTuple):
    """A time for which one member is billed."""

    name: str
    time: Interval
    rates: Rates
    transfers: dict[str, float]  # by member: what an hour of this share adds to its balance
    is_shared: bool = True  # or else the member stands alone
    is_attested: bool = True  # by the member itself


def valid_charges(
    charges: Iterable[tuple[str, Charge]], voters: Voters, start: float | None, end: float | None
) -> list[Charge]:
    """Return the charges, given with their hosts, that touch a period and that their guests signed.

    Each receipt is checked under the roster of its entry. None leaves a side open.
    """
    first, last = -math.inf if start is None else start, math.inf if end is None else end
    return [
        charge
        for host, charge in charges
        if first < charge.end and charge.start < last and not charge_fault(host, charge, voters)
    ]


def charge_fault(host: str, charge: Charge, voters: Voters) -> str | None:
    """Return what is wrong with a charge, under the keys that decided its receipt's entry."""
    return charge.fault(host, voters.at(charge.receipt.price.rates.position))


def charged_shares(
    charges: Sequence[Charge], spans: Mapping[str, Sequence[Span]], start: float, end: float
) -> Iterator[Share]:
    """Yield every member's shares in the times of this period that have a charge."""
    edges = {edge for own in (charges, *spans.values()) for each in own for edge in each[:2]}
    moments = sorted({start, end, *(edge for edge in edges if start < edge < end)})
    attested = [_in_force(own, moments) for own in spans.values()]
    for time, charged, *followed in zip(
        pairwise(moments), _in_force(charges, moments), *attested, strict=False
    ):
        receipts = [each.receipt for each in charged]
        for name, own in zip(spans, followed, strict=True):
            if share := _share_of(name, time, receipts, own[0].rates if own else None):
                yield share


def _in_force(items: Iterable[Lasting], moments: Sequence[float]) -> Iterator[list[Lasting]]:
    """Yield the items that cover each of the sorted moments."""
    waiting = sorted(items, key=lambda each: each.start, reverse=True)
    current: list[Lasting] = []
    for moment in moments:
        while waiting and waiting[-1].start <= moment:
            current.append(waiting.pop())
        current = [each for each in current if moment < each.end]
        yield current


def _share_of(
    name: str, time: Interval, receipts: list[Receipt], own: Rates | None
) -> Share | None:
    """Return a member's share, given the receipts that are charged and the rates that it attests.

    It has receipts for two prices if it fell silent in a hand-over. The one that it attests then
    counts, or else the later one.
    """

    def is_attested(price: Price) -> bool:
        return own is not None and price.agrees(name, own.transfer)

    def weight(receipt: Receipt) -> tuple[bool, float, str]:
        return is_attested(receipt.price), receipt.start, receipt.signature

    if signed := [each for each in receipts if each.guest == name]:
        price = max(signed, key=weight).price
        return Share(name, time, price.rates, _payment(name, price), True, is_attested(price))
    if own and (partners := [each for each in receipts if is_attested(each.price)]):
        return Share(name, time, own, _payment(name, max(partners, key=weight).price))
    return None


def _payment(name: str, price: Price) -> dict[str, float]:
    """Return what a member pays for an hour at this price, and what each payee gets of it."""
    transfers = dict(price.transfers)
    owed = {payee: transfer for payee, transfer in transfers.items() if transfer > 0}
    if transfers[name] >= 0 or not owed:
        return {}
    total = math.fsum(owed.values())
    received = {payee: -transfers[name] * (each / total) for payee, each in owed.items()}
    return received | {name: transfers[name]}
