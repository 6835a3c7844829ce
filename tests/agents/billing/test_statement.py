"""Statements from the ledgers of simulated agents, whose wall clock starts at 0."""

import json
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from agents.billing.period import Calendar
from agents.billing.reading import BrokenLedgerError
from agents.billing.statement import draw_up
from shared.errors import InputError
from tests.agents.billing.worlds import agreed, cheat, close, ledger, wait, with_false_rates
from tests.needs import cellpact
from tests.simulation.test_stories import change, sharing

# no1 carries two guests. A sleeping station saves 0.551 kW; its users draw the same anywhere.
SAVED_KW = 2 * 0.551


def test_a_period_is_final_once_all_have_closed_it_and_then_never_changes():
    world = sharing()
    start, end = world.now, wait(world, 36)
    assert draw_up(ledger(world), world.roster, start, end).awaited == ["no1", "no2", "no3"]
    close(world)
    statement = agreed(world, start, end)
    totals = statement.operators.values()
    assert [each.hours_shared for each in totals] == pytest.approx([0.01] * 3)
    assert sum(each.kwh_saved for each in totals) == pytest.approx(0.01 * SAVED_KW)
    assert {(payer, payee) for payer, payee, _ in statement.payments} == {
        ("no2", "no1"),
        ("no3", "no1"),
    }
    change(world, "no1", price_per_kwh=0.3)
    close(world)
    assert agreed(world, start, end) == statement
    assert agreed(world, start, end - 1).hash != statement.hash


@pytest.mark.parametrize("fault", ["broker", "power", "freeze"])
def test_an_outage_is_not_billed_though_the_ledger_stood_still(fault):
    world = sharing()
    start, down, length = world.now, wait(world, 20), len(ledger(world))
    if fault == "broker":
        world.cuts.append({(a, b) for a in world.nodes for b in world.nodes})
    for node in world.nodes.values() if fault != "broker" else ():
        (world.crash if fault == "power" else world.pause)(node, 100.01)
    up = wait(world, 100)
    assert len(ledger(world)) == length
    world.cuts.clear()
    end = wait(world, 20)
    close(world)
    statement = agreed(world, start, end)
    for name, totals in statement.operators.items():
        ((first, last),) = statement.unbilled[name]
        assert down - 1.1 <= first <= down + 3.3  # a note each second; a command's life
        assert up <= last <= up + 8
        assert totals.hours_unbilled * 3600 == pytest.approx(last - first, abs=1)


def test_a_member_cannot_lengthen_the_time():
    world = sharing()
    log = world.nodes["no1"].agent._billing
    log.record = lambda hashed, until, follow=log.record: follow(hashed, 1e9)
    world.cuts.append({(a, b) for a in world.nodes for b in world.nodes})
    start, end = wait(world, 4), wait(world, 30)
    world.cuts.clear()
    close(world)
    close(world)
    assert not agreed(world, start, end).payments


def test_without_receipts_transfers_that_do_not_cancel_are_disputed_and_not_billed():
    world = sharing()
    position = len(ledger(world)) - 1
    start, end = world.now, wait(world, 10)
    cheat(world, "no1", lambda each: with_false_rates(replace(each, charges=())))
    close(world)
    statement = agreed(world, start, end)
    assert (statement.disputed, statement.payments) == ([position], [])


def test_without_the_first_entries_only_later_periods_are_billed():
    world = sharing()
    wait(world, 5)
    for _ in range(2):
        close(world)
    kept = len(ledger(world)) - 1
    close(world)
    start, end = world.now, wait(world, 5)
    close(world)
    rest = ledger(world)[kept:]
    assert draw_up(rest, world.roster, start, end) == agreed(world, start, end)
    with pytest.raises(BrokenLedgerError, match="lacks earlier entries"):
        draw_up(rest, world.roster, 0, end)


@pytest.mark.parametrize("place", [0, -1])
def test_an_edited_ledger_gives_no_statement(place):
    world = sharing()
    entries = ledger(world)
    entry = entries[place].entry
    entries[place] = replace(entries[place], entry=replace(entry, payload=entry.payload + " "))
    with pytest.raises(BrokenLedgerError):
        draw_up(entries, world.roster, None, None)


@pytest.mark.parametrize(
    ("first", "end", "hours"),
    [
        ("2027-03-28", "2027-03-29", 23),
        ("2027-10-31", "2027-11-01", 25),
        ("2027-01-01T00:00Z", "2027-01-01T06:00", 5),
    ],
)
def test_dates_are_in_the_rosters_time_zone(first, end, hours):
    calendar = Calendar(ZoneInfo("Europe/Paris"))
    assert calendar.read(end, "--to") - calendar.read(first, "--from") == hours * 3600


@pytest.mark.parametrize(
    ("zone", "text"), [(None, "2027-01-01"), (None, "nan"), ("UTC", "24"), ("UTC", "9999-12-31")]
)
def test_a_bad_moment_is_refused(zone, text):
    with pytest.raises(InputError, match="--from must be"):
        Calendar(zone and ZoneInfo(zone)).read(text, "--from")


def test_a_ledger_of_format_1_says_which_entries_it_cannot_bill(folder):
    audited = json.loads(cellpact("audit", "a", "--dir", folder, "--json").stdout)
    statement = json.loads(cellpact("statement", "a", "--dir", folder, "--json").stdout)
    assert statement["untimed_entries"] == list(range(audited["version"]))
    assert statement["payments"] == []
    assert "have format 1, which has no time" in cellpact("statement", "a", "--dir", folder).stdout
