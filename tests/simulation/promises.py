"""The eight promises, checked from outside on what agents send and store."""

from collections import defaultdict
from functools import cache

from agents.messages import Command, Heartbeat
from agents.state import Shift, read_record
from broker.messages import Accept, Grant, Propose
from tests.shared import naive

FORGED_LOAD = 0.987


class BrokenPromiseError(AssertionError):
    def __init__(self, number, how):
        super().__init__(f"promise {number} is broken: {how}")
        self.number = number


def promise(number, holds, how):
    if not holds:
        raise BrokenPromiseError(number, how)


class Promises:
    def __init__(self, names):
        self.names = names
        self.majority = len(names) // 2 + 1
        self.committed = {}  # by position
        self.states = {}  # after each of them
        self.newest = None
        self.proposed = {}  # by position and ballot
        self.accepts = defaultdict(set)
        self.chosen = {}  # by position: the lowest ballot that a majority accepted, and its entry
        self.granted = {}  # by voter and position
        self.own_shifts = set()
        self.asleep_until = dict.fromkeys(names, 0.0)
        self.applied = {}
        self.last_business = 0.0

    def sent(self, name, body, now, true_time):
        """`true_time` turns a time on the sender's clock into the simulator's."""
        if isinstance(body, Command):
            self._commanded(name, body, now, true_time(body.expires_at))
        elif not isinstance(body, Heartbeat):
            self.last_business = now
        if isinstance(body, Grant):
            key = name, body.position
            self.granted[key] = max(body.ballot, self.granted.get(key, body.ballot))
        elif isinstance(body, Propose):
            entry = body.entry
            first = self.proposed.setdefault((entry.position, body.ballot), entry)
            promise(1, first == entry, f"ballot {body.ballot} carries two entries")
            ballot, chosen = self.chosen.get(entry.position, (body.ballot, entry))
            promise(1, body.ballot < ballot or chosen == entry, f"{name} overrides a majority")
        elif isinstance(body, Accept):
            self._accepted(name, body)

    def _accepted(self, name, accept):
        position, ballot = key = accept.position, accept.ballot
        fenced = ballot < self.granted.get((name, position), ballot)
        promise(2, not fenced, f"{name} accepts {ballot}, whose lock has passed on")
        self.accepts[key].add(name)
        if len(self.accepts[key]) >= self.majority:
            earlier, entry = self.chosen.get(position, (ballot, self.proposed[key]))
            promise(1, entry == self.proposed[key], f"two majorities differ at {position}")
            self.chosen[position] = min(earlier, ballot), entry

    def _commanded(self, name, command, now, expires):
        sleeps = not all(station.on for station in command.stations)
        self.asleep_until[name] = max(self.asleep_until[name], expires) if sleeps else 0.0
        if state := self.states.get(command.version - 1):
            for coalition, plan in zip(state.partition, state.plans, strict=True):
                if name in coalition and plan:
                    planned, (told,) = plan[coalition.index(name)], command.stations
                    users = [(self.names[each.operator], each.users) for each in planned.attached]
                    same = users == [(each.operator, each.users) for each in told.attach]
                    same &= told.on == (planned.on or command.fail_safe)
                    promise(4, same, f"{name} does not follow the ledger's plan")
        self._suspended_are_awake(now)

    def looked(self, name, previous, answer):
        if isinstance(answer, Shift):
            self.own_shifts.add((name, previous, answer.target))

    def declared(self, name, declaration):
        forged = FORGED_LOAD in declaration.changes.values()
        promise(8, not forged, f"{name} obeyed an event from an unlisted key")
        count = self.applied.setdefault((name, declaration.cause), declaration.events)
        promise(8, count == declaration.events, f"{name} applied an event twice")

    def stored(self, name, entry, now):
        position = entry.position
        if position in self.committed:
            promise(1, self.committed[position] == entry, f"{name} differs at {position}")
            return
        accepted = position in self.chosen and self.chosen[position][1] == entry
        promise(7, accepted, f"entry {position} is committed, but no majority holds it")
        self.committed[position] = entry
        record, before = read_record(entry), self.newest
        self.newest = self.states[position] = record.state
        if isinstance(shift := record.evidence, Shift):
            own = (shift.mover, entry.previous, shift.target) in self.own_shifts
            promise(3, own, f"{shift.mover} is moved by another's choice")
            rest = [_without(state, shift.mover) for state in (before, record.state)]
            promise(3, rest[0] == rest[1], f"{shift.mover} moves someone else")
            gain = _payoff(record.state, shift.mover) - _payoff(before, shift.mover)
            promise(3, gain > 0, f"{shift.mover} makes a losing shift")
        self._suspended_are_awake(now)

    def _suspended_are_awake(self, now):
        for name in self.newest.suspended if self.newest else ():
            promise(6, now >= self.asleep_until[name], f"{name} sleeps while it is suspended")

    def at_rest(self, disks):
        state = self.newest
        active = [n for n in self.names if n not in state.suspended]
        operators = [state.declarations[name].operator for name in active]
        partition = [coalition for coalition in state.partition if coalition[0] in active]
        promise(5, _is_stable(tuple(operators), tuple(partition)), "the partition is not stable")
        for name, disk in disks.items():
            held = {position: each.entry for position, each in disk.entries.items()}
            promise(7, held == self.committed, f"{name} lacks a committed entry")
            promise(5, state.declarations[name] == disk.declared, f"{name}'s figures are not in")


_is_stable = cache(naive.is_nash_stable)
_shapley = cache(naive.shapley)


def _without(state, name):
    return {frozenset(coalition) - {name} for coalition in state.partition} - {frozenset()}


def _payoff(state, name):
    (home,) = (coalition for coalition in state.partition if name in coalition)
    operators = {member: state.declarations[member].operator for member in home}
    return _shapley(frozenset(operators.values()), operators[name])
