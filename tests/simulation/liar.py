"""A world in which one member lies.

The liar has two faces: two real agents with one key, each of which talks to only some of the
others. So it tells different peers different things, and votes twice. It also forgets its votes,
hogs the lock, attests time that never was, and accuses the honest with their own signatures.
"""

import itertools
import random
from collections import defaultdict
from copy import copy
from dataclasses import replace

from agents.billing.statement import draw_up
from agents.ledger.referee import InvalidEntryError
from agents.rules.agent import Agent
from agents.rules.effects import Send, StopAsStale
from broker.evidence import DoubleVote, Fork
from broker.ledger import Acceptance, Ballot, acceptance
from broker.lock import Vote
from broker.messages import LOCK_TOPIC, Accept, Alarm, Propose, Request
from tests.simulation.broken import promise
from tests.simulation.cast import Disk
from tests.simulation.changeover import Changeover
from tests.simulation.faults import Faults, Storm
from tests.simulation.node import Node
from tests.simulation.promises import Promises
from tests.simulation.world import World, layout_of, opened

TALK_S = 8  # for the honest to compare notes, once they can


class AmongTheHonest(Promises):
    """What is left of the promises. Each member has a history of its own."""

    def __init__(self, roster, liar):
        super().__init__(roster)
        self.liar = liar
        self.histories = defaultdict(dict)

    def _states_of(self, name):
        return self.histories[name]

    def _did_business(self, name, body, roster, now):
        """Votes prove nothing, with a liar's among them."""

    def stored(self, name, certified, now):
        entry = certified.entry
        self.committed.setdefault(entry.position, entry)
        self.histories[name][entry.position] = self._state_of(entry)

    def lost_disk(self, name, now):
        self.carriage.lost_disk(name, now)
        self.moved_past[name] = 0  # it may come back on a shorter fork

    def alarmed(self, name, proofs):
        for proof in proofs:
            promise("proof", proof.accused in ("", self.liar), f"{name} says {proof.sentence}")


class HonestNode(Node):
    has_recovered = False

    def lose_disk(self):
        self.has_recovered = True
        super().lose_disk()

    def _apply(self, effect):
        if isinstance(effect, Send):
            self.world.overhear(self.name, opened(effect.data).body)
        # A liar can mislead a recovery, and the member then finds its old votes and stops.
        self.disk.is_a_copy = isinstance(effect, StopAsStale) and self.has_recovered
        super()._apply(effect)


class Face(Node):
    def lose_disk(self):
        self.crash(0.001)

    def _boot(self):
        agent = super()._boot()
        consensus, billing = agent._consensus, agent._billing
        consensus._disk_check.stale_cause = ""
        consensus._disk_check._found = lambda cause: None
        consensus.raise_alarms = lambda: None
        log = billing._log
        billing._log = lambda start, end, price: log(start - 5, end + 5, price)
        return agent

    def _perform(self, agent, effects):
        # Its next declaration must be newer than the other face's.
        version = max(agent.declaration.version, agent.state.version_of(self.name))
        agent._declarer.declaration = replace(agent.declaration, version=version)
        super()._perform(agent, effects)

    def _answer(self, solve):
        try:
            super()._answer(solve)
        except InvalidEntryError:  # The other face has used this one's version after all.
            self.crash(0.001)

    def _send(self, topic, data):
        world = self.world
        world.overhear(self.name, opened(data).body)
        hearers = [each for each in world.honest if each.name in world.audiences[self]]
        if topic.startswith(("news/", "stations/")):
            hearers = []
        else:
            world.broker.carried.append(data)
        for node in [self, *hearers]:
            if not topic.startswith("to/") or topic == f"to/{node.name}":
                world.after(world.rng.uniform(0, 0.005), node.receive, data)

    def _store_entries(self, entries):
        self.disk.entries |= {each.entry.position: each for each in entries}


