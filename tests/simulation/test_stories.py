"""Single faults on a sound network. Time is simulated, so a limit on it cannot flake."""

import pytest

from agents.messages import Order
from shared.errors import CellpactError
from tests.simulation.cast import Disk
from tests.simulation.world import World


def settled(size, seed=0):
    world = World(seed, size)
    for node in world.nodes.values():
        world.start(node)
    world.settle()
    return world


def stable_without(world, dead):
    agents = [node.agent for name, node in world.nodes.items() if name not in dead]
    return all(agent.content and agent.state.suspended.keys() == set(dead) for agent in agents)


@pytest.mark.parametrize("seed", range(5))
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


def test_an_agent_restored_from_an_old_copy_stops():
    world = settled(3)
    node = world.nodes["no1"]
    world.send_event({"no1": Order(0, None, {"load": 0.5})})
    world.run_until(lambda: False, 2)
    world.crash(node)
    node.disk = Disk()
    world.start(node)
    with pytest.raises(CellpactError, match="old copy"):
        world.run_until(lambda: False, 5)


@pytest.mark.parametrize("size", [4, 5])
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
