"""Resolving the keys of an operator's stations and cells from all the places that may set them.

A later source overrides an earlier one:

1. the defaults, the scenario and the operator;
2. for a cell, the operator's entry for its band in `bands`;
3. the file of metered figures that `power` names;
4. the station's own section or rows, and then the cell's;
5. the keys that a sweep forces on the operator, the site and the station.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from scenarios.networks.metered import metered_keys
from scenarios.operator_traces import TraceLoader
from scenarios.schema.network_keys import BandSpec, CellKeys, NetworkOperatorSpec, NetworkSpec
from scenarios.schema.validation import errors_at
from scenarios.series.notes import Notes
from scenarios.sites import CellEntry, StationEntry
from scenarios.sites.bands import band_at, band_name
from shared.errors import InputError
from shared.network_model.network import Cell

Keys = dict[str, Any]  # validated station keys and radio keys, by name

POWER_KEYS = ("static_kw", "load_kw", "sleep_kw")
_DEFAULTS = {"sleep_kw": 0.0, "max_load": 0.8, "never_sleep": False, "keep_coverage_on": False}
_CELL_KEYS = tuple(CellKeys.model_fields)


class ResolvedStation(NamedTuple):
    """A station with every key that applies to it."""

    entry: StationEntry
    keys: Keys
    cell_keys: list[Keys]  # for each of the entry's cells

    @property
    def parts(self) -> list[Keys]:
        """The keys of each part that has its own power and load: its cells, or else itself."""
        return self.cell_keys or [self.keys]

    def place_of(self, part: int) -> str:
        """Return the words by which a message names one of its parts."""
        cell = f", cell {self.entry.cells[part].name!r}" if self.cell_keys else ""
        return f"station {self.entry.name!r}{cell}"

    def hardware(self) -> Keys:
        """Return the fields that a `Station` and a `Site` have in common, but for the name."""
        cells = tuple(
            Cell(
                cell.name,
                keys["bandwidth_mhz"],
                keys["static_kw"],
                keys["load_kw"],
                keys["sleep_kw"],
                cell.frequency_ghz or None,
                cell.carriers,
            )
            for cell, keys in zip(self.entry.cells, self.cell_keys, strict=True)
        )
        return {key: sum(part[key] for part in self.parts) for key in POWER_KEYS} | {
            "max_load": self.keys["max_load"],
            "position": self.entry.position,
            "cells": cells,
            "azimuth_deg": self.entry.azimuth_deg,
        }


def resolve_stations(
    scenario: NetworkSpec,
    operator: NetworkOperatorSpec,
    listed: list[StationEntry],
    loader: TraceLoader,
) -> list[ResolvedStation]:
    """Return an operator's stations with their keys. Raise if a key is missing or contradictory."""
    defaults: Keys = _DEFAULTS | {"sleep_hours": scenario.sleep_hours} | operator.station_keys
    # The radio's bandwidth is that of a station without cells, so it is no default for cells.
    of_any_cell = _for_cells(defaults | operator.cell_keys)
    bands = _bands_by_frequency(operator, listed, loader.warnings)
    of_band = {ghz: of_any_cell | band.cell_keys for ghz, band in bands.items()}
    for radio in filter(None, (scenario.radio, operator.radio)):
        defaults |= radio.model_dump(exclude_none=True)
    general: list[Keys] = []  # for each cell in turn, or each station that lists none
    for entry in listed:
        general += [of_band.get(c.frequency_ghz, of_any_cell) for c in entry.cells] or [defaults]
    if (sites := operator.sites or scenario.sites) and sites.power:
        general = _with_metered_power(sites.power, operator, listed, general, loader)
    stations, forced, general_keys = [], loader.forced, iter(general)
    for entry in listed:
        swept = dict(forced.get(operator.name, {}))
        for name in filter(None, (entry.site, entry.name)) if forced else ():
            swept |= forced.get(f"{operator.name}/{name}", {})
        own, swept_in_cells = _for_cells(entry.keys), _for_cells(swept)
        cell_keys = []
        for cell in entry.cells:
            keys = next(general_keys) | own | cell.keys
            keys["bandwidth_mhz"] = _bandwidth_mhz(cell, keys.get("bandwidth_mhz"))
            cell_keys.append(keys | swept_in_cells if swept_in_cells else keys)
        keys = (defaults if entry.cells else next(general_keys)) | entry.keys
        if entry.cells:
            keys["frequency_ghz"] = entry.cells[0].frequency_ghz or None
            keys["bandwidth_mhz"] = cell_keys[0]["bandwidth_mhz"]
        keys |= swept
        stations.append(ResolvedStation(entry, keys, cell_keys))
        _check(operator.name, stations[-1])
    return stations


