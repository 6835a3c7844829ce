"""Statements across changes of roster."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

from agents.billing.reading import BrokenLedgerError, calendar_of
from agents.billing.statement import draw_up
from shared.clock import Clock
from shared.errors import InputError
from tests.agents.pact import Pact
from tests.needs import cellpact

HOUR = 3600.0


@pytest.fixture
def pact(tmp_path):
    return Pact(tmp_path)


@pytest.fixture
def simulation(tmp_path):
    return Pact(tmp_path, clock=Clock(1.0, 24.0))


def terms_of(pact):
    return {each.roster: pact.lineage.roster(each.roster).terms for each in pact.lineage.voters()}


def statement(pact, start, end, first=0, **options):
    entries, roster = pact.entries[first:], pact.lineage.current()
    drawn = draw_up(entries, roster, start, end, terms=terms_of(pact), **options)
    assert abs(sum(each.transfer for each in drawn.operators.values())) < 1e-12
    return drawn


def hours(drawn, kind="shared"):
    return {name: getattr(each, f"hours_{kind}") for name, each in drawn.operators.items()}


def test_a_period_across_a_join_and_a_departure_is_the_sum_of_its_parts(pact):
    pact.play(HOUR)
    first = statement(pact, 0, HOUR)
    pact.amend("no1", "no2", "no3", "no4")
    pact.settle()
    pact.play(2 * HOUR)
    second = statement(pact, HOUR, 2 * HOUR)
    pact.amend("no1", "no3", "no4")
    pact.settle()
    pact.play(3 * HOUR)

    assert (statement(pact, 0, HOUR), statement(pact, HOUR, 2 * HOUR)) == (first, second)
    parts = [first, second, statement(pact, 2 * HOUR, 3 * HOUR)]
    assert [len(each.operators) for each in parts] == [3, 4, 3]
    whole = statement(pact, 0, 3 * HOUR)
    assert hours(whole) == {"no1": 3, "no2": 2, "no3": 3, "no4": 2}
    assert whole.memberships == {"no2": [(0, 2 * HOUR)], "no4": [(HOUR, 3 * HOUR)]}
    assert not any([*hours(whole, "unbilled").values(), whole.awaited, whole.unattested])
    for name, balance in whole.operators.items():
        own = [each.operators[name].transfer for each in parts if name in each.operators]
        assert balance.transfer == pytest.approx(sum(own))
        assert balance.transfer


def test_a_period_that_is_not_final_keeps_its_hash_when_a_member_joins_later(pact):
    pact.play(HOUR)
    pact.play(2 * HOUR, silent=["no3"])
    before = statement(pact, 0, 1.5 * HOUR)
    pact.amend("no1", "no2", "no3", "no4")
    after = statement(pact, 0, 1.5 * HOUR)
    assert (after.hash, after.awaited) == (before.hash, ["no3"])


def test_a_newcomer_cannot_attest_time_before_it_joined(pact):
    pact.play(HOUR)
    old_entry = pact.span("no3", 0, 2 * HOUR)
    pact.amend("no1", "no2", "no3", "no4")
    pact.declare(no4={})  # It stands alone, so its own word would do.
    pact.declare(no4={"spans": (old_entry, pact.span("no4", 0, 2 * HOUR))})
    assert hours(statement(pact, 0, 2 * HOUR), "alone")["no4"] == 1


@pytest.mark.parametrize("offline", [False, True])
def test_a_dropped_member_is_no_longer_awaited_and_pays_for_what_it_signed(pact, offline):
    pact.play(HOUR)
    charge = pact.charge("no3", HOUR, 2 * HOUR + 30)
    pact.play(2 * HOUR, silent=["no3"])
    assert statement(pact, 0, 2 * HOUR).awaited == ["no3"]
    pact.amend("no1", "no2", offline=offline)
    pact.now = 3 * HOUR
    pact.declare(no1={"charges": (charge._replace(start=2 * HOUR),)}, no2={})

    whole = statement(pact, 0, 3 * HOUR)
    assert (whole.awaited, whole.unbilled["no3"]) == ([], [(HOUR, 2 * HOUR)])
    assert "no3" not in whole.unattested
    afterwards = statement(pact, 2 * HOUR, 3 * HOUR)
    assert afterwards.billed["no3"] == [(2 * HOUR, 2 * HOUR + 30)]
    assert (afterwards.memberships, afterwards.payments[0][:2]) == ({"no3": []}, ("no3", "no1"))
    assert "no3" not in statement(pact, 2.5 * HOUR, 3 * HOUR).operators


def test_time_away_is_neither_unbilled_nor_unattested_after_a_return(pact):
    pact.play(HOUR)
    charge = pact.charge("no3", HOUR, HOUR + 30)
    pact.amend("no1", "no2")
    pact.declare(no1={"charges": (charge,)})
    pact.settle()
    pact.play(2 * HOUR)
    pact.amend("no1", "no2", "no3")
    pact.settle()
    pact.play(3 * HOUR)
    whole = statement(pact, 0, 3 * HOUR)
    assert whole.memberships == {"no3": [(0, HOUR), (2 * HOUR, 3 * HOUR)]}
    assert (whole.unbilled["no3"], whole.unattested) == ([], {})


def test_a_receipt_counts_under_the_key_of_its_entry_and_only_for_a_while(pact):
    early, late = pact.charge("no2", 0, 60), pact.charge("no2", 2 * HOUR, 9 * HOUR)
    pact.amend(new_key="no2")
    forged = early.receipt._replace(start=60.0, expiry=120.0)
    forged = forged._replace(signature=pact.sign("no2", forged.statement))  # with the new key
    pact.declare(no1={"charges": (early, late, early._make((60.0, 120.0, forged)))})
    assert statement(pact, 0, 9 * HOUR).billed["no2"] == [(0, 60), (2 * HOUR, 3 * HOUR)]


def test_a_clock_that_is_far_ahead_neither_dates_an_ending_nor_closes_the_next_roster(pact):
    pact.play(HOUR)
    pact.declare(no2={"closed": 1e9})
    pact.amend("no1", "no2", "no3", "no4")
    pact.declare(no3={"closed": 1e9})
    drawn = statement(pact, 0, 9 * HOUR)
    assert drawn.memberships == {"no4": [(HOUR, 9 * HOUR)]}
    assert drawn.awaited == ["no1", "no2", "no3", "no4"]


def test_without_the_first_entries_later_periods_are_the_same(pact):
    pact.play(HOUR)
    ending = pact.amend("no1", "no3", "no4").entry.position
    pact.settle()
    pact.play(2 * HOUR)
    for first in (ending - 1, ending, ending + 1):
        assert statement(pact, HOUR, 2 * HOUR, first) == statement(pact, HOUR, 2 * HOUR)
        with pytest.raises(BrokenLedgerError, match="lacks earlier entries"):
            statement(pact, 0, 2 * HOUR, first)


def test_an_ending_that_the_folder_does_not_hold_gives_no_statement(pact):
    first = pact.roster
    ending = pact.amend("no1", "no2")
    with pytest.raises(BrokenLedgerError, match="lacks that ending"):
        draw_up(pact.entries, first, None, None)
    edited = replace(ending.entry, payload=ending.entry.payload + " ")
    pact.store(replace(ending, entry=edited))
    pact.settle()
    with pytest.raises(BrokenLedgerError, match=f"did not sign entry {edited.position}"):
        statement(pact, None, None)


def test_two_currencies_are_never_added(pact):
    pact.play(HOUR)
    euros = statement(pact, 0, HOUR)
    pact.amend(currency="CHF")
    pact.settle()
    pact.play(3 * HOUR)
    assert statement(pact, 0, HOUR) == euros
    assert statement(pact, HOUR, 3 * HOUR).currency == "CHF"
    assert [statement(pact, *each).currency for each in [(-9, 0), (9e5, 1e6)]] == ["EUR", "CHF"]
    with pytest.raises(InputError, match=r"has EUR and CHF; .* --currency"):
        statement(pact, 0, 3 * HOUR)
    with pytest.raises(InputError, match="this period has EUR"):
        statement(pact, 0, HOUR, currency="CHF")
    assert statement(pact, 0, 3 * HOUR, currency="EUR").operators == euros.operators
    done = cellpact("statement", "no1", "--dir", pact.directory, "--currency", "CHF", "--json")
    found = json.loads(done.stdout)
    assert (found["currency"], found["operators"]["no2"]["hours_shared"]) == ("CHF", 2)


def test_a_date_keeps_the_time_zone_of_its_day(pact):
    def at(text):
        return datetime.fromisoformat(text).timestamp()

    pact.play(at("2027-02-10T12:00Z"), start=at("2027-01-01T00:00Z"))
    pact.amend(timezone="Europe/Paris")
    calendar = calendar_of(pact.entries, pact.lineage.current(), terms_of(pact))
    dates = ["2027-02-01", "2027-02-10T12:30", "2027-03-01"]
    assert [calendar.name(calendar.read(each, "--to")) for each in dates] == [
        "2027-02-01T00:00:00+00:00",
        "2027-02-10T12:00:00+00:00",  # The change skipped from 12:00 to 13:00.
        "2027-03-01T00:00:00+01:00",
    ]
    february = ["--from", dates[0], "--to", dates[-1], "--dir", pact.directory]
    assert "changed from UTC to Europe/Paris" in cellpact("statement", "no1", *february).stdout


def test_a_simulated_slot_belongs_to_the_roster_under_which_it_ends(simulation):
    simulation.play(1)
    simulation.amend("no1", "no2")  # in the middle of hour 1
    simulation.settle()
    simulation.play(2)
    simulation.amend("no1", "no2", "no3")
    simulation.settle()
    simulation.play(3)
    whole = statement(simulation, 0, 3)
    assert hours(whole) == {"no1": 3, "no2": 3, "no3": 2}
    assert whole.memberships == {"no3": [(0, 1), (2, 3)]}
    assert not any([*hours(whole, "unbilled").values(), whole.awaited])
    assert list(statement(simulation, 1, 2).operators) == ["no1", "no2"]
    assert statement(simulation, 0, 4).awaited == ["no1", "no2", "no3"]


def test_playing_a_slot_again_with_other_members_changes_nothing(simulation):
    simulation.play(1, silent=["no3"])
    assert statement(simulation, 0, 1).awaited == ["no3"]
    simulation.amend("no1", "no2")
    final = statement(simulation, 0, 1)
    assert not final.awaited
    simulation.amend("no1", "no2", "no3", "no4")
    simulation.declare(**{name: {} for name in simulation.roster.names})  # All stand alone.
    simulation.play(1, start=0)
    assert statement(simulation, 0, 1) == final
