"""What each cell of a network does over a period, in the most valuable stable partitions.

Cells are numbered through the whole network, station by station, and every array here that is by
cell follows that order. A station that lists no cells counts as one cell under its own name.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from shared.model import Row, ShownPeriod
from shared.network_model.arrays import NetworkArrays
from shared.network_model.levels import Flags, Floats
from shared.network_model.network import Station


class Band(NamedTuple):
    """One operator's cells on one band."""

    operator: int
    name: str
    cells: list[int]


class _Tally(NamedTuple):
    """A period's figures, by cell."""

    asleep: Flags  # by slot, and then by cell
    hours_asleep: Floats
    hours_asleep_own_bands: Floats
    peak_load: Floats
    kwh: Floats
    kwh_own_bands: Floats
    kwh_all_on: Floats


class CellSchedules:
    """Reads a period's plans by cell and by band."""

    def __init__(self, arrays: NetworkArrays, period: ShownPeriod) -> None:
        self._arrays, self._period = arrays, period
        self._cells = [
            (station, place)
            for station in arrays.network.stations
            for place in range(station.cell_count)
        ]
        self.owners = np.array([station.operator for station, _ in self._cells], dtype=np.intp)

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def asleep(self) -> Flags:
        """Whether each cell sleeps, by slot and then by cell."""
        return self._tally.asleep

    @cached_property
    def switches_per_day(self) -> Floats:
        """How often each cell switches. The period repeats: its last slot leads into its first."""
        switches = (self.asleep != np.roll(self.asleep, 1, axis=0)).sum(axis=0)
        rates: Floats = 24 * switches / self._period.clock.period_hours
        return rates

    @cached_property
    def bands(self) -> list[Band]:
        """Each operator's bands, from the lowest. Those of unknown frequency come last."""
        groups: dict[tuple[int, float, str], list[int]] = {}
        for number, (station, place) in enumerate(self._cells):
            order = _frequency_mhz(station, place) or np.inf
            groups.setdefault((station.operator, order, _band(station, place)), []).append(number)
        return [
            Band(operator, name, cells) for (operator, _, name), cells in sorted(groups.items())
        ]

    def rows(self, cells: Sequence[int] | None = None) -> Iterator[Row]:
        """Yield a row for each of these cells, or for all. Carriers on one radio share a row."""
        numbers = list(range(len(self)) if cells is None else cells)
        tally, hours = self._tally, self._period.clock.period_hours
        columns: dict[str, Any] = {
            "asleep_percent": 100 * tally.hours_asleep / hours,
            "asleep_percent_own_bands": 100 * tally.hours_asleep_own_bands / hours,
            "switches_per_day": self.switches_per_day,
            "peak_load": tally.peak_load,
            "kwh": tally.kwh,
            "kwh_own_bands": tally.kwh_own_bands,
            "kwh_all_on": tally.kwh_all_on,
        }
        figures = zip(*(each[numbers].tolist() for each in columns.values()), strict=True)
        for number, values in zip(numbers, figures, strict=True):
            station, place = self._cells[number]
            row = self.named(number)
            row["carriers"] = "; ".join(self.carriers(number))
            row["bandwidth_mhz"] = station.cells[place].bandwidth_mhz if station.cells else None
            row["azimuth_deg"] = station.azimuth_deg
            row.update(zip(columns, values, strict=True))
            yield row

    def band_rows(self) -> list[Row]:
        """Return a row for each band of each operator, with the means and sums over its cells."""
        tally, hours = self._tally, self._period.clock.period_hours
        return [
            {
                "operator": self._arrays.network.operators[operator],
                "band": name,
                "cells": len(cells),
                "asleep_percent": float(100 * tally.hours_asleep[cells].mean() / hours),
                "asleep_percent_own_bands": float(
                    100 * tally.hours_asleep_own_bands[cells].mean() / hours
                ),
                "switches_per_day": float(self.switches_per_day[cells].mean()),
                "kwh": float(tally.kwh[cells].sum()),
                "kwh_own_bands": float(tally.kwh_own_bands[cells].sum()),
                "kwh_all_on": float(tally.kwh_all_on[cells].sum()),
            }
            for operator, name, cells in self.bands
        ]

    def named(self, cell: int) -> Row:
        """Return the columns that identify a cell."""
        station, place = self._cells[cell]
        return {
            "operator": self._arrays.network.operators[station.operator],
            "site": self._sites.get((station.operator, station.name)) or station.name,
            "sector": station.name,
            "cell": station.cells[place].name if station.cells else station.name,
            "band": _band(station, place),
            "role": "capacity" if place else "coverage",
        }

    def carriers(self, cell: int) -> tuple[str, ...]:
        """Return the operator's own names for the carriers of a cell."""
        station, place = self._cells[cell]
        return station.cells[place].carrier_names if station.cells else (station.name,)

    @cached_property
    def _sites(self) -> dict[tuple[int, str], str]:
        """The name of each station's site, by its operator and its own name."""
        return {
            (operator, station.name): station.site
            for operator, schedule in enumerate(self._period.schedules)
            for station in schedule.stations
        }

    @cached_property
    def _tally(self) -> _Tally:
        arrays, period, hardware = self._arrays, self._period, self._arrays.hardware
        exists, no_guests = hardware.exists, np.zeros(len(hardware.top))
        asleep = np.zeros((period.clock.slots, len(self)), dtype=bool)
        hours_asleep, hours_own_bands, peak, kwh, kwh_own_bands, kwh_all_on = np.zeros(
            (6, len(self))
        )
        for slot, plans in enumerate(period.plans):
            hours, inputs = period.clock.length(slot), arrays.inputs(period.operators_at(slot))
            planned = arrays.inputs(period.forecast_at(slot)) if period.forecast_at else inputs
            levels, own_levels = arrays.levels(plans), hardware.costs(planned).cheapest()
            loads, guests = inputs.cell_loads, arrays.guest_loads(plans, inputs.loads)
            asleep[slot] = ~hardware.running(levels)[exists]
            hours_asleep += hours * asleep[slot]
            hours_own_bands += hours * ~hardware.running(own_levels)[exists]
            peak = np.maximum(peak, hardware.carried(levels, loads, guests)[exists])
            kwh += hours * hardware.cell_kw(levels, loads, guests)[exists]
            kwh_own_bands += hours * hardware.cell_kw(own_levels, loads, no_guests)[exists]
            kwh_all_on += hours * hardware.cell_kw(hardware.top, loads, no_guests)[exists]
        return _Tally(asleep, hours_asleep, hours_own_bands, peak, kwh, kwh_own_bands, kwh_all_on)


def _frequency_mhz(station: Station, place: int) -> int | None:
    ghz = station.cells[place].frequency_ghz if station.cells else None
    return round(1000 * ghz) if ghz else None


def _band(station: Station, place: int) -> str:
    """Return a band's name: its frequency, or failing that the cell's place in its station."""
    mhz = _frequency_mhz(station, place)
    return f"{mhz} MHz" if mhz else f"layer {place + 1}"
