"""Promises 11 to 13, staged step by step.

Every script runs twice: as it is, and with the rule that it guards taken out, when it must fail.
"""

import pytest

from agents.ledger.receipts import Charge
from agents.rules.billing.host import ReceiptKeeper
from agents.rules.identity import Traffic
from agents.rules.stations import duties
from agents.rules.stations.control import StationControl
from agents.rules.stations.damping import Damper
from agents.rules.stations.handover import Handover
from agents.rules.stations.wake_tracker import WakeTracker
from broker.presence import Presence
from shared.clock import Clock
from shared.network_model.network import Network, Patch, StandIn, Station
from shared.network_model.schedule import NetworkSchedule, StationSchedule
from tests.simulation.broker import opened
from tests.simulation.carriage import HEARD_OF_S
from tests.simulation.cast import SLOTS
from tests.simulation.cheats import CHEATS, omit, stretch
from tests.simulation.test_stories import change, running, sharing
from tests.simulation.weather import Hiccup
from tests.simulation.world import World

WAKE_S = 8


def station(operator, name, static_kw, *stand_ins):
    patches = (Patch(1.0, tuple(StandIn(j, 1.0) for j in stand_ins)),) if stand_ins else ()
    return Station(operator, name, static_kw, 0.3 + 0.2 * operator, 0.1, 0.8, patches)


ROW = Network(
    ("no1", "no2", "no3"), (station(0, "a", 1), station(1, "b", 1, 0), station(2, "c", 3, 0, 1)), 8
)


def row_of_three(equip=lambda world: None):
    """Station a carries b and c. If it has no room for both, b is the cheaper one to wake."""
    world = World(0, 3, layout=ROW)
    for node, own, load in zip(world.nodes.values(), ROW.stations, (0.2, 0.1, 0.3), strict=True):
        stations, loads = (StationSchedule(own.name, 0, 0),), ((load,) * SLOTS,)
        schedule = NetworkSchedule(node.name, stations, loads, ((True,),), 0.001, (0.2,))
        node.traffic = Traffic(Clock(1.0, float(SLOTS)), schedule)
        world.set_wake(node, WAKE_S)
    equip(world)
    for node in world.nodes.values():
        node.start()
    world.settle()
    assert running(world) == ["no1"]
    return world


def add_controllers(world):
    for node in world.nodes.values():
        world.add_controller(node, lag_s=0.05)
        node.controller.radios.slowness = (1,)


def add_controllers_and_a_long_hold(world):
    world.set_hold(120)
    add_controllers(world)


def a_patch_is_split_with_a_host_that_is_still_waking():
    world = row_of_three()
    change(world, "no1", **{"load.a": 0.65})
    world.settle()
    (carried,) = world.promises.controllers["no1"].command.stations[0].carries
    assert (carried.station, carried.part) == ("c", pytest.approx(0.5))


def a_host_restarts_while_its_guest_wakes():
    world = row_of_three()
    change(world, "no3", **{"keep_on.c": 1})
    world.nodes["no1"].crash(0.1)
    world.settle()
    assert running(world) == ["no1", "no3"]


def a_new_host_wakes_slower_than_it_declared():
    world = sharing(wake_seconds=2, equip=add_controllers)
    world.nodes["no2"].controller.radios.slowness = (3,)
    change(world, "no1", price_per_kwh=0.3)
    world.settle()
    assert running(world) == ["no2"]


def a_new_host_fails_to_wake():
    world = sharing(wake_seconds=2, equip=add_controllers)
    world.nodes["no2"].controller.radios.fail("no2", 1000, shown="waking")
    change(world, "no1", price_per_kwh=0.3)
    assert world.run_until(lambda: world.promises.newest.declarations["no2"].lasting, 20)
    world.settle()
    assert "no3" in running(world)


def fail_the_host(world, station):
    """Its guests must not sleep on until the next host is awake, or the hold is over."""
    world.wait(2 * HEARD_OF_S)
    world.nodes["no1"].controller.radios.fail(station, 1000)
    world.wait(HEARD_OF_S + 1)
    assert world.seen["failed host left in time"]


def a_host_of_users_goes_down():
    fail_the_host(sharing(wake_seconds=WAKE_S, equip=add_controllers_and_a_long_hold), "no1")


def a_host_of_patches_goes_down_while_the_ledger_is_stuck():
    world = row_of_three(add_controllers_and_a_long_hold)
    for node in world.nodes.values():
        node.agent._consensus.propose = node.agent._consensus.propose_in_turn = does_nothing
    fail_the_host(world, "a")


def a_host_goes_down_and_its_controller_dies():
    world = sharing(wake_seconds=2, equip=add_controllers)
    world.nodes["no1"].controller.die(1000)
    world.nodes["no1"].controller.radios.fail("no1", 1000)
    world.wait(10)
    assert running(world) == ["no1", "no2", "no3"]


def a_station_is_needed_for_a_moment():
    world = sharing(equip=lambda world: world.set_min_on(world.nodes["no2"], 10))
    for on in (1, 0):
        change(world, "no2", **{"keep_on.no2": on})
    world.settle()
    assert running(world) == ["no1"]


