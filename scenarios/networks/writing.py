"""Rewriting a scenario that has a site list as one that lists every station and its patches.

`cellpact check --write-patches` saves the result, so that a planner can inspect the patches that
the radio model derived, or replace them with measured ones.
"""

from pathlib import Path
from typing import Any

from scenarios.lazy_network import LazyNetwork
from scenarios.networks.station_keys import POWER_KEYS
from scenarios.scenario import Scenario
from scenarios.schema.document import MAX_BYTES_WITH_MEMBERS, parse_toml
from scenarios.schema.network_keys import StationKeys
from scenarios.schema.spelling import relative, toml_lines, toml_value
from scenarios.sites import CellEntry, StationEntry
from scenarios.tables.decoding import MEGABYTE
from shared.errors import InputError
from shared.game.coalitions import named
from shared.network_model.network import Cell, Station

MAX_WRITTEN_STATIONS = 10_000

_HEAD = """\
# The stations and patches that Cellpact derived from a site list, before the cut into areas.
# Each patch holds for the coalition of its members. A station with no patches in a coalition
# stays on there. A position only places its station on the map.
"""
_SITE_LIST_KEYS = ("sites", "radio", "listed_as")


def with_patches(scenario: Scenario, folder: Path) -> str:
    """Return the scenario as TOML text with its derived patches, for a file in `folder`.

    Raise an `InputError` if it has no site list, or if the text would be too large to load.
    """
    layout, base = scenario._source, scenario._base
    if not (isinstance(layout, LazyNetwork) and layout.sites):
        raise InputError("there are no patches to derive, as the scenario has no [sites]")
    if (count := sum(map(len, layout.sites.values()))) > MAX_WRITTEN_STATIONS:
        raise _too_large(f"{count:,} stations", f"{MAX_WRITTEN_STATIONS:,}")
    keys, network = parse_toml(scenario.text), layout.network
    operators = [each for each in keys.pop("operators") if each["name"] in layout.listed]
    parts = [_HEAD, toml_lines(_keys_for_folder(keys, base, folder))]
    for operator, owned in zip(operators, network.owned, strict=True):
        parts += ["\n[[operators]]\n", toml_lines(_keys_for_folder(operator, base, folder))]
        metered = "power" in operator.get("sites", keys.get("sites", {}))
        for i, listed in zip(owned, layout.listed[operator["name"]], strict=True):
            station = network.stations[i]
            parts += [
                "\n[[operators.stations]]\n",
                toml_lines(_station_keys(listed, station, metered)),
            ]
            parts += _list_lines("cells", list(map(_cell_keys, listed.cells, station.cells)))
            patches = [
                {
                    "members": named(coalition, network.operators),
                    "share": share,
                    "stand_ins": {network.label(j): factor for j, factor in hosts},
                }
                for coalition, own_patches in station.coalition_patches.items()
                for share, hosts in own_patches
            ]
            parts += _list_lines("patches", patches)
    written = "".join(parts)
    if (size := len(written.encode())) > MAX_BYTES_WITH_MEMBERS:
        raise _too_large(f"{size / MEGABYTE:.1f} MB", f"{MAX_BYTES_WITH_MEMBERS // MEGABYTE} MB")
    return written


def _station_keys(listed: StationEntry, station: Station, metered: bool) -> dict[str, Any]:
    """Return the keys of a station's section, but for its cells and patches."""
    own: dict[str, Any] = {"name": listed.name, "position": listed.position}
    if listed.site:
        own["site"] = listed.site
    if listed.azimuth_deg is not None:
        own["azimuth_deg"] = listed.azimuth_deg
    if listed.listed_as != (listed.name,):
        own["listed_as"] = listed.listed_as
    allowed = {*StationKeys.model_fields, "assumed_bands"}
    own |= {key: value for key, value in listed.keys.items() if key in allowed}
    if metered and not station.cells:
        own |= {key: getattr(station, key) for key in POWER_KEYS}
    return own


def _cell_keys(listed: CellEntry, cell: Cell) -> dict[str, Any]:
    keys = ("name", "frequency_ghz", "bandwidth_mhz", *POWER_KEYS)
    own = {key: getattr(cell, key) for key in keys}
    if "load" in listed.keys:
        own["load"] = listed.keys["load"]
    if cell.carriers:
        own["carriers"] = cell.carriers
    if listed.listed_as != cell.carrier_names:
        own["listed_as"] = listed.listed_as
    return own


def _list_lines(key: str, tables: list[dict[str, Any]]) -> list[str]:
    """Return a key with a line for each of its tables, or nothing if there are none."""
    if not tables:
        return []
    return [f"{key} = [\n", *(f"  {toml_value(each)},\n" for each in tables), "]\n"]


def _too_large(size: str, limit: str) -> InputError:
    return InputError(f"it would have {size}, and the limit is {limit}; narrow [sites] with within")


def _keys_for_folder(keys: dict[str, Any], base: Path, folder: Path) -> dict[str, Any]:
    """Return a section's keys without those for site lists, and with files relative to `folder`."""
    kept = {key: value for key, value in keys.items() if key not in _SITE_LIST_KEYS}
    values = [*kept.values(), *(band.get("load") for band in kept.get("bands", ()))]
    for trace in (each for each in values if isinstance(each, dict) and "file" in each):
        trace["file"] = relative(base / trace["file"].replace("\\", "/"), folder.resolve())
    return kept
