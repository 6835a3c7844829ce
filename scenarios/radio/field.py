"""Every station's signal on the ground around one home station.

The home station is the one whose sleep is being considered. Signals are in mW. Those of stations
near the home are computed point by point. Those of stations far away hardly vary over its
footprint, so they are computed once and added to every point's interference.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from scenarios.radio.propagation import (
    DEFAULTS,
    HANDSET_M,
    NEAREST_M,
    RURAL_GAP_M,
    THERMAL_DBM_PER_HZ,
    Environment,
    Floats,
    Radio,
    path_loss_line,
)

Ints = NDArray[np.intp]

_EARTH_M, _ECCENTRICITY_2 = 6_378_137.0, 6.69437999e-3  # WGS 84
_DB_HZ_PER_MHZ = 60
_HEARD = 128  # of each operator's stations, the nearest; the rest add about 1% to interference
_FEWEST_NEAR = 12  # of those, how many at least are computed point by point
_NEAR = 3.0  # in radii of the footprint; a station beyond adds the same to all its points


def snapped(metres: Floats) -> Floats:
    """Round distances to a sixteenth of a metre, which floats hold exactly.

    A tie is then a tie on every machine, whatever the last digit of its sines and logarithms, so
    all machines derive the same patches.
    """
    return np.round(metres * 16) / 16


def _in_space(positions: Floats) -> tuple[Floats, Floats]:
    """Return each position in metres from the Earth's centre, and its axes east, north and up."""
    lon, lat = np.radians(positions).T
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    radius = _EARTH_M / np.sqrt(1 - _ECCENTRICITY_2 * np.sin(lat) ** 2)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=1)
    xyz = snapped(radius[:, None] * up * [1, 1, 1 - _ECCENTRICITY_2])
    return xyz, np.stack([east, np.cross(up, east), up], axis=2)


def gaps_m(positions: Floats) -> Floats:
    """Return the distance from each position to the next, which is infinite if it is alone."""
    xyz = _in_space(positions.reshape(-1, 2))[0]
    return np.asarray(cKDTree(xyz).query(xyz, 2)[0])[:, 1]


class _Signals(NamedTuple):
    """Each station's signal. At a squared distance d, it is `at_one_m * d ** -falloff` mW."""

    at_one_m: Floats
    falloff: Floats
    height_2: Floats  # above the handset, squared


class Stations:
    """All the stations, placed in three dimensions so that no map projection distorts them.

    `heard` lists, for each operator that has any, the stations whose signals count.
    """

    def __init__(
        self, positions: Floats, operators: Ints, radios: Sequence[Radio], heard: Sequence[Ints]
    ) -> None:
        self.xyz, self.axes = _in_space(positions)
        self.operators, self.radios = operators, radios
        self.bandwidth_mhz = np.array([radio.bandwidth_mhz for radio in radios])
        self._trees = [(own, cKDTree(self.xyz[own])) for own in heard]
        self.signals = {ground: _signals(ground, radios) for ground in DEFAULTS}

    def nearest(self, home: int) -> list[tuple[Floats, Ints]]:
        """Return, for each operator, the distances to its nearest stations and those stations."""
        found = []
        for own, tree in self._trees:
            metres, places = tree.query(self.xyz[home], min(_HEARD, len(own)))
            found.append((np.atleast_1d(metres), own[np.atleast_1d(places)]))
        return found


def _signals(ground: Environment, radios: Sequence[Radio]) -> _Signals:
    height_m = np.array([each.height_m or DEFAULTS[ground]["height_m"] for each in radios])
    ghz = np.array([each.frequency_ghz or DEFAULTS[ground]["frequency_ghz"] for each in radios])
    loss_db, slope = path_loss_line(ground, height_m, ghz)
    sent_dbm = np.array([each.power_dbm + each.gain_dbi for each in radios])
    return _Signals(10 ** ((sent_dbm - loss_db) / 10), slope / 20, (height_m - HANDSET_M) ** 2)


