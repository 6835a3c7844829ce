"""What a seed does to a cluster: it chooses settings, events and faults, and then they stop."""

import itertools
from typing import NamedTuple

from agents.rules.messages import EVENT_TOPIC, Order
from tests.simulation.cast import (
    CELL_LOADS,
    DRIVER,
    FORGED_LOAD,
    HARD_ALONE,
    HARD_TOGETHER,
    LOADS,
    SLOTS,
    CheapKey,
)
from tests.simulation.cheats import CHEATS


class Faults(NamedTuple):
    """The chances that a message is lost, repeated or late, and of a mishap after an effect."""

    loss: float = 0
    again: float = 0
    late: float = 0
    mishap: float = 0


class Storm:
    """Any fault at any moment, amid events."""

    holds = (3,) * 24 + (30,)  # a long hold makes a long history, which is dear
    controller_chances = (0, 0, 0.5, 1)

    def __init__(self, world):
        self.world, self.rng = world, world.rng

    def equip(self):
        """Choose the settings."""
        world, rng = self.world, self.rng
        world.set_hold(rng.choice(self.holds))
        world.seen[f"hold of {world.roster.hold_seconds} s"] += 1
        self._controller_chance = rng.choice(self.controller_chances)
        for node in world.nodes.values():
            self._equip(node)
        if rng.random() < 0.25:
            node, cheat = self._a_node(), rng.choice(CHEATS)
            world.note(f"cheat: {cheat.__name__}", node.name)
            world.set_cheat(node, cheat)

    def _equip(self, node):
        world, rng = self.world, self.rng
        world.set_min_on(node, rng.choice((0, 0, 0, 1, 4)))
        if rng.random() < self._controller_chance:
            world.add_controller(node, rng.choice((0, 0.05, 0.3)), rng.choice((0, 0, 0.2)))

    def blow(self):
        world, rng = self.world, self.rng
        world.faults = self._faults()
        storm_s = self._begin()
        for node in world.nodes.values():
            world.after(rng.choice((0, 0, rng.uniform(0, 2))), node.start)
        for act in world.more_acts() + self._events() + self._troubles():
            world.after(rng.uniform(0, storm_s), act)
        world.wait(storm_s)
        world.calm()

    def _begin(self):
        """Return how long the storm lasts."""
        return self.rng.choice((3, 6, 12))

    def _faults(self):
        return Faults(
            loss=self.rng.choice((0, 0.02, 0.1, 0.25)),
            again=self.rng.choice((0, 0.05, 0.2)),
            late=self.rng.choice((0, 0.05, 0.3)),
            mishap=self.rng.choice((0, 0.02, 0.1)),
        )

    def _events(self):
        """Few events change a level, and only those test the hand-over of cells."""
        network, rng = self.world.network, self.rng
        count = rng.randint(6, 12) if network and network.has_cells else rng.randint(1, 4)
        return [self.event] * count

    def _troubles(self):
        troubles = (self._cut, self._crash_some, self._pause_one, self._replay, self._forge)
        troubles += (self._lose_a_disk, self._harden)
        if self.world.promises.radios:
            troubles += (self._fail_a_station, self._fail_a_station, self._kill_a_controller)
        return self.rng.choices(troubles, k=self.rng.randint(1, 5))

    def _a_node(self):
        return self.rng.choice(self.world.members)

    # Events.

    def event(self):
        world, rng = self.world, self.rng
        if rng.random() < 0.4:
            slot = rng.randrange(SLOTS)
            world.note("event", f"slot {slot}")
            world.send_event({name: Order(world.count(name), slot) for name in world.nodes})
        else:
            node = self._a_node()
            changes = self._lasting(node) if rng.random() < 0.25 else self._new_load(node)
            world.note("event", f"{node.name} {changes}")
            world.change(node.name, changes)

    def _lasting(self, node):
        """Set `down` or `keep_on`, or take back one that is set."""
        in_force = node.disk.declared.lasting if node.disk.declared else {}
        if in_force and self.rng.random() < 0.6:
            return {self.rng.choice(sorted(in_force)): 0}
        kind = self.rng.choice(("down", "keep_on"))
        self.world.seen[f"{kind} event"] += 1
        return {f"{kind}.{self.rng.choice(node.traffic.schedule.stations).name}": 1}

    def _new_load(self, node):
        world, rng = self.world, self.rng
        if not world.network:
            return {"load": rng.choice(LOADS)}
        world.seen["network event"] += 1
        station = rng.choice(node.traffic.schedule.stations)
        if not station.cells:
            return {f"load.{station.name}": min(rng.choice(LOADS), 1)}
        world.seen["cell event"] += 1
        target = rng.choice((station.site, station.name, *(c.name for c in station.cells)))
        return {f"load.{target}": rng.choice(CELL_LOADS)}

    def _harden(self):
        name = self._a_node().name
        self.world.note("hard declaration", name)
        self.world.change(name, {"price_per_kwh": self.rng.choice((HARD_ALONE, HARD_TOGETHER))})

    # Agents.

    def _crash_some(self):
        nodes, rng = list(self.world.nodes.values()), self.rng
        count = rng.choice((1, 1, rng.randint(1, len(nodes))))
        self.world.seen["all crash"] += count == len(nodes)
        for node in rng.sample(nodes, count):
            node.crash(rng.choice((0.1, 2, 8)))

    def _pause_one(self):
        node = self._a_node()
        if self.world.now >= node.paused_until:
            node.pause(self.rng.choice((1.5, 5, 8)))

    def _lose_a_disk(self):
        if self.world.may_lose_a_disk():
            self._a_node().lose_disk()

    # Radios.

    def _a_controlled_node(self):
        return self.world.nodes[self.rng.choice(list(self.world.promises.radios))]

    def _fail_a_station(self):
        """Mostly one that has guests."""
        world, rng = self.world, self.rng
        stations = [
            (radios, station)
            for name, radios in world.promises.radios.items()
            if (command := world.promises.controllers[name].command)
            for station in command.stations
        ]
        if stations:
            weights = [9 if each.attach or each.carries else 1 for _, each in stations]
            ((radios, station),) = rng.choices(stations, weights)
            radios.fail(station.name, rng.choice((0.3, 2, 5, 8)))

    def _kill_a_controller(self):
        self._a_controlled_node().controller.die(self.rng.choice((0.5, 4, 8)))

    # Messages.

    def _cut(self):
        world, rng, names = self.world, self.rng, list(self.world.nodes)
        side = rng.sample(names, rng.randint(1, len(names)))
        out = {(a, b) for a in side for b in names if b not in side}
        back = {(b, a) for a, b in out}
        everything = set(itertools.product(names, names))
        kind, cut = rng.choice(
            [
                ("one-way cut", out),
                ("two-way cut", out | back),
                ("deaf", {(a, side[0]) for a in names}),
                ("mute", {(side[0], b) for b in names}),
                ("ragged cut", {pair for pair in sorted(everything) if rng.random() < 0.3}),
                ("broker down", everything),
            ]
        )
        world.note(kind, sorted(cut))
        world.cuts.append(cut)
        if cut is everything:
            world.broker.retained = None
        world.after(rng.choice((1, 4, 7, 10)), world.mend, cut)

    def _replay(self):
        world, carried = self.world, self.world.broker.carried
        world.note("replay")
        for data in self.rng.sample(carried, min(20, len(carried))):
            world.after(0, world.deliver, self._a_node(), data)

    def _forge(self):
        world = self.world
        world.note("forgery")
        orders = {n: Order(world.count(n), None, {"load": FORGED_LOAD}) for n in world.nodes}
        data = world.send_event(orders, CheapKey("stranger"))
        forged = data.replace(b"stranger", DRIVER.public.encode())
        world.broker.publish("broker", EVENT_TOPIC, forged)
