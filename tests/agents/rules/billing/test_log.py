import math

from agents.ledger.entries import Declarations
from agents.rules.billing.log import CLOSE_S, BillingLog
from agents.rules.messages import Event, Order
from tests.agents.rules.parts import (
    REFEREE,
    after_shift,
    declaration_of,
    empty_disk,
    first_entry,
    identity_of,
    outbox_of,
    signed_by,
    state_of,
)

ENTRY = first_entry()


def started(outbox=None, disk=None, **settings):
    identity = identity_of("no1", **settings)
    log = BillingLog(identity, disk or empty_disk(), outbox or outbox_of("no1"), 100)
    log.follow(ENTRY, state_of(ENTRY))
    return log


def price(log):
    (solve,) = log.solves
    return log.answer(solve, solve.run(REFEREE))


def attested(log, version):
    declaration = log.attest(declaration_of("no1", version))
    return [(span.start, span.end) for span in declaration.spans], declaration.closed


def test_time_is_logged_until_the_command_expires_and_stays_open_until_it_is_priced():
    log = started()
    log.record(ENTRY.hash, 103)
    log.advance(110)
    assert attested(log, 2) == ([], 100)
    price(log)
    assert attested(log, 3) == ([(100, 103)], 110)


def test_a_span_is_repeated_until_the_ledger_has_it():
    log = started()
    log.record(ENTRY.hash, 103)
    log.advance(103)
    price(log)
    assert attested(log, 2)[0] == attested(log, 3)[0] == [(100, 103)]
    entry = REFEREE.write(ENTRY, Declarations((signed_by("no1", 2),)))
    log.follow(entry, state_of(entry))
    assert attested(log, 4)[0] == []


def test_undeclared_time_survives_a_restart():
    log = started(outbox := outbox_of("no1"))
    log.record(ENTRY.hash, 200)
    log.advance(101)
    price(log)
    log.advance(105)
    restarted = started(disk=empty_disk(spans=outbox.take()[-1].spans))
    assert attested(restarted, 2)[0] == [(100, 105)]


def test_time_does_not_stay_open_for_much_over_an_hour():
    log = started()
    log.advance(100 + CLOSE_S)
    assert not log.needs_declaration
    log.advance(101 + CLOSE_S)
    assert log.needs_declaration
    attested(log, 2)
    assert not log.needs_declaration


def test_an_event_that_ends_a_simulated_slot_waits_for_its_price():
    log, own = started(simulated=True), declaration_of("no1")
    event = Event("next", {"no1": Order(0, 1, closes=(0, ENTRY.hash))})
    assert not log.admit(event, own)
    assert price(log) is event
    assert log.admit(event, own)
    assert attested(log, 2)[0] == [(0, 1)]


def test_followed_time_is_unbilled_until_the_ledger_has_it():
    log = started()
    log.record(ENTRY.hash, 103)
    log.advance(110)
    price(log)
    attested(log, 2)
    assert log.unbilled_seconds == 3
    entry = REFEREE.write(ENTRY, Declarations((signed_by("no1", 2),)))
    log.follow(entry, state_of(entry))
    assert log.unbilled_seconds == 0


def test_a_shared_entry_is_priced_and_signed_for_once_it_has_lasted():
    log, shared = started(), after_shift(ENTRY, "no1")
    log.follow(shared, state_of(shared))
    log.prepare([shared.hash], 5.0)
    assert not log.solves
    log.prepare([shared.hash], *log.timers)
    price(log)
    log.prepare([shared.hash], *log.timers)
    (receipt,) = log.heartbeat_part({})["receipts"]
    assert receipt.price == REFEREE.price(shared, "no1")
    assert not log.may_confirm("no2", shared.hash)


def test_a_simulation_needs_no_receipts():
    log, shared = started(simulated=True), after_shift(ENTRY, "no1")
    log.follow(shared, state_of(shared))
    for now in (5.0, 6.0):
        log.prepare([shared.hash], now)
    assert (log.solves, log.heartbeat_part({})) == ([], {})
    assert log.may_confirm("no2", shared.hash)


def test_the_price_of_the_newest_shared_entry_is_not_given_up_before_a_guest_asks():
    """A host follows its own plan at once. With no price, it could never confirm that plan."""
    log, shared = started(), after_shift(ENTRY, "no1")
    log.follow(shared, state_of(shared))
    log.record(shared.hash, math.inf)
    log.advance(1e9)
    (solve,) = log.solves
    assert log.is_needed(solve)
