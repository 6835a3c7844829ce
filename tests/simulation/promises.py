"""The promises, checked from outside on what agents send and store, and on what radios do.

Votes have `votes.py` to themselves, promise 11 has `carriage.py`, the bills have `bills.py`, and
promise 14 has `rosters.py`.
"""

import math
from collections import defaultdict

from agents.ledger.entries import Shift, Succession, read_record
from agents.ledger.succession import is_offline
from agents.rules.messages import Command, Heartbeat
from broker.presence import DEFAULT_HOLD_S
from tests.simulation.bills import Bills
from tests.simulation.broken import promise
from tests.simulation.carriage import Carriage
from tests.simulation.cast import FORGED_LOAD, is_hard
from tests.simulation.controller import station_of, switches
from tests.simulation.rosters import Rosters


class Promises:
    def __init__(self, roster):
        self.controllers = {}  # by operator
        self.rosters = Rosters(roster)
        self.committed = {}  # by position
        self.states = {}  # after each of them
        self.newest = None
        self.own_shifts = set()
        self.asleep_until = defaultdict(float)
        self.moved_past = defaultdict(int)  # by each operator's own word
        self.applied = {}
        self.last_business = 0.0
        self.hold_seconds = DEFAULT_HOLD_S  # the longest so far
        self.min_on_seconds = defaultdict(float)  # in true time
        self.held_up = {}  # by operator: from and until when it last froze between two effects
        self.radios = {}  # of the operators that have a controller
        self.troubled_at = -math.inf  # when messages last failed to flow
        self.unwatched_at = -math.inf  # when a controller was last dead
        self.carriage = Carriage(self)
        self.bills = Bills(self)
        self._commands_under = {}  # by operator: the roster of its last command
        self._former = defaultdict(set)  # its stations that this roster lacks, which have no users
        self._lasting = {}  # by operator: its count of events, and the keys that they have set
        self._oracles = {}  # by a state's id, with the state, which keeps that id in use
        self._meanings = {}

    @property
    def chosen(self):
        return self.rosters.newest.votes.chosen

    def sent(self, name, body, roster, now):
        if isinstance(body, Heartbeat):
            self.moved_past[name] = max(self.moved_past[name], body.needs)
            self.bills.signed(name, body.receipts)
        elif not isinstance(body, Command):
            self._did_business(name, body, roster, now)

    def _did_business(self, name, body, roster, now):
        if name in self.rosters.newest.roster.names:
            self.last_business = now
        self.rosters.sent(name, body, roster)

    def commanded(self, envelope, roster, now):
        name, command = envelope.sender, envelope.body
        controller = self.controllers[name]
        last, count = controller.command, len(controller.switches_until(now))
        is_news = controller.take(envelope, now)
        sleeps = not all(switches(command).values())
        promise(6, not (sleeps and command.fail_safe), f"{name} sleeps while it fails safe")
        until = max(self.asleep_until[name], command.expires_at)
        self.asleep_until[name] = until if sleeps else 0.0
        self._commands_under[name] = roster.hash
        if network := getattr(roster.model, "network", None):
            listed = {station.name for station in network.stations_of(name)}
            self._former[name] = {station.name for station in command.stations} - listed
        if controller.command is command:
            self.bills.commanded(name, command, now, sleeps=sleeps)
        self._suspended_are_awake(now)
        if is_news or last.version != command.version:
            self._follows_the_plan(name, command, roster)
        if is_news:
            self._everyone_is_covered(now)
            self.carriage.commanded(name, controller.command, now)
            self._stayed_on(name, count, now)

    def _follows_the_plan(self, name, command, roster):
        if network := getattr(roster.model, "network", None):
            self._lists_its_cells(network.stations_of(name), command)
        if state := self._states_of(name).get(command.version - 1):
            told, planned = _told(command), self._planned(state, name)
            follows = all(s in told and _meets(told[s], users) for s, users in planned.items())
            promise(4, follows, f"{name} does not follow the ledger's plan")

    def _stayed_on(self, name, count, now):
        """Check the switches after the first `count`."""
        controller = self.controllers[name]
        made = controller.switches_until(now)
        for _, radio, on in made[count:]:
            if not on and radio == station_of(radio):
                woken = [each.time for each in made if each.on and each.radio == radio]
                on_s = now - max(woken, default=-math.inf)
                enough = on_s >= self.min_on_seconds[name] - 1e-3
                # The agent cannot call back a command that was on its way while the last expired.
                since, until = self.held_up.get(name, (0, 0))
                enough |= since < now - on_s and now < until + 1e-3
                promise(12, enough, f"{radio} of {name} sleeps {on_s:.3f} s after it was woken")

    def switch_count(self, now):
        return sum(len(each.switches_until(now)) for each in self.controllers.values())

    def _lists_its_cells(self, stations, command):
        """A station that the roster has lost may follow the others, for the sake of its guests."""
        for station, told in zip(stations, command.stations[: len(stations)], strict=True):
            carriers = [each for cell in station.cells for each in cell.carriers or [cell.name]]
            promise(4, list(told.cells) == carriers, f"{told.name} does not list its cells")

    def _states_of(self, name):
        return self.states

    def recent_states(self, name):
        """An entry that the operator has left behind does not count, or one with no users would
        excuse everything after it.
        """
        for position, state in reversed(self._states_of(name).items()):
            if position >= self.moved_past[name] and name in state.declarations:
                yield state

    def _state_of(self, entry):
        """Return an entry's state, and remember by which roster it is to be read."""
        state = read_record(entry).state
        self._oracles[id(state)] = self.rosters.at(entry.position).oracle, state
        return state

    def _ask(self, question, state, name):
        """Ask the oracle only once."""
        key = question, id(state), name
        if key not in self._meanings:
            self._meanings[key] = getattr(self._oracles[id(state)][0], question)(state, name)
        return self._meanings[key]

    def to_carry(self, state, name):
        return self._ask("to_carry", state, name)

    def hosts(self, state, name):
        """The running stations of the operator's coalition, each with its running radios."""
        hosts = defaultdict(set)
        for owner, radio in self._ask("running", state, name):
            hosts[owner, station_of(radio)].add(radio)
        return hosts

    def _planned(self, state, name):
        """The operator's running stations and carriers, with the users on each."""
        running = self._ask("running", state, name) if name in state.declarations else {}
        return {station: guests for (owner, station), guests in running.items() if owner == name}

    def _everyone_is_covered(self, now):
        """Only a command can put a station to sleep, so no other moment needs a look."""
        for name, controller in self.controllers.items():
            own = switches(controller.command) if controller.command else ()
            own = [radio for radio in own if station_of(radio) not in self._former[name]]
            covered = all(self._is_on(name, radio, now) for radio in own) or any(
                self._runs(state, name, now) for state in self.recent_states(name)
            )
            promise(9, covered, f"the users of {name} have no station")

    def _runs(self, state, name, now):
        """A plan puts nobody on a station that is declared down, so that need not be awake."""
        return all(
            self._is_on(owner, radio, now)
            or f"down.{station_of(radio)}" in state.declarations[owner].lasting
            for owner, radio in self._ask("running", state, name)
            if owner in self.controllers
        )

    def _is_on(self, name, radio, now):
        """It was told to run long enough ago, or its controller shows that waiting is no use."""
        controller, radios = self.controllers[name], self.radios.get(name)
        if controller.awake_at(radio) <= now + 1e-9:
            return True
        is_done = radios and (
            radios.state(radio) == "serving" or radios.is_excused(station_of(radio))
        )
        return is_done and controller.woken_at(radio) <= now

    def lost_disk(self, name, now):
        self.carriage.lost_disk(name, now)
        self.bills.lost_disk(name, now)
        self._lasting.pop(name, None)
        for reign in self.rosters.reigns:
            reign.votes.lost_disk(name)

    def alarmed(self, name, proofs):
        promise(1, not proofs, f"{name} holds proof that {proofs[0].sentence}")

    def looked(self, name, previous, answer):
        if isinstance(answer, Shift):
            self.own_shifts.add((name, previous, answer.target))

    def declared(self, name, declaration, schedule):
        forged = FORGED_LOAD in declaration.changes.values()
        promise(8, not forged, f"{name} obeyed an event from an unlisted key")
        count = self.applied.setdefault((name, declaration.cause), declaration.events)
        count = declaration.events if declaration.cause == "recovery" else count
        promise(8, count == declaration.events, f"{name} applied an event twice")
        self._keeps_lasting_events(name, declaration, [each.name for each in schedule.stations])

    def _keeps_lasting_events(self, name, declaration, stations):
        """Only another event lifts one, or the end of its station."""
        down = sorted(key for key in declaration.lasting if key.startswith("down."))
        keys = declaration.lasting.keys() - {down[place] for place in declaration.only_reported}
        count, before = self._lasting.get(name, (None, ()))
        lost = {key for key in before if key.partition(".")[2] in stations} - keys
        promise(14, not lost or count != declaration.events, f"{name} forgets {sorted(lost)}")
        self._lasting[name] = declaration.events, keys

    def stored(self, name, certified, now):
        entry, position = certified.entry, certified.entry.position
        if position in self.committed:
            promise(1, self.committed[position] == entry, f"{name} differs at {position}")
            return
        _, chosen = self.chosen.get(position, (None, None))
        is_held = chosen == entry or is_offline(certified)
        promise(7, is_held, f"entry {position} is committed, but no majority holds it")
        record, before = read_record(entry), self.newest
        self.take_as_committed(entry, now)
        if isinstance(record.evidence, Succession):
            self._succeeded(certified, record.evidence, now)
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

    def take_as_committed(self, entry, now):
        self.committed[entry.position] = entry
        self.bills.committed_at.append(now)
        self.newest = self.states[entry.position] = self._state_of(entry)

    def _succeeded(self, ending, succession, now):
        self.rosters.ended(ending, succession, now)
        roster = self.rosters.newest.roster
        self.hold_seconds = max(self.hold_seconds, roster.hold_seconds)
        for name in self.rosters.reigns[-2].roster.names:
            if name not in roster.names:
                self.bills.left(name, now)

    def _suspended_are_awake(self, now):
        """A command of an ended roster may outlast this, since its hosts go on holding for it."""
        for name in self.newest.suspended if self.newest else ():
            is_current = self._commands_under.get(name) == self.rosters.newest.roster.hash
            sleeps = is_current and now < self.asleep_until[name]
            promise(6, not sleeps, f"{name} sleeps while it is suspended")

    def at_rest(self, disks):
        state = self.newest
        promise(5, self._is_stable(state), "the partition is not stable")
        for name, disk in disks.items():
            held = {position: each.entry for position, each in disk.entries.items()}
            promise(7, held == self.committed, f"{name} lacks a committed entry")
            declared = disk.declared.without_billing()
            promise(5, state.declarations[name] == declared, f"{name}'s figures are not in")
        for share in self.bills.attested(self.committed.values()):
            is_right = share.is_balanced or share.rates.keys() & self.bills.cheats
            promise("billing", is_right, f"the transfers do not cancel in {share}")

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
        return self.rosters.newest.oracle.payoff(state, name, home)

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


def _meets(told, planned):
    """While an older plan is held, a command may list more of an operator's users."""
    users = dict(each for each in told if len(each) == 2)
    return all(users.get(e[0], -1) >= e[1] if len(e) == 2 else e in told for e in planned)


def _without(state, name):
    return {frozenset(coalition) - {name} for coalition in state.partition} - {frozenset()}
