"""One guest, no2, and its host, no1, joined by hand."""

import json

import pytest

from agents.ledger.entries import SPANS
from agents.ledger.receipts import MAX_CHARGES, Price, Rates, Span
from agents.rules.billing.guest import AHEAD_S, ReceiptSigner
from agents.rules.billing.host import CHARGES_BYTES, ReceiptKeeper, _size
from agents.rules.billing.log import SPANS_BESIDE_CHARGES
from agents.rules.messages import MAX_RUNS
from shared.network_model.message_sizes import _SPANS_BYTES
from tests.agents.rules.parts import declaration_of, empty_disk, identity_of, outbox_of

HOLD_S = 30.0


def price_of(transfer, position=1):
    rates = Rates(position, f"hash{position}", -transfer, 0.5, None)
    return Price(rates, (("no1", transfer), ("no2", -transfer)))


PRICE = price_of(1.0)


class Pair:
    def __init__(self):
        self.now, self.skew = 100.0, 0.0
        self.notes, self.syncs = {}, 0
        self.start_guest()
        self.start_host()

    def start_guest(self):
        self.guest = ReceiptSigner(identity_of("no2", hold_seconds=HOLD_S), self.now + self.skew)

    def start_host(self, declared=None):
        self.outbox, disk = outbox_of("no1"), empty_disk(notes=self.notes, declared=declared)
        identity = identity_of("no1", hold_seconds=HOLD_S)
        self.host = ReceiptKeeper(identity, disk, self.outbox, self.now)

    def wait(self, seconds):
        for _ in range(round(seconds / 0.25)):
            self.now += 0.25
            self.guest.advance(self.now + self.skew)
            self.host.advance(self.now, hears_quorum=True)
        for note in self.outbox.take():
            self.notes[note.name] = note.text
            self.syncs += 1

    def beat(self, wants=PRICE, *, follows=True, is_echoed=True, alter=lambda receipt: receipt):
        """Exchange one heartbeat and its answer. Return whether the host confirmed."""
        at, wanted = self.now + self.skew, [wants] if wants else []
        followed = wants.id if wants and follows else None
        self.guest.record(followed, at + HOLD_S, at, is_echoed=is_echoed)
        receipts = tuple(alter(self.guest.sign(price, at)) for price in wanted)
        release = self.guest.release([price.id for price in wanted], at)
        self.host.on_heartbeat("no2", receipts, release, self.now)
        accepted = [each for price in wanted if (each := self.host.receipt_for("no2", price))]
        self.host.confirmed(accepted)
        self.wait(0.75)
        return bool(accepted)

    def beats(self, count, *args, **keys):
        for _ in range(count):
            self.beat(*args, **keys)

    def attested(self, version=2):
        charges, open_from = self.host.attest(version)
        return [(each.start, each.end) for each in charges], open_from


def signed(receipt):
    return receipt._replace(signature=identity_of(receipt.guest).sign(receipt.statement))


@pytest.mark.parametrize(
    ("alter", "fault"),
    [
        (lambda r: r._replace(expiry=r.expiry + 1), "not signed"),
        (lambda r: signed(r._replace(price=price_of(0.9))), "other transfers"),
        (lambda r: signed(r._replace(price=PRICE._replace(transfers=()))), "other transfers"),
        (lambda r: signed(r._replace(price=PRICE._replace(rates=price_of(0.0).rates))), "two"),
        (lambda r: signed(r._replace(expiry=r.expiry - 2)), "does not cover"),
        (lambda r: signed(r._replace(start=r.start + 1)), "does not cover"),
        (lambda r: signed(r._replace(guest="no3")), "does not cover"),
    ],
)
def test_a_bad_receipt_gets_no_confirmation_and_a_warning(alter, fault):
    pair = Pair()
    assert not pair.beat(alter=alter)
    assert fault in pair.host.refusals["no2"]
    assert pair.beat()
    assert not pair.host.refusals


def test_solver_noise_does_not_spoil_a_receipt():
    assert Pair().beat(alter=lambda r: signed(r._replace(price=price_of(1 + 1e-7))))