class Field:
    """The signals around one home station, at points given in metres east and north of it.

    The home's environment, urban or rural, decides the path loss of every signal here.
    """

    def __init__(self, stations: Stations, home: int) -> None:
        self._stations, self.home, self.radio = stations, home, stations.radios[home]
        self._axes = stations.axes[home]
        # For each operator, the distances and indices of its other stations; home's comes first.
        self._neighbours: list[tuple[Floats, Ints]] = []
        for metres, found in stations.nearest(home):
            is_own = stations.operators[found[0]] == stations.operators[home]
            others = metres[found != home], found[found != home]
            self._neighbours.insert(0 if is_own else len(self._neighbours), others)
        gap_m = self._neighbours[0][0].min(initial=np.inf)
        ground = self.radio.environment or ("rural" if gap_m > RURAL_GAP_M else "urban")
        self._signals = stations.signals[ground]
        indoor_db = self.radio.indoor_loss_db
        indoor_db = DEFAULTS[ground]["indoor_loss_db"] if indoor_db is None else indoor_db
        # Walls weaken every signal alike, which is the same as more noise.
        floor_dbm = THERMAL_DBM_PER_HZ + _DB_HZ_PER_MHZ + self.radio.noise_figure_db + indoor_db
        self._noise_per_mhz = 10 ** (floor_dbm / 10)
        self.min_sinr = 10 ** (self.radio.min_sinr_db / 10)

    @property
    def range_m(self) -> float:
        """How far the home station would reach if it were alone."""
        at_one_m, falloff, _ = (each[self.home] for each in self._signals)
        noise = self._noise_per_mhz * self.radio.bandwidth_mhz
        return float((at_one_m / (noise * self.min_sinr)) ** (0.5 / falloff))

    def home_sinr(self, points: Floats, radius_m: float) -> Floats:
        """Return home's SINR at each point, or 0 where another of its operator's is stronger."""
        own = self._mw(points, np.array([self.home]))[0]
        _, others, far = self._received(points, *self._neighbours[0], radius_m)
        noise = self._noise_per_mhz * self.radio.bandwidth_mhz
        sinr = own / (others.sum(axis=0) + far + noise)
        return np.where(own >= others.max(axis=0, initial=0), sinr, 0)

    def stand_in_sinr(self, points: Floats, radius_m: float) -> dict[int, tuple[Ints, Floats]]:
        """Return, by operator, the stations that reach some point, and their SINR at each.

        The home station is asleep, so it does not interfere.
        """
        found = {}
        for neighbours in self._neighbours:
            near, mw, far = self._received(points, *neighbours, radius_m)
            noise = self._noise_per_mhz * self._stations.bandwidth_mhz[near, None]
            if len(near):
                sinr = mw / (mw.sum(axis=0) - mw + (far + noise))
                useful = sinr.max(axis=1) >= self.min_sinr
                if useful.any():
                    found[int(self._stations.operators[near[0]])] = near[useful], sinr[useful]
        return found

    def _received(
        self, points: Floats, metres: Floats, found: Ints, radius_m: float
    ) -> tuple[Ints, Floats, float]:
        """Return the stations nearby, their signal at each point, and the sum of those beyond."""
        count = max(_FEWEST_NEAR, int(np.searchsorted(metres, _NEAR * radius_m)))
        at_one_m, falloff, height_2 = (each[found[count:]] for each in self._signals)
        far = float((at_one_m * (metres[count:] ** 2 + height_2) ** -falloff).sum())
        return found[:count], self._mw(points, found[:count]), far

    def _mw(self, points: Floats, found: Ints) -> Floats:
        """Return each station's signal at each point. Most time goes here, so it works in place."""
        offsets = self._stations.xyz[found] - self._stations.xyz[self.home]
        x, y, below = snapped(offsets @ self._axes).T[:, :, None]
        at_one_m, falloff, height_2 = (each[found, None] for each in self._signals)
        mw: Floats = np.square(x - points[0])
        mw += np.square(y - points[1])
        mw += below**2  # a station on the far side of the Earth is not overhead
        np.maximum(mw, NEAREST_M**2, out=mw)
        mw += height_2
        np.log(mw, out=mw)
        mw *= -falloff
        np.exp(mw, out=mw)
        mw *= at_one_m
        return mw
