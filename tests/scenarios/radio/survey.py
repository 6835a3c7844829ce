"""The coverage promise, checked point by point. It shares no code with the patch builder.

It projects the sites onto a plane, throws random points, and adds up every station's signal.
"""

import numpy as np
import pyproj
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack


def loss_db(ground_m, rural):
    height, ghz = (35, 0.8) if rural else (25, 1.8)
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
    """Of a network with the default radio settings."""

    def __init__(self, network, seed=0):
        lon, lat = np.array([each.position for each in network.stations]).T
        plane = pyproj.Proj(proj="aeqd", lon_0=lon.mean(), lat_0=lat.mean(), ellps="WGS84")
        self.places = np.array(plane(lon, lat)).T
        self.owners = np.array([each.operator for each in network.stations])
        self.rng = np.random.default_rng(seed)

    def sinr(self, points, home, without=None):
        """By point and station, on the home station's ground."""
        own = np.flatnonzero(self.owners == self.owners[home])
        gaps = np.hypot(*(self.places[own[own != home]] - self.places[home]).T)
        rural = gaps.min(initial=np.inf) > 2000
        metres = np.linalg.norm(points[:, None] - self.places, axis=2)
        mw = 10 ** ((46 + 15 - (10 if rural else 20) - loss_db(metres, rural)) / 10)
        if without is not None:
            mw[:, without] = 0
        total = np.array(
            [mw[:, self.owners == k].sum(axis=1) for k in range(self.owners.max() + 1)]
        )
        return mw / (total[self.owners].T - mw + 10 ** ((-174 + 10 * np.log10(20e6) + 9) / 10))

    def footprint(self, home, count=400):
        """Random points in it, and the home station's SINR at each."""
        half_m, own = 8000.0, np.flatnonzero(self.owners == self.owners[home])
        while True:
            points = self.places[home] + self.rng.uniform(-half_m, half_m, (4 * count, 2))
            sinr = self.sinr(points, home)
            inside = (own[sinr[:, own].argmax(axis=1)] == home) & (sinr[:, home] >= 10**-0.6)
            extent = np.abs(points[inside] - self.places[home]).max(initial=0)
            if extent > half_m / 2:
                return points[inside], sinr[inside, home]
            half_m /= 1.5

    def check(self, on, loads, max_load=0.8):
        """Each sleeper's share of ground in reach, and how full the hosts must get at least.

        The second is the least factor on every host's room with which all the traffic fits.
        """
        reached, columns = {}, []
        for home in np.flatnonzero(~on):
            points, own_sinr = self.footprint(home)
            sinr = self.sinr(points, home, without=home) * on
            reached[home] = (sinr.max(axis=1) >= 10**-0.6).mean()
            demand = loads[home] / (1 / _rate(own_sinr)).sum()
            for p, j in zip(*np.nonzero(sinr >= 10**-0.6), strict=True):
                columns.append(((home, p), j, demand / _rate(sinr[p, j])))
        return reached, _least_fill(columns, np.maximum(max_load - loads, 0))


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