def hiccup(kind, name):
    world = sharing(wake_seconds=2, equip=lambda world: world.set_hold(30))
    Hiccup(world).strike(kind, world.nodes[name], 15)
    assert running(world) == ["no1"]


def a_link_stalls():
    hiccup("link stall", "no2")


def a_guest_restarts():
    hiccup("restart", "no2")


def sleep_and_bill(world):
    world.wait(10)
    world.check_bills()
    assert world.seen["billed seconds"] >= 10


def a_payer_loses_its_disk_before_it_declares():
    world = sharing()
    world.wait(10)
    world.nodes["no2"].lose_disk()
    world.wait(1)
    world.settle()
    sleep_and_bill(world)


def a_payer_attests_nothing():
    sleep_and_bill(sharing(equip=lambda world: world.set_cheat(world.nodes["no2"], omit)))


def a_host_claims_time_in_which_its_guest_was_dead():
    world = sharing(equip=lambda world: world.set_cheat(world.nodes["no1"], stretch))
    world.nodes["no2"].crash(12)
    world.wait(13)
    world.settle()
    world.check_bills()


def newest_amounts(guests, amount):
    return tuple({each.group: each for each in reversed(guests)}.values())


def does_nothing(*_):
    return None


def no_reports(control, report):
    control._tracker._controlled = False
    return False


def short_lease(presence, echo, lease=Presence.lease):
    return lease(presence, echo) - 27


NOT_CARRIED, FREE_RIDE = "11 .* is not carried", "13 .* slept for free"
# Each script, the patch that takes its rule out, and what must then go wrong.
SCRIPTS = [
    (
        a_patch_is_split_with_a_host_that_is_still_waking,
        (duties, "_largest", newest_amounts),
        NOT_CARRIED,
    ),
    (a_host_restarts_while_its_guest_wakes, (Handover, "restore", does_nothing), NOT_CARRIED),
    (
        a_new_host_wakes_slower_than_it_declared,
        (StationControl, "on_report", no_reports),
        NOT_CARRIED,
    ),
    (a_new_host_fails_to_wake, (StationControl, "on_report", no_reports), NOT_CARRIED),
    (a_host_of_users_goes_down, (Handover, "on_withdrawals", does_nothing), NOT_CARRIED),
    (
        a_host_of_patches_goes_down_while_the_ledger_is_stuck,
        (Handover, "on_stranded", does_nothing),
        NOT_CARRIED,
    ),
    (
        a_host_goes_down_and_its_controller_dies,
        (WakeTracker, "lacks_report", does_nothing),
        NOT_CARRIED,
    ),
    (
        a_station_is_needed_for_a_moment,
        (Damper, "note_woken", does_nothing),
        "12 .* after it was woken",
    ),
    (a_link_stalls, (Presence, "lease", short_lease), "12 .* switches"),
    (a_guest_restarts, (StationControl, "_restore", does_nothing), "12 .* switches"),
    (
        a_payer_loses_its_disk_before_it_declares,
        (ReceiptKeeper, "confirmed", does_nothing),
        FREE_RIDE,
    ),
    (a_payer_attests_nothing, (ReceiptKeeper, "confirmed", does_nothing), FREE_RIDE),
    (
        a_host_claims_time_in_which_its_guest_was_dead,
        (Charge, "fault", does_nothing),
        "13 .* without its signature",
    ),
]
NAMES = [script.__name__ for script, _, _ in SCRIPTS]


@pytest.mark.parametrize("script", [script for script, _, _ in SCRIPTS], ids=NAMES)
def test_every_promise_holds(script):
    script()


@pytest.mark.slow
@pytest.mark.parametrize(("script", "patch", "failure"), SCRIPTS, ids=NAMES)
def test_the_script_fails_without_its_rule(monkeypatch, script, patch, failure):
    monkeypatch.setattr(*patch)
    with pytest.raises(AssertionError, match=rf"^promise {failure}"):
        script()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["no1", "no2"], ids=["host", "guest"])
@pytest.mark.parametrize("kind", Hiccup.KINDS)
def test_a_fault_of_half_a_hold_switches_nothing(kind, name):
    hiccup(kind, name)


@pytest.mark.parametrize("cheat", CHEATS)
def test_a_guest_that_cheats_frees_neither_itself_nor_another(cheat):
    sleep_and_bill(sharing(equip=lambda world: world.set_cheat(world.nodes["no2"], cheat)))


def test_an_old_release_that_is_replayed_to_a_restarted_host_cuts_no_charge():
    world = sharing(equip=lambda world: world.set_hold(30))
    host, guest, _ = world.nodes.values()
    sent = ((data, opened(data)) for data in world.broker.carried)
    first = next(d for d, each in sent if (each.sender, each.body.kind) == ("no2", "heartbeat"))
    guest.crash(5)
    host.crash(0.1)
    world.wait(1)
    world.deliver(host, first)
    world.wait(5)
    world.settle()
    sleep_and_bill(world)