def _bands_by_frequency(
    operator: NetworkOperatorSpec, listed: list[StationEntry], warnings: list[str]
) -> dict[float, BandSpec]:
    """Return the entry of `bands` for each frequency that has one, and warn of unused entries.

    An entry applies to its whole band, so that 0.806 GHz is 0.8 GHz. The nearest entry is taken.
    """
    found = {}
    for ghz in {cell.frequency_ghz for station in listed for cell in station.cells}:
        on_band = [each for each in operator.bands if _band_of(each.frequency_ghz) == _band_of(ghz)]
        if on_band:
            found[ghz] = min(on_band, key=lambda each: abs(each.frequency_ghz - ghz))
    for band in operator.bands:
        if band not in found.values():
            warnings.append(
                f"operator {operator.name!r}, bands: no cell is on {band.frequency_ghz:g} GHz,"
                " so that entry has no effect"
            )
    return found


def _band_of(frequency_ghz: float) -> int:
    """Return the usual figure in MHz of a frequency's band, or its own if no band is known."""
    mhz = round(1000 * frequency_ghz)
    return band_at(mhz) or mhz


def _with_metered_power(
    file: str,
    operator: NetworkOperatorSpec,
    listed: list[StationEntry],
    general: list[Keys],
    loader: TraceLoader,
) -> list[Keys]:
    """Return each cell's keys with the figures of the power file, and note what it covers."""
    with errors_at("sites, power"):
        power = loader.power(file)
    notes, owner = Notes(file), f"operator {operator.name!r}"
    metered = metered_keys(power, [operator.name, *operator.listed_as], listed, general, notes)
    loader.metered_shares[operator.name] = sum(map(bool, metered)) / max(1, len(metered))
    if not any(metered):
        notes.warn("it names none of its sites, sectors or cells, so the scenario's figures apply")
    notes.warnings = [f"{owner}: {text}" for text in notes.warnings]
    loader.note(f"{owner}, power", notes)
    return [keys | own for keys, own in zip(general, metered, strict=True)]


def with_assumed_cells(station: StationEntry, bands: list[BandSpec]) -> StationEntry:
    """Return a station of a list that names no bands, with a cell on each of these bands."""
    cells = []
    for band in sorted(bands, key=lambda each: each.frequency_ghz):
        name = f"{station.name}-{1000 * band.frequency_ghz:.0f}"
        label = band_label(band.frequency_ghz)
        cells.append(CellEntry(name, label, band.frequency_ghz, None, 1, (), (name,), {}))
    keys = {key: value for key, value in station.keys.items() if key != "bandwidth_mhz"}
    return station._replace(cells=tuple(cells), keys=keys | {"assumed_bands": True})


def band_label(frequency_ghz: float) -> str:
    return band_name(round(1000 * frequency_ghz))


def _for_cells(keys: Mapping[str, Any]) -> Keys:
    return {key: keys[key] for key in _CELL_KEYS if key in keys} if keys else {}


def _bandwidth_mhz(cell: CellEntry, of_channel: float | None) -> float | None:
    """Return a cell's whole bandwidth, or None if neither it nor its frequency is known."""
    if cell.bandwidth_mhz:
        return cell.bandwidth_mhz
    if of_channel:
        return cell.channels * of_channel
    if not cell.frequency_ghz:
        return None
    return cell.channels * default_bandwidth_mhz(cell.frequency_ghz)


def default_bandwidth_mhz(frequency_ghz: float) -> float:
    """Return the usual bandwidth of one channel at a frequency."""
    if frequency_ghz < 1:
        return 10.0
    return 20.0 if frequency_ghz <= 3 else 80.0


def _check(operator: str, station: ResolvedStation) -> None:
    needed = ["static_kw", "load_kw", "load"]
    if station.cell_keys:
        needed.append("bandwidth_mhz")
    for n, keys in enumerate(station.parts):
        if missing := [key for key in needed if keys.get(key) is None]:
            cause = f"{missing[0]} is missing; give it there or to the operator"
        elif keys["sleep_kw"] > keys["static_kw"]:
            cause = "sleep_kw is more than static_kw"
        else:
            continue
        raise InputError(f"operator {operator!r}, {station.place_of(n)}: {cause}")
