"""The kinds of seed, each of which is a storm with some things changed."""

import math

from tests.simulation.amending import AmendingStorm
from tests.simulation.broken import promise
from tests.simulation.cast import SLOTS, traffic_of
from tests.simulation.faults import Faults, Storm


class LongStorm(Storm):
    """Few other faults last until a suspension, or end soon enough for a return amid the storm."""

    holds = (3,)

    def _begin(self):
        node, rng = self._a_node(), self.rng
        self.world.after(
            rng.uniform(2, 5), rng.choice((node.crash, node.pause)), rng.uniform(7, 11)
        )
        return 20


class RadioStorm(Storm):
    """Messages flow and only radios go wrong, so that little is excused."""

    holds = (3, 3, 3, 30)
    controller_chances = (0.7, 1)

    def _begin(self):
        for node in self.world.nodes.values():
            node.start()
        self.world.settle()
        self.world.promises.troubled_at = -math.inf
        return 8

    def _faults(self):
        return Faults()

    def _troubles(self):
        if not self.world.promises.radios:
            return []
        troubles = (self._fail_a_station, self._kill_a_controller)
        return self.rng.choices(troubles, (5, 1), k=self.rng.randint(1, 3))


class Hiccup(Storm):
    """Promise 12: with a long hold, one fault of up to half a hold must switch nothing."""

    holds = (30,)
    KINDS = ("stall", "restart", "power cut", "link stall", "link down", "broker restart")

    def blow(self):
        world, rng = self.world, self.rng
        for radios in world.promises.radios.values():
            radios.failure_chance = 0
        for node in world.nodes.values():
            if not world.network:  # Light loads let stations sleep.
                node.traffic = traffic_of(node.name, [0.2] * SLOTS, rng.uniform(0.1, 0.3))
            node.start()
        world.settle()
        world.wait(rng.uniform(0, 2))
        half = world.roster.hold_seconds / 2
        seconds = rng.choice((half, rng.uniform(0, half)))
        self.strike(rng.choice(self.KINDS), self._a_node(), seconds)
        world.settle()
        world.check_bills()

    def strike(self, kind, node, seconds):
        """Cause the fault, and watch until whatever was promised before it has run out."""
        world, names = self.world, list(self.world.nodes)
        world.note(f"short {kind}", f"{node.name} for {seconds:.3f} s")
        count = world.promises.switch_count(world.now)
        if kind == "stall":
            node.pause(seconds)
        elif kind in ("restart", "power cut"):
            node.crash(seconds, power_cut=kind == "power cut")
        elif kind == "link stall":
            world.broker.stall(node.name, seconds)
        else:
            cut_off = names if kind == "broker restart" else [node.name]
            world.cuts.append({(a, b) for a in names for b in names if {a, b} & set(cut_off)})
            world.after(seconds, world.cuts.clear)
            if kind == "broker restart":
                world.broker.retained = None
            for name in cut_off:
                world.after(seconds + 1e-6, world.nodes[name].connect)
        world.wait(seconds + 1.4 * world.roster.hold_seconds)
        switched = world.promises.switch_count(world.now) - count
        promise(12, not switched, f"a {kind} of {seconds:.1f} s makes {switched} switches")


def is_amended(seed):
    return weather_of(seed) is AmendingStorm


def weather_of(seed):
    """Four, 11 and 23 share no factor with the periods by which a seed chooses its network."""
    if seed % 23 == 8:
        return Hiccup
    if seed % 11 == 5:
        return RadioStorm
    if seed % 4 == 2:
        return AmendingStorm
    return LongStorm if seed % 10 == 3 else Storm