@pytest.mark.parametrize(
    ("skew", "confirmed"), [(-61, False), (-20, True), (20, True), (61, False)]
)
def test_a_host_closes_no_time_that_its_guests_clock_has_yet_to_reach(skew, confirmed):
    pair = Pair()
    pair.skew = skew
    pair.start_guest()
    pair.beat()
    assert pair.beat() is confirmed
    if confirmed:
        assert pair.attested() == ([(100 + skew, 101.5 + skew)], 101.5 + skew)


def test_each_confirmation_is_on_the_disk_at_one_sync_in_three_heartbeats():
    pair = Pair()
    for _ in range(30):
        expires = pair.now + HOLD_S
        pair.beat()
        disk = empty_disk(notes=pair.notes)
        (stored,) = ReceiptKeeper(identity_of("no1"), disk, outbox_of("no1"), pair.now).charges
        assert stored.start == 100
        assert expires <= stored.end <= expires + AHEAD_S + 1e-9
    assert pair.syncs == 10


def test_a_release_ends_the_charge_also_on_the_disk():
    pair = Pair()
    pair.beats(4)
    pair.beats(4, None)
    pair.start_host()
    assert [each[:2] for each in pair.host.charges] == [(100, 103)]


def test_a_command_to_wake_releases_nothing_until_the_broker_has_it():
    pair = Pair()
    pair.beats(4)
    pair.beats(4, None, is_echoed=False)
    pair.beat(None)
    assert pair.attested()[0] == [(100, 106)]


def test_time_spent_waiting_is_released():
    pair = Pair()
    pair.beats(8, follows=False)
    assert pair.attested() == ([], 105.25)
    pair.beats(4)
    assert pair.attested(3) == ([(106, 109)], 109)


def test_a_restarted_guest_releases_only_from_its_first_command_on():
    pair = Pair()
    pair.beats(4)
    pair.wait(7)
    pair.start_guest()
    pair.beats(4, follows=False, is_echoed=False)
    pair.beats(2, None)
    assert pair.attested()[0] == [(100, 113)]


def test_a_silent_guest_keeps_its_time_open_until_the_confirmation_expires():
    pair = Pair()
    pair.beats(5)
    pair.wait(10)
    assert not pair.host.receipt_for("no2", PRICE)
    assert pair.attested() == ([(100, 103)], 103)
    assert not pair.host.needs_declaration
    pair.wait(HOLD_S)
    assert pair.host.needs_declaration
    assert pair.attested(3)[0] == [(100, 103), (103, 103 + HOLD_S)]
    assert not pair.host.needs_declaration


def test_a_charge_is_repeated_after_a_restart_until_the_ledger_has_it():
    pair = Pair()
    pair.beats(4)
    charges, closed = pair.host.attest(2)
    pair.start_host(declaration_of("no1", 2, charges=charges, closed=closed))
    assert pair.attested(3) == ([(100, 103)], 103)
    pair.host.forget(2)
    assert pair.attested(4)[0] == []


def test_a_backlog_is_declared_in_parts():
    pair, count = Pair(), 10 * MAX_RUNS
    for position in range(count):
        pair.beat(price_of(1.0 + position, position))
    pair.beat(None)
    assert pair.host.needs_declaration
    declared, version = [], 1
    while pair.host.needs_declaration:
        charges, open_from = pair.host.attest(version := version + 1)
        pair.host.forget(version)
        assert sum(map(_size, charges)) <= CHARGES_BYTES
        assert open_from >= charges[-1].end
        declared += [each[:2] for each in charges]
    assert version > 2
    assert declared == [(100 + 0.75 * i, 100.75 + 0.75 * i) for i in range(count)]


def test_runs_that_a_release_has_no_room_for_stay_charged():
    pair = Pair()
    pair.beats(4)
    for position in range(2, 2 + MAX_RUNS):  # The host hears none of this.
        pair.guest.record(price_of(position).id, pair.now + HOLD_S, pair.now, is_echoed=True)
        pair.wait(0.25)
    pair.beat(None)
    assert pair.attested()[0] == [(100, 103)]


def test_the_longest_spans_leave_the_charges_their_room_in_a_message():
    longest = -1.2345678901234567e-100
    span = Span(longest, longest, Rates(2**53 - 1, "f" * 16, longest, longest, longest))
    spans_bytes = len(json.dumps(SPANS.dump_json((span,) * SPANS_BESIDE_CHARGES).decode()))
    assert spans_bytes + CHARGES_BYTES + MAX_CHARGES <= _SPANS_BYTES
