"""The network model just as it is written, in code that shares nothing with the product's MILP."""

import itertools
import random

import highspy
import numpy as np
from scipy.optimize import linprog

from shared.network_model.cut import MAX_AREA_SIZE
from shared.network_model.network import Network, Patch, StandIn, Station
from shared.network_model.schedule import NetworkOperator


def random_market(seed, size=7, count=3, *, alike=False, area_size=MAX_AREA_SIZE):
    """A network and its operators. With `alike`, figures repeat, so that plans tie."""
    rng = random.Random(seed)

    def figure(low, high):
        return low if alike else rng.uniform(low, high)

    def patches(home):
        shares = [rng.uniform(0.2, 1) for _ in range(rng.choice((0, 1, 2, 2, 3)))]
        others = [j for j in range(size) if j != home]
        return tuple(
            Patch(
                share / sum(shares),
                tuple(StandIn(j, figure(1, 2.5)) for j in rng.sample(others, rng.randint(1, 4))),
            )
            for share in shares
        )

    owners = sorted(i % count for i in range(size))
    stations = tuple(
        Station(
            k,
            f"s{i}",
            figure(0.6, 1),
            figure(0.3, 0.6),
            figure(0.1, 0.5),
            figure(0.6, 1),
            patches(i),
        )
        for i, k in enumerate(owners)
    )
    operators = [
        NetworkOperator(
            f"no{k + 1}",
            tuple(rng.choice((0, 0.1, figure(0.1, 0.5), figure(0.1, 1))) for o in owners if o == k),
            kept_on=(0,) if rng.random() < 0.2 else (),
            price_per_kwh=0.2 if alike else rng.choice((0.1, 0.2, 0.3, 0, -0.05)),
            coalition_cost_per_hour=0.01,
        )
        for k in range(count)
    ]
    return Network(tuple(each.name for each in operators), stations, area_size), operators


class Plain:
    """One coalition's problem over some stations. Columns are each b, and then each z."""

    def __init__(self, network, operators, coalition, among=None, patches=None):
        patches = patches or [each.patches_in(coalition) for each in network.stations]
        loads = [load for each in operators for load in each.loads]
        kept = {network.owned[k][s] for k, each in enumerate(operators) for s in each.kept_on}
        among = range(len(loads)) if among is None else among
        self.stations = [i for i in among if coalition >> network.stations[i].operator & 1]
        b = {i: column for column, i in enumerate(self.stations)}
        self.costs, self.lower, self.rows, self.fixed = [], [], [], 0.0
        capacity, per_load = {}, {}
        for i in self.stations:
            s = network.stations[i]
            price = operators[s.operator].price_per_kwh
            self.costs.append(price * (s.static_kw + s.load_kw * loads[i] - s.sleep_kw))
            self.lower.append(int(i in kept or not patches[i]))
            self.fixed += price * s.sleep_kw
            capacity[i], per_load[i] = (
                {b[i]: loads[i] - max(s.max_load, loads[i])},
                price * s.load_kw,
            )
        for i in self.stations:
            for share, stand_ins in patches[i]:
                covered = {b[i]: 1}
                for j, factor in (each for each in stand_ins if each[0] in b):
                    z = len(self.costs)
                    covered[z], capacity[j][z] = 1, loads[i] * share * factor
                    self.costs.append(per_load[j] * capacity[j][z])
                    self.lower.append(0)
                    self.rows.append(({z: 1, b[j]: -1}, -np.inf, 0))
                self.rows.append((covered, 1, 1))
        self.rows += [(terms, -np.inf, 0) for terms in capacity.values()]

    def bills(self):
        """By brute force: the least bill for each feasible set of sleeping stations."""
        matrix = np.zeros((len(self.rows), len(self.costs)))
        for row, (terms, _, _) in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        equal, size = np.array([low == 1 for _, low, _ in self.rows]), len(self.stations)
        found = {}
        for on in itertools.product(*(range(low, 2) for low in self.lower[:size])):
            bounds = [(each, each) for each in on] + [(0, 1)] * (len(self.costs) - size)
            rows = matrix[~equal], np.zeros((~equal).sum()), matrix[equal], np.ones(equal.sum())
            result = linprog(self.costs, *rows, bounds)
            if result.success:
                asleep = frozenset(i for i, runs in zip(self.stations, on, strict=True) if not runs)
                found[asleep] = result.fun + self.fixed
        return found

    def model(self):
        """For HiGHS's own MIP solver, with its default settings but one thread and no gap."""
        highs = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
            highs.setOptionValue(option, value)
        count, size = len(self.costs), len(self.stations)
        highs.addCols(count, self.costs, self.lower, [1] * count, 0, [], [], [])
        for terms, low, high in self.rows:
            highs.addRow(low, high, len(terms), list(terms), list(terms.values()))
        highs.changeColsIntegrality(size, range(size), [highspy.HighsVarType.kInteger] * size)
        highs.changeObjectiveOffset(self.fixed)
        return highs
