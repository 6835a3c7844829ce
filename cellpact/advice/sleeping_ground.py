"""Following the users of an operator's sleeping stations to their hosts, point by point.

Stations are taken one at a time, each through every slot in which it sleeps, so that a footprint
is computed once and only one is in memory. Traffic is even over a footprint: a point's weight is
its station's traffic over the number of points. Figures about ground are weighted by area instead.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from cellpact.advice.customer_impact import (
    NOTICEABLE_DB,
    BeforeAfter,
    RoamingFailure,
    SleepingGround,
    WorstPlace,
)
from cellpact.advice.customer_slots import WORST_PLACES, Histogram, SlotChange, percent_lost
from scenarios.radio import Site
from scenarios.radio.field import Field, Stations
from scenarios.radio.patches import Footprint, sample_footprint
from scenarios.radio.reception import Ground, Reception, band_noise
from scenarios.radio.sites import transmitters
from shared.network_model.levels import Floats
from shared.network_model.network import Network

_METRES_PER_DEGREE = 111_195  # of latitude, on a sphere, which is close enough for a marker
_LEAST_KM2 = 0.005  # less would read as 0.00


def survey_sleeping_ground(
    sites: Mapping[str, Sequence[Site]], network: Network, own: range, changes: Sequence[SlotChange]
) -> tuple[SleepingGround | None, RoamingFailure | None, list[WorstPlace]]:
    """Return the figures of these stations' ground while they sleep, and its worst places."""
    slots_asleep: dict[int, list[int]] = defaultdict(list)
    for slot, change in enumerate(changes):
        for home in change.handovers:
            slots_asleep[home].append(slot)
    if not slots_asleep:
        return None, None, []
    given = transmitters(sites)
    stations, totals, whole_km2 = Stations(given), _Totals(network, changes), 0.0
    noise = band_noise(sites)
    modelled = {station for heard in given.heard for station in heard if station in own}
    for home in sorted(modelled):
        field = Field(stations, home)
        footprint = sample_footprint(field)
        whole_km2 += footprint.point_km2 * len(footprint.sinr)
        if slots := slots_asleep.get(home):
            coalitions = {changes[slot].handovers[home].coalition for slot in slots}
            ground = Ground(stations, noise, field, footprint, coalitions)
            totals.add_station(home, footprint, ground, slots)
    return totals.sleeping_ground(), totals.roaming_failure(whole_km2), totals.worst_places()


class _Change:
    """The histograms of one figure, before and after."""

    def __init__(self) -> None:
        self._before, self._after = Histogram(), Histogram()

    def add(self, before: Floats, after: Floats, weights: Floats) -> None:
        self._before.add(before, weights)
        self._after.add(after, weights)

    def percentiles(self) -> BeforeAfter:
        return BeforeAfter(self._before.of_level(), self._after.of_level())


