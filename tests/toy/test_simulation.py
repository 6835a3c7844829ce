"""The toy model runs on real agents in the simulator, which checks the protocol's promises."""

import math
from dataclasses import replace
from itertools import permutations
from statistics import fmean

from agents.ledger.referee import Referee
from agents.rules.identity import Traffic
from agents.rules.messages import Order
from shared.clock import Clock
from tests.simulation.cast import SLOTS, SlowReferee
from tests.simulation.faults import Storm
from tests.simulation.world import World
from tests.toy.loader import SCHEDULES
from tests.toy.model import MAST, ToyModel


class ToyOracle:
    """What the simulator checks plans and shifts against. It uses none of the model's code."""

    def __init__(self, names):
        self.names = names

    def running(self, state, name):
        plan = next(p for c, p in zip(state.partition, state.plans, strict=True) if name in c)
        return {(self.names[mast.owner], MAST): set() for mast in plan}

    def to_carry(self, state, name):
        """A mast's command lists no guests, so there is nothing to add up."""
        return {MAST: {}}

    def payoff(self, state, name, home):
        """Return the Shapley value, as the mean of what the operator adds in each order."""

        def value(names):
            operators = [state.declarations[each].operator for each in names]
            needed = max(1, math.ceil(round(sum(each.load for each in operators), 9)))
            bill = sum(sorted(each.price_per_kwh for each in operators)[:needed])
            fees = sum(each.coalition_cost_per_hour for each in operators)
            return -bill - fees if len(names) > 1 else -bill

        before = [order[: order.index(name)] for order in permutations(home)]
        return fmean(value((*others, name)) - value(others) for others in before)


def toy_world(seed):
    world = World(seed, size=len(SCHEDULES))
    world.roster = replace(world.roster, model=ToyModel())
    world.referees[world.roster.hash] = Referee(world.roster), SlowReferee(world.roster)
    world._weather = lambda: Storm(world)  # An amendment would need toy rosters.
    world.promises.rosters.newest.oracle = ToyOracle(world.roster.names)
    for node, schedule in zip(world.nodes.values(), SCHEDULES, strict=True):
        node.roster = world.roster
        loads = schedule.loads * (SLOTS // len(schedule.loads))
        node.traffic = Traffic(
            Clock(1.0, float(SLOTS)), replace(schedule, name=node.name, loads=loads)
        )
    return world


def running(world):
    controllers = world.promises.controllers.items()
    return [name for name, each in controllers if each.command.stations[0].on]


def test_agents_share_the_cheapest_mast_and_wake_another_when_load_rises():
    world = toy_world(0)
    for node in world.nodes.values():
        world.start(node)
    world.settle()
    assert world.promises.newest.partition == (("no1", "no2", "no3"),)
    assert running(world) == ["no1"]

    world.send_event({"no3": Order(world.count("no3"), None, {"load": 0.9})})
    world.run_until(lambda: False, 0.5)
    world.settle()
    assert world.promises.newest.declarations["no3"].operator.load == 0.9
    assert len(running(world)) == 2

    # Time is billed once every member has attested it, which each does when it next declares.
    world.send_event({name: Order(world.count(name), 1) for name in world.nodes})
    world.run_until(lambda: False, 0.5)
    world.settle()
    assert running(world) == ["no1", "no2", "no3"]
    billed = world.promises.bills.attested(world.promises.committed.values())
    assert any(len(each.rates) == 3 and each.rates["no1"].transfer > 0 for each in billed)


def test_the_promises_hold_through_faults():
    worlds = [toy_world(seed).run() for seed in range(4)]
    assert any(world.seen["shift"] for world in worlds)
