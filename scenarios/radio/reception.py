"""What handsets receive on a station's footprint, before it sleeps and under a plan.

The points and signals are those that the station's patches were derived from, and are computed
once. A slot then only says which stations run. Patches assume that all but the home station
interfere, so that they hold in any plan. Here the plan is known, so sleeping stations are silent.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scenarios.radio.field import Field, Flags, Ints, Stations
from scenarios.radio.patches import Footprint, patch_of_points
from scenarios.radio.propagation import Floats
from shared.game.coalitions import Coalition


class Reception(NamedTuple):
    """A sleeping station's users in one slot. A point has an element for each of its hosts."""

    points: Ints
    parts: Floats  # of the point's users
    servers: Ints  # the station that serves them, or else the host that fails to reach them
    is_served: Flags
    rsrp_dbm: Floats
    sinr: Floats
    # By point of the footprint: whether no running station of the home's own operator reaches it.
    needs_roaming: Flags


class Ground:
    """The footprint of one station, which sleeps in plans of these coalitions."""

    def __init__(
        self,
        stations: Stations,
        field: Field,
        footprint: Footprint,
        coalitions: Iterable[Coalition],
    ) -> None:
        self._field, self._stations = field, stations
        self.home_rsrp_dbm = field.rsrp_dbm(field.home_mw(footprint.points), field.home)
        self._patch_of = patch_of_points(stations, field, footprint, coalitions)
        self._heard = list(field.heard(footprint.points, footprint.radius_m).values())
        # Each near station has a row in these:
        self._near = np.concatenate([each.near for each in self._heard])
        self._mw = np.concatenate([each.mw for each in self._heard])
        self._is_in_front = np.ones(self._mw.shape, dtype=bool)
        self._row = {station: row for row, station in enumerate(self._near.tolist())}
        for each in self._heard:
            rows = [self._row[station] for station in each.near.tolist()]
            self._is_in_front[rows] &= ~each.is_behind.reshape(len(rows), -1)
        self._operators = stations.operators[self._near]
        self._is_own = self._operators == stations.operators[field.home]

    def reception(
        self, running: Flags, coalition: Coalition, links: Iterable[tuple[int, int, float]]
    ) -> Reception:
        """Return what the users get, given each link's patch, its host, and its part of the patch.

        A host need not reach the last few points of its patch. Users there take the best running
        station that they may use: any of their own operator's, or a partner's that takes guests.
        """
        sinr = self._sinr(running)
        reaches = (sinr >= self._field.min_sinr) & self._is_in_front
        patches, hosts, parts = zip(*links, strict=True)
        link, points = np.nonzero(self._patch_of[coalition] == np.array(patches)[:, None])
        rows = np.array([self._row[host] for host in hosts])[link]
        is_served = reaches[rows, points]
        if len(missed := np.flatnonzero(~is_served)):
            is_member = np.array([coalition >> k & 1 for k in self._operators.tolist()], dtype=bool)
            may_serve = self._is_own | (is_member & self._stations.shares[self._near])
            usable = (sinr * reaches * may_serve[:, None])[:, points[missed]]
            is_served[missed] = usable.any(axis=0)
            rows[missed] = np.where(is_served[missed], usable.argmax(axis=0), rows[missed])
        servers = self._near[rows]
        return Reception(
            points,
            np.array(parts)[link],
            servers,
            is_served,
            self._field.rsrp_dbm(self._mw[rows, points], servers),
            sinr[rows, points],
            needs_roaming=~reaches[self._is_own].any(axis=0),
        )

    def _sinr(self, running: Flags) -> Floats:
        """Return each near station's SINR at each point, which is 0 if it sleeps."""
        by_operator = []
        for heard in self._heard:
            mw = heard.mw * running[heard.near, None]
            floor = heard.far_mw @ running[heard.far] + heard.noise
            by_operator.append(mw / (mw.sum(axis=0) - mw + floor))
        return np.concatenate(by_operator)
