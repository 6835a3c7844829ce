"""Runs the real state machine under seeded faults. One seed is one history, every time."""

import hashlib
import heapq
import itertools
import random
from collections import Counter
from functools import lru_cache
from types import SimpleNamespace
from unittest import mock

from agents.ledger.entries import Declaration, read_record
from agents.rules.agent import Agent
from agents.rules.effects import (
    FinishRecovery,
    ReadEntries,
    Send,
    StopAsStale,
    StoreEntries,
    StoreNote,
    StoreProofs,
    StoreSpans,
)
from agents.rules.messages import CODEC, EVENT_TOPIC, Event, Order
from agents.rules.solves import CheckEntry, FindShift, PriceEntry
from broker.envelope import GUEST, Sealer
from broker.lock import Vote
from broker.messages import LEDGER_TOPIC, LOCK_TOPIC
from shared.errors import OutOfTimeError
from tests.simulation.cast import (
    CELL_LAYOUTS,
    CELL_LOADS,
    DRIVER,
    HARD_ALONE,
    HARD_TOGETHER,
    LOADS,
    SLOTS,
    CheapKey,
    Disk,
    boot,
    network_traffic_of,
    referee_of,
    roster_of,
    slow_referee_of,
    traffic_of,
)
from tests.simulation.controller import Controller
from tests.simulation.promises import FORGED_LOAD, Promises, promise

RECOVERY_S = 60  # after the last fault
QUIET_S = 1.6
LATE_S = 6  # what a hard problem takes a slow solver that keeps at it

# Every receiver decodes the same bytes, and checks the same entry, so doing it once will do.
_decode = lru_cache(256)(CODEC.validate_json)
_CODEC = SimpleNamespace(dump_json=CODEC.dump_json, validate_json=_decode)


def opened(data):
    return _decode(data.rpartition(b"\n")[0])


@lru_cache(64)
def _verdict(referee, previous, entry):
    return CheckEntry(previous, entry).run(referee)


@lru_cache(64)
def _rates(referee, entry, name):
    return PriceEntry(entry, name).run(referee)


def has_cells(seed):
    """Seven shares no factor with the other periods, so cells meet every kind of storm."""
    return seed % 7 == 6


def layout_of(seed, rng):
    """Choose the network that a seed plays, or None for the paper's model."""
    if has_cells(seed):
        return rng.choice(CELL_LAYOUTS)
    return rng.randrange(CELL_LAYOUTS.start) if seed % 5 == 4 else None


class Node:
    def __init__(self, name, rng, network):
        self.name = name
        loads = [rng.choice(LOADS) for _ in range(SLOTS)]
        self.traffic = traffic_of(name, loads, rng.choice((0.12, 0.24)))
        if network:
            self.traffic = network_traffic_of(network, name, rng)
        self.disk = Disk()
        self.agent = None
        self.rate = rng.uniform(0.93, 1.07)  # of its clock
        self.wake_seconds = rng.choice((0, 0, 0.3, 2.5))  # on that clock
        if network and network.has_cells:
            self.wake_seconds = rng.choice((0, 0.3, 1, 2.5))
        self.fast = rng.random() < 0.15  # no problem is too hard for it
        self.offset = 0.0
        self.paused_until = 0.0
        self.wake_at = None
        self.solving = None
        self.solving_late = False

    def clock(self, now):
        return self.offset + self.rate * now

    def true_time(self, local):
        return (local - self.offset) / self.rate


