"""Limiting a fixed plan to a number of sites that lie together, and to few hosts.

The candidates are the sites that sleep in the plan with no limit. Each forms a group with its
nearest others. Of the tightest groups, those that saved the most are planned again by themselves,
and the best is kept. Its hosts are then thinned out.
"""

from collections.abc import Callable, Hashable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from scenarios import Scenario
from scenarios.scenario import listed_stations
from scenarios.sites.earth import great_circle_km, to_cartesian_km
from shared.game.coalitions import Coalition, members
from shared.network_model.fixed_plan import FixedPlan, FixedPlanner
from shared.network_model.levels import Flags, Floats, Ints
from shared.network_model.network import Network

# A group is tight if its radius is within this factor of the least, or among this share of radii.
_WIDER = 1.25
_TIGHTEST_SHARE = 0.25
_GROUPS_TRIED = 3  # by their saving, and as many by what the partner adds to it
_SAVING_KEPT = 0.95  # what must be left of the saving after thinning out the hosts
_HOST_FEES = (1, 0.3, 0.1, 0.03, 0.001)  # as shares of the mean saving of a sleeping station


def site_numbers(scenario: Scenario, network: Network) -> Ints:
    """Return a number for each station, which one operator's sectors at one mast share."""
    numbers: dict[Hashable, int] = {}
    keys = (
        (station.operator, entry.site or station.position or station.name)
        for station, entry in zip(network.stations, listed_stations(scenario), strict=True)
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)


def limited_plan(
    planner: FixedPlanner,
    coalition: Coalition,
    site_of: Ints,
    most_sites: int,
    merit: Callable[[FixedPlan], tuple[bool, float]],
) -> FixedPlan:
    """Return a plan in which stations sleep at no more than this many sites.

    Of the plans for several groups of sites, the one of the greatest `merit` is taken. A merit
    says whether the partner pays, and then how much the plan is worth.
    """
    plan = planner.plan(coalition)
    candidates = np.unique(site_of[plan.asleep])
    if len(candidates) > most_sites:
        gains = np.bincount(site_of, plan.gains).astype(float)[candidates]
        network = planner.arrays.network
        radii, groups = _nearest(network, coalition, site_of, candidates, gains, most_sites)
        widest = max(_WIDER * radii.min(), np.quantile(radii, _TIGHTEST_SHARE, method="lower"))
        tight = np.unique(np.sort(groups[radii <= widest]), axis=0)
        # The groups that save the most may be those that would also sleep with no partner.
        alone = sum(planner.plan(1 << k).gains for k in members(coalition))
        tried: set[int] = set()
        for by_site in gains, np.bincount(site_of, plan.gains - alone)[candidates]:
            tried |= set(np.argsort(-by_site[tight].sum(axis=1), kind="stable")[:_GROUPS_TRIED])
        allowed = (np.isin(site_of, candidates[tight[each]]) for each in sorted(tried))
        plan = max((planner.plan(coalition, each) for each in allowed), key=merit)
    thinned = _with_few_hosts(planner, plan)
    still_pays = merit(thinned)[0] >= merit(plan)[0]
    return thinned if still_pays else plan


def spread_km(network: Network, stations: Flags) -> float | None:
    """Return the greatest distance between two of these stations, if all have a position."""
    positions = {network.stations[i].position for i in np.flatnonzero(stations)}
    if not positions or None in positions:
        return None
    points = to_cartesian_km(np.array(list(positions)))
    return great_circle_km(max(np.linalg.norm(points - each, axis=1).max() for each in points))


def _with_few_hosts(planner: FixedPlanner, plan: FixedPlan) -> FixedPlan:
    """Return the plan under the highest fee for a host that keeps nearly all of the saving."""
    if plan.saving <= 0:
        return plan
    for share in _HOST_FEES:
        thinned = planner.with_fewer_hosts(plan, share * plan.saving / int(plan.asleep.sum()))
        if thinned.saving >= _SAVING_KEPT * plan.saving:
            return thinned if thinned.hosts.sum() < plan.hosts.sum() else plan
    return plan


def _nearest(
    network: Network,
    coalition: Coalition,
    site_of: Ints,
    candidates: Ints,
    gains: Floats,
    count: int,
) -> tuple[Floats, Ints]:
    """Return for each candidate the radius of its group, and the group as places in `candidates`.

    Distance is in km if every candidate has a position. Otherwise it is in links, and of equally
    distant sites those that gain more come first.
    """
    _, first_stations = np.unique(site_of, return_index=True)
    positions = [network.stations[i].position for i in first_stations[candidates]]
    if None not in positions:
        points = to_cartesian_km(np.array(positions))
        distances, nearest = KDTree(points).query(points, list(range(1, count + 1)))
        if count == 1:  # of two sites at one mast, the tree might offer only one
            nearest = np.arange(len(points))[:, None]
        return np.asarray(distances)[:, -1], np.asarray(nearest)
    links = [
        (site_of[i], site_of[stand_in.station])
        for i, station in enumerate(network.stations)
        for patch in station.patches_in(coalition)
        for stand_in in patch.stand_ins
        if all(coalition >> network.stations[j].operator & 1 for j in (i, stand_in.station))
    ]
    shape = len(first_stations), len(first_stations)
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape).tocsr()
    radii, groups = [], []
    for site in candidates:
        hops = dijkstra(graph, directed=False, indices=site, unweighted=True)[candidates]
        groups.append(np.lexsort((-gains, hops))[:count])
        radii.append(hops[groups[-1][-1]])
    return np.array(radii), np.array(groups)