class LyingWorld(World):
    def __init__(self, seed, size=None, trace=None):
        rng = random.Random(f"liar {seed}")
        size = size or rng.choices((2, 3, 4, 5), (1, 14, 3, 2))[0]
        layout = layout_of(seed, rng)
        self.liar = f"no{rng.randint(1, size)}"
        super().__init__(seed, size, trace, layout)
        self.honest = [node for name, node in self.nodes.items() if name != self.liar]
        del self.promises.controllers[self.liar]  # nobody can answer for its stations
        twin = copy(self.nodes[self.liar])
        twin.disk, twin.changeover = Disk(), Changeover(twin)
        self.audiences = {self.nodes[self.liar]: set(self.nodes), twin: set()}  # by face
        self._offers = defaultdict(list)  # by position and ballot
        self._votes = defaultdict(list)  # by voter: the marks, and what each may have been for

    def _node(self, name, *args):
        return (Face if name == self.liar else HonestNode)(self, name, *args)

    def _promises(self):
        return AmongTheHonest(self.roster, self.liar)

    def _weather(self):
        return Storm(self)

    def add_controller(self, node, *args):
        if node.name != self.liar:
            super().add_controller(node, *args)

    def more_acts(self):
        lies = (self.split, self.split, self._forget, self._hog, self._accuse, self.weather.event)
        return self.rng.choices(lies, k=self.rng.randint(3, 8))

    # The two faces.

    def deliver(self, node, data):
        if node.name != self.liar:
            node.receive(data)
            return
        sender = opened(data).sender
        for face, audience in self.audiences.items():
            if sender != self.liar and (sender in audience or sender not in self.nodes):
                face.receive(data)

    def split(self):
        """The second face starts from the first one's disk. The two sides may be cut apart too."""
        rng, (first, twin) = self.rng, self.audiences
        names = [node.name for node in self.honest]
        side = set(rng.sample(names, (len(names) + 1) // 2))
        self.note("split", sorted(side))
        self.audiences = {first: set(names) - side, twin: side}
        self.crash(twin, 0.001)
        twin.disk = replace(first.disk, entries=dict(first.disk.entries), unsynced=[])
        if rng.random() < 0.6:
            cut = {(a, b) for a in names for b in names if (a in side) != (b in side)}
            self.cuts.append(cut)
        self.after(rng.uniform(0, 1), self.weather.event)

    # Other lies.

    def _a_face(self):
        return self.rng.choice([face for face in self.audiences if face.agent] or [None])

    def _forget(self, times=200):
        self.seen["forgotten vote"] += times == 200
        if face := self._a_face():
            face.agent._consensus._lock._reset(Vote(face.agent.chain.length))
        if times:
            self.after(0.01, self._forget, times - 1)

    def _hog(self, times=10):
        self.seen["hogged lock"] += times == 10
        if face := self._a_face():
            vote = face.agent._consensus._lock.vote
            self._say(face, Request(vote.position, Ballot(vote.highest + 5, self.liar)))
        if times:
            self.after(0.4, self._hog, times - 1)

    def _say(self, face, body):
        face.agent._consensus.send(LOCK_TOPIC, body)
        face.turn(face.agent)

    def overhear(self, sender, body):
        if isinstance(body, Propose):
            vote = acceptance(body.entry, body.ballot)
            self._offers[vote.position, vote.ballot].append(vote)
            self._votes[sender].append((vote, body.mark))
        elif isinstance(body, Accept):
            offers = self._offers[body.position, body.ballot]
            self._votes[sender] += [(vote, body.mark) for vote in offers]

    def _accuse(self):
        """With real signatures, as they are and bent to look like a clash."""
        victim, rng = self.rng.choice(self.honest), self.rng
        if not (face := self._a_face()) or not (votes := self._votes[victim.name]):
            return
        self.note("false accusation", victim.name)
        rivals = [(a, b) for a, b in itertools.combinations(votes, 2) if a[0].hash != b[0].hash]
        rivals.sort(
            key=lambda pair: [each[0].position for each in pair] != [pair[0][0].position] * 2
        )
        for (one, mark), (other, second) in [*rivals[:4], (rng.choice(votes), rng.choice(votes))]:
            bent = Acceptance(one.position, one.ballot, other.hash), second.partition("@")[0]
            for rival in ((other, second), bent):
                if face.agent:
                    self._say(face, Alarm(DoubleVote(victim.name, ((one, mark), rival))))
        if face.agent and (head := face.agent.chain.head):
            self._say(face, Alarm(Fork(replace(head.acceptance, hash="x"), head.accepts, head)))

    def may_lose_a_disk(self):
        return super().may_lose_a_disk() and len(self.honest) > 1

    # The end.

    def calm(self):
        """The liar goes on lying, or falls silent."""
        self.wait(self.rng.choice((0, 6)))
        self.faults = Faults()
        self.cuts.clear()
        if self.rng.random() < 0.5:
            self.audiences = {face: set() for face in self.audiences}
        for node in self.honest:
            self.start(node)
        self._accuse()
        paused = max(node.paused_until - self.now for node in self.honest)
        self.wait(max(0, paused) + TALK_S)
        running = [node for node in self.honest if isinstance(node.agent, Agent)]
        ledgers = {node: _whole_part(node.disk) for node in running}
        forked = _have_forked(node.disk for node in running)
        accused = {proof.accused for node in running for proof in node.disk.proofs}
        for what in accused:
            self.note("double vote proved" if what else "fork proved")
        self.wait(TALK_S / 2 if forked or accused else 0)
        for node in running:
            self.promises.bills.attested(each.entry for each in ledgers[node])
            known = {proof.accused for proof in node.disk.proofs}
            promise("proof", known >= accused, f"{node.name} was not given the proof")
            promise("proof", known or not forked, f"{node.name} has not noticed the fork")
            awake = self.promises.controllers[node.name].all_awake(self.now)
            promise("proof", awake or not known, f"{node.name} sleeps in spite of the proof")
        if not forked:
            self._compare_statements(ledgers.values())

    def _compare_statements(self, ledgers):
        end = min(
            (draw_up(each, self.roster, 0, None).closed_by_all for each in ledgers), default=0
        )
        if end > 0:
            self.note("statements compared")
            statements = [draw_up(each, self.roster, 0, end) for each in ledgers]
            self.promises.bills.check_signatures(statements[0].billed)
            hashes = {each.hash for each in statements}
            promise(
                "billing", len(hashes) == 1, "two honest members bill a closed time differently"
            )


def _whole_part(disk):
    return list(itertools.takewhile(bool, map(disk.entries.get, itertools.count())))


def _have_forked(disks):
    hashes = defaultdict(set)
    for entry in (each.entry for disk in disks for each in disk.entries.values()):
        hashes[entry.position].add(entry.hash)
        hashes[entry.position - 1].add(entry.previous)
    return any(len(each) > 1 for each in hashes.values())
