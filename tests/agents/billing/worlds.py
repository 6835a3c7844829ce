"""Steps that the tests of statements take in a simulated world, whose wall clock starts at 0."""

from dataclasses import replace

from agents.billing.statement import draw_up
from tests.simulation.test_stories import change


def wait(world, seconds):
    world.run_until(lambda: False, seconds)
    return world.now


def close(world):
    """Any declaration closes the time before it."""
    wait(world, 5)
    for name in world.nodes:
        change(world, name)
    wait(world, 5)


def ledger(world, name="no1"):
    return [entry for _, entry in sorted(world.nodes[name].disk.entries.items())]


def agreed(world, start, end):
    """Return the statement, which must be final, balanced and the same for every member."""
    first, *others = (draw_up(ledger(world, n), world.roster, start, end) for n in world.nodes)
    assert not first.awaited
    assert all(each == first for each in others)
    assert abs(sum(each.transfer for each in first.operators.values())) < 1e-12
    return first


def cheat(world, name, alter):
    """From now on, this member alters each declaration before it signs it."""
    log = world.nodes[name].agent._billing
    log.attest = lambda declaration, attest=log.attest: alter(attest(declaration))


def with_false_rates(declaration):
    spans = (s._replace(rates=s.rates._replace(transfer=1.0)) for s in declaration.spans)
    return replace(declaration, spans=tuple(spans))
