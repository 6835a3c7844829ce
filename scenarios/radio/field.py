"""Every station's signal on the ground around one home station.

The home station is the one whose sleep is being considered. Signals are in mW. Those of stations
near the home are computed point by point. Those of stations far away hardly vary over its
footprint, so they are computed once and added to every point's interference.

Stations with cells interfere as if all used the frequency of the one being judged. Path loss grows
with the square of the frequency, so their signals are all computed at 1 GHz, and each one's noise
is raised by the square of its own frequency instead.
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
    STAND_IN_WITHIN_DEG,
    THERMAL_DBM_PER_HZ,
    Environment,
    Floats,
    Radio,
    antenna_loss_db,
    path_loss_line,
)

Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

_EARTH_M, _ECCENTRICITY_2 = 6_378_137.0, 6.69437999e-3  # WGS 84
_DB_HZ_PER_MHZ = 60
_SUBCARRIERS_PER_MHZ = 60  # LTE's 15 kHz subcarriers fill 90% of a channel
_NEPERS_PER_DB = np.log(10) / 10
_HEARD = 128  # of each operator's stations, the nearest; the rest add about 1% to interference
_FEWEST_NEAR = 12  # of those, how many at least are computed point by point
_NEAR = 3.0  # in radii of the footprint; a station beyond adds the same to all its points
_MORE_FOR_SECTORS = 2  # an operator with sectors counts this many times as many stations


class Transmitters(NamedTuple):
    """All that signals depend on. Each field but the last is by station."""

    positions: Sequence[tuple[float, float]]  # longitude and latitude
    operators: Sequence[int]
    radios: Sequence[Radio]  # of the coverage cell
    azimuths_deg: Sequence[float | None]
    cells_mhz: Sequence[float]  # the bandwidth of all its cells; 0 if it lists none
    shares: Sequence[bool]  # whether it may take guests
    sleeps: Sequence[bool]
    heard: Sequence[Sequence[int]]  # by operator, in a fixed order: those whose signals count


def snapped(figures: Floats) -> Floats:
    """Round metres or degrees to a sixteenth, which floats hold exactly.

    A tie is then a tie on every machine, whatever the last digit of its sines and logarithms, so
    all machines derive the same patches.
    """
    return np.round(figures * 16) / 16


def _in_space(positions: Floats) -> tuple[Floats, Floats]:
    """Return each position in metres from the Earth's centre, and its axes east, north and up."""
    lon, lat = np.radians(positions).T
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    radius = _EARTH_M / np.sqrt(1 - _ECCENTRICITY_2 * np.sin(lat) ** 2)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=1)
    xyz = snapped(radius[:, None] * up * [1, 1, 1 - _ECCENTRICITY_2])
    return xyz, np.stack([east, np.cross(up, east), up], axis=2)


def gaps_m(positions: Floats) -> Floats:
    """Return the distance from each position to the next other one, or else infinity."""
    xyz = _in_space(positions.reshape(-1, 2))[0]
    return np.asarray(cKDTree(np.unique(xyz, axis=0)).query(xyz, 2)[0])[:, 1]


class _Signals(NamedTuple):
    """Each station's signal. At a squared distance d, it is `at_one_m * d ** -falloff` mW."""

    at_one_m: Floats
    falloff: Floats
    height_2: Floats  # above the handset, squared
    noise_mhz: Floats  # its noise is that of this bandwidth


class _Signal(NamedTuple):
    """Some stations' signals, by station and point."""

    mw: Floats
    is_behind: Flags  # only by station, and never true, where none of them is a sector


class Heard(NamedTuple):
    """One operator's stations, as they are heard at some points while the home station sleeps."""

    near: Ints
    mw: Floats  # by near station and point
    is_behind: Flags  # as in `_Signal`
    noise: Floats  # by near station, as a column
    far: Ints
    far_mw: Floats  # by far station, and the same at every point


