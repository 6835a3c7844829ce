"""Collecting each operator's stations, from site lists or from [[operators.stations]] sections."""

from scenarios.networks.site_tables import refuse_long_cell_list, site_tables
from scenarios.networks.station_keys import band_label, with_assumed_cells
from scenarios.operator_traces import TraceLoader
from scenarios.schema.network_keys import (
    CellSpec,
    NetworkOperatorSpec,
    NetworkSpec,
    NetworkStationSpec,
)
from scenarios.schema.site_keys import SitesSpec
from scenarios.schema.validation import errors_at
from scenarios.series.notes import Notes
from scenarios.sites import CellEntry, NothingWithinError, StationEntry, list_stations
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_CELLS, MAX_NETWORK_STATIONS


def all_stations(spec: NetworkSpec, loader: TraceLoader) -> dict[str, list[StationEntry]]:
    """Return the stations by operator, leaving out an operator that has no site `within`."""
    found = {each.name: list(map(_written_station, each.stations)) for each in spec.operators}
    # Each site list, with its place for messages and the operators that read it.
    lists = [(f"operator {o.name!r}, sites", o.sites, [o]) for o in spec.operators if o.sites]
    if spec.sites and (without_own_list := [each for each in spec.operators if not each.sites]):
        lists.insert(0, ("sites", spec.sites, without_own_list))
    reasons_for_none = []
    for place, sites, operators in lists:
        with errors_at(place):
            try:
                found |= _read_site_list(place, sites, operators, loader)
            except NothingWithinError as error:
                reasons_for_none.append(f"{place}: {error}")
    if not any(found.values()):
        raise InputError(reasons_for_none[0])
    loader.warnings += [f"{reason}; so it is left out" for reason in reasons_for_none]
    if (count := sum(map(len, found.values()))) > MAX_NETWORK_STATIONS:
        raise InputError(f"there are {count:,} stations; the limit is {MAX_NETWORK_STATIONS:,}")
    count = sum(
        len(s.cells or each.bands) or 1 for each in spec.operators for s in found[each.name]
    )
    if count > MAX_NETWORK_CELLS:
        raise InputError(
            f"there are {count:,} cells; the limit is {MAX_NETWORK_CELLS:,}; narrow [sites] with"
            " within"
        )
    for each in spec.operators:
        if (sites_spec := each.sites or spec.sites) and sites_spec.cells:
            found[each.name] = _with_cells(each, found[each.name])
    return {name: own for name, own in found.items() if own}


def _with_cells(operator: NetworkOperatorSpec, listed: list[StationEntry]) -> list[StationEntry]:
    """Give the operator's `bands` to each station of a cell list that names no bands."""
    if not operator.bands and not all(station.cells for station in listed):
        raise InputError(
            f"operator {operator.name!r}: its list names no bands; set band_column in [sites], or"
            " give the operator bands = [{ frequency_ghz = 0.8 }, { frequency_ghz = 1.8 }]"
        )
    return [each if each.cells else with_assumed_cells(each, operator.bands) for each in listed]


def _written_station(station: NetworkStationSpec) -> StationEntry:
    position = (station.position[0], station.position[1]) if station.position else None
    listed_as = tuple(station.listed_as or [station.name])
    keys = station.station_keys | station.cell_keys
    if station.assumed_bands:
        keys["assumed_bands"] = True
    cells = tuple(map(_written_cell, station.cells))
    return StationEntry(
        station.name, listed_as, position, keys, cells, station.azimuth_deg, station.site
    )


def _written_cell(cell: CellSpec) -> CellEntry:
    """Return a written cell as a list would give it. A frequency of 0 stands for none."""
    ghz = cell.frequency_ghz or 0.0
    band = band_label(ghz) if ghz else ""
    listed_as = tuple(cell.listed_as or dict.fromkeys([cell.name, *cell.carriers]))
    carriers = tuple(cell.carriers)
    return CellEntry(cell.name, band, ghz, None, 1, carriers, listed_as, cell.cell_keys)


def _read_site_list(
    place: str, spec: SitesSpec, operators: list[NetworkOperatorSpec], loader: TraceLoader
) -> dict[str, list[StationEntry]]:
    """Return these operators' stations in one [sites] table, and note how it was read."""
    refuse_long_cell_list(loader.reader.base, spec)
    files = site_tables(loader.reader, spec)
    notes = Notes(", ".join(dict.fromkeys(spec.file)))
    found = list_stations(files, {o.name: o.listed_as for o in operators}, notes)
    loader.note(place, notes)
    return found
