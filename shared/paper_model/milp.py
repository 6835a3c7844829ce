"""The paper's MILP: which stations run, and how many users of each group attach to each.

The paper has variables for each user. Users of one group are interchangeable, so here they are
counted. For station i and group g, the columns are:

    on[i]           0 or 1   whether the station runs
    attached[g][i]  whole    the users of the group on the station
    served[g][i]    real     the rate that they get together, in units of one user's full rate
    short           real     the Mbps by which they fall below their service floor, if any

The rows say that every user in reach is attached, and only to a running station; that no more is
served than is attached; that a station's rates fit its capacity; and that each zone which must stay
covered has a running station.

The objectives are taken in order. The shortfall below the floors comes first, and is then held at
its least. Money comes second: energy, plus the revenue lost on rates that are not served. A plan
has a third objective, which is to keep users on their own operator's stations.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from shared.errors import SolverError
from shared.highs import Highs, Program, Terms
from shared.paper_model.problem import (
    Assignment,
    CoalitionProblem,
    Cost,
    at_stake,
    cost_of,
    is_feasible,
    obvious_assignment,
    tolerance,
)

MEMO_SIZE = 20_000
_NUDGE = 1e-6  # what moving a user weighs, beside an ordinary cost
_IMPRECISE = "HiGHS proved no optimum: the figures are too far apart in size"
_WIDEST = 1e7  # of rates and capacities; past it, one row of shortfalls loses the small ones
_SLIVER = 1e-3  # a smaller remainder is not worth a cut


class Home(NamedTuple):
    """One operator's part in a problem: which stations are its own, and its users."""

    sites: range
    users: tuple[int, ...]  # of each group


class _Model(Program):
    """The paper's MILP by group. Coverage, sleep power and floors only add rows and terms."""

    def __init__(self, problem: CoalitionProblem) -> None:
        super().__init__()
        self.problem = problem
        self.on = [self.column(1) for _ in problem.sites]
        self.attached: list[dict[int, int]] = [{} for _ in problem.groups]  # by group, then site
        self.served: list[dict[int, int]] = [{} for _ in problem.groups]  # in users' worth
        self.money: dict[int, float] = {}
        self.shortfall: dict[int, float] = {}
        # What the two leave out: the floors of users out of reach, and the cost of doing nothing.
        self.fixed = Cost(
            sum(
                users * group.floor_mbps
                for group, users in zip(problem.groups, problem.users, strict=True)
                if group.floor_mbps and not any(group.zone in site.zones for site in problem.sites)
            ),
            at_stake(problem).per_hour + sum(site.sleep_cost for site in problem.sites),
        )
        for i, (site, on) in enumerate(zip(problem.sites, self.on, strict=True)):
            self.money[on] = site.on_cost - site.sleep_cost
            capacity = {on: -site.capacity_mbps}
            for g, (group, users) in enumerate(zip(problem.groups, problem.users, strict=True)):
                if not users or group.zone not in site.zones:
                    continue
                attached = self.attached[g][i] = self.column(users)
                served = self.served[g][i] = self.column(users)
                self.money[attached] = site.user_cost
                self.money[served] = -group.revenue_per_hour
                capacity[served] = group.rate_mbps
                self.row({served: 1, attached: -1}, upper=0)
                self.row({attached: 1, on: -users}, upper=0)
                if group.floor_mbps:
                    short = self.column(users * group.floor_mbps)
                    self.shortfall[short] = 1
                    floor = {served: group.rate_mbps, short: 1, attached: -group.floor_mbps}
                    self.row(floor, lower=0)
            self.row(capacity, upper=0)
        for columns, users in zip(self.attached, problem.users, strict=True):
            if columns:
                self.row(dict.fromkeys(columns.values(), 1), lower=users, upper=users)
        for zone in problem.keep_covered:
            sites = zip(self.on, problem.sites, strict=True)
            if covering := {on: 1 for on, site in sites if zone in site.zones}:
                self.row(covering, lower=1)
        self._add_cuts()
        self._require_whole()

    def _add_cuts(self) -> None:
        """Add rounding cuts, which keep every whole answer and make most relaxations whole."""
        sites, groups, users, _ = self.problem
        present = [g for g, columns in enumerate(self.served) if columns]
        for g in present:
            for i, served in self.served[g].items():
                # Once `fit` users are on a station, the next one gets only `part` of its rate.
                fit, part = divmod(sites[i].capacity_mbps / groups[g].rate_mbps, 1)
                if fit < users[g] and _SLIVER < part < 1 - _SLIVER:
                    cut = {served: 1, self.attached[g][i]: -part, self.on[i]: fit * (part - 1)}
                    self.row(cut, upper=0)
        zones = dict.fromkeys(groups[g].zone for g in present)
        by_zone = [[g for g in present if groups[g].zone == zone] for zone in zones]
        for chosen in by_zone if len(by_zone) < 2 else [present, *by_zone]:
            # Demand fills `full` of the largest station, and `rest` is lost without one more.
            reach = {i: sites[i].capacity_mbps for g in chosen for i in self.served[g]}
            demand = sum(users[g] * groups[g].rate_mbps for g in chosen)
            full, rest = divmod(demand, max(reach.values()))
            if full and rest > _SLIVER:
                cut = {y: groups[g].rate_mbps for g in chosen for y in self.served[g].values()}
                cut |= {self.on[i]: -min(rest, mbps) for i, mbps in reach.items()}
                self.row(cut, upper=demand - rest * (full + 1))

    def _require_whole(self) -> None:
        """Branch on what matters most first: stations, then the users of the highest rate.

        A fraction only moves on to the next of several like columns, so their total comes first.
        """
        groups = self.problem.groups
        self.whole += [*self._total(self.on), *self.on]
        alike: dict[tuple[float, int], list[int]] = {}
        for group, columns in zip(groups, self.attached, strict=True):
            for i, column in columns.items():
                alike.setdefault((-group.rate_mbps, i), []).append(column)
        ordered = [alike[key] for key in sorted(alike)]
        for like in ordered:
            self.whole += self._total(like) or like
        for like in ordered:
            if len(like) > 1:
                self.whole += like

    def _total(self, columns: list[int]) -> list[int]:
        """Return a list of one new column that holds the sum, or an empty list for one term."""
        if len(columns) < 2:
            return []
        total = self.column(sum(self.upper[each] for each in columns))
        self.row(dict.fromkeys(columns, 1) | {total: -1}, lower=0, upper=0)
        return [total]

    @property
    def unit(self) -> float:
        """The size of an ordinary cost. One absurdly dear station must not drown the others."""
        revenue = max((group.revenue_per_hour for group in self.problem.groups), default=0.0)
        return max(revenue, min(1.0, max(map(abs, self.money.values()), default=0.0))) or 1.0

    def minimise(
        self, highs: Highs, objective: Terms, unit: float = 1.0
    ) -> tuple[Assignment, Cost]:
        """Return the best assignment, priced from its whole numbers and checked against HiGHS."""
        values = highs.minimise(self, objective, unit)
        assignment = Assignment(
            tuple([values[on] > 0.5 for on in self.on]),
            tuple(
                tuple([round(values[each[i]]) if i in each else 0 for each in self.attached])
                for i in range(len(self.on))
            ),
        )
        cost = cost_of(self.problem, assignment)
        claimed = Cost(
            self.fixed.shortfall_mbps + sum([values[c] for c in self.shortfall]),
            self.fixed.per_hour + sum([values[c] * each for c, each in self.money.items()]),
        )
        if not is_feasible(self.problem, assignment) or _exceeds(self.problem, cost, claimed):
            raise SolverError(_IMPRECISE)
        return assignment, cost

    def hold_shortfall(self, least: Cost) -> None:
        """Add a row that keeps the shortfall below the service floors at its least."""
        sites, groups, _, _ = self.problem
        rates = [groups[g].rate_mbps for g, columns in enumerate(self.attached) if columns]
        if max(rates) > _WIDEST * min(*rates, *(site.capacity_mbps for site in sites)):
            raise SolverError(_IMPRECISE)
        self.row(self.shortfall, upper=least.shortfall_mbps - self.fixed.shortfall_mbps)

    def hold_money(self, least: Cost) -> None:
        """Add a row that keeps the cost in money within the tolerance of its least."""
        most = least.per_hour + tolerance(self.problem, least).per_hour / 2 - self.fixed.per_hour
        unit = self.unit
        self.row({c: each / unit for c, each in self.money.items()}, upper=most / unit)

    def moves(self, homes: Sequence[Home]) -> Terms:
        """Return an objective that keeps users at home, then prefers fewer and earlier stations."""
        objective = {on: (1 + i) / (1 + len(self.on)) ** 2 for i, on in enumerate(self.on)}
        for home in homes:
            for attached, users in zip(self.attached, home.users, strict=True):
                if users and (own := [i for i in home.sites if i in attached]):
                    staying = self.column(users)
                    objective[staying] = -1
                    self.row({staying: 1} | {attached[i]: -1 for i in own}, upper=0)
                    self.row({staying: 1} | {self.on[i]: -users for i in own}, upper=0)
        return objective