class _Totals:
    """Adds up the sleeping stations. Slots are numbered by their place in `changes`."""

    def __init__(self, network: Network, changes: Sequence[SlotChange]) -> None:
        self._network, self._changes = network, changes
        self._hours = np.array([each.hours for each in changes])
        self._signal, self._sinr, self._speed = _Change(), _Change(), _Change()
        self._signal_loss, self._speed_loss = Histogram(), Histogram()
        # Each in km², by slot:
        self._asleep, self._weaker, self._lower_sinr, self._unserved, self._needs_roaming = (
            np.zeros((5, len(changes)))
        )
        self._places: list[WorstPlace] = []

    def add_station(
        self, home: int, footprint: Footprint, ground: Ground, slots: list[int]
    ) -> None:
        """Add a station through the slots in which it sleeps, and note its candidate places."""
        count = len(footprint.sinr)
        hours_needing_roaming = np.zeros(count)
        # By point, summed with traffic as the weight: the weight itself, and the three figures.
        sums = np.zeros((4, count))
        for slot in slots:
            change = self._changes[slot]
            coalition, links = change.handovers[home]
            first = self._network.stations[home].first_patch_number(coalition)
            parts = [(link.patch - first, link.host, link.part) for link in links]
            got = ground.reception(change.before, change.after, coalition, parts)
            before, after = got.before, got.after
            weights = got.parts * change.traffic[home] / count
            signal_loss = before.rsrp_dbm - after.rsrp_dbm
            self._signal.add(before.rsrp_dbm, after.rsrp_dbm, weights)
            self._sinr.add(_db(before.sinr), _db(after.sinr), weights)
            self._speed.add(before.speed_mbps, after.speed_mbps, weights)
            self._signal_loss.add(signal_loss, weights)
            self._speed_loss.add(percent_lost(before.speed_mbps, after.speed_mbps), weights)
            self._add_areas(slot, footprint.point_km2, got)
            hours_needing_roaming += change.hours * got.needs_roaming
            figures = 1, signal_loss, before.speed_mbps, after.speed_mbps
            for row, figure in zip(sums, figures, strict=True):
                row += np.bincount(got.points, weights * figure, count)
        self._note_places(home, footprint, sums, hours_needing_roaming / self._hours[slots].sum())

    def _add_areas(self, slot: int, point_km2: float, got: Reception) -> None:
        km2 = got.parts * point_km2
        self._asleep[slot] += km2.sum()
        self._weaker[slot] += km2 @ (got.before.rsrp_dbm - got.after.rsrp_dbm > NOTICEABLE_DB)
        self._lower_sinr[slot] += km2 @ (_db(got.before.sinr / got.after.sinr) > NOTICEABLE_DB)
        self._unserved[slot] += km2 @ ~got.is_served
        self._needs_roaming[slot] += point_km2 * got.needs_roaming.sum()

    def _note_places(
        self, home: int, footprint: Footprint, sums: Floats, needs_roaming: Floats
    ) -> None:
        """Note the station's mean losses, each at the middle of the ground that bears it.

        `needs_roaming` is, by point, the share of the time asleep for which it does.
        """
        station = self._network.label(home)
        traffic, signal_loss, speed_before, speed_after = sums

        def middle(weights: Floats) -> tuple[float, float]:
            return self._position(home, np.average(footprint.points, axis=1, weights=weights))

        percent = float(percent_lost(speed_before.sum(), speed_after.sum()))
        if round(percent) > 0:
            label = f"{station} sleeps: its users lose {percent:.0f}% of their speed"
            position = middle((speed_before - speed_after).clip(0))
            self._places.append(WorstPlace("speed", station, position, label, percent))
        db = float(signal_loss.sum() / traffic.sum())
        if round(db) > 0:
            label = f"{station} sleeps: its users lose {db:.0f} dB of signal"
            position = middle(signal_loss.clip(0))
            self._places.append(WorstPlace("signal", station, position, label, db))
        km2 = float(footprint.point_km2 * needs_roaming.sum())
        if km2 > _LEAST_KM2:
            label = f"{station} sleeps: {km2:.2f} km² has no service if roaming fails"
            position = middle(needs_roaming)
            self._places.append(WorstPlace("no_service", station, position, label, km2))

    def _position(self, home: int, offset_m: Floats) -> tuple[float, float]:
        """Return the longitude and latitude that lie so far east and north of a station."""
        position = self._network.stations[home].position
        assert position is not None  # it comes from a site list
        (lon, lat), (east, north) = position, (offset_m / _METRES_PER_DEGREE).tolist()
        lon += east / math.cos(math.radians(lat))
        return round(math.remainder(lon, 360), 6), round(lat + north, 6)

    def sleeping_ground(self) -> SleepingGround:
        return SleepingGround(
            km2=self._mean(self._asleep),
            signal_dbm=self._signal.percentiles(),
            sinr_db=self._sinr.percentiles(),
            speed_mbps=self._speed.percentiles(),
            signal_loss_db=self._signal_loss.of_loss(),
            speed_loss_percent=self._speed_loss.of_loss(),
            weaker_signal_percent=self._percent_of_asleep(self._weaker),
            lower_sinr_percent=self._percent_of_asleep(self._lower_sinr),
            unserved_percent=self._percent_of_asleep(self._unserved),
        )

    def roaming_failure(self, whole_km2: float) -> RoamingFailure:
        km2, peak_km2 = self._mean(self._needs_roaming), float(self._needs_roaming.max())
        return RoamingFailure(
            km2=km2,
            percent_of_sleeping_ground=self._percent_of_asleep(self._needs_roaming),
            percent_of_ground=100 * km2 / whole_km2,
            peak_km2=peak_km2,
            peak_percent_of_ground=100 * peak_km2 / whole_km2,
        )

    def worst_places(self) -> list[WorstPlace]:
        ranked = sorted(self._places, key=lambda place: -place.value)
        worst = []
        for kind in "speed", "signal", "no_service":
            worst += [place for place in ranked if place.kind == kind][:WORST_PLACES]
        return worst

    def _mean(self, by_slot: Floats) -> float:
        return float(np.average(by_slot, weights=self._hours))

    def _percent_of_asleep(self, km2_by_slot: Floats) -> float:
        return 100 * self._mean(km2_by_slot) / self._mean(self._asleep)


def _db(ratio: Floats) -> Floats:
    return 10 * np.log10(ratio)
