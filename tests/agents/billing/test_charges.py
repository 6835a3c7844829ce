"""No free ride, and no invented bill, in whole simulated clusters."""

from dataclasses import replace

import pytest

from agents.billing.period import Calendar
from agents.billing.statement import draw_up
from agents.ledger.entries import declared_in, read_record
from agents.rules.billing.guest import AHEAD_S
from cellpact.cli.statements import as_json, print_statement
from tests.agents.billing.worlds import agreed, cheat, close, ledger, wait, with_false_rates
from tests.simulation.cast import SLOTS, traffic_of
from tests.simulation.test_stories import change, running, sharing
from tests.simulation.world import World


def market(hold_seconds=None, loads=(0.2, 0.2, 0.2)):
    """Prices rise with the name, so no1 is the first choice of host."""
    world = World(0, len(loads))
    terms = replace(world.roster.terms, hold_seconds=hold_seconds)
    world.roster = replace(world.roster, terms=terms)
    for place, node in enumerate(world.nodes.values()):
        node.traffic = traffic_of(node.name, [loads[place]] * SLOTS, 0.1 + 0.05 * place)
        node.roster, node.rate, node.fast = world.roster, 1.0, False
        node.wake_seconds = world.promises.controllers[node.name].wake_seconds = 0
        world.start(node)
    world.settle()
    return world


def owed_per_second(world):
    price = world.nodes["no1"].referee.price(ledger(world)[-1].entry, "no1")
    return {name: transfer / 3600 for name, transfer in price.transfers}


def seconds_shared(statement):
    return {name: each.hours_shared * 3600 for name, each in statement.operators.items()}


def assert_billed_in_full(statement, owed):
    seconds = statement.end - statement.start
    transfers = {name: each.transfer for name, each in statement.operators.items()}
    assert transfers == pytest.approx({name: each * seconds for name, each in owed.items()})


def test_a_payer_that_loses_its_disk_is_billed_and_named(capsys):
    world = sharing()
    owed, start, end = owed_per_second(world), world.now, wait(world, 20)
    world.recover(world.nodes["no2"])
    world.settle()
    close(world)
    statement = agreed(world, start, end)
    assert_billed_in_full(statement, owed)
    assert statement.unattested == {"no2": [(start, end)]}
    assert list(as_json(statement, Calendar.of(world.roster.terms))["unattested"]) == ["no2"]
    print_statement(statement, "", Calendar.of(world.roster.terms))
    assert "no2 failed to attest 20 s" in capsys.readouterr().out


CHEATS = {
    "omitting": lambda each: replace(each, spans=(), charges=()),
    "false rates": with_false_rates,
    "closing ahead": lambda each: replace(each, closed=each.closed + 1000),
}


def network_of_hosts():
    """Return the first world in which all three members host each other."""
    for seed in range(1, 20):
        world = World(seed, 3, layout=0)
        for node in world.nodes.values():
            world.start(node)
        world.settle()
        wanted = [node.agent._stations.wanted for node in world.nodes.values()]
        if all([len(hosts) for hosts in each.values()] == [2] for each in wanted):
            return world
    raise AssertionError("no seed gives such a world")


@pytest.mark.parametrize("trick", CHEATS)
@pytest.mark.parametrize("pick", [min, max], ids=["a host that pays", "a third member"])
def test_no_declaration_shortens_a_bill(pick, trick):
    world = network_of_hosts()
    owed = owed_per_second(world)
    liar = pick(owed, key=owed.get)
    assert min(owed.values()) < 0
    cheat(world, liar, CHEATS[trick])
    change(world, liar)
    start, end = wait(world, 2), wait(world, 8)
    close(world)
    statement = agreed(world, start, end)
    assert_billed_in_full(statement, owed)
    assert list(statement.unattested) == [liar]


