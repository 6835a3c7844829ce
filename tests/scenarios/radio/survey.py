"""The coverage promise, checked point by point. It shares no code with the patch builder.

It projects the sites onto a plane, throws random points, and adds up every station's signal. Where
stations have cells, each signal is computed at the frequency of the station being judged.
"""

import numpy as np
import pyproj
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack

MIN_SINR = 10**-0.6


def loss_db(ground_m, rural, ghz):
    height = 35 if rural else 25
    metres = np.hypot(np.maximum(ground_m, 10), height - 1.5)
    if not rural:
        return 13.54 + 39.08 * np.log10(metres) + 20 * np.log10(ghz)
    return (
        161.04
        - 7.1 * np.log10(20)
        + 7.5 * np.log10(5)
        - (24.37 - 3.7 * (5 / height) ** 2) * np.log10(height)
        + (43.42 - 3.1 * np.log10(height)) * (np.log10(metres) - 3)
        + 20 * np.log10(ghz)
        - (3.2 * np.log10(11.75 * 1.5) ** 2 - 4.97)
    )


class Survey:
    """Of a network with the default radio settings, apart from its cells and azimuths."""

    def __init__(self, network, seed=0):
        stations = network.stations
        lon, lat = np.array([each.position for each in stations]).T
        plane = pyproj.Proj(proj="aeqd", lon_0=lon.mean(), lat_0=lat.mean(), ellps="WGS84")
        self.places = np.array(plane(lon, lat)).T
        self.owners = np.array([each.operator for each in stations])
        self.ghz = np.array([s.cells[0].frequency_ghz if s.cells else 0 for s in stations])
        self.coverage_mhz = np.array(
            [s.cells[0].bandwidth_mhz if s.cells else 20 for s in stations]
        )
        self.whole_mhz = np.array([sum(c.bandwidth_mhz for c in s.cells) or 20 for s in stations])
        self.is_sector = np.array([each.azimuth_deg is not None for each in stations])
        azimuths = np.radians([each.azimuth_deg or 0 for each in stations])
        self.facing = np.array([np.sin(azimuths), np.cos(azimuths)]).T
        self.rng = np.random.default_rng(seed)

    def signals(self, points, home, without=None):
        """By point and station, on the home station's ground: the SINR, strength and angle."""
        own = np.flatnonzero(self.owners == self.owners[home])
        gaps = np.hypot(*(self.places[own] - self.places[home]).T)
        rural = gaps[gaps > 0].min(initial=np.inf) > 2000
        towards = points[:, None] - self.places
        metres = np.linalg.norm(towards, axis=2)
        cosine = ((towards * self.facing).sum(axis=2) / metres).clip(-1, 1)
        angle = np.degrees(np.arccos(cosine)) * self.is_sector
        sent_dbm = 46 + 15 - (10 if rural else 20) - np.minimum(12 * (angle / 65) ** 2, 20)
        noise = 10 ** ((-174 + 10 * np.log10(1e6 * self.coverage_mhz) + 9) / 10)
        sinr = np.zeros(metres.shape)
        for ghz in np.unique(self.ghz):
            mw = 10 ** ((sent_dbm - loss_db(metres, rural, ghz or (0.8 if rural else 1.8))) / 10)
            if without is not None:
                mw[:, without] = 0
            total = np.array([mw[:, self.owners == k].sum(axis=1) for k in np.unique(self.owners)])
            sinr[:, self.ghz == ghz] = (mw / (total[self.owners].T - mw + noise))[
                :, self.ghz == ghz
            ]
        return sinr, mw, angle

    def footprint(self, home, count=400):
        """Random points in it, and the home station's SINR at each."""
        half_m, own = 8000.0, np.flatnonzero(self.owners == self.owners[home])
        tries = count * (12 if self.is_sector[home] else 4)
        while True:
            points = self.places[home] + self.rng.uniform(-half_m, half_m, (tries, 2))
            sinr, mw, _ = self.signals(points, home)
            inside = (mw[:, home] >= mw[:, own].max(axis=1)) & (sinr[:, home] >= MIN_SINR)
            extent = np.abs(points[inside] - self.places[home]).max(initial=0)
            if extent > half_m / 2:
                return points[inside], sinr[inside, home]
            half_m /= 1.5

    def check(self, on, loads, room=None):
        """Each sleeper's share of ground in reach, and how full the hosts must get at least.

        The second is the least factor on every host's `room` with which all the traffic fits.
        """
        reached, columns = {}, []
        for home in np.flatnonzero(~on):
            points, own_sinr = self.footprint(home)
            sinr, _, angle = self.signals(points, home, without=home)
            sinr *= on & (angle <= 90)
            reached[home] = (sinr.max(axis=1) >= MIN_SINR).mean()
            demand_mbps = loads[home] * self.whole_mhz[home] / (1 / _rate(own_sinr)).sum()
            for p, j in zip(*np.nonzero(sinr >= MIN_SINR), strict=True):
                columns.append(((home, p), j, demand_mbps / self.whole_mhz[j] / _rate(sinr[p, j])))
        return reached, _least_fill(columns, np.maximum(0.8 - loads, 0) if room is None else room)


def _rate(sinr):
    return np.minimum(0.6 * np.log2(1 + sinr), 4.4)


def _least_fill(columns, room):
    points = {point: row for row, point in enumerate(dict.fromkeys(c[0] for c in columns))}
    order = range(len(columns))
    served = coo_array(([1] * len(columns), ([points[c[0]] for c in columns], order)))
    carried = coo_array(
        ([c[2] for c in columns], ([c[1] for c in columns], order)), (len(room), len(columns))
    )
    return linprog(
        [0] * len(columns) + [1],
        hstack([carried, coo_array(-room[:, None])]),
        np.zeros(len(room)),
        hstack([served, coo_array((len(points), 1))]),
        np.ones(len(points)),
    ).fun