class Solver:
    """HiGHS with a bounded memo. Each agent, and each study, has its own.

    While HiGHS works, a true answer from `stop` raises `OutOfTimeError`; the memo stays sound.
    """

    def __init__(
        self, memo_size: int = MEMO_SIZE, stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.solves = 0
        self._highs = Highs(stop)
        self.least_cost = lru_cache(memo_size)(self._least_cost)
        self.assignment = lru_cache(memo_size // 10)(self._assignment)

    def _least_cost(self, problem: CoalitionProblem) -> Cost:
        self.solves += 1
        if assignment := obvious_assignment(problem):
            return cost_of(problem, assignment)
        model = _Model(problem)
        if model.shortfall:
            model.hold_shortfall(model.minimise(self._highs, model.shortfall)[1])
        return model.minimise(self._highs, model.money, model.unit)[1]

    def _assignment(self, problem: CoalitionProblem, homes: tuple[Home, ...]) -> Assignment:
        """Return, of the assignments of least cost, one that moves the fewest users from home."""
        if len(problem.sites) < 2 and (only := obvious_assignment(problem)):
            return only
        least = self.least_cost(problem._replace(sites=tuple(sorted(problem.sites))))
        self.solves += 1
        model = _Model(problem)
        if model.shortfall:
            model.hold_shortfall(least)
        # A nudge towards home is far quicker than a row that holds the cost, and is as good
        # whenever the cost comes out least all the same.
        nudged, unit = dict(model.money), model.unit
        for column, weight in (moves := model.moves(homes)).items():
            nudged[column] = nudged.get(column, 0.0) + _NUDGE * unit * weight
        assignment, cost = model.minimise(self._highs, nudged, unit)
        if _exceeds(problem, cost, least):
            model.hold_money(least)
            assignment, cost = model.minimise(self._highs, moves)
        if _exceeds(problem, cost, least) or _exceeds(problem, least, cost):
            raise SolverError(_IMPRECISE)
        return assignment


def _exceeds(problem: CoalitionProblem, cost: Cost, bound: Cost) -> bool:
    """Return whether either part of a cost is above the bound by more than the tolerance."""
    mbps, money = tolerance(problem, bound)
    return (
        cost.shortfall_mbps > bound.shortfall_mbps + mbps or cost.per_hour > bound.per_hour + money
    )
