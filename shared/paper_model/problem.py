"""A coalition's cost problem, stripped of names so that equal problems are solved once.

Three conditions of live operators are put as prices and reach, so the MILP needs no rows for them:

- A station that must run costs as much asleep as on. A plan then switches it on for free.
- A station that is down must run, and reaches no zone.
- An operator whose load is unknown has its users and its stations in zones of its own.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from shared.paper_model.operators import Demand, Operator


class PricedStation(NamedTuple):
    """A station with its power turned into costs per hour, at its owner's price."""

    on_cost: float
    user_cost: float
    sleep_cost: float
    capacity_mbps: float
    zones: tuple[str, ...]  # those it reaches, of the zones that matter


class Group(NamedTuple):
    """Users who are interchangeable in the MILP, whoever their operator is."""

    zone: str
    rate_mbps: float
    revenue_per_hour: float
    floor_mbps: float


class CoalitionProblem(NamedTuple):
    """All that a coalition's least cost depends on. It is the key of the solver's memo."""

    sites: tuple[PricedStation, ...]
    groups: tuple[Group, ...]
    users: tuple[int, ...]  # of each group
    keep_covered: tuple[str, ...]


class Assignment(NamedTuple):
    """An answer to a problem. The users' rates follow from it, by `share_capacity`."""

    on: tuple[bool, ...]
    attached: tuple[tuple[int, ...], ...]  # users, by site and then by group


class Cost(NamedTuple):
    """What an assignment is judged by: first the shortfall below service floors, then money."""

    shortfall_mbps: float
    per_hour: float  # energy and penalties


def group_of(demand: Demand, owner: Operator) -> Group:
    floor_mbps = demand.min_rate_share * demand.rate_mbps
    zone = _zone_for(owner, demand.zone)
    return Group(zone, demand.rate_mbps, demand.revenue_per_hour, floor_mbps)


def priced(owner: Operator, place: int, zones: Iterable[str]) -> PricedStation:
    """Return a station at its owner's price, with those of the zones that it reaches."""
    station, price = owner.stations[place], owner.price_per_kwh
    reached = () if place in owner.down else filter(station.reaches, zones)
    return PricedStation(
        price * station.static_kw,
        price * station.per_user_kw,
        price * (station.static_kw if owner.must_run(place) else station.sleep_kw),
        station.capacity_mbps,
        tuple(_zone_for(owner, zone) for zone in reached),
    )


def _zone_for(owner: Operator, zone: str) -> str:
    return f"{owner.name}\n{zone}" if owner.unmeasured else zone


def obvious_assignment(problem: CoalitionProblem) -> Assignment | None:
    """Return the best assignment if it can be seen without a solver, or else None.

    That is so with one station, or when the first has room for everybody and no other beats it
    in any cost or in reach: some station must run, and a second could only add to the cost.
    """
    if not problem.sites:
        return Assignment((), ())
    first, *others = problem.sites
    attached, mbps = [], 0.0
    for group, users in zip(problem.groups, problem.users, strict=True):
        attached.append(users if group.zone in first.zones else 0)
        mbps += attached[-1] * group.rate_mbps
    waking = first.on_cost - first.sleep_cost
    if not all(
        mbps <= first.capacity_mbps
        and 0 <= waking <= other.on_cost - other.sleep_cost
        and first.user_cost <= other.user_cost
        and set(first.zones).issuperset(other.zones)
        for other in others
    ):
        return None
    on = any(attached) or waking < 0 or any(zone in first.zones for zone in problem.keep_covered)
    nobody = (0,) * len(attached)
    return Assignment((on, *[False] * len(others)), (tuple(attached), *[nobody] * len(others)))


def share_capacity(
    capacity_mbps: float, groups: Sequence[Group], attached: Sequence[int]
) -> list[float]:
    """Return the best total rate for each group on one station.

    Service floors are met first, and the rest follows. In both rounds the groups that pay most
    for each Mbps come first.
    """
    order = sorted(
        (g for g, users in enumerate(attached) if users),
        key=lambda g: (-groups[g].revenue_per_hour / groups[g].rate_mbps, groups[g]),
    )
    rates = [0.0] * len(groups)
    left = capacity_mbps
    for g in order:
        rates[g] = min(left, attached[g] * groups[g].floor_mbps)
        left -= rates[g]
    for g in order:
        more = min(left, attached[g] * groups[g].rate_mbps - rates[g])
        rates[g] += more
        left -= more
    return rates


def at_stake(problem: CoalitionProblem) -> Cost:
    """Return the floors and the revenue of all users, which is the cost of serving nobody."""
    floors = revenue = 0.0
    for group, users in zip(problem.groups, problem.users, strict=True):
        floors += group.floor_mbps * users
        revenue += group.revenue_per_hour * users
    return Cost(floors, revenue)


def tolerance(problem: CoalitionProblem, cost: Cost) -> Cost:
    """Return the margin within which two costs are equal: in money, a tenth of the least shift."""
    floors, revenue = at_stake(problem)
    return Cost(1e-6 + 1e-12 * floors, 1e-8 * max(1.0, revenue) + 1e-12 * abs(cost.per_hour))


def cost_of(problem: CoalitionProblem, assignment: Assignment) -> Cost:
    """Price an assignment from its whole numbers, so that no solver tolerance enters a value."""
    shortfall, money = at_stake(problem)
    for site, on, attached in zip(problem.sites, *assignment, strict=True):
        if not on:
            money += site.sleep_cost
            continue
        money += site.on_cost + site.user_cost * sum(attached)
        rates = share_capacity(site.capacity_mbps, problem.groups, attached)
        for group, users, mbps in zip(problem.groups, attached, rates, strict=True):
            money -= group.revenue_per_hour * mbps / group.rate_mbps
            shortfall -= min(mbps, users * group.floor_mbps)
    return Cost(max(0.0, shortfall), money)


def is_feasible(problem: CoalitionProblem, assignment: Assignment) -> bool:
    """Return whether all users in reach are on running stations, and required zones are covered."""
    reached = {zone for site in problem.sites for zone in site.zones}
    live = [site.zones if on else () for site, on in zip(problem.sites, assignment.on, strict=True)]
    for g, (group, users) in enumerate(zip(problem.groups, problem.users, strict=True)):
        column = [attached[g] for attached in assignment.attached]
        if sum(column) != (users if group.zone in reached else 0):
            return False
        if any(n and group.zone not in zones for n, zones in zip(column, live, strict=True)):
            return False
    return all(
        any(zone in zones for zones in live) for zone in problem.keep_covered if zone in reached
    )
