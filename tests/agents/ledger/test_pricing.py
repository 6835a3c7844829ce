"""An agreed price: what members declare, what voters accept, and the price in force."""

from dataclasses import replace
from datetime import timedelta

import pytest

from agents.ledger.entries import (
    Declaration,
    Declarations,
    Signed,
    Suspension,
    read_record,
    state_after,
)
from agents.ledger.pricing import Pricing
from agents.ledger.referee import InvalidEntryError, Referee
from agents.rules.consensus.pool import ProposalPool
from broker.envelope import RefusedError
from shared.clock import A_MONDAY, Clock
from tests.agents.ledger.test_referee import edited, shift, sign, statements
from tests.simulation.cast import identity_of, roster_of, traffic_of

DAY, NIGHT = 0.3, 0.12
TABLE = {"07:00": DAY, "22:30": NIGHT}
MEAN = round((15.5 * DAY + 8.5 * NIGHT) / 24, 9)


def roster(agreed=TABLE, size=3, **terms):
    plain = roster_of(size)
    return replace(plain, terms=replace(plain.terms, agreed_price_per_kwh=agreed, **terms))


def declared(name, price, version=1, slot=0, load=0.3):
    declaration = Declaration(traffic_of(name, [load], price).schedule.at(0), version, slot, 0.0, 0)
    return Signed(declaration, sign(name, declaration.statement))


class Ledger:
    """Each entry is written by one referee and checked by another."""

    def __init__(self, roster, **prices):
        self.roster, self.referee, self.newest, self.version = roster, Referee(roster), None, 0
        self.declare(**prices)

    @property
    def state(self):
        return read_record(self.newest).state

    @property
    def prices(self):
        return {each.price_per_kwh for each in self.referee.game(self.state).operators}

    def add(self, evidence):
        entry = self.referee.write(self.newest, evidence)
        Referee(self.roster).check(self.newest, entry)
        self.newest = entry

    def declare(self, **prices):
        self.version += 1
        self.add(Declarations(tuple(declared(*each, self.version) for each in prices.items())))

    def share(self):
        move = self.referee.look(self.state, "no1", ())
        self.add(shift(self.newest, "no1", move.target, move.gain))


@pytest.mark.parametrize(
    ("agreed", "terms", "price", "slot"),
    [
        (0.2, {}, 0.1, 0),
        (0.2, {}, 0.2 + 1e-12, 0),
        (0.0, {}, 0.2, 0),
        (TABLE, {}, 0.21, 0),
        (TABLE, {"step_hours": 24}, NIGHT, 0),
        (TABLE, {"clock": Clock(1, 48)}, NIGHT, 36),
    ],
)
def test_any_other_price_is_refused_by_voters_and_is_never_proposed(agreed, terms, price, slot):
    strict, false = roster(agreed, **terms), declared("no2", price, slot=slot)
    entry = Referee(roster_of(3)).write(None, Declarations((false,)))
    with pytest.raises(InvalidEntryError, match="price is not the agreed one"):
        Referee(strict).check(None, entry)
    identity = identity_of(strict, traffic_of("no1", [0.3]))
    pool = ProposalPool(identity, state_after(None, strict.names), "")
    with pytest.raises(RefusedError, match="not-allowed"):
        pool.add_declaration("no2", false)


@pytest.mark.parametrize("step", [None, 1 / 7, 0.25, 1 / 3, 1, 5, 7, 24, 168])
def test_voters_accept_just_the_prices_that_honest_members_declare_in_a_day(step):
    pricing = Pricing({"00:10": 0.5, "00:20": -0.1, **TABLE, "23:59": 0.7}, step)
    moments = (A_MONDAY + timedelta(minutes=each) for each in range(24 * 60))
    honest = {pricing.to_declare(0, each) for each in moments}
    others = {0.5, -0.1, 0.7, DAY, NIGHT, 0.2}
    allowed = {
        each for each in honest | others if pricing.allows(declared("no1", each).declaration)
    }
    assert allowed == honest


def test_one_member_cannot_pick_a_cheap_hour():
    honest = Ledger(roster(), no1=DAY, no2=DAY, no3=DAY)
    lying = Ledger(roster(), no1=NIGHT, no2=DAY, no3=DAY)
    for each in honest, lying:
        each.share()
    assert lying.prices == {DAY}
    owed = [each.referee.price(each.newest, "no1").transfers for each in (honest, lying)]
    assert owed[0] == owed[1]
    assert all(amount for _, amount in owed[0])


def test_the_price_moves_with_a_quorum_though_one_member_is_stalled():
    ledger = Ledger(roster(), no1=DAY, no2=DAY, no3=DAY)
    ledger.declare(no1=NIGHT)
    assert ledger.prices == {DAY}
    ledger.declare(no2=NIGHT)
    assert ledger.prices == {NIGHT}


def test_a_new_price_renews_the_plan_of_a_member_that_has_not_declared():
    ledger = Ledger(roster({"07:00": DAY, "22:30": -0.1}), no1=DAY, no2=DAY)
    ledger.add(Declarations((declared("no3", DAY, load=0),)))
    assert not ledger.state.plans[2][0].on
    ledger.declare(no1=-0.1, no2=-0.1)
    assert ledger.state.plans[2][0].on


def test_a_suspended_member_lends_its_old_price_to_nobody():
    ledger = Ledger(roster(), no1=NIGHT, no2=NIGHT, no3=NIGHT)
    ledger.declare(no1=DAY, no2=DAY)
    ledger.add(Suspension("no3", statements(ledger.newest, "lost/no3", "no1", "no2")))
    ledger.declare(no1=NIGHT)
    assert ledger.prices == {DAY}


def test_of_two_members_one_can_delay_a_change_but_cannot_make_one():
    ledger = Ledger(roster(size=2), no1=NIGHT, no2=DAY)
    assert ledger.prices == {MEAN}
    ledger.declare(no1=DAY)
    ledger.declare(no1=NIGHT)
    assert ledger.prices == {DAY}


def test_an_author_cannot_write_another_price_in_force():
    ledger = Ledger(roster(), no1=NIGHT, no2=DAY, no3=DAY)
    for price in NIGHT, None:
        with pytest.raises(InvalidEntryError, match="not what follows"):
            Referee(ledger.roster).check(None, edited(ledger.newest, price=price))


def test_without_an_agreed_price_an_entry_holds_none():
    ledger = Ledger(roster_of(3), no1=0.1, no2=0.2, no3=0.3)
    assert ledger.prices == {0.1, 0.2, 0.3}
    assert '"price"' not in ledger.newest.payload
