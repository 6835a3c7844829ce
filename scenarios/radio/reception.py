"""What handsets receive on a station's footprint, before it sleeps and under a plan.

The points and signals are those that the station's patches were derived from, and are computed
once. A slot then only says how busy each station is.

Patches assume that every other station interferes at full power, so that they hold in any plan.
Here the plan is known, and two SINRs are used:

- Whether a station reaches a point is judged with the running stations at full power.
- A user's SINR and speed are judged with each station interfering as much as it is busy. At full
  power, a nearly idle station would seem to free the air by sleeping, and sharing would look better
  than it is.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.radio.field import Field, Flags, Ints, Stations
from scenarios.radio.patches import Footprint, patch_of_points
from scenarios.radio.propagation import Floats, spectral_efficiency
from scenarios.radio.sites import Site
from shared.game.coalitions import Coalition

# An idle LTE cell with two antennas sends reference signals on 16 of each 168 resource elements.
_IDLE_POWER = 0.1


class Usage(NamedTuple):
    """How all the stations are used in one slot."""

    running: Flags
    busy: Floats  # by station: the share of its running bandwidth that is in use
    spare_mhz: Floats  # by station and cell: bandwidth that runs and is not in use

    def power(self, stations: Ints) -> Floats:
        """Return the share of its full power that each of these stations sends on average."""
        return self.running[stations] * (_IDLE_POWER + (1 - _IDLE_POWER) * self.busy[stations])


class Service(NamedTuple):
    """What some users get. Signal and SINR are those of their station's coverage cell."""

    rsrp_dbm: Floats
    sinr: Floats
    speed_mbps: Floats


class Reception(NamedTuple):
    """A sleeping station's users in one slot. A point has an element for each of its hosts."""

    points: Ints
    parts: Floats  # of the point's users
    is_served: Flags  # or else they have no speed, and the signal of the host that misses them
    before: Service
    after: Service
    # By point of the footprint: whether no running station of the home's own operator reaches it.
    needs_roaming: Flags


def band_noise(sites: Mapping[str, Sequence[Site]]) -> Floats:
    """Return, by station and cell, how many times the coverage cell's noise the cell meets.

    A cell's signals are taken as those of the coverage cell, with the further path loss of its
    frequency counted as noise, as in `field.py`.
    """
    listed = [site for own in sites.values() for site in own]
    ratios = np.ones((len(listed), max(len(site.cells) or 1 for site in listed)))
    for row, site in zip(ratios, listed, strict=True):
        noise = [cell.bandwidth_mhz * (cell.frequency_ghz or 1) ** 2 for cell in site.cells]
        row[: len(noise)] = [each / noise[0] for each in noise]
    return ratios


class Ground:
    """The footprint of one station, which sleeps in plans of these coalitions."""

    def __init__(
        self,
        stations: Stations,
        noise_by_band: Floats,  # what `band_noise` gives
        field: Field,
        footprint: Footprint,
        coalitions: Iterable[Coalition],
    ) -> None:
        self._stations, self._noise_by_band, self._field = stations, noise_by_band, field
        self._home_mw = field.home_mw(footprint.points)
        self._patch_of = patch_of_points(stations, field, footprint, coalitions)
        self._heard = field.heard(footprint.points, footprint.radius_m)
        # Each near station has a row in these:
        heard = self._heard.values()
        self._near = np.concatenate([each.near for each in heard])
        self._mw = np.concatenate([each.mw for each in heard])
        self._is_behind = np.concatenate(
            [np.broadcast_to(e.is_behind.reshape(len(e.near), -1), e.mw.shape) for e in heard]
        )
        self._operators = stations.operators[self._near]
        self._is_own = self._operators == stations.operators[field.home]
        self._row = {station: row for row, station in enumerate(self._near.tolist())}

    def reception(
        self,
        before: Usage,
        after: Usage,
        coalition: Coalition,
        links: Iterable[tuple[int, int, float]],
    ) -> Reception:
        """Return what the users get, given each link's patch, its host, and its part of the patch.

        A host need not reach the last few points of its patch. Users there take the best running
        station that they may use: any of their own operator's, or a partner's that takes guests.
        """
        reach = self._reach(after.running)
        patches, hosts, parts = zip(*links, strict=True)
        link, points = np.nonzero(self._patch_of[coalition] == np.array(patches)[:, None])
        rows = np.array([self._row[host] for host in hosts])[link]
        is_served = reach[rows, points] > 0
        if len(missed := np.flatnonzero(~is_served)):
            is_member = np.array([coalition >> k & 1 for k in self._operators.tolist()], dtype=bool)
            may_serve = self._is_own | (is_member & self._stations.shares[self._near])
            usable = reach[:, points[missed]] * may_serve[:, None]
            is_served[missed] = usable.any(axis=0)
            rows[missed] = np.where(is_served[missed], usable.argmax(axis=0), rows[missed])
        servers, mw = self._near[rows], self._mw[rows, points]
        interference = self._total_mw(after, servers, points) - mw * after.power(servers)
        hosted = self._service(after, servers, mw, interference)
        home = np.full(len(points), self._field.home)
        return Reception(
            points,
            np.array(parts)[link],
            is_served,
            self._service(
                before, home, self._home_mw[points], self._total_mw(before, home, points)
            ),
            hosted._replace(speed_mbps=hosted.speed_mbps * is_served),
            needs_roaming=~reach[self._is_own].any(axis=0),
        )

    def _reach(self, running: Flags) -> Floats:
        """Return each near station's SINR at full power at each point that it reaches, or 0."""
        by_operator = []
        for heard in self._heard.values():
            mw = heard.mw * running[heard.near, None]
            floor = heard.far_mw @ running[heard.far] + heard.noise
            by_operator.append(mw / (mw.sum(axis=0) - mw + floor))
        sinr = np.concatenate(by_operator)
        return np.where((sinr >= self._field.min_sinr) & ~self._is_behind, sinr, 0)

    def _total_mw(self, usage: Usage, servers: Ints, points: Ints) -> Floats:
        """Return the power at each point from all stations of its server's operator, but home."""
        total = np.zeros(len(points))
        for operator, heard in self._heard.items():
            mw = usage.power(heard.near) @ heard.mw + usage.power(heard.far) @ heard.far_mw
            total += mw[points] * (self._stations.operators[servers] == operator)
        return total

    def _service(self, usage: Usage, servers: Ints, mw: Floats, interference: Floats) -> Service:
        """Return what users get from these servers. Each band that reaches them adds its speed."""
        noise = self._field.noise(servers)[:, None] * self._noise_by_band[servers]
        sinr = mw[:, None] / (interference[:, None] + noise)  # by user and cell
        rates = spectral_efficiency(sinr) * (sinr >= self._field.min_sinr)
        speed_mbps = (rates * usage.spare_mhz[servers]).sum(axis=1)
        return Service(self._field.rsrp_dbm(mw, servers), sinr[:, 0], speed_mbps)
