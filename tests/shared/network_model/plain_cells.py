"""The model of stations with cells just as it is written, sharing no code with the product's."""

import itertools
import random
from dataclasses import replace

import highspy
import numpy as np
from scipy.optimize import linprog

from shared.network_model.network import Cell
from tests.shared.network_model.plain import random_market


def random_cells(seed, size=5, count=2, *, most_cells=3, most_load=0.5, **options):
    """A network whose stations have cells, and its operators."""
    network, operators = random_market(seed, size, count, **options)
    rng, stations = random.Random(seed), []
    for station in network.stations:
        cells = tuple(
            Cell(
                f"{station.name}-{c}",
                rng.choice((10, 20, 20, 80) if c else (10, 20)),
                rng.uniform(0.2, 0.4),
                rng.uniform(0.1, 0.3),
                rng.uniform(0.02, 0.2),
            )
            for c in range(rng.randint(1, most_cells))
        )
        stations.append(replace(station, cells=cells))
    levels = (0, 0.03, 0.1, 0.2, most_load)
    for k, own in enumerate(network.owned):
        tops = [top for i in own for top in [rng.choice(levels)] * len(stations[i].cells)]
        operators[k] = replace(operators[k], loads=tuple(t * rng.uniform(0.3, 1) for t in tops))
    return replace(network, stations=tuple(stations)), operators


def levels_of(station, loads, may_sleep):
    """Return the station's load and, by allowed level above 0: kW, kW per guest load and room."""
    cells = station.cells
    w = [each.bandwidth_mhz / sum(c.bandwidth_mhz for c in cells) for each in cells]
    load, found = sum(a * b for a, b in zip(w, loads, strict=True)), {}
    for m in range(1, len(cells) + 1):
        if m == len(cells) or (may_sleep and load <= station.max_load * sum(w[:m]) + 1e-9):
            slope = sum(each.load_kw for each in cells[:m]) / sum(w[:m])
            kw = sum(cells[c].static_kw + cells[c].load_kw * loads[c] for c in range(m))
            kw += sum(cells[c].sleep_kw + slope * w[c] * loads[c] for c in range(m, len(cells)))
            room = min(w[0] * (station.max_load - loads[0]), station.max_load * sum(w[:m]) - load)
            found[m] = kw, slope, max(0, room)
    return load, found


class PlainCells:
    """One coalition's problem over some stations. Each level has a binary and a guest load."""

    def __init__(self, network, operators, coalition, among=None, patches=None):
        patches = patches or [each.patches_in(coalition) for each in network.stations]
        given = {}
        for operator, own in zip(operators, network.owned, strict=True):
            loads = iter(operator.loads)
            for s, i in enumerate(own):
                cell_loads = list(itertools.islice(loads, len(network.stations[i].cells)))
                given[i] = cell_loads, s not in operator.kept_on, operator.price_per_kwh
        among = range(len(given)) if among is None else among
        self.stations = [i for i in among if coalition >> network.stations[i].operator & 1]
        self.costs, self.rows, self.level_columns = [], [], {}
        guests, load = {}, {}
        for i in self.stations:
            station, (cell_loads, may_sleep, price) = network.stations[i], given[i]
            load[i], levels = levels_of(station, cell_loads, may_sleep)
            columns, guests[i] = {}, {}
            if may_sleep and patches[i]:
                columns[0] = self._column(price * sum(each.sleep_kw for each in station.cells))
            for m, (kw, slope, room) in levels.items():
                columns[m], g = self._column(price * kw), self._column(price * slope)
                guests[i][g] = -1
                self.rows.append(({g: 1, columns[m]: -room}, -np.inf, 0))
            self.rows.append((dict.fromkeys(columns.values(), 1), 1, 1))
            self.level_columns[i] = columns
        for i in (i for i in self.stations if 0 in self.level_columns[i]):
            for share, stand_ins in patches[i]:
                covered = {self.level_columns[i][0]: -1}
                for j, factor in (each for each in stand_ins if each[0] in guests):
                    z = self._column(0)
                    covered[z], guests[j][z] = 1, load[i] * share * factor
                    if 0 in self.level_columns[j]:
                        self.rows.append(({z: 1, self.level_columns[j][0]: 1}, -np.inf, 1))
                self.rows.append((covered, 0, 0))
        self.rows += [(terms, 0, 0) for terms in guests.values()]

    def _column(self, cost):
        self.costs.append(cost)
        return len(self.costs) - 1

    def bills(self):
        """By brute force: the least bill for each feasible choice of every station's level."""
        matrix = np.zeros((len(self.rows), len(self.costs)))
        for row, (terms, _, _) in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        equal = np.array([low == high for _, low, high in self.rows])
        limits = np.array([high for _, _, high in self.rows])
        rows, found = (matrix[~equal], limits[~equal], matrix[equal], limits[equal]), {}
        for levels in itertools.product(*self.level_columns.values()):
            bounds = [(0, 1)] * len(self.costs)
            for level, columns in zip(levels, self.level_columns.values(), strict=True):
                bounds[columns[level]] = 1, 1
            if (result := linprog(self.costs, *rows, bounds)).success:
                found[levels] = result.fun
        return found

    def model(self):
        """For HiGHS's own MIP solver, with its default settings but one thread and no gap."""
        highs = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
            highs.setOptionValue(option, value)
        count = len(self.costs)
        highs.addCols(count, self.costs, [0] * count, [1] * count, 0, [], [], [])
        for terms, low, high in self.rows:
            highs.addRow(low, high, len(terms), list(terms), list(terms.values()))
        whole = [column for each in self.level_columns.values() for column in each.values()]
        highs.changeColsIntegrality(len(whole), whole, [highspy.HighsVarType.kInteger] * len(whole))
        return highs