class Stations:
    """All the stations, placed in three dimensions so that no map projection distorts them."""

    def __init__(self, given: Transmitters) -> None:
        self.xyz, self.axes = _in_space(np.array(given.positions, dtype=float))
        self.operators, self.radios = np.array(given.operators), given.radios
        self.shares = np.array(given.shares)
        self.azimuth_deg = np.array(given.azimuths_deg, dtype=float)  # NaN where it has none
        self.is_sector = ~np.isnan(self.azimuth_deg)
        cells_mhz = np.array(given.cells_mhz)
        self.bandwidth_mhz = np.where(cells_mhz, cells_mhz, [r.bandwidth_mhz for r in self.radios])
        heard = [np.array(own) for own in given.heard if own]
        self._trees = [(own, cKDTree(self.xyz[own])) for own in heard]
        self.count_factor = {
            int(self.operators[own[0]]): _MORE_FOR_SECTORS if self.is_sector[own].any() else 1
            for own in heard
        }
        self.signals = {each: _signals(each, self.radios, cells_mhz > 0) for each in DEFAULTS}

    def nearest(self, home: int) -> list[tuple[Floats, Ints]]:
        """Return, for each operator, the distances to its nearest stations and those stations."""
        found = []
        for (own, tree), factor in zip(self._trees, self.count_factor.values(), strict=True):
            metres, places = tree.query(self.xyz[home], min(_HEARD * factor, len(own)))
            found.append((np.atleast_1d(metres), own[np.atleast_1d(places)]))
        return found


