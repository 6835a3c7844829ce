"""What a ledger state means under each cost model, worked out apart from the product."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import permutations

from tests.shared import naive
from tests.shared.network_model.plain import Plain
from tests.shared.network_model.plain_cells import PlainCells


def oracle_of(roster):
    network = getattr(roster.model, "network", None)
    return NetworkOracle(network) if network else PaperOracle(roster.names)


class PaperOracle:
    def __init__(self, names):
        self.names = names

    def running(self, state, name):
        """The running stations of the operator's coalition, with the guests on each."""
        coalition, plan = _home(state, name)
        members = [state.declarations[member].operator for member in coalition if plan]
        stations = [(each.name, station.name) for each in members for station in each.stations]
        return {
            station: {(self.names[each.operator], each.users) for each in planned.attached}
            for station, planned in zip(stations, plan, strict=True)
            if planned.on
        }

    def to_carry(self, state, name):
        """For each own station, what others must carry if it does not serve: all its users."""
        users = Counter()
        for station in _home(state, name)[1]:
            users += {
                name: sum(e.users for e in station.attached if self.names[e.operator] == name)
            }
        return {station.name: users for station in state.declarations[name].operator.stations}

    def payoff(self, state, name, home):
        operators = {member: state.declarations[member].operator for member in home}
        return _shapley(frozenset(operators.values()), operators[name])


class NetworkOracle:
    def __init__(self, network):
        self.network = network

    def running(self, state, name):
        """Besides the stations, each carrier that runs is listed as (station, carrier)."""
        (coalition, plan), network = _home(state, name), self.network
        labels = [(network.operators[each.operator], each.name) for each in network.stations]
        running = {label: set() for label in labels if label[0] in coalition}
        members = sum(1 << network.operators.index(each) for each in coalition)
        patches = _patches_after_cut(network, members)
        areas, levels = network.areas(members) | network.unlinked(members), {}
        for each in plan:
            area = areas[each.area]
            levels |= zip(area, each.levels, strict=False)
            links = [
                (i, p, j)
                for i in area
                for p, patch in enumerate(
                    patches[i], network.stations[i].first_patch_number(members)
                )
                for j, _ in patch.stand_ins
            ]
            for i, p, j in map(links.__getitem__, each.links):
                running[labels[j]].add((*labels[i], p))
            for place in each.asleep:
                del running[labels[area[place]]]
        for i, (owner, station) in enumerate(labels):
            if (owner, station) in running:
                for cell in network.stations[i].cells[: levels.get(i)]:
                    running |= {(owner, (station, c)): set() for c in cell.carriers or [cell.name]}
        return running

    def to_carry(self, state, name):
        """For each own station that sleeps, the whole of each patch. A plan has none carried
        for a station that is down.
        """
        network, running = self.network, self.running(state, name)
        members = sum(1 << network.operators.index(each) for each in _home(state, name)[0])
        patches, wholes = _patches_after_cut(network, members), {}
        for place, i in enumerate(network.owned[network.operators.index(name)]):
            station, first = network.stations[i], network.stations[i].first_patch_number(members)
            if place in state.declarations[name].operator.down:
                wholes[station.name] = {}
            elif (name, station.name) not in running:
                numbers = range(first, first + len(patches[i]))
                wholes[station.name] = {(name, station.name, p): 1 for p in numbers}
        return wholes

    def payoff(self, state, name, home):
        def value(members):
            return self._value(tuple(state.declarations[n].operator for n in sorted(members)))

        before = [order[: order.index(name)] for order in permutations(home)]
        return sum(value((*each, name)) - value(each) for each in before) / math.factorial(
            len(home)
        )

    def _value(self, members):
        return _network_value(self.network, members) if members else 0.0


@cache
def _patches_after_cut(network, coalition):
    return network.patches_after_cut(coalition)


@cache
def _network_value(network, members):
    given = {each.name: each for each in members}
    operators = [
        given.get(name) or type(members[0])(name, (0,) * _cell_count(network, name))
        for name in network.operators
    ]
    coalition = sum(1 << network.operators.index(name) for name in given)
    plain = PlainCells if network.has_cells else Plain
    # A station that is down hosts nobody. It is priced as running, and its stand-ins run too.
    down = {own[s] for own, each in zip(network.owned, operators, strict=True) for s in each.down}
    patches = [
        [(share, [each for each in stand_ins if each[0] not in down]) for share, stand_ins in own]
        for own in _patches_after_cut(network, coalition)
    ]
    lost = [patch for i in down for patch in network.stations[i].patches_in(coalition)]
    run = down | {j for patch in lost for j, _ in patch.stand_ins}
    operators = [
        replace(each, down=(), kept_on=(*each.kept_on, *(s for s, i in enumerate(own) if i in run)))
        for own, each in zip(network.owned, operators, strict=True)
    ]
    highs = plain(network, operators, coalition, None, patches).model()
    highs.run()
    fees = sum(each.coalition_cost_per_hour for each in members) if members[1:] else 0
    return -highs.getObjectiveValue() - fees


def _cell_count(network, name):
    return sum(len(station.cells) or 1 for station in network.stations_of(name))


_shapley = cache(naive.shapley)


def _home(state, name):
    return next(each for each in zip(state.partition, state.plans, strict=True) if name in each[0])
