"""Single faults on a sound network. Time is simulated, so a limit on it cannot flake."""

from copy import deepcopy

import pytest

from agents.rules.messages import Order
from tests.simulation.cast import HARD_ALONE, HARD_TOGETHER, SLOTS, traffic_of
from tests.simulation.world import World


def settled(size, seed=0):
    world = World(seed, size)
    for node in world.nodes.values():
        world.start(node)
    world.settle()
    return world


def sharing(size=3, wake_seconds=0, equip=lambda world: None):
    """Light loads and rising prices, so that no1 carries everyone."""
    world = World(0, size)
    for place, node in enumerate(world.nodes.values()):
        node.traffic = traffic_of(node.name, [0.2] * SLOTS, 0.1 + 0.05 * place)
        node.fast = False
        world.set_wake(node, wake_seconds)
    equip(world)
    for node in world.nodes.values():
        node.start()
    world.settle(seconds=60 + 2 * wake_seconds)
    assert running(world) == ["no1"]
    return world


def running(world):
    commands = {name: each.command for name, each in world.promises.controllers.items()}
    return [name for name, command in commands.items() if command.stations[0].on]


def change(world, name, **changes):
    world.change(name, changes)
    world.wait(0.5)


def stable_without(world, dead):
    agents = [node.agent for name, node in world.nodes.items() if name not in dead]
    if len({agent.chain.length for agent in agents}) > 1:
        return False
    return all(agent.content and agent.state.suspended.keys() == set(dead) for agent in agents)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
@pytest.mark.parametrize("count", [1, 2])
def test_the_others_are_stable_within_ten_seconds_of_a_death(seed, count):
    world = settled(5, seed)
    dead = world.rng.sample(world.roster.names, count)
    world.send_event({dead[0]: Order(0, None, {"load": 0.5})})
    world.run_until(lambda: False, world.rng.uniform(0, 0.03))  # so that some die with the lock
    for name in dead:
        world.crash(world.nodes[name])
    assert world.run_until(lambda: stable_without(world, dead), 10)
    for name in dead:
        world.start(world.nodes[name])
    world.settle()


def test_of_two_operators_the_survivor_fails_safe_and_suspends_nobody():
    world = settled(2)
    length, survivor = len(world.promises.committed), world.nodes["no1"].agent
    world.crash(world.nodes["no2"])
    world.run_until(lambda: False, 60)
    assert not survivor.safe
    assert world.promises.asleep_until["no1"] == 0
    assert len(world.promises.committed) == length


def test_once_stable_only_heartbeats_and_renewals_flow():
    world = settled(5)
    last = world.promises.last_business
    world.run_until(lambda: False, 60)
    assert world.promises.last_business == last


def test_the_host_stays_on_while_the_next_one_is_frozen():
    world = sharing()
    world.pause(world.nodes["no2"], 20)
    change(world, "no1", price_per_kwh=0.3)
    assert "no1" in running(world)
    world.settle()
    assert running(world) == ["no2"]


def test_a_hand_over_waits_for_the_new_host_to_wake_and_wakes_nobody_else():
    world = sharing(wake_seconds=40)
    change(world, "no1", price_per_kwh=0.3)
    assert not world.run_until(lambda: running(world) != ["no1", "no2"], 35)
    assert world.run_until(lambda: running(world) == ["no2"], 10)


@pytest.mark.parametrize("peers_restart", [False, True])
@pytest.mark.parametrize("blind_starts", [0, 6])
@pytest.mark.parametrize("size", [2, 3])
def test_a_restored_copy_never_votes_and_can_recover(size, blind_starts, peers_restart):
    world = sharing(size)
    node = world.nodes["no1"]
    copy = deepcopy(node.disk)
    for load in (0.1, 0.2, 0.3, 0.4):
        change(world, "no1", load=load)
    for each in world.nodes.values() if peers_restart else [node]:
        world.crash(each)
    node.restore(copy)
    vote = copy.vote
    world.cuts.append({(a, b) for a in world.nodes for b in world.nodes})
    for _ in range(blind_starts):  # each start raises its counters
        world.start(node)
        world.crash(node)
    world.cuts.clear()
    for each in world.nodes.values():
        world.start(each)
    assert world.run_until(lambda: copy.refusal, 5)
    assert copy.vote == vote
    world.recover(node)
    world.settle()
    assert node.disk.declared.operator.users == {"premium": 4}


def test_a_copy_that_lacks_only_votes_is_refused():
    world = sharing()
    node = world.nodes["no1"]
    copy = deepcopy(node.disk)
    change(world, "no2", load=0.4)
    world.run_until(lambda: False, 1)
    world.crash(node)
    node.restore(copy)
    world.start(node)
    assert world.run_until(lambda: copy.refusal, 5)


def test_a_recovery_that_nobody_remembers_still_raises_the_next_ones_counters():
    world, versions = sharing(2), []
    node, peer = world.nodes.values()
    for _ in range(2):
        world.crash(peer, 3)
        world.recover(node)
        assert world.run_until(lambda: not node.disk.recovering, 30)
        versions.append(node.disk.declared.version)
    assert versions[0] < versions[1]
    world.settle()


def test_a_recovery_waits_for_enough_of_the_others():
    world = sharing()
    world.crash(world.nodes["no3"])
    world.recover(world.nodes["no1"])
    assert not world.run_until(lambda: not world.nodes["no1"].disk.recovering, 30)
    world.start(world.nodes["no3"])
    world.settle()


@pytest.mark.parametrize("fast", [(), ("no1",), ("no2",)])
@pytest.mark.parametrize(
    ("price", "barred"),
    [(HARD_ALONE, {("no1",)}), (HARD_TOGETHER, {("no1", "no2"), ("no1", "no3")})],
)
def test_what_is_too_hard_is_barred_until_its_figures_change(price, barred, fast):
    world = sharing()
    for name in fast:
        world.nodes[name].fast = True
    change(world, "no1", price_per_kwh=price)
    world.settle(seconds=15)
    change(world, "no2", load=0.3)
    world.settle(seconds=5)
    assert barred <= set(world.promises.newest.barred)
    assert world.promises.newest.partition == (("no1",), ("no2", "no3"))
    assert running(world) == ["no1", "no2"]
    change(world, "no1", price_per_kwh=0.1)
    world.settle(seconds=5)
    assert running(world) == ["no1"]


def test_one_slow_voter_bars_nothing():
    world = sharing()
    world.nodes["no1"].fast = world.nodes["no2"].fast = True
    change(world, "no1", price_per_kwh=HARD_ALONE)
    world.settle()
    assert not world.promises.newest.barred


@pytest.mark.parametrize("size", [4, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.parametrize("ways", ["out", "in", "both"])
def test_an_operator_that_reaches_only_one_peer_is_suspended(size, ways):
    world = settled(size)
    out = {("no1", name) for name in world.roster.names[2:]}
    back = {(b, a) for a, b in out}
    world.cuts.append({"out": out, "in": back, "both": out | back}[ways])
    assert world.run_until(lambda: stable_without(world, ["no1"]), 15)
    assert not world.run_until(lambda: not stable_without(world, ["no1"]), 30)
    world.cuts.clear()
    world.settle()