def _signals(ground: Environment, radios: Sequence[Radio], has_cells: Flags) -> _Signals:
    height_m = np.array([each.height_m or DEFAULTS[ground]["height_m"] for each in radios])
    height_m = height_m.clip(HANDSET_M)  # a list may give less, for a station that is not heard
    ghz = np.array([each.frequency_ghz or DEFAULTS[ground]["frequency_ghz"] for each in radios])
    loss_db, slope = path_loss_line(ground, height_m, np.where(has_cells, 1, ghz))
    sent_dbm = np.array([each.power_dbm + each.gain_dbi for each in radios])
    noise_mhz = np.where(has_cells, ghz**2, 1) * [each.bandwidth_mhz for each in radios]
    at_one_m = 10 ** ((sent_dbm - loss_db) / 10)
    return _Signals(at_one_m, slope / 20, (height_m - HANDSET_M) ** 2, noise_mhz)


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
        own_metres = self._neighbours[0][0]
        gap_m = own_metres[own_metres > 0].min(initial=np.inf)  # to another site
        ground = self.radio.environment or ("rural" if gap_m > RURAL_GAP_M else "urban")
        self._signals = stations.signals[ground]
        indoor_db = self.radio.indoor_loss_db
        indoor_db = DEFAULTS[ground]["indoor_loss_db"] if indoor_db is None else indoor_db
        # Walls weaken every signal alike, which is the same as more noise.
        floor_dbm = THERMAL_DBM_PER_HZ + _DB_HZ_PER_MHZ + self.radio.noise_figure_db + indoor_db
        self._noise_per_mhz = 10 ** (floor_dbm / 10)
        self._indoor_db = indoor_db
        self.min_sinr = 10 ** (self.radio.min_sinr_db / 10)

    @property
    def azimuth_deg(self) -> float | None:
        """The home station's azimuth, if it is a sector."""
        stations = self._stations
        return float(stations.azimuth_deg[self.home]) if stations.is_sector[self.home] else None

    @property
    def range_m(self) -> float:
        """How far the home station would reach if it were alone."""
        at_one_m, falloff, _, noise_mhz = (each[self.home] for each in self._signals)
        noise = self._noise_per_mhz * noise_mhz
        return float((at_one_m / (noise * self.min_sinr)) ** (0.5 / falloff))

    def home_mw(self, points: Floats) -> Floats:
        """Return home's signal at each point."""
        mw: Floats = self._signal(points, np.array([self.home])).mw[0]
        return mw

    def noise(self, stations: Ints) -> Floats:
        """Return the noise that each of these stations' signals meets."""
        return self._noise_per_mhz * self._signals.noise_mhz[stations]

    def rsrp_dbm(self, mw: Floats, stations: Ints) -> Floats:
        """Return the power of one subcarrier indoors, given these stations' signals."""
        # Where a signal was computed at 1 GHz, `noise_mhz` also holds the loss of its frequency.
        per_subcarrier = mw / (self._signals.noise_mhz[stations] * _SUBCARRIERS_PER_MHZ)
        dbm: Floats = 10 * np.log10(per_subcarrier) - self._indoor_db
        return dbm

    def may_serve(self, points: Floats) -> Flags:
        """Flag the points that home would serve if only its nearest neighbours interfered."""
        own = self.home_mw(points)
        others = self._signal(points, self._neighbours[0][1][:_FEWEST_NEAR]).mw
        noise = self._noise_per_mhz * self._signals.noise_mhz[self.home]
        is_clear = own >= self.min_sinr * (others.sum(axis=0) + noise)
        served: Flags = is_clear & (own >= others.max(axis=0, initial=0))
        return served

    def home_sinr(self, points: Floats, radius_m: float) -> Floats:
        """Return home's SINR at each point, or 0 where another of its operator's is stronger."""
        own = self.home_mw(points)
        others = self._received(points, *self._neighbours[0], radius_m)
        noise = self._noise_per_mhz * self._signals.noise_mhz[self.home]
        sinr = own / (others.mw.sum(axis=0) + others.far_mw.sum() + noise)
        return np.where(own >= others.mw.max(axis=0, initial=0), sinr, 0)

    def stand_in_sinr(self, points: Floats, radius_m: float) -> dict[int, tuple[Ints, Floats]]:
        """Return, by operator, the stations that reach some point, and their SINR at each.

        The home station is asleep, so it does not interfere. A sector has no SINR behind it.
        """
        found = {}
        for operator, heard in self.heard(points, radius_m).items():
            mw = heard.mw
            sinr = mw / (mw.sum(axis=0) - mw + (heard.far_mw.sum() + heard.noise))
            sinr[heard.is_behind] = 0
            useful = sinr.max(axis=1) >= self.min_sinr
            if useful.any():
                found[operator] = heard.near[useful], sinr[useful]
        return found

    def heard(self, points: Floats, radius_m: float) -> dict[int, Heard]:
        """Return, by operator, the signals of every station but the home."""
        return {
            int(self._stations.operators[found[0]]): self._received(points, metres, found, radius_m)
            for metres, found in self._neighbours
            if len(found)
        }

    def _received(self, points: Floats, metres: Floats, found: Ints, radius_m: float) -> Heard:
        """Return the signals of these stations, which lie at these distances, the nearest first."""
        stations = self._stations
        factor = stations.count_factor[int(stations.operators[found[0]])] if len(found) else 1
        count = max(_FEWEST_NEAR * factor, int(np.searchsorted(metres, _NEAR * radius_m)))
        # A mast's sectors are all near or all far, whatever order the search found them in.
        if count < len(found) and factor > 1:
            count = int(np.searchsorted(metres, metres[count - 1], side="right"))
        beyond = found[count:]
        at_one_m, falloff, height_2, _ = (each[beyond] for each in self._signals)
        far = at_one_m * (metres[count:] ** 2 + height_2) ** -falloff
        if factor > 1:
            east, north, _ = self._offsets(beyond)
            far *= 10 ** (-antenna_loss_db(self._off_axis_deg(beyond, -east, -north))[:, 0] / 10)
        near = found[:count]
        return Heard(near, *self._signal(points, near), self.noise(near)[:, None], beyond, far)

    def _signal(self, points: Floats, found: Ints) -> _Signal:
        """Return each station's signal at each point. Most time goes here, so it works in place."""
        x, y, below = self._offsets(found)
        at_one_m, falloff, height_2, _ = (each[found, None] for each in self._signals)
        east, north = points[0] - x, points[1] - y
        mw: Floats = np.square(east)
        mw += np.square(north)
        mw += below**2  # a station on the far side of the Earth is not overhead
        np.maximum(mw, NEAREST_M**2, out=mw)
        mw += height_2
        np.log(mw, out=mw)
        mw *= -falloff
        is_behind = np.zeros(len(found), dtype=bool)
        if self._stations.is_sector[found].any():
            off_axis_deg = self._off_axis_deg(found, east, north)
            mw -= antenna_loss_db(off_axis_deg) * _NEPERS_PER_DB
            is_behind = off_axis_deg > STAND_IN_WITHIN_DEG
        np.exp(mw, out=mw)
        mw *= at_one_m
        return _Signal(mw, is_behind)

    def _offsets(self, found: Ints) -> Floats:
        """Return how far east, north and up the stations lie from home, each as a column."""
        offsets = self._stations.xyz[found] - self._stations.xyz[self.home]
        return snapped(offsets @ self._axes).T[:, :, None]

    def _off_axis_deg(self, found: Ints, east: Floats, north: Floats) -> Floats:
        """Return the angles between the stations' azimuths and these directions from them."""
        turn = (
            snapped(np.degrees(np.arctan2(east, north))) - self._stations.azimuth_deg[found, None]
        )
        turn -= 360 * np.round(turn / 360)
        return np.where(self._stations.is_sector[found, None], np.abs(turn), 0)
