"""Promise 11: whatever is asleep or waking is carried in full, by hosts that really serve.

For each such station there must be a recent entry in which it sleeps. Each of its patches under
that entry must be listed, in parts that sum to 1, in the commands of hosts that serve with all the
cells of that entry. In the paper's model, the operator's users take the place of the patches.

No protocol can keep the promise in three cases, so each is excused, for a bounded time:

- A host fails. It counts as serving until its guests must have heard of that.
- A host loses its disk, and with it the list of its guests. The list counts for as long.
- A guest takes longer to wake than it declared, while its hosts may have been unable to hear it.
"""

import math
from collections import Counter
from dataclasses import dataclass

from tests.simulation.broken import promise
from tests.simulation.controller import station_of, switches

HEARD_OF_S = 4.0
"""When messages flow, a failed host's guests are told to wake within this time, at any hold."""

LAPSE_HOLDS = 2.3
"""When none flow, they are within this many holds: a report's life, and then a confirmation's."""


@dataclass
class _Excuse:
    """What a host counts as carrying, for the guests that were told to wake by a deadline."""

    host: tuple  # its owner and name
    listed: Counter
    serving: set | None  # the radios that served when it failed, or None if it has not
    deadline: float


def listed_by(station):
    """How much of each patch, or of each operator's users, a station's command lists."""
    listed = Counter({each.group: each.part for each in station.carries})
    for each in station.attach:
        listed[each.operator] += each.users
    return listed


class Carriage:
    def __init__(self, promises):
        self._promises = promises
        self._listed = {}  # by owner and station
        self._excuses = []

    def commanded(self, name, command, now):
        self._listed |= {host: Counter() for host in self._listed if host[0] == name}
        self._listed |= {(name, each.name): listed_by(each) for each in command.stations}
        for excuse in self._excuses:
            if now < excuse.deadline:
                excuse.listed |= self._listed[excuse.host]
        self.check(now)

    def lost_disk(self, name, now):
        self._excuses += [self._excuse(host, None, now) for host in self._listed if host[0] == name]

    def host_fails(self, name, station, timeline):
        """Call this just before the station goes down."""
        promises, now = self._promises, timeline.now
        told = switches(promises.controllers[name].command)
        radios = (radio for radio in told if station_of(radio) == station)
        serving = {radio for radio in radios if self._serves(name, radio, now)}
        excuse = self._excuse((name, station), serving, now)
        self._excuses.append(excuse)

        def hurry():
            if max(promises.troubled_at, promises.unwatched_at) < now - HEARD_OF_S:
                excuse.deadline = timeline.now - 1e-6
                timeline.seen["failed host left in time"] += bool(serving and excuse.listed)
                self.check(timeline.now)

        timeline.after(HEARD_OF_S, hurry)
        timeline.after(excuse.deadline - now + 1e-6, lambda: self.check(timeline.now))

    def _excuse(self, host, serving, now):
        deadline = now + LAPSE_HOLDS * self._promises.hold_seconds
        return _Excuse(host, self._listed[host].copy(), serving, deadline)

    def check(self, now):
        """Time only wakes stations, so it is enough to look at each switch and new command."""
        for name, controller in self._promises.controllers.items():
            for station in controller.command.stations if controller.command else ():
                if self._needs_hosts(name, station.name, now):
                    carried = any(True for _ in self.ways(name, station.name, now))
                    promise(11, carried, f"{station.name} of {name} is not carried in full")

    def _needs_hosts(self, name, station, now):
        promises = self._promises
        if self._serves(name, station, now):
            return False
        if name not in promises.radios:
            return True
        controller = promises.controllers[name]
        is_late = controller.awake_at(station) <= now
        unheard = promises.troubled_at > controller.woken_at(station) - 2 * promises.hold_seconds
        return not (is_late and unheard) and not promises.radios[name].is_excused(station)

    def ways(self, name, station, now):
        """Yield the other operators that carry the station, for each entry by which it is."""
        promises = self._promises
        woken_at = min(now, promises.controllers[name].woken_at(station))
        excuses = [each for each in self._excuses if woken_at <= each.deadline]
        for state in promises.recent_states(name):
            short = promises.to_carry(state, name).get(station)
            if short is None:
                continue
            short, owners = dict(short), set()
            for host, radios in promises.hosts(state, name).items():
                listed = self._carried_by(host, radios, excuses, now)
                for group in short if listed is None else short.keys() & listed.keys():
                    short[group] -= math.inf if listed is None else listed[group]
                    owners.add(host[0])
            if max(short.values(), default=0) < 1e-6:
                yield owners - {name}

    def _carried_by(self, host, radios, excuses, now):
        """Return None for a liar's station, for which nobody can answer."""
        owner = host[0]
        if owner not in self._promises.controllers:
            return None
        serves = all(self._serves(owner, radio, now) for radio in radios)
        listed = self._listed.get(host, {}) if serves else {}
        for excuse in excuses:
            if excuse.host == host and (serves or (excuse.serving or set()) >= radios):
                listed = excuse.listed | Counter(listed)
        return listed

    def _serves(self, name, radio, now):
        if radios := self._promises.radios.get(name):
            return radios.state(radio) == "serving"
        return self._promises.controllers[name].awake_at(radio) <= now + 1e-9
