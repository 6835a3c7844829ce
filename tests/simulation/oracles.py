"""What a ledger state means under each cost model, worked out apart from the product."""

import math
from functools import cache
from itertools import permutations

from tests.shared import naive
from tests.shared.network_model.plain import Plain
from tests.shared.network_model.plain_cells import PlainCells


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
    highs = plain(
        network, operators, coalition, None, _patches_after_cut(network, coalition)
    ).model()
    highs.run()
    fees = sum(each.coalition_cost_per_hour for each in members) if members[1:] else 0
    return -highs.getObjectiveValue() - fees


def _cell_count(network, name):
    return sum(len(station.cells) or 1 for station in network.stations_of(name))


_shapley = cache(naive.shapley)


def _home(state, name):
    return next(each for each in zip(state.partition, state.plans, strict=True) if name in each[0])
