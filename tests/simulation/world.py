"""Runs the real state machine under seeded faults. One seed is one history, every time.

A `World` joins each operator's `Node` to a `Broker` on one `Timeline`, and `Promises` watches
them. A seed chooses the world and its weather, from `weather.py`. A script sets them by hand.
"""

import hashlib
import itertools
import random
from collections import ChainMap, Counter
from dataclasses import replace

from agents.ledger.succession import successors
from agents.rules.messages import CODEC, EVENT_TOPIC, Event, Order
from broker.envelope import GUEST, Sealer
from tests.simulation.broken import promise
from tests.simulation.broker import Broker
from tests.simulation.broker import opened as opened
from tests.simulation.cast import (
    CELL_LAYOUTS,
    DRIVER,
    referee_of,
    referees_for,
    roster_of,
    slow_referee_of,
)
from tests.simulation.controller import Controller
from tests.simulation.faults import Faults
from tests.simulation.node import Node
from tests.simulation.promises import Promises
from tests.simulation.radios import ControllerProcess
from tests.simulation.timeline import Timeline
from tests.simulation.weather import weather_of

RECOVERY_S, RECOVERY_HOLDS = 30, 20  # the sum is the time to come to rest after the last fault
QUIET_S = 1.6
ASK_AGAIN_S = 20  # each declaration starts the late solves again, so leave time for several
CATCH_UP_S = 0.01  # for an agent to read what came while it was paused
OPEN_S = 1.0  # the time before a declaration that it may leave open


def has_cells(seed):
    """Seven shares no factor with the other periods, so cells meet every kind of storm."""
    return seed % 7 == 6


def layout_of(seed, rng):
    """Choose the network that a seed plays, or None for the paper's model."""
    if has_cells(seed):
        return rng.choice(CELL_LAYOUTS)
    return rng.randrange(CELL_LAYOUTS.start) if seed % 5 == 4 else None


