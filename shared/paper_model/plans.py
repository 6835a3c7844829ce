"""A coalition's plan: which stations run, and whose users each one carries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shared.game.coalitions import Coalition, members
from shared.paper_model.market import Market
from shared.paper_model.milp import Home
from shared.paper_model.operators import Count, Operator
from shared.paper_model.problem import Assignment, cost_of, is_feasible, tolerance


class Attachment(NamedTuple):
    """A number of one operator's users, from one of its demands, on a station."""

    operator: int  # whose subscribers they are
    demand: int  # their place in that operator's demand
    users: Count


@dataclass(frozen=True, slots=True)
class StationPlan:
    """Whether one station runs, and the users that are attached to it."""

    on: bool
    attached: tuple[Attachment, ...] = ()


Plan = tuple[StationPlan, ...]
"""One for each station of a coalition, in the order of its members and then of their stations."""


def owners(operators: Sequence[Operator], coalition: Coalition) -> list[tuple[int, int]]:
    """Return for each place in a plan the operator, and which of its stations it is."""
    return [(i, s) for i in members(coalition) for s in range(len(operators[i].stations))]


def make_plan(market: Market, coalition: Coalition) -> Plan:
    """Return a plan of least cost that moves the fewest users off their own operator's stations.

    The solver places users by group, whoever their operator is. Each station's places are then
    given to its owner's users first, and to guests after that.
    """
    homes, first = [], 0
    for i in members(coalition):
        homes.append(Home(range(first, first + len(market.sites[i])), tuple(market.users[i])))
        first += len(market.sites[i])
    assignment = market.solver.assignment(market.problem(coalition), tuple(homes))

    room = [list(attached) for attached in assignment.attached]
    waiting = _declared_users(market, coalition)
    seated: list[list[Attachment]] = [[] for _ in room]
    places = owners(market.operators, coalition)
    for own_only in (True, False):
        for place, (owner, _) in enumerate(places):
            for (i, d), users in waiting.items():
                g = market.group_index[i][d]
                if (i == owner or not own_only) and (taken := min(users, room[place][g])):
                    seated[place].append(Attachment(i, d, taken))
                    room[place][g] -= taken
                    waiting[i, d] -= taken
    return tuple(
        StationPlan(on or market.operators[i].must_run(s), tuple(each))
        for (i, s), on, each in zip(places, assignment.on, seated, strict=True)
    )


def users_by_group(market: Market, station: StationPlan) -> tuple[int, ...]:
    """Return how many users of each of the market's groups are attached to a station."""
    users = [0] * len(market.groups)
    for each in station.attached:
        users[market.group_index[each.operator][each.demand]] += each.users
    return tuple(users)


def plan_fault(market: Market, coalition: Coalition, plan: Plan) -> str | None:
    """Return why another solver's plan is not feasible and optimal, or None if it is."""
    problem = market.problem(coalition)
    if len(plan) != len(problem.sites) or not all(isinstance(each, StationPlan) for each in plan):
        return "the plan does not list the coalition's stations"
    for (i, s), station in zip(owners(market.operators, coalition), plan, strict=True):
        if not station.on and market.operators[i].must_run(s):
            return "the plan puts a station to sleep that must run"
    waiting = _declared_users(market, coalition)
    for station in plan:
        for i, d, users in station.attached:
            if not 0 < users <= waiting.get((i, d), 0):
                return "the plan attaches users that no member declared"
            waiting[i, d] -= users
    assignment = Assignment(
        tuple(station.on for station in plan),
        tuple(users_by_group(market, station) for station in plan),
    )
    if not is_feasible(problem, assignment):
        return "the plan leaves users or a zone without a running station"
    cost, least = cost_of(problem, assignment), market.least_cost(coalition)
    # The two solvers may each be off by the tolerance.
    mbps, money = (2 * each for each in tolerance(problem, least))
    if cost.shortfall_mbps > least.shortfall_mbps + mbps:
        return "the plan falls further below a service floor than it must"
    if abs(cost.per_hour - least.per_hour) > money:
        return f"the plan costs {cost.per_hour:.6f} an hour; the optimum is {least.per_hour:.6f}"
    return None


def _declared_users(market: Market, coalition: Coalition) -> dict[tuple[int, int], int]:
    """Return the members' numbers of users, by operator and place in its demand."""
    return {
        (i, d): demand.users
        for i in members(coalition)
        for d, demand in enumerate(market.operators[i].demand)
    }
