"""The model by brute force: slow, and plain enough to trust. It shares no code with `shared/`.

Operators are read only through their fields, and a coalition is a tuple of them.
"""

from functools import cache
from itertools import combinations, product
from math import factorial, prod

import numpy as np
from scipy.optimize import LinearConstraint, milp


def is_nash_stable(operators, partition, largest=64):
    """Whether, under Shapley payoffs, nobody gains by a shift. The partition holds names."""
    by_name = {operator.name: operator for operator in operators}
    assert sorted(name for names in partition for name in names) == sorted(by_name)
    coalitions = [frozenset(by_name[name] for name in names) for names in partition]
    epsilon = 1e-7 * max(1, revenue(operators))
    return not any(
        shapley(target | {mover}, mover) > shapley(home, mover) + epsilon
        for home in coalitions
        for mover in home
        for target in [frozenset(), *coalitions]
        if target != home and len(target) < largest
    )


def partitions(items):
    if not items:
        yield []
        return
    first, *rest = items
    for others in partitions(rest):
        yield [[first], *others]
        for place, joined in enumerate(others):
            yield [[first, *joined], *others[:place], *others[place + 1 :]]


def shapley(coalition, member):
    """The textbook sum over the subsets that the member could join."""
    others, n = coalition - {member}, len(coalition)
    return sum(
        factorial(size)
        * factorial(n - size - 1)
        / factorial(n)
        * (value(frozenset(rest) | {member}) - value(frozenset(rest)))
        for size in range(n)
        for rest in combinations(others, size)
    )


def revenue(operators):
    return sum(each.users * each.revenue_per_hour for op in operators for each in op.demand)


@cache
def value(coalition):
    """By trying everything; where that is too much, by the paper's MILP."""
    operators = sorted(coalition, key=lambda operator: operator.name)
    few = prod(users + 1 for users in kinds(operators).values()) <= 150
    cost = least_cost(operators)[1] if few else per_user_cost(operators)
    fees = sum(op.coalition_cost_per_hour for op in operators) if len(operators) > 1 else 0
    return revenue(operators) - cost - fees


def kinds(operators):
    """Users counted by zone, rate, revenue and floor."""
    counts = {}
    for each in (each for operator in operators for each in operator.demand):
        kind = each.zone, each.rate_mbps, each.revenue_per_hour, each.min_rate_share
        counts[kind] = counts.get(kind, 0) + each.users
    return counts


def covers(station, zone):
    return not zone or station.covers is None or zone in station.covers


def serve(capacity, users):
    """The Mbps of floors met and the money earned, when one station carries these users."""
    users = sorted(users, key=lambda user: -user[2] / user[1])
    met = earned = 0
    for is_floor in (True, False):
        for _, rate, pays, floor in users:
            given = min(capacity, rate * (floor if is_floor else 1 - floor))
            capacity -= given
            met += given * is_floor
            earned += pays * given / rate
    return met, earned


def least_cost(operators, keep_covered=()):
    """The least (floor shortfall, cost, users moved), trying every load on every station.

    Operators' stations are taken in turn, keeping the best way to each set of users still waiting.
    """
    counts = kinds(operators)
    stations = [s for op in operators for i, s in enumerate(op.stations) if i not in op.down]
    reached = [any(covers(station, kind[0]) for station in stations) for kind in counts]
    waiting = tuple(n * ok for n, ok in zip(counts.values(), reached, strict=True))
    dark = frozenset(z for z in keep_covered if any(covers(each, z) for each in stations))
    floors = sum(n * rate * floor for (_, rate, _, floor), n in counts.items())
    best = {(waiting, dark): (floors, revenue(operators), 0)}
    for operator in operators:
        own = [kinds([operator]).get(kind, 0) for kind in counts]
        ways = _ways(operator, list(counts), waiting, dark)
        before, best = best, {}
        for ((left, unlit), so_far), ((taken, lit), more) in product(before.items(), ways.items()):
            if all(t <= n for t, n in zip(taken, left, strict=True)):
                rest = tuple(n - t for t, n in zip(taken, left, strict=True))
                moved = sum(max(0, n - t) for n, t in zip(own, taken, strict=True))
                _offer(best, (rest, unlit - lit), so_far, (*more, moved))
    shortfall, cost, moved = best[(0,) * len(counts), frozenset()]
    return shortfall, cost, moved - (sum(counts.values()) - sum(waiting))


def _ways(operator, user_kinds, waiting, zones):
    """For each set of users that one operator's stations could carry: the least it adds."""
    best = {((0,) * len(waiting), frozenset()): (0, 0)}
    for place, station in enumerate(operator.stations):
        before, best = best, {}
        for (taken, lit), so_far in before.items():
            if place in operator.down:
                _offer(best, (taken, lit), so_far, (0, operator.price_per_kwh * station.static_kw))
                continue
            if place not in operator.kept_on:
                _offer(best, (taken, lit), so_far, (0, operator.price_per_kwh * station.sleep_kw))
            lit = lit | {zone for zone in zones if covers(station, zone)}
            room = [
                range((n - t) * covers(station, kind[0]) + 1)
                for kind, n, t in zip(user_kinds, waiting, taken, strict=True)
            ]
            for load in product(*room):
                users = [kind for kind, n in zip(user_kinds, load, strict=True) for _ in range(n)]
                met, earned = serve(station.capacity_mbps, users)
                kw = station.static_kw + station.per_user_kw * len(users)
                total = tuple(t + n for t, n in zip(taken, load, strict=True))
                _offer(best, (total, lit), so_far, (-met, operator.price_per_kwh * kw - earned))
    return best


def _offer(best, key, so_far, more):
    def rank(score):
        return [round(figure, 9) for figure in score]

    score = tuple(a + b for a, b in zip(so_far, more, strict=True))
    if key not in best or rank(score) < rank(best[key]):
        best[key] = score


def per_user_cost(operators):
    """The paper's MILP as printed, on SciPy's copy of HiGHS. It knows none of the extensions."""
    stations = [(op.price_per_kwh, station) for op in operators for station in op.stations]
    users = [each for op in operators for each in op.demand for _ in range(each.users)]
    assert all(not s.sleep_kw and s.covers is None for _, s in stations)
    assert not any(user.min_rate_share for user in users)
    size = len(stations) * (1 + 2 * len(users))
    on = np.arange(len(stations))
    attached, rate = np.arange(len(stations), size).reshape(2, len(stations), len(users))
    costs, whole, upper = np.zeros(size), np.ones(size), np.ones(size)
    rows = []

    def row(low, high, *terms):
        coefficients = np.zeros(size)
        for columns, weight in terms:
            coefficients[columns] = weight
        rows.append((coefficients, low, high))

    for i, (price, station) in enumerate(stations):
        costs[on[i]], costs[attached[i]] = price * station.static_kw, price * station.per_user_kw
        whole[rate[i]], upper[rate[i]] = 0, np.inf
        row(0, station.capacity_mbps, (rate[i], 1))
        row(-np.inf, 0, (attached[i], 1), (on[i], -len(users)))
        for j, user in enumerate(users):
            costs[rate[i, j]] = -user.revenue_per_hour / user.rate_mbps
            row(-np.inf, 0, (rate[i, j], 1), (attached[i, j], -user.rate_mbps))
    for j in range(len(users)):
        row(1, 1, (attached[:, j], 1))
    found = milp(
        1e4 * costs,
        integrality=whole,
        bounds=(0, upper),
        constraints=LinearConstraint(*map(np.array, zip(*rows, strict=True))),
        options={"mip_rel_gap": 0},
    )
    assert found.success, found.message
    return revenue(operators) + found.fun / 1e4