def test_a_guest_pays_for_its_own_time_while_a_partner_is_away():
    world = market(hold_seconds=30)
    owed = owed_per_second(world)
    world.crash(world.nodes["no3"], 40)
    start, end = wait(world, 30 + 1), wait(world, 3)  # before the suspension
    wait(world, 10)
    world.settle()
    close(world)
    statement = agreed(world, start, end)
    assert seconds_shared(statement) == pytest.approx({"no1": 3, "no2": 3, "no3": 0})
    assert statement.payments == [("no2", "no1", pytest.approx(-3 * owed["no2"]))]


def test_an_only_host_that_loses_its_disk_is_named():
    world = sharing()
    start, end = world.now, wait(world, 10)
    world.recover(world.nodes["no1"])
    world.settle()
    close(world)
    statement = agreed(world, start, end)
    assert (statement.payments, list(statement.unattested)) == ([], ["no1"])


def test_a_guest_that_wakes_early_is_not_billed_up_to_the_expiry():
    world = market(hold_seconds=120)
    start, woke = world.now, wait(world, 10)
    change(world, "no3", load=1.0)
    world.settle()
    assert ("no3",) in world.promises.newest.partition
    world.crash(world.nodes["no3"], 15)  # so that it releases nothing more
    end = wait(world, 20)
    close(world)
    statement = agreed(world, start, end)
    assert seconds_shared(statement)["no3"] == pytest.approx(woke - start, abs=1)
    assert not statement.unattested


def test_a_guest_is_not_billed_while_it_waits_for_a_second_host():
    world = market(hold_seconds=120, loads=(1.0, 1.0, 1.0))
    slow = world.nodes["no2"].agent._billing._host
    slow.receipt_for = lambda guest, price: None
    for name, load in zip(world.nodes, (0.5, 0.5, 0.2), strict=True):
        change(world, name, load=load)
    start, confirmed = wait(world, 2), wait(world, 15)
    assert running(world) == ["no1", "no2", "no3"]
    del slow.receipt_for
    end = wait(world, 10)
    assert running(world) == ["no1", "no2"]
    close(world)
    assert seconds_shared(agreed(world, start, end))["no3"] == pytest.approx(end - confirmed, abs=1)


def test_a_restart_of_everyone_closes_the_time_before_it():
    world = market(hold_seconds=120)
    owed, start, end = owed_per_second(world), world.now, wait(world, 10)
    for node in world.nodes.values():
        world.crash(node, 5)
    wait(world, 6)
    world.settle()
    assert_billed_in_full(agreed(world, start, end), owed)


def stretched(declaration):
    return replace(
        declaration, charges=tuple(c._replace(end=c.end + 99) for c in declaration.charges)
    )


def forged(declaration):
    charges = (c._replace(receipt=c.receipt._replace(expiry=1e6)) for c in declaration.charges)
    return stretched(replace(declaration, charges=tuple(charges)))


def up_to_the_expiry(declaration):
    charges = (c._replace(end=c.receipt.expiry) for c in declaration.charges)
    return replace(declaration, charges=tuple(charges))


@pytest.mark.parametrize("trick", [stretched, forged, up_to_the_expiry])
def test_a_host_cannot_bill_time_that_was_not_signed_for(trick):
    world = sharing()
    cheat(world, "no1", trick)
    world.cuts.append({(a, b) for a in world.nodes for b in world.nodes})
    start, end = wait(world, 3 + AHEAD_S), wait(world, 10)
    world.cuts.clear()
    close(world)
    assert not agreed(world, start, end).payments


def test_a_guests_receipts_merge_across_entries_that_keep_its_price():
    world = sharing()
    start = world.now
    for _ in range(3):
        change(world, "no2")
        wait(world, 2)
    change(world, "no1")
    (declared,) = declared_in(read_record(ledger(world)[-1].entry).evidence)
    charges = [each for each in declared.declaration.charges if each.end > start]
    assert sorted(each.receipt.guest for each in charges) == ["no2", "no3"]
    assert draw_up(ledger(world), world.roster, start, None).billed["no3"][0][0] == start
