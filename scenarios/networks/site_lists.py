"""Each operator's stations, from the site lists or from the scenario's own sections."""

from contextlib import suppress

from scenarios.operator_traces import TraceLoader
from scenarios.schema import Trace
from scenarios.schema.network_keys import NetworkOperatorSpec, NetworkSpec, NetworkStationSpec
from scenarios.schema.site_keys import SitesSpec
from scenarios.schema.validation import errors_at
from scenarios.series import Reader
from scenarios.series.notes import Notes
from scenarios.sites import NothingWithinError, StationEntry, list_stations
from scenarios.sites.columns import find_positions
from scenarios.tables import Table
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_STATIONS


def site_table(reader: Reader, spec: SitesSpec, file: str) -> Table:
    """The rows that `where` chooses. Of several sheets, it takes the only one with positions."""
    trace = Trace(file=file, **spec.model_dump(include={"where", "sheet", "encoding"}))
    sheets = reader.sheets(file, spec.encoding, timed=False)
    if spec.sheet is None and len(sheets) > 1:
        with suppress(ValueError):
            (only,) = (name for name, table in sheets.items() if find_positions(table))
            trace = trace.model_copy(update={"sheet": only})
    return reader.table(trace, timed=False)


def all_stations(spec: NetworkSpec, builder: TraceLoader) -> dict[str, list[StationEntry]]:
    """Return the stations by operator, leaving out an operator that has no site `within`."""
    found = {each.name: list(map(_written, each.stations)) for each in spec.operators}
    lists = [(f"operator {o.name!r}, sites", o.sites, [o]) for o in spec.operators if o.sites]
    if spec.sites and (sharing := [each for each in spec.operators if not each.sites]):
        lists.insert(0, ("sites", spec.sites, sharing))
    empty = []
    for place, sites, operators in lists:
        with errors_at(place):
            try:
                found |= _read(place, sites, operators, builder)
            except NothingWithinError as error:
                empty.append(f"{place}: {error}")
    if not any(found.values()):
        raise InputError(empty[0])
    builder.warnings += [f"{reason}; so it is left out" for reason in empty]
    if (count := sum(map(len, found.values()))) > MAX_NETWORK_STATIONS:
        raise InputError(f"there are {count:,} stations; the limit is {MAX_NETWORK_STATIONS:,}")
    return {name: own for name, own in found.items() if own}


def _written(station: NetworkStationSpec) -> StationEntry:
    position = (station.position[0], station.position[1]) if station.position else None
    listed_as = tuple(station.listed_as or [station.name])
    return StationEntry(station.name, listed_as, position, station.station_keys)


def _read(
    place: str, spec: SitesSpec, operators: list[NetworkOperatorSpec], builder: TraceLoader
) -> dict[str, list[StationEntry]]:
    specs = _by_file(builder.reader, spec)
    files = [(site_table(builder.reader, own, file), own) for file, own in specs.items()]
    notes = Notes(", ".join(table.name for table, _ in files))
    found = list_stations(files, {o.name: o.listed_as for o in operators}, notes)
    builder.note(place, notes)
    return found


def _by_file(reader: Reader, spec: SitesSpec) -> dict[str, SitesSpec]:
    """Return each file's keys. A column that only some files have applies only to those."""
    whole = spec.model_copy(update={"where": {}})
    tables = {file: site_table(reader, whole, file) for file in spec.file}

    def applies(header: str, table: Table) -> bool:
        return bool(table.matching(header)) or not any(t.matching(header) for t in tables.values())

    specs = {}
    for file, table in tables.items():
        where = {header: label for header, label in spec.where.items() if applies(header, table)}
        name = spec.name_column if spec.name_column and applies(spec.name_column, table) else None
        specs[file] = spec.model_copy(update={"where": where, "name_column": name})
    return specs
