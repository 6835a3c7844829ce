"""The ten promises, checked from outside on what agents send and store."""

import math
from collections import defaultdict

from agents.billing.attestations import Attestations
from agents.ledger.entries import Shift, read_record
from agents.rules.messages import Command, Heartbeat
from broker.messages import Accept, Grant, Propose
from tests.simulation.cast import FORGED_LOAD, is_hard
from tests.simulation.controller import switches
from tests.simulation.oracles import NetworkOracle, PaperOracle


class BrokenPromiseError(AssertionError):
    def __init__(self, number, how):
        super().__init__(f"promise {number} is broken: {how}")
        self.number = number


def promise(number, holds, how):
    if not holds:
        raise BrokenPromiseError(number, how)


class Promises:
    def __init__(self, controllers, network):
        self.controllers = controllers
        self.names = names = tuple(controllers)
        self.oracle = NetworkOracle(network) if network else PaperOracle(names)
        self.network = network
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
        self.moved_past = dict.fromkeys(names, 0)  # by each operator's own word
        self.applied = {}
        self.last_business = 0.0

    def sent(self, name, body, now):
        if isinstance(body, Heartbeat):
            self.moved_past[name] = max(self.moved_past[name], body.needs)
        elif not isinstance(body, Command):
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
            self._accepted(name, entry.position, body.ballot)
        elif isinstance(body, Accept):
            self._accepted(name, body.position, body.ballot)

    def _accepted(self, name, position, ballot):
        key = position, ballot
        fenced = ballot < self.granted.get((name, position), ballot)
        promise(2, not fenced, f"{name} accepts {ballot}, whose lock has passed on")
        self.accepts[key].add(name)
        if len(self.accepts[key]) >= self.majority:
            earlier, entry = self.chosen.get(position, (ballot, self.proposed[key]))
            promise(1, entry == self.proposed[key], f"two majorities differ at {position}")
            self.chosen[position] = min(earlier, ballot), entry

    def commanded(self, envelope, now):
        name, command, expires = envelope.sender, envelope.body, envelope.body.expires_at
        self.controllers[name].take(envelope, now, expires)
        sleeps = not all(switches(command).values())
        promise(6, not (sleeps and command.fail_safe), f"{name} sleeps while it fails safe")
        if self.network:
            self._lists_its_cells(name, command)
        self.asleep_until[name] = max(self.asleep_until[name], expires) if sleeps else 0.0
        if state := self._states_of(name).get(command.version - 1):
            told, planned = _told(command), self._planned(state, name)
            follows = all(s in told and told[s] >= users for s, users in planned.items())
            promise(4, follows, f"{name} does not follow the ledger's plan")
        self._suspended_are_awake(now)
        self._everyone_is_covered(now)

    def _lists_its_cells(self, name, command):
        for station, told in zip(self.network.stations_of(name), command.stations, strict=True):
            carriers = [each for cell in station.cells for each in cell.carriers or [cell.name]]
            promise(4, list(told.cells) == carriers, f"{told.name} does not list its cells")

    def _states_of(self, name):
        return self.states

    def _planned(self, state, name):
        """The operator's running stations and carriers, with the users on each."""
        running = self.oracle.running(state, name) if name in state.declarations else {}
        return {station: guests for (owner, station), guests in running.items() if owner == name}

    def _everyone_is_covered(self, now):
        """Only a command can put a station to sleep, so no other moment needs a look.

        An entry that the operator has left behind does not count, or one with no users would
        excuse everything after it.
        """
        for name, controller in self.controllers.items():
            states = reversed(self._states_of(name).items())
            recent = (state for position, state in states if position >= self.moved_past[name])
            covered = controller.all_awake(now) or any(self._runs(s, name, now) for s in recent)
            promise(9, covered, f"the users of {name} have no station")

    def _runs(self, state, name, now):
        return name in state.declarations and all(
            self.controllers[owner].awake_at(station) <= now + 1e-9
            for owner, station in self.oracle.running(state, name)
            if owner in self.controllers
        )

    def lost_disk(self, name, now):
        """In a roster of two, a grant to oneself is forgotten, along with the would-be holder."""
        if len(self.names) == 2:
            self.granted = {key: b for key, b in self.granted.items() if {key[0], b.name} != {name}}

    def alarmed(self, name, proofs):
        promise(1, not proofs, f"{name} holds proof that {proofs[0].sentence}")

    def looked(self, name, previous, answer):
        if isinstance(answer, Shift):
            self.own_shifts.add((name, previous, answer.target))

    def declared(self, name, declaration):
        forged = FORGED_LOAD in declaration.changes.values()
        promise(8, not forged, f"{name} obeyed an event from an unlisted key")
        count = self.applied.setdefault((name, declaration.cause), declaration.events)
        count = declaration.events if declaration.cause == "recovery" else count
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
            gain = self._payoff(record.state, shift.mover) - self._payoff(before, shift.mover)
            promise(3, gain > 0, f"{shift.mover} makes a losing shift")
        for names in record.state.barred:
            hard = is_hard(record.state.declarations[each].operator for each in names)
            promise(10, hard, f"{names} is barred, though it is easy")
        self._suspended_are_awake(now)

    def _suspended_are_awake(self, now):
        for name in self.newest.suspended if self.newest else ():
            promise(6, now >= self.asleep_until[name], f"{name} sleeps while it is suspended")

    def at_rest(self, disks):
        state = self.newest
        promise(5, self._is_stable(state), "the partition is not stable")
        for name, disk in disks.items():
            held = {position: each.entry for position, each in disk.entries.items()}
            promise(7, held == self.committed, f"{name} lacks a committed entry")
            declared = disk.declared.without_billing()
            promise(5, state.declarations[name] == declared, f"{name}'s figures are not in")
        for share in self.billed(self.committed.values()):
            promise("billing", share.is_balanced, f"the transfers do not cancel in {share}")

    def billed(self, entries):
        """Only time in which the stations followed a plan is billed."""
        attestations = Attestations(self.names, simulated=False)
        for entry in entries:
            attestations.read(entry)
        shares = list(attestations.billable_spans(0, math.inf))
        for start, end, rates in shares:
            for name in rates.keys() & self.controllers.keys():
                really = self.controllers[name].shared(start, end)
                promise("billing", really, f"{name} is billed from {start} to {end}")
        return shares

    def _is_stable(self, state):
        active = [c for c in state.partition if not state.stands_apart(c[0])]
        for name in (name for coalition in active for name in coalition):
            for joined in ({name, *target} for target in ((), *active)):
                allowed = not any(joined.issuperset(barred) for barred in state.barred)
                if allowed and self._payoff(state, name, joined) > self._payoff(state, name) + 1e-6:
                    return False
        return True

    def _payoff(self, state, name, home=None):
        home = home or next(coalition for coalition in state.partition if name in coalition)
        return self.oracle.payoff(state, name, home)

    def handed_over(self, name):
        """Whether the operator's stations do just what the newest plan says."""
        command = self.controllers[name].command
        return command and _told(command) == self._planned(self.newest, name)


def _told(command):
    running = {name: set() for name, on in switches(command).items() if on}
    return running | {
        station.name: {(each.operator, each.users) for each in station.attach}
        | {(each.operator, each.station, each.patch) for each in station.carries}
        for station in command.stations
        if station.on
    }


def _without(state, name):
    return {frozenset(coalition) - {name} for coalition in state.partition} - {frozenset()}
