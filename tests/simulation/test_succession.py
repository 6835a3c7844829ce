"""Changes of roster, staged step by step, and proof that the checks on them can fail."""

import pytest

from agents.billing.statement import draw_up
from agents.ledger.referee import Referee
from agents.rules.stations.handover import KeptPlans
from tests.simulation.broken import BrokenPromiseError
from tests.simulation.drafts import Drafter, amended
from tests.simulation.faults import Storm
from tests.simulation.liar import LyingWorld
from tests.simulation.offline import common_ledger, sign_offline
from tests.simulation.promises import Promises
from tests.simulation.test_real_radios import row_of_three
from tests.simulation.test_stories import change, running, sharing


def amendable(world):
    world.is_amended = True


def drafter(world):
    return Drafter(world.roster, world.rng)


def propose(world, draft, *names):
    world.propose(draft)
    for name in names:
        world.approve(name, draft)


def amend(world, draft, *names):
    propose(world, draft, *names)
    assert world.run_until(lambda: world.roster.hash == draft.roster.hash, 15)


def test_a_member_that_was_down_catches_up_and_keeps_its_lasting_events():
    world = sharing(4, equip=amendable)
    change(world, "no3", **{"keep_on.no3": 1})
    world.nodes["no3"].crash()
    amend(world, drafter(world).new_key("no1"), "no1")
    amend(world, drafter(world).without("no4"), "no4")
    amend(world, drafter(world).new_key("no2"), "no2")
    world.nodes["no3"].start()
    world.settle()
    assert world.promises.newest.declarations["no3"].lasting == {"keep_on.no3": 1}
    world.check_bills()


def test_of_two_rivals_one_takes_over():
    world = sharing(equip=amendable)
    for name in ("no2", "no3"):
        propose(world, drafter(world).new_key(name), name)
    world.settle()
    assert len(world.rosters) == 2


def test_only_a_proposal_that_is_valid_approved_and_due_takes_over():
    world = sharing(equip=amendable)
    propose(world, amended(drafter(world).new_key("no1"), refusal="it is damaged"), "no1")
    propose(world, drafter(world).new_hold(10), "no1", "no2")
    timed = amended(drafter(world).new_key("no3"), not_before=world.now + 5)
    amend(world, timed, "no3")
    assert list(world.rosters) == [world.roster.cluster, timed.roster.hash]


def loads_change_right_after_a_new_key():
    world = sharing(equip=amendable)
    amend(world, drafter(world).new_key("no3"), "no3")
    change(world, "no1", load=0.3)
    world.settle()
    world.check_bills()


def test_a_dropped_member_that_keeps_running_changes_nothing():
    world = sharing(equip=amendable)
    draft = drafter(world).without("no3")
    world.stubborn_under[draft.roster.hash] = "no3"
    amend(world, draft, "no1", "no2")
    for name in world.nodes:
        change(world, name, load=0.3)
    world.settle()
    assert world.nodes["no3"].agent
    assert world.promises.newest.partition == (("no1", "no2"),)
    world.check_bills()


def a_guest_is_frozen_while_its_host_moves_on():
    """The new hold is shorter than the confirmation on which the guest sleeps."""
    world = sharing(equip=lambda world: (amendable(world), world.set_hold(20)))
    draft = drafter(world).new_hold(3)
    propose(world, amended(draft, not_before=world.now + 3), *world.nodes)
    world.wait(2.5)
    world.nodes["no3"].pause(25)
    assert world.run_until(lambda: world.nodes["no1"].roster.hash == draft.roster.hash, 10)
    change(world, "no1", price_per_kwh=0.3)
    world.settle()
    assert running(world) == ["no2"]
    world.check_bills()


def a_host_gives_up_the_station_that_carries_a_frozen_guest():
    world = row_of_three(amendable)
    amend(world, drafter(world).new_station("no1"), "no1")
    world.settle()
    draft = drafter(world).fewer_stations("no1", "a")
    assert world.promises.controllers["no1"].command.stations[0].carries
    world.nodes["no3"].pause(5)
    amend(world, draft, "no1")
    world.settle()


def let_an_entry_follow_the_ending(monkeypatch):
    monkeypatch.setattr(Referee, "_require_own_position", lambda *_: None)
    for module in ("agents.rules.consensus.replica", "agents.ledger.succession"):
        monkeypatch.setattr(f"{module}.ending_in", lambda *_: None)


def let_a_host_forget_its_guests(monkeypatch):
    monkeypatch.setattr(KeptPlans, "outlived", lambda self, *_: KeptPlans((), False, 0))


# Each script, what takes its rule out, and the promise that is then broken.
SCRIPTS = [
    (loads_change_right_after_a_new_key, let_an_entry_follow_the_ending, 14),
    (a_guest_is_frozen_while_its_host_moves_on, let_a_host_forget_its_guests, 11),
    (a_host_gives_up_the_station_that_carries_a_frozen_guest, let_a_host_forget_its_guests, 11),
]
NAMES = [script.__name__ for script, _, _ in SCRIPTS]


@pytest.mark.parametrize("script", [script for script, _, _ in SCRIPTS], ids=NAMES)
def test_every_promise_holds(script):
    script()


@pytest.mark.parametrize(("script", "sabotage", "number"), SCRIPTS, ids=NAMES)
def test_the_script_fails_without_its_rule(monkeypatch, script, sabotage, number):
    sabotage(monkeypatch)
    with pytest.raises(BrokenPromiseError) as caught:
        script()
    assert caught.value.number == number


def test_with_no_majority_left_the_others_go_on_offline():
    world = sharing(4, equip=amendable)
    world.wait(2)
    world.check_bills()
    world.wait(0.5)
    for node in world.nodes.values():
        node.crash()
    for name in ("no3", "no4"):
        del world.nodes[name]
    sign_offline(world, drafter(world).without("no3", "no4"))
    world.settle()
    assert world.promises.newest.partition == (("no1", "no2"),)
    world.check_bills()


def forked():
    """Return a world in which the two honest members hold proof of a fork."""
    world = LyingWorld(0, size=3)
    world.weather = Storm(world)
    for node in world.nodes.values():
        node.start()
    world.wait(4)
    world.ask_for_declarations()
    world.wait(1)
    one, other = (node.name for node in world.honest)
    world.split()
    world.cuts.append({(one, other), (other, one)})
    world.wait(1)
    for name, load in ((one, 0.25), (other, 0.35)):
        change(world, name, load=load)
    world.wait(2)
    world.cuts.clear()
    assert world.run_until(lambda: all(node.disk.proofs for node in world.honest), 10)
    world.wait(4)
    return world


def test_after_a_fork_the_honest_go_on_offline_and_their_bills_stand():
    world = forked()
    for node in (*world.honest, *world.audiences):
        node.crash()
    del world.nodes[world.liar]
    common = common_ledger(world.honest)
    assert all(len(node.disk.entries) > len(common) for node in world.honest)
    end = draw_up(common, world.roster, 0, None).closed_by_all
    before = draw_up(common, world.roster, 0, end)
    assert any(before.billed.values())

    # Without the liar, every promise must hold again.
    promises = Promises(world.roster)
    promises.controllers = world.promises.controllers
    for certified in common:
        promises.take_as_committed(certified.entry, world.now)
    world.promises = promises
    sign_offline(world, drafter(world).without(world.liar))
    world.settle()
    for node in world.honest:
        ledger = [node.disk.entries[position] for position in sorted(node.disk.entries)]
        assert draw_up(ledger, world.roster, 0, end).hash == before.hash
