"""Each operator's stations, from the site lists or from the scenario's own sections."""

from contextlib import suppress

from scenarios.operator_traces import Builder, at
from scenarios.schema import Trace
from scenarios.schema.network_keys import NetworkOperatorSpec, NetworkSpec, NetworkStationSpec
from scenarios.schema.site_keys import SitesSpec
from scenarios.series import Reader
from scenarios.series.notes import Notes
from scenarios.sites import Listed, list_stations
from scenarios.sites.columns import find_positions
from scenarios.tables import Table
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_STATIONS


def site_table(reader: Reader, spec: SitesSpec) -> Table:
    """The rows that `where` chooses. Of several sheets, it takes the only one with positions."""
    trace = Trace(**spec.model_dump(include={"file", "where", "sheet", "encoding"}))
    sheets = reader.sheets(spec.file, spec.encoding, timed=False)
    if spec.sheet is None and len(sheets) > 1:
        with suppress(ValueError):
            (only,) = (name for name, table in sheets.items() if find_positions(table))
            trace = trace.model_copy(update={"sheet": only})
    return reader.table(trace, timed=False)


def all_stations(spec: NetworkSpec, builder: Builder) -> dict[str, list[Listed]]:
    found = {each.name: list(map(_written, each.stations)) for each in spec.operators}
    if spec.sites and (sharing := [each for each in spec.operators if not each.sites]):
        found |= _read("sites", spec.sites, sharing, builder)
    for each in spec.operators:
        if each.sites:
            found |= _read(f"operator {each.name!r}, sites", each.sites, [each], builder)
    if (count := sum(map(len, found.values()))) > MAX_NETWORK_STATIONS:
        raise InputError(f"there are {count:,} stations; the limit is {MAX_NETWORK_STATIONS:,}")
    return found


def _written(station: NetworkStationSpec) -> Listed:
    position = (station.position[0], station.position[1]) if station.position else None
    listed_as = tuple(station.listed_as or [station.name])
    return Listed(station.name, listed_as, position, station.station_keys)


def _read(
    place: str, spec: SitesSpec, operators: list[NetworkOperatorSpec], builder: Builder
) -> dict[str, list[Listed]]:
    with at(place):
        table = site_table(builder.reader, spec)
        notes = Notes(table.name)
        found = list_stations(table, spec, {o.name: o.listed_as for o in operators}, notes)
    builder.note(place, notes)
    return found
