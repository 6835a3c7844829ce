"""Whole agents on a perfect network, which a test takes from roster to roster by hand."""

from dataclasses import replace

from agents.ledger.entries import Declaration, read_record
from agents.ledger.referee import Referee
from agents.ledger.roster import Roster
from agents.ledger.succession import Proposal, successors
from agents.rules.agent import Agent
from agents.rules.effects import (
    FinishRecovery,
    ReadEntries,
    Send,
    StopAsStale,
    StoreEntries,
    StoreNote,
    StoreSpans,
)
from agents.rules.messages import CODEC, Command, Heartbeat
from broker.lock import Vote
from tests.simulation.cast import SLOTS, Disk, boot, identity_of, referee_of, roster_of, traffic_of

TICK_S = 0.05
NEXT, RIVAL = "a" * 32, "b" * 32


def proposal(members, approvers, roster=NEXT, **fields):
    keys = tuple((name, f"{name:A<43}=") for name in members)
    return Proposal(roster, keys, (tuple(approvers),), **fields)


class Member:
    """Loads are light and prices rise with the name, so no1 hosts whoever joins it."""

    def __init__(self, name, roster):
        self.name, self.roster = name, roster
        self.traffic = traffic_of(name, [0.2] * SLOTS, 0.05 + 0.05 * int(name[-1]))
        self.disk, self.inbox = Disk(), []
        self.agent = self.command = self.beat = None

    @property
    def station(self):
        return self.command.body.stations[0]


class Cluster:
    def __init__(self, size=3, hold_seconds=None):
        self.now, self.proposals, self._referees = 1000.0, {}, {}
        first = roster_of(size)
        voters = replace(first.voters, keys=dict(proposal(first.names, ()).members))
        roster = Roster(replace(first.terms, hold_seconds=hold_seconds), voters)
        self.members = {name: Member(name, roster) for name in roster.names}
        self.start(*self.members)

    def __getitem__(self, name):
        return self.members[name]

    @property
    def running(self):
        return [member for member in self.members.values() if member.agent]

    def start(self, *names):
        for member in map(self.members.get, names):
            identity = identity_of(member.roster, member.traffic)
            member.agent = boot(identity, member.disk, self.now, self.now, self.now)
            member.agent.connected(self.now)

    def approve(self, name, *proposals):
        self.proposals |= {each.roster: each for each in proposals}
        self[name].agent.approve([each.roster for each in proposals])

    def move_on(self, *names, hold_seconds=None):
        """Start these operators under the successor, as their runtimes would."""
        ended = next(each for each in self.running if each.agent.ending)
        ending, roster = ended.agent.ending, ended.roster
        terms = replace(roster.terms, hold_seconds=hold_seconds)
        successor = Roster(terms, successors(roster.voters, ending))
        for name in names:
            member = self.members.setdefault(name, Member(name, successor))
            member.roster, member.disk.entries[ending.entry.position] = successor, ending
        self.start(*names)

    def records(self, name="no1"):
        entries = self[name].disk.entries
        return [read_record(entries[position].entry) for position in sorted(entries)]

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            for member in self.running:
                self._turn(member)

    def until(self, condition, within_s=20):
        end = self.now + within_s
        while not condition():
            assert self.now < end, "it did not happen in time"
            self.now += TICK_S
            for member in self.running:
                self._turn(member)
                if condition():
                    return

    def until_ended(self, within_s=20):
        self.until(lambda: all(each.agent.ending for each in self.running), within_s)
        self.run(TICK_S)

    def until_shared(self, *guests, within_s=20):
        def asleep():
            return all(self[name].command and not self[name].station.on for name in guests)

        self.until(asleep, within_s)

    def _turn(self, member):
        agent, arrived, member.inbox = member.agent, member.inbox, []
        for data in arrived:
            agent.receive(data, self.now)
        if isinstance(agent, Agent):
            for roster in list(agent.unexamined):
                agent.examined(self.proposals[roster])
            for solve in agent.solves:
                agent.answer(solve, solve.run(self._referee(member.roster)))
        for effect in agent.step(self.now, self.now):
            self._perform(member, effect)

    def _referee(self, roster):
        if roster.hash not in self._referees:
            self._referees[roster.hash] = referee = Referee(roster)
            referee.solver = referee_of(3).solver
        return self._referees[roster.hash]

    def _perform(self, member, effect):
        disk = member.disk
        match effect:
            case Send(topic, data):
                self._send(member, topic, data)
            case Vote():
                disk.vote = effect
            case Declaration():
                disk.declared = effect
            case StoreEntries(entries):
                disk.entries |= {each.entry.position: each for each in entries}
            case StoreNote(name, text):
                disk.notes[name] = text
            case StoreSpans(spans):
                disk.spans = spans
            case ReadEntries(topic, first):
                held = sorted(disk.entries.items())
                member.agent.serve(topic, [each for position, each in held if position >= first])
            case FinishRecovery():
                disk.recovering = False
                self.start(member.name)
            case StopAsStale(cause):
                disk.refusal, member.agent = cause, None

    def _send(self, sender, topic, data):
        envelope = CODEC.validate_json(data.rpartition(b"\n")[0])
        if isinstance(envelope.body, Command):
            sender.command = envelope
        elif isinstance(envelope.body, Heartbeat):
            sender.beat = envelope.body
        kind, _, name = topic.partition("/")
        for member in self.running:
            if kind != "news" and (kind not in ("to", "stations") or name == member.name):
                member.inbox.append(data)
