"""Checks the receipts in a stored ledger: who signed them, and whether their transfers are true.

Acceptors check no receipts, and a statement passes over a forged one. An audit names its host.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from agents.billing.charges import charge_fault
from agents.ledger.entries import declared_in, read_record, short_hash
from agents.ledger.receipts import Charge
from agents.ledger.referee import Referee
from broker.ledger import Certified, Entry
from broker.signing import Voters
from broker.store import reading
from shared.errors import CellpactError


class _Declared(NamedTuple):
    position: int  # of the entry that holds the charge
    host: str
    charge: Charge


def with_receipts_checked(
    sound: Iterable[tuple[Certified, Referee]], path: Path, voters: Voters, first: int = 0
) -> Iterator[Certified]:
    """Yield the sound entries of the ledger at `path`, and then raise if a receipt is bad.

    The receipts are gathered first, so that each entry is priced while its referee has its game.
    One for an entry before `first` has only its signature checked. `voters` are the newest.
    """
    with reading(path, voters.cluster) as store:
        declared = [each for found in store.entries(first) for each in _charges_in(found.entry)]
    faults = {each: charge_fault(each.host, each.charge, voters) for each in declared}
    by_entry: dict[tuple[int, str], list[_Declared]] = defaultdict(list)
    for each in declared:
        rates = each.charge.receipt.price.rates
        if not faults[each] and rates.position >= first:
            by_entry[rates.position, rates.hash].append(each)
            faults[each] = "names an entry that the ledger does not have"
    for certified, referee in sound:
        entry = certified.entry
        for each in by_entry.pop((entry.position, short_hash(entry)), ()):
            receipt = each.charge.receipt
            has_declared = receipt.guest in read_record(entry).state.declarations
            price = referee.price(entry, receipt.guest) if has_declared else None
            is_true = price and price.agrees_with(receipt.price.transfers)
            faults[each] = None if is_true else f"misstates the transfers of entry {entry.position}"
        yield certified
    for (position, host, charge), fault in faults.items():
        if fault:
            raise CellpactError(
                f"{path}: the entries are sound, but in entry {position} {host} charges"
                f" {charge.receipt.guest!r} on a receipt that {fault}"
            )


def _charges_in(entry: Entry) -> Iterator[_Declared]:
    try:
        evidence = read_record(entry).evidence
    except ValueError:
        return  # The check of the entries says what is wrong with this one.
    for signed in declared_in(evidence):
        for charge in signed.declaration.charges:
            yield _Declared(entry.position, signed.name, charge)
