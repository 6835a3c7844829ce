"""The power figures and `bands` that a drafted scenario gives the operators of a cell list."""

from scenarios.networks.site_tables import site_tables
from scenarios.networks.station_keys import default_bandwidth_mhz
from scenarios.schema.site_keys import SitesSpec
from scenarios.schema.spelling import toml_value
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.series.notes import Notes
from scenarios.sites import NothingWithinError, StationEntry, list_stations
from scenarios.starter.hardware import EARTH
from scenarios.starter.station_traffic import ListOperator

_EARTH_SECTORS = 3
_ASSUMED_GHZ = (0.8, 1.8, 2.6)  # a low band for coverage and two for capacity, as in Europe

_LISTED_COMMENT = """\
# The list's bands. Correct the bandwidths, which are those of one channel where the list has none.
# A band may also have its own static_kw, load_kw and sleep_kw.
"""
_ASSUMED_COMMENT = """\
# The list names no bands, so these are ASSUMED at every station. Correct them. A band may also have
# its own static_kw, load_kw and sleep_kw.
"""


def stations_by_operator(
    reader: Reader, operators: list[ListOperator]
) -> dict[str, list[StationEntry]]:
    """Return the stations that the operators will have, reading each list once."""
    found: dict[str, list[StationEntry]] = {each.name: [] for each in operators}
    for keys in {id(each.keys): each.keys for each in operators}.values():
        spec = validate_section(SitesSpec, keys)
        readers = {each.name: each.listed_as for each in operators if each.keys is keys}
        try:
            found |= list_stations(site_tables(reader, spec), readers, Notes(", ".join(spec.file)))
        except NothingWithinError:
            continue  # loading the scenario says so
    return found


def cell_power(stations: list[StationEntry]) -> dict[str, float | str]:
    """Return the power figures of one cell, and under `unit` what they stand for."""
    if all(each.azimuth_deg is None for each in stations):
        return {**EARTH, "unit": "each cell (a band of a whole site)"}
    figures = {key: round(kw / _EARTH_SECTORS, 6) for key, kw in EARTH.items()}
    return {**figures, "unit": "each cell (a band of one of three sectors)"}


def bands_text(stations: list[StationEntry], *, commented: bool) -> str:
    """Return an operator's `bands` key: those of its cells, or assumed ones if it has none."""
    cells = [cell for each in stations for cell in each.cells]
    frequencies = sorted({cell.frequency_ghz for cell in cells} or _ASSUMED_GHZ)
    without_bandwidth = {cell.frequency_ghz for cell in cells if cell.bandwidth_mhz is None}
    lines = []
    for ghz in frequencies:
        band = {"frequency_ghz": ghz}
        if ghz in without_bandwidth or not cells:
            band["bandwidth_mhz"] = round(default_bandwidth_mhz(ghz))
        lines.append(f"  {toml_value(band)},\n")
    comment = _LISTED_COMMENT if cells else _ASSUMED_COMMENT
    return f"{comment if commented or not cells else ''}bands = [\n{''.join(lines)}]\n"