class World(Timeline):
    """A faultless network, until `faults`, `cuts` or `is_lost` says otherwise."""

    def __init__(self, seed, size=None, trace=None, layout=None):
        super().__init__(trace)
        self.seed, self.rng = seed, random.Random(seed)
        if not size and (seed % 5 == 4 or has_cells(seed)):
            size, layout = self.rng.choice((2, 3, 3, 4)), layout_of(seed, self.rng)
        size = size or self.rng.choices((1, 2, 3, 4, 5), (1, 5, 80, 6, 8))[0]
        self.rosters = {}  # those that have taken over, in order and by hash
        self.roster = roster_of(size, layout=layout)
        referees = referee_of(size, layout=layout), slow_referee_of(size, layout)
        self.referees = {self.roster.hash: referees}
        self.promises = self._promises()
        self.nodes = {}  # the members, and those who were or may become one
        for name in self.roster.names:
            self.add_node(name)
        self.is_amended = False  # set before the agents start, so that they look for proposals
        self.stubborn_under = {}  # by roster: the operator that it drops, and that keeps running
        self.on_succession = None
        self.changeover_crash_chance = 0  # before each step of a change, even after the storm
        self.broker = Broker(self)
        self.fingerprint = hashlib.sha256()
        self.faults = Faults()
        self.cuts = []  # sets of (sender, receiver)
        self.is_lost = None  # a script's test of which bodies never reach the broker
        self.lost = []  # the bytes of those messages
        self._events = itertools.count()

    def _node(self, *args):
        return Node(self, *args)

    def _promises(self):
        return Promises(self.roster)

    def add_node(self, name, draft=None):
        node = self.nodes[name] = self._node(name, draft.roster if draft else self.roster)
        self.promises.controllers[name] = Controller(node.wake_seconds / node.rate)
        return node

    @property
    def members(self):
        return [self.nodes[name] for name in self.roster.names if name in self.nodes]

    @property
    def network(self):
        return getattr(self.roster.model, "network", None)

    # Rosters.

    @property
    def roster(self):
        """The newest that has taken over."""
        return self._roster

    @roster.setter
    def roster(self, roster):
        self._roster = self.rosters[roster.hash] = roster

    @property
    def first_roster(self):
        return self.rosters[self.roster.cluster]

    @property
    def drafts(self):
        return self.promises.rosters.drafts

    def roster_of(self, voters):
        return self.rosters[voters.roster]

    def traffic_under(self, roster, node):
        """Return an operator's traffic, which changes when a roster changes its stations."""
        while draft := self.drafts.get(roster.hash):
            if node.name in draft.traffic:
                return draft.traffic[node.name]
            roster = self.rosters[roster.terms.predecessor]
        return node.traffic

    def propose(self, draft):
        self.note("proposal", f"{draft.roster.hash} {draft.proposal}")
        self.drafts[draft.roster.hash] = draft

    def approve(self, name, draft):
        self.nodes[name].changeover.approved.append(draft.roster.hash)
        self.promises.rosters.approvals[draft.roster.hash].add(name)

    def stored(self, name, certified):
        self.promises.stored(name, certified, self.now)
        old, new = self.roster, self.promises.rosters.newest.roster
        if new.hash != old.hash:
            self.roster = replace(new, voters=successors(old.voters, certified))
            solver = self.referees[old.hash][0].solver if new.model is old.model else None
            self.referees[new.hash] = referees_for(self.roster, solver)
            for node in self.nodes.values():
                node.changeover.is_stubborn &= node.name not in new.names
            if dropped := self.stubborn_under.get(new.hash):
                self.nodes[dropped].changeover.is_stubborn = True
            if self.on_succession:
                self.on_succession()

    # Settings, for before the agents start.

    def set_hold(self, seconds):
        self.promises.hold_seconds = seconds
        self.roster = replace(self.roster, terms=replace(self.roster.terms, hold_seconds=seconds))
        for node in self.nodes.values():
            node.roster = self.roster

    def set_wake(self, node, seconds):
        node.wake_seconds = seconds
        self.promises.controllers[node.name].wake_seconds = seconds / node.rate

    def set_min_on(self, node, seconds):
        node.min_on_seconds = seconds
        self.promises.min_on_seconds[node.name] = seconds / node.rate

    def add_controller(self, node, lag_s=0.0, failure_chance=0.0):
        node.controller = ControllerProcess(node, lag_s)
        node.controller.radios.failure_chance = failure_chance
        self.promises.radios[node.name] = node.controller.radios

    def set_cheat(self, node, cheat):
        node.cheat = cheat
        self.promises.bills.cheats.add(node.name)

    # What a script can do.

    def start(self, node):
        node.start()

    def crash(self, node, down_s=None, *, power_cut=False):
        node.crash(down_s, power_cut=power_cut)

    def pause(self, node, seconds):
        node.pause(seconds)

    def mend(self, cut):
        if cut in self.cuts:
            self.cuts.remove(cut)

    def recover(self, node):
        node.lose_disk()

    def deliver(self, node, data):
        node.receive(data)

    def send_event(self, orders, key=DRIVER):
        event = Event(f"event-{next(self._events)}", orders)
        data = Sealer(CODEC, self.roster.cluster, GUEST + key.public, key).seal(event)
        self.broker.publish("driver", EVENT_TOPIC, data)
        return data

    def change(self, name, changes):
        self.send_event({name: Order(self.count(name), None, changes)})

    def count(self, name):
        declared = self.nodes[name].disk.declared
        return declared.events if declared else 0

    def settle(self, gone=(), seconds=None):
        def at_rest():
            state, length = self.promises.newest, len(self.promises.committed)
            return (
                self.now > self.promises.last_business + QUIET_S
                and state
                and state.suspended.keys() == set(gone)
                and not self.promises.rosters.pending
                and all(
                    node.is_working
                    and self.now > node.paused_until + CATCH_UP_S
                    and node.agent.content
                    and node.agent.chain.complete == length
                    and self.promises.handed_over(node.name)
                    for node in self.members
                    if node.name not in gone
                )
            )

        seconds = seconds or RECOVERY_S + RECOVERY_HOLDS * self.promises.hold_seconds
        promise(5, self.run_until(at_rest, seconds), "the cluster does not come to rest")
        self.promises.at_rest({n.name: n.disk for n in self.members if n.name not in gone})

    def ask_for_declarations(self):
        """Return each member's count of events before that."""
        counts = {node.name: self.count(node.name) for node in self.members}
        self.send_event({name: Order(count) for name, count in counts.items()})
        return counts

    def check_bills(self):
        """Have everyone declare, which closes the time so far, and check the statement of it."""
        until, counts = self.now - OPEN_S, self.ask_for_declarations()

        def is_closed():
            declared = self.promises.newest.declarations
            return all(
                declared[name].events > count and declared[name].closed >= until
                for name, count in counts.items()
            )

        # Time stays open while its price is being solved, or a guest may yet release it.
        limit = self.now + 2 * RECOVERY_S + self.promises.hold_seconds
        while not self.run_until(is_closed, ASK_AGAIN_S):
            # A slow solver prices each new entry first, so asking again would hold up its backlog.
            self.run_until(
                lambda: not any(n.is_working and n.agent.solves for n in self.members), RECOVERY_S
            )
            promise(5, self.now < limit, "the time so far is not closed")
            self.ask_for_declarations()
        held = ChainMap(*(node.disk.entries for node in self.members))
        ledger = [held[position] for position in sorted(held)]
        billed_s = self.promises.bills.check(ledger, self.roster, counts, until)
        self.seen["billed seconds"] += round(billed_s)

    def look_for_trouble(self):
        """Tell the checks if messages do not flow now, since some bounds hold only when they do."""
        all_work = sum(node.is_working for node in self.nodes.values()) == len(self.roster.names)
        if any(self.faults) or self.cuts or self.is_lost or not all_work:
            self.promises.troubled_at = max(self.now, self.promises.troubled_at)
        if any(node.controller and not node.controller.rules for node in self.nodes.values()):
            self.promises.unwatched_at = self.now

    # What a seed does.

    def run(self):
        self.weather = self._weather()
        self.weather.equip()
        self.weather.blow()
        return self

    def _weather(self):
        return weather_of(self.seed)(self)

    def more_acts(self):
        """Return what a storm must do besides its own faults."""
        return []

    def may_lose_a_disk(self):
        """One at a time. In a pair, only the peer has what a member has yet to fetch."""
        disks = [each.disk for each in self.members]
        if len(disks) == 2 and any(len(d.entries) <= max(d.entries, default=-1) for d in disks):
            return False
        if self.is_amended and not self._is_in_step(disks):
            return False
        return len(disks) > 1 and not any(each.recovering for each in disks)

    def _is_in_step(self, disks):
        """Any member may leave, so each must have all but the newest entry."""
        older = len(self.promises.committed) - 1
        return all(position in disk.entries for disk in disks for position in range(older))

    def calm(self):
        """The faults stop. A minority may stay dead for good."""
        self.faults = Faults()
        self.cuts.clear()
        for radios in self.promises.radios.values():
            radios.failure_chance = 0
        spare = (len(self.nodes) - 1) // 2
        if self.is_amended or any(node.disk.recovering for node in self.nodes.values()):
            spare = 0  # A change may need everyone, and a recovery more than a majority.
        gone = self.rng.sample(list(self.nodes), spare if self.rng.random() < 0.1 else 0)
        for name in gone:
            self.nodes.pop(name).crash()
        for node in self.nodes.values():
            node.start()
        self.settle(gone)
        self.check_bills()


def run_seeds(seeds, trace=None, kind=World):
    """Count what happened in them all."""
    seen = Counter()
    for seed in seeds:
        try:
            world = kind(seed, trace=trace).run()
        except Exception as error:
            flag = "" if kind is World else " --liar"
            error.add_note(f"Replay it with: python -m tests.simulation {seed}{flag}")
            raise
        seen += world.seen + Counter({"seeds": 1, "simulated seconds": round(world.now)})
    return seen
