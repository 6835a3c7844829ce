"""What `cellpact audit` says of the receipts in a ledger whose entries are all sound."""

from contextlib import closing

import pytest

from agents.billing.audit import with_receipts_checked
from agents.ledger.entries import Declarations
from agents.ledger.receipts import Charge, Receipt
from broker.ledger import Ballot, Certified
from broker.store import Store
from shared.errors import CellpactError
from tests.agents.rules.parts import (
    REFEREE,
    VOTERS,
    after_shift,
    first_entry,
    identity_of,
    signed_by,
)

FIRST = first_entry()
SHARED = after_shift(FIRST, "no3")
PRICE = REFEREE.price(SHARED, "no3")
HOST = PRICE.transfers[0][0]


def receipt(price=PRICE, signer="no3"):
    unsigned = Receipt("no3", 0.0, 9.0, price)
    return unsigned._replace(signature=identity_of(signer).sign(unsigned.statement))


def audit(tmp_path, charge, host=HOST, first=0):
    last = REFEREE.write(SHARED, Declarations((signed_by(host, 2, charges=(charge,)),)))
    entries = [Certified(each, Ballot(1, "no1"), {}) for each in (FIRST, SHARED, last)]
    Store.create(path := tmp_path / "ledger.db")
    with closing(Store(path)) as store:
        store.append(entries)
    sound = [(each, REFEREE) for each in entries[first:]]
    return len(list(with_receipts_checked(sound, path, VOTERS, first)))


@pytest.mark.parametrize("first", [0, 2])
def test_a_true_receipt_passes(tmp_path, first):
    assert audit(tmp_path, Charge(1.0, 9.0, receipt()), first=first) == 3 - first


DOUBLED = PRICE._replace(
    rates=PRICE.rates._replace(transfer=2 * PRICE.rates.transfer),
    transfers=tuple((name, 2 * each) for name, each in PRICE.transfers),
)
ELSEWHERE = PRICE._replace(rates=PRICE.rates._replace(hash="0" * 16))


@pytest.mark.parametrize(
    ("charge", "host", "fault"),
    [
        (Charge(1.0, 9.0, receipt(signer=HOST)), HOST, "is not signed by its guest"),
        (Charge(1.0, 9.5, receipt()), HOST, "does not cover the time"),
        (Charge(1.0, 9.0, receipt()), "no3", "is not between two members"),
        (Charge(1.0, 9.0, receipt(DOUBLED)), HOST, "misstates the transfers of entry 1"),
        (Charge(1.0, 9.0, receipt(ELSEWHERE)), HOST, "names an entry that the ledger does not"),
    ],
)
def test_a_bad_receipt_is_named_with_its_host(tmp_path, charge, host, fault):
    with pytest.raises(
        CellpactError, match=f"entry 2 {host} charges 'no3' on a receipt that {fault}"
    ):
        audit(tmp_path, charge, host)
