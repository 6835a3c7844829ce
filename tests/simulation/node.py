"""One operator's machine. It runs the agent, and stands in for its clock, disk and solver."""

from functools import lru_cache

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
from agents.rules.solves import CheckEntry, FindShift, PriceEntry
from broker.lock import Vote
from broker.messages import Accept
from shared.errors import OutOfTimeError
from tests.simulation.broker import opened, shared_decoder
from tests.simulation.cast import (
    LOADS,
    SLOTS,
    Disk,
    boot,
    identity_of,
    network_traffic_of,
    traffic_of,
)
from tests.simulation.changeover import Changeover
from tests.simulation.cheats import corrupt

LATE_S = 6  # what a hard problem takes a slow solver that keeps at it


# Every voter checks the same entry, so doing it once will do.
@lru_cache(64)
def _verdict(referee, previous, entry):
    return CheckEntry(previous, entry).run(referee)


@lru_cache(64)
def _rates(referee, entry, name):
    return PriceEntry(entry, name).run(referee)


class Node:
    def __init__(self, world, name, roster):
        rng, network = world.rng, getattr(roster.model, "network", None)
        self.world, self.name = world, name
        self.roster = roster  # under which it runs, or last ran
        loads = [rng.choice(LOADS) for _ in range(SLOTS)]
        self.traffic = traffic_of(name, loads, rng.choice((0.12, 0.24)))
        if network:
            self.traffic = network_traffic_of(network, name, rng)
        self.disk = Disk()
        self.agent = None
        self.changeover = Changeover(self)
        self.controller = None  # with none, its radios do just as they are told
        self.rate = rng.uniform(0.93, 1.07)  # of its clock
        self.wake_seconds = rng.choice((0, 0, 0.3, 2.5))  # on that clock
        if network and network.has_cells:
            self.wake_seconds = rng.choice((0, 0.3, 1, 2.5))
        self.min_on_seconds = 0
        self.cheat = None  # one of `cheats.py`
        self.fast = rng.random() < 0.15  # no problem is too hard for it
        self.paused_until = 0.0
        self._offset = 0.0
        self._wake_at = None
        self._solving = None
        self._solving_late = False

    @property
    def is_working(self):
        world = self.world
        is_current = self.roster.hash == world.roster.hash
        return is_current and isinstance(self.agent, Agent) and world.now >= self.paused_until

    @property
    def referee(self):
        return self.world.referees[self.roster.hash][0]

    @property
    def slow_referee(self):
        return self.world.referees[self.roster.hash][1]

    def _clock(self):
        return self._offset + self.rate * self.world.now

    # Starting and stopping.

    def start(self):
        world = self.world
        if self.changeover.is_running or self.name not in world.nodes or self.disk.refusal:
            return
        world.note("start", self.name)
        self._offset = world.rng.uniform(0, 1000)  # a monotonic clock starts anywhere
        if roster := self.changeover.begin():
            self._move_to(roster)
            with shared_decoder():
                self.agent = self._boot()
            self.connect()

    def restart(self):
        """Put a new agent in the place of one that has ended."""
        self._stop()
        self.start()

    def _move_to(self, roster):
        if roster is not self.roster:
            self.world.note("new roster", f"{self.name} {roster.hash}")
            self.roster, self.traffic = roster, self.world.traffic_under(roster, self)
            if self.controller:
                self.controller.follow_roster()

    def _stop(self):
        self.agent = self._solving = self._wake_at = None
        self.changeover.end()
        self.world.look_for_trouble()

    def identity(self):
        return identity_of(
            self.roster,
            self.traffic,
            wake_seconds=self.wake_seconds,
            min_on_seconds=self.min_on_seconds,
            controlled=bool(self.controller),
        )

    def _boot(self):
        world = self.world
        agent = boot(self.identity(), self.disk, self._clock(), world.now, world.rng.random())
        if self.cheat and isinstance(agent, Agent):
            corrupt(agent, self.cheat)
        return agent

    def connect(self):
        if self.agent:
            self.turn(self.agent, self.agent.connected)
            if retained := self.world.broker.retained:
                self.world.after(0.001, self.world.deliver, self, retained)

    def crash(self, down_s=None, *, power_cut=False):
        world, disk = self.world, self.disk
        world.note("crash", self.name)
        self.paused_until = 0.0
        self._stop()
        if disk.unsynced and (power_cut or world.rng.random() < 0.3):
            world.note("power cut", self.name)
            for position in disk.unsynced:
                del disk.entries[position]
            disk.unsynced.clear()
        if down_s is not None:
            world.after(down_s, self.start)

    def pause(self, seconds):
        self.world.note("pause", self.name)
        self.paused_until = self.world.now + seconds
        self.world.look_for_trouble()

    def lose_disk(self):
        self.world.note("lost disk", self.name)
        self.world.promises.lost_disk(self.name, self.world.now)
        self.crash(self.world.rng.choice((0.001, 0.001, 2)))
        # The rosters are lost with the store, or are not.
        has_rosters = self.disk.endings and self.world.rng.random() < 0.5
        self.disk = Disk(recovering=True, endings=self.disk.endings if has_rosters else [])

    def restore(self, copy):
        """Put an old copy of the disk in its place."""
        self.world.promises.carriage.lost_disk(self.name, self.world.now)
        self.disk, copy.is_a_copy = copy, True

    # One turn of the agent's loop.

    def receive(self, data):
        agent = self.agent
        self.turn(agent, lambda now: agent.receive(data, now))

    def turn(self, agent, feed=None):
        """Feed the agent and perform its effects, unless it has crashed since this was queued."""
        world = self.world
        if agent is None or agent is not self.agent:
            return
        if world.now < self.paused_until:
            world.after(self.paused_until - world.now, self.turn, agent, feed)
            return
        now = self._clock()
        if feed:
            feed(now)
        self._perform(agent, agent.step(now, world.now))

    def _perform(self, agent, effects):
        world = self.world
        if agent is not self.agent:
            return
        for done, effect in enumerate(effects, 1):
            self._apply(effect)
            if agent is not self.agent:
                return
            # Mishaps come between two effects, mostly around votes, where they can do harm.
            if world.rng.random() < world.faults.mishap * (0.05 if _is_routine(effect) else 1):
                self._mishap(effects[done:])
                return
        if agent.wake_at != self._wake_at:
            self._wake_at = agent.wake_at
            delay = max(0.0, (agent.wake_at - self._clock()) / self.rate) + 1e-6
            world.after(delay, self._wake, agent, agent.wake_at)
        if isinstance(agent, Agent):
            self._keep_solving(agent)
        if world.is_amended:
            self.changeover.look_at(agent)

    def _mishap(self, effects_left):
        world, rng = self.world, self.world.rng
        if rng.random() < 0.15 and self in world.members and world.may_lose_a_disk():
            self.lose_disk()
        elif rng.random() < 0.6:
            self.crash(rng.choice((0.001, 0.001, 0.3, 2)))
        else:
            self.pause(rng.uniform(1, 2.5))
            world.promises.held_up[self.name] = world.now, self.paused_until
            world.after(self.paused_until - world.now, self._perform, self.agent, effects_left)
            self.paused_until += 1e-6

    def _wake(self, agent, wake_at):
        if self._wake_at == wake_at:
            self.turn(agent)

    # The solver.

    def _keep_solving(self, agent):
        solves, world = agent.solves, self.world
        if self._solving_late and self._solving not in solves[:1]:
            self._solving = None
        if self._solving is None and solves:
            self._solving, self._solving_late = solves[0], solves[0].is_late
            slow = world.rng.random() < world.faults.late / 10
            seconds = LATE_S if self._solving_late else world.rng.uniform(0, 1.5 if slow else 0.01)
            world.after(seconds, self._solve, solves[0])

    def _solve(self, solve):
        if self._solving is solve:
            self.turn(self.agent, lambda _: self._answer(solve))

    def _answer(self, solve):
        agent, self._solving = self.agent, None
        if solve not in agent.solves:
            return
        referee = self.referee if self.fast or solve.is_late else self.slow_referee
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
            self.world.promises.looked(self.name, agent.chain.hash, result)
        agent.answer(solve, result)

    # Effects.

    def _apply(self, effect):
        world, disk = self.world, self.disk
        match effect:
            case Send(topic, data):
                self._send(topic, data)
            case Vote():
                disk.save(effect)
            case Declaration():
                disk.declared = effect
                world.promises.declared(self.name, effect, self.traffic.schedule)
            case StoreEntries(entries):
                self._store_entries(entries)
            case StoreNote(name, text):
                disk.notes[name] = text
            case StoreSpans(spans):
                disk.spans = spans
            case StoreProofs(proofs):
                disk.proofs = proofs
                world.promises.alarmed(self.name, proofs)
            case FinishRecovery():
                world.note("recovered", self.name)
                disk.recovering = False
                self.crash(0.001)
            case StopAsStale(cause):
                assert disk.is_a_copy, f"{self.name} takes its own disk for a copy: {cause}"
                disk.refusal = cause
                self.crash()
            case ReadEntries(topic, first):
                world.note("fetch", self.name)
                held = disk.entries
                self.agent.serve(topic, (held[p] for p in sorted(held) if p >= first))
                world.after(0, self.turn, self.agent)
        if isinstance(effect, Vote | Declaration | StoreNote):
            disk.unsynced.clear()

    def _send(self, topic, data):
        world, body = self.world, opened(data).body
        world.fingerprint.update(data)
        if world.trace and body.kind not in ("heartbeat", "stations"):
            world.trace(f"{world.now:8.3f} {self.name} -> {topic} {str(body)[:150]}")
        world.seen["carried"] += bool(getattr(body, "accepted", None))
        world.promises.sent(self.name, body, self.roster, world.now)
        world.broker.publish(self.name, topic, data)

    def _store_entries(self, entries):
        world, disk = self.world, self.disk
        for certified in entries:
            entry = certified.entry
            if entry.position not in world.promises.committed:
                world.note(read_record(entry).evidence.kind, entry.position)
                if disk.recovering and self.name in certified.accepts:
                    # It completes an ending that its only peer has accepted, and sends no accept.
                    own = Accept(entry.position, certified.ballot, certified.accepts[self.name])
                    world.promises.sent(self.name, own, self.roster, world.now)
            world.stored(self.name, certified)
            if entry.position not in disk.entries:
                disk.unsynced.append(entry.position)
            disk.entries.setdefault(entry.position, certified)


def _is_routine(effect):
    if isinstance(effect, Send):
        return effect.topic.startswith(("heart", "news", "stations"))
    is_billing = isinstance(effect, StoreNote) and effect.name == "receipts"
    return is_billing or isinstance(effect, StoreSpans)
