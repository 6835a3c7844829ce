"""A pilot's work order: a row for each cell or carrier, and a GeoJSON feature for each station.

It lists the stations that sleep or host. With no partner it also lists the operator's other
stations that can keep a band off for the whole window.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from cellpact.advice.pilot import Pilot
from scenarios.scenario import listed_stations
from shared.model import Row
from shared.network_model.levels import at_levels

_SAVINGS = "kwh_saved", "money_saved", "kwh_saved_all_on"


def work_order_rows(pilot: Pilot) -> list[Row]:
    """Return a row for each cell, and for each carrier of a cell that has several."""
    order = _WorkOrder(pilot)
    return [
        order.identity(i) | cell | order.details(i)
        for i in order.stations
        for cell in order.cells(i)
    ]


def write_work_order_geojson(
    pilot: Pilot, path: Path, extra_properties: Mapping[str, object] | None = None
) -> None:
    """Write a feature for each station, with no geometry for one that has no position."""
    order, features = _WorkOrder(pilot), []
    for i in order.stations:
        cells, position = list(order.cells(i)), order.network.stations[i].position
        savings = {
            key: None if cells[0][key] is None else sum(cell[key] for cell in cells)
            for key in _SAVINGS
        }
        properties = order.identity(i) | savings | order.details(i) | {"cells": cells}
        features.append(
            {
                "type": "Feature",
                "geometry": position and {"type": "Point", "coordinates": position},
                "properties": properties | dict(extra_properties or {}),
            }
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")


class _WorkOrder:
    """The columns of the work order, for a station given by its index in the network."""

    def __init__(self, pilot: Pilot) -> None:
        planner, plan, arrays = pilot.planner, pilot.plan, pilot.planner.arrays
        self._pilot, self.network, hardware = pilot, arrays.network, arrays.hardware
        self._entries = listed_stations(pilot.scenario)
        self._levels = np.where(plan.is_fixed, plan.levels, planner.own_bands())
        is_listed = plan.is_fixed
        if pilot.partner is None:
            own = self.network.owned[self.network.operators.index(pilot.name)]
            is_listed[own] |= (self._levels < hardware.top)[own]
        self.stations: list[int] = np.flatnonzero(is_listed).tolist()
        self._headers = dict.fromkeys(
            header for i in self.stations for header, _ in self._entries[i].site_labels
        )

        # Power is linear in the load at a fixed level, so the mean loads give the mean power.
        means, nobody = pilot.score.cell_loads, np.zeros(len(is_listed))
        guests = arrays.guest_loads(plan.plans, hardware.station_loads(means))
        all_on = hardware.cell_kw(hardware.top, means, nobody)
        self._kw_saved_all_on = all_on - hardware.cell_kw(self._levels, means, guests)

        peak = planner.peak
        self._guests = arrays.guest_loads(plan.plans, peak.loads)
        running = (peak.loads + self._guests) / at_levels(hardware.running_share, self._levels)
        coverage = peak.cell_loads[:, 0] + self._guests / hardware.share[:, 0]
        self._planned_loads = np.where(plan.hosts, np.maximum(running, coverage), running)

        self._hosts: dict[int, dict[int, float]] = {}  # by guest: each host's share of its traffic
        self._carries: dict[int, dict[int, float]] = {}  # the same shares, by host
        for link in arrays.carried(plan.plans):
            shares = self._hosts.setdefault(link.guest, {})
            shares[link.host] = shares.get(link.host, 0.0) + link.share * link.part
            self._carries.setdefault(link.host, {})[link.guest] = shares[link.host]

    def identity(self, i: int) -> Row:
        station = self.network.stations[i]
        role_if_running = "hosts" if i in self._carries else "own bands"
        return {
            "operator": self.network.operators[station.operator],
            "site": self._entries[i].site or station.name,
            "station": station.name,
            "role": "sleeps" if i in self._hosts else role_if_running,
        }

    def cells(self, i: int) -> Iterator[Row]:
        """Yield the station's carriers. Those of one cell share its saving equally."""
        pilot, station, level = self._pilot, self.network.stations[i], int(self._levels[i])
        names = [each.carrier_names for each in station.cells] or [(station.name,)]
        if level:
            carried_by = "; ".join(name for carriers in names[:level] for name in carriers)
        else:
            carried_by = self._shares(self._hosts[i])
        listed, is_fixed = self._entries[i].cells, pilot.plan.hosts[i] or not level
        for c, carriers in enumerate(names):
            sleeps, hours = c >= level, pilot.hours_a_year / len(carriers)
            for name in carriers:
                yield {
                    "cell": name,
                    "frequency_ghz": station.cells[c].frequency_ghz if station.cells else None,
                    "action": "sleep" if sleeps else "stay on",
                    "sleeps_at": pilot.window.start if sleeps else None,
                    "wakes_at": pilot.window.end if sleeps else None,
                    "carried_by": carried_by if sleeps else None,
                    "own_peak_load": float(pilot.planner.peak.cell_loads[i, c]),
                    "kwh_saved": float(pilot.score.kw_saved[i, c]) * hours if is_fixed else None,
                    "money_saved": float(pilot.score.money[i, c]) * hours if is_fixed else None,
                    "kwh_saved_all_on": float(self._kw_saved_all_on[i, c]) * hours,
                    "cell_listed_as": "; ".join(listed[c].listed_as) if listed else None,
                }

    def details(self, i: int) -> Row:
        station, entry = self.network.stations[i], self._entries[i]
        longitude, latitude = station.position or (None, None)
        labels, runs = dict(entry.site_labels), bool(self._levels[i])
        return {
            "carries": self._shares(self._carries.get(i, {})) or None,
            "peak_guest_load": float(self._guests[i]) if runs else None,
            "peak_load": float(self._planned_loads[i]) if runs else None,
            "max_load": station.max_load,
            "longitude": longitude,
            "latitude": latitude,
            "azimuth_deg": station.azimuth_deg,
            "listed_as": "; ".join(entry.listed_as),
            **{f"list_{header}": labels.get(header) for header in self._headers},
        }

    def _shares(self, shares: Mapping[int, float]) -> str:
        """Return stations with percentages of a sleeping station's traffic, the largest first."""
        ranked = sorted(shares.items(), key=lambda each: -each[1])
        return "; ".join(f"{self.network.label(i)} {100 * share:.3g}%" for i, share in ranked)