class World:
    """A faultless network, until `faults` says otherwise."""

    def __init__(self, seed, size=None, trace=None, layout=None):
        self.rng = random.Random(seed)
        self._long_storm = seed % 10 == 3
        if not size and (seed % 5 == 4 or has_cells(seed)):
            size, layout = self.rng.choice((2, 3, 3, 4)), layout_of(seed, self.rng)
        size = size or self.rng.choices((1, 2, 3, 4, 5), (1, 4, 75, 6, 14))[0]
        self.roster, self.referee = roster_of(size, layout=layout), referee_of(size, layout=layout)
        self.slow_referee = slow_referee_of(size, layout)
        self.network = network = getattr(self.roster.model, "network", None)
        self.nodes = {name: Node(name, self.rng, network) for name in self.roster.names}
        self.promises = Promises(
            {name: Controller(node.wake_seconds / node.rate) for name, node in self.nodes.items()},
            network,
        )
        self.now = 0.0
        self.seen = Counter()  # what happened, to show that the faults bite
        self.fingerprint = hashlib.sha256()
        self.faults = SimpleNamespace(loss=0, again=0, late=0, mishap=0)
        self.cuts = []  # sets of (sender, receiver)
        self.is_lost = None  # a script's test of which bodies never reach the broker
        self.lost = []  # the bytes of those messages
        self._trace = trace
        self._queue = []
        self._order = itertools.count()
        self._retained = None
        self._sent = []

    def run(self):
        rng = self.rng
        self.faults = SimpleNamespace(
            loss=rng.choice((0, 0.02, 0.1, 0.25)),
            again=rng.choice((0, 0.05, 0.2)),
            late=rng.choice((0, 0.05, 0.3)),
            mishap=rng.choice((0, 0.02, 0.1)),
        )
        storm_s = 20 if self._long_storm else rng.choice((3, 6, 12))
        if self._long_storm:
            self.after(rng.uniform(2, 5), self._outstay_suspension)
        for node in self.nodes.values():
            self.after(rng.choice((0, 0, rng.uniform(0, 2))), self.start, node)
        for act in self._acts():
            self.after(rng.uniform(0, storm_s), act)
        self.run_until(lambda: False, storm_s)
        self._calm()
        return self

    def _acts(self):
        rng = self.rng
        troubles = (self._cut, self._crash_some, self._pause_one, self._replay, self._forge)
        troubles += (self._lose_a_disk, self._harden)
        # Few events change a level, and only those test the hand-over of cells.
        events = (
            rng.randint(6, 12) if self.network and self.network.has_cells else rng.randint(1, 4)
        )
        return [self._event] * events + rng.choices(troubles, k=rng.randint(1, 5))

    def _calm(self):
        """The faults stop. A minority may stay dead for good."""
        self.faults = SimpleNamespace(loss=0, again=0, late=0, mishap=0)
        self.cuts.clear()
        spare = len(self.nodes) - self.promises.majority
        if any(node.disk.recovering for node in self.nodes.values()):
            spare = 0  # a recovery needs more than a majority
        gone = self.rng.sample(self.roster.names, spare if self.rng.random() < 0.1 else 0)
        for name in gone:
            self.crash(self.nodes.pop(name))
        for node in self.nodes.values():
            self.start(node)
        self.settle(gone)

    def settle(self, gone=(), seconds=RECOVERY_S):
        def at_rest():
            state, length = self.promises.newest, len(self.promises.committed)
            return (
                self.now > self.promises.last_business + QUIET_S
                and state
                and state.suspended.keys() == set(gone)
                and all(
                    isinstance(node.agent, Agent)
                    and node.agent.content
                    and node.agent.chain.complete == length
                    and self.promises.handed_over(name)
                    for name, node in self.nodes.items()
                    if name not in gone
                )
            )

        promise(5, self.run_until(at_rest, seconds), "the cluster does not come to rest")
        self.promises.at_rest({n: node.disk for n, node in self.nodes.items() if n not in gone})

    # Time.

    def after(self, delay, act, *args):
        heapq.heappush(self._queue, (self.now + delay, next(self._order), act, args))

    def run_until(self, done, seconds):
        end = self.now + seconds
        with mock.patch("agents.rules.agent.CODEC", _CODEC):
            while self._queue and self._queue[0][0] <= end:
                self.now, _, act, args = heapq.heappop(self._queue)
                act(*args)
                if done():
                    return True
        self.now = end
        return False

    def note(self, what, detail=""):
        self.seen[what] += 1
        if self._trace:
            self._trace(f"{self.now:8.3f} {what} {detail}")

    # One agent.

    def start(self, node):
        if node.agent is None and node.name in self.nodes and not node.disk.refusal:
            self.note("start", node.name)
            node.offset = self.rng.uniform(0, 1000)  # a monotonic clock starts anywhere
            now = node.clock(self.now)
            with mock.patch("agents.rules.agent.CODEC", _CODEC):
                node.agent = boot(
                    self.roster,
                    node.traffic,
                    node.disk,
                    now,
                    self.now,
                    self.rng.random(),
                    node.wake_seconds,
                )
            self._started(node)

    def _started(self, node):
        self._turn(node, node.agent, node.agent.connected)
        if self._retained:
            self.after(0.001, self.deliver, node, self._retained)

    def crash(self, node, down_s=None, *, power_cut=False):
        self.note("crash", node.name)
        node.agent = node.solving = node.wake_at = None
        node.paused_until = 0.0
        if node.disk.unsynced and (power_cut or self.rng.random() < 0.3):
            self.note("power cut", node.name)
            for position in node.disk.unsynced:
                del node.disk.entries[position]
            node.disk.unsynced.clear()
        if down_s is not None:
            self.after(down_s, self.start, node)

    def pause(self, node, seconds):
        self.note("pause", node.name)
        node.paused_until = self.now + seconds

    def _turn(self, node, agent, feed=None):
        if agent is None or agent is not node.agent:
            return
        if self.now < node.paused_until:
            self.after(node.paused_until - self.now, self._turn, node, agent, feed)
            return
        now = node.clock(self.now)
        if feed:
            feed(now)
        self._perform(node, agent, agent.step(now, self.now))

    def _perform(self, node, agent, effects):
        for done, effect in enumerate(effects, 1):
            self._apply(node, effect)
            if agent is not node.agent:
                return
            # Mishaps come between two effects, mostly around votes, where they can do harm.
            topic = effect.topic if isinstance(effect, Send) else ""
            chatter = isinstance(effect, StoreSpans) or topic.startswith(
                ("heart", "news", "stations")
            )
            if self.rng.random() < self.faults.mishap * (0.05 if chatter else 1):
                if self.rng.random() < 0.15 and self._may_lose_a_disk():
                    self.recover(node)
                elif self.rng.random() < 0.6:
                    self.crash(node, self.rng.choice((0.001, 0.001, 0.3, 2)))
                else:
                    self.pause(node, self.rng.uniform(1, 2.5))
                    self.after(
                        node.paused_until - self.now, self._resume, node, agent, effects[done:]
                    )
                    node.paused_until += 1e-6
                return
        if agent.wake_at != node.wake_at:
            node.wake_at = agent.wake_at
            delay = max(0.0, node.true_time(agent.wake_at) - self.now) + 1e-6
            self.after(delay, self._wake, node, agent, agent.wake_at)
        if isinstance(agent, Agent):
            self._keep_solving(node, agent)

    def _keep_solving(self, node, agent):
        solves = agent.solves
        if node.solving_late and node.solving not in solves[:1]:
            node.solving = None
        if node.solving is None and solves:
            node.solving, node.solving_late = solves[0], solves[0].is_late
            slow = self.rng.random() < self.faults.late / 10
            seconds = LATE_S if node.solving_late else self.rng.uniform(0, 1.5 if slow else 0.01)
            self.after(seconds, self._solve, node, solves[0])

    def _resume(self, node, agent, effects):
        if agent is node.agent:
            self._perform(node, agent, effects)

    def _wake(self, node, agent, wake_at):
        if node.wake_at == wake_at:
            self._turn(node, agent)

    def _solve(self, node, solve):
        agent = node.agent

        def answer(_):
            node.solving = None
            if solve not in agent.solves:
                return
            able = node.fast or solve.is_late
            referee = self.referee if able else self.slow_referee
            try:
                if isinstance(solve, CheckEntry):
                    result = _verdict(referee, solve.previous, solve.entry)
                elif isinstance(solve, PriceEntry):
                    result = _rates(referee, solve.entry, solve.name)
                else:
                    result = solve.run(referee)
            except OutOfTimeError:
                agent.overran(solve, referee.working_on, again=True)
                return
            if isinstance(solve, FindShift):
                self.promises.looked(node.name, agent.chain.hash, result)
            agent.answer(solve, result)

        if node.solving is solve:
            self._turn(node, agent, answer)

    def _apply(self, node, effect):
        match effect:
            case Send(topic, data):
                body = opened(data).body
                self.fingerprint.update(data)
                if self._trace and body.kind not in ("heartbeat", "stations"):
                    self._trace(f"{self.now:8.3f} {node.name} -> {topic} {str(body)[:150]}")
                self.seen["carried"] += bool(getattr(body, "accepted", None))
                self.promises.sent(node.name, body, self.now)
                self.publish(node.name, topic, data)
            case Vote():
                node.disk.save(effect)
                node.disk.unsynced.clear()
            case Declaration():
                node.disk.declared = effect
                node.disk.unsynced.clear()
                self.promises.declared(node.name, effect)
            case StoreEntries(entries):
                self._store_entries(node, entries)
            case StoreNote(name, text):
                node.disk.notes[name] = text
                node.disk.unsynced.clear()
            case StoreSpans(spans):
                node.disk.spans = spans
            case StoreProofs(proofs):
                node.disk.proofs = proofs
                self.promises.alarmed(node.name, proofs)
            case FinishRecovery():
                self.note("recovered", node.name)
                node.disk.recovering = False
                self.crash(node, 0.001)
            case StopAsStale(cause):
                assert node.disk.is_a_copy, f"{node.name} takes its own disk for a copy: {cause}"
                node.disk.refusal = cause
                self.crash(node)
            case ReadEntries(topic, first):
                self.note("fetch", node.name)
                held = node.disk.entries
                node.agent.serve(topic, (held[p] for p in sorted(held) if p >= first))
                self.after(0, self._turn, node, node.agent)

    def _store_entries(self, node, entries):
        for certified in entries:
            entry = certified.entry
            if entry.position not in self.promises.committed:
                self.note(read_record(entry).evidence.kind, entry.position)
            self.promises.stored(node.name, entry, self.now)
            if entry.position not in node.disk.entries:
                node.disk.unsynced.append(entry.position)
            node.disk.entries.setdefault(entry.position, certified)

    # The broker.

    def publish(self, sender, topic, data):
        if self.is_lost and self.is_lost(opened(data).body):
            self.lost.append(data)
            return
        if topic.startswith("news/"):
            return
        if topic.startswith("stations/"):
            self._command(self.nodes[sender], data)
            return
        if topic == LEDGER_TOPIC:
            self._retained = data
        self._sent.append(data)
        rng, faults = self.rng, self.faults
        voting = topic == LOCK_TOPIC or topic.startswith("to/")
        for name in [topic[3:]] if topic.startswith("to/") else self.nodes:
            own_beat = name == sender and topic.startswith("heartbeat/")
            if own_beat or name not in self.nodes or rng.random() < faults.loss:
                continue
            if any((sender, name) in cut for cut in self.cuts):
                continue
            for _ in range(2 if rng.random() < faults.again else 1):
                late = rng.random() < faults.late * (1 if voting else 0.3)
                self.after(
                    rng.uniform(0, 2.5 if late else 0.005), self.deliver, self.nodes[name], data
                )

    def _command(self, node, data):
        """A command can be lost on its way to the broker, and again on its way back."""
        rng, faults = self.rng, self.faults
        if rng.random() < faults.loss or any((node.name,) * 2 in cut for cut in self.cuts):
            return
        envelope = opened(data)
        self.promises.commanded(envelope, self.now, envelope.body.expires_at)
        if rng.random() >= faults.loss:
            late = rng.random() < faults.late * 0.3
            self.after(rng.uniform(0, 2.5 if late else 0.005), self.deliver, node, data)

    def deliver(self, node, data):
        agent = node.agent
        self._turn(node, agent, lambda now: agent.receive(data, now))

    def send_event(self, orders, key=DRIVER):
        event = Event(f"event-{next(self._order)}", orders)
        data = Sealer(CODEC, self.roster.cluster, GUEST + key.public, key).seal(event)
        self.publish("driver", EVENT_TOPIC, data)
        return data

    def count(self, name):
        declared = self.nodes[name].disk.declared
        return declared.events if declared else 0

    # Troubles.

    def _event(self):
        rng = self.rng
        self.note("event")
        if rng.random() < 0.4:
            slot = rng.randrange(SLOTS)
            self.send_event({name: Order(self.count(name), slot) for name in self.nodes})
        else:
            name = rng.choice(self.roster.names)
            key, load = "load", rng.choice(LOADS)
            if self.network:
                self.note("network event")
                station = rng.choice(self.nodes[name].traffic.schedule.stations)
                key, load = f"load.{station.name}", min(load, 1)
                if station.cells:
                    self.note("cell event")
                    target = rng.choice(
                        (station.site, station.name, *(c.name for c in station.cells))
                    )
                    key, load = f"load.{target}", rng.choice(CELL_LOADS)
            self.send_event({name: Order(self.count(name), None, {key: load})})

    def _cut(self):
        rng, names = self.rng, self.roster.names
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
        self.note(kind, sorted(cut))
        self.cuts.append(cut)
        if cut is everything:
            self._retained = None
        self.after(rng.choice((1, 4, 7, 10)), lambda: cut in self.cuts and self.cuts.remove(cut))

    def _crash_some(self):
        count = self.rng.choice((1, 1, self.rng.randint(1, len(self.nodes))))
        self.seen["all crash"] += count == len(self.nodes)
        for name in self.rng.sample(self.roster.names, count):
            self.crash(self.nodes[name], self.rng.choice((0.1, 2, 8)))

    def _outstay_suspension(self):
        """Few other faults last long enough, or end soon enough for a return amid the storm."""
        node = self.nodes[self.rng.choice(self.roster.names)]
        self.rng.choice((self.crash, self.pause))(node, self.rng.uniform(7, 11))

    def _may_lose_a_disk(self):
        """One at a time. In a pair, only the peer has what a member has yet to fetch."""
        disks = [each.disk for each in self.nodes.values()]
        if len(disks) == 2 and any(len(d.entries) <= max(d.entries, default=-1) for d in disks):
            return False
        return len(disks) > 1 and not any(each.recovering for each in disks)

    def _lose_a_disk(self):
        if self._may_lose_a_disk():
            self.recover(self.nodes[self.rng.choice(self.roster.names)])

    def recover(self, node):
        self.note("lost disk", node.name)
        self.promises.lost_disk(node.name)
        self.crash(node, self.rng.choice((0.001, 0.001, 2)))
        node.disk = Disk(recovering=True)

    def _harden(self):
        name, price = (
            self.rng.choice(self.roster.names),
            self.rng.choice((HARD_ALONE, HARD_TOGETHER)),
        )
        self.note("hard declaration", name)
        self.send_event({name: Order(self.count(name), None, {"price_per_kwh": price})})

    def _pause_one(self):
        node = self.nodes[self.rng.choice(self.roster.names)]
        if self.now >= node.paused_until:
            self.pause(node, self.rng.choice((1.5, 5, 8)))

    def _replay(self):
        self.note("replay")
        for data in self.rng.sample(self._sent, min(20, len(self._sent))):
            self.after(0, self.deliver, self.rng.choice(list(self.nodes.values())), data)

    def _forge(self):
        self.note("forgery")
        orders = {n: Order(self.count(n), None, {"load": FORGED_LOAD}) for n in self.nodes}
        data = self.send_event(orders, CheapKey("stranger"))
        self.publish("broker", EVENT_TOPIC, data.replace(b"stranger", DRIVER.public.encode()))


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
