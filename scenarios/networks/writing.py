"""Rewriting a scenario that has a site list as one that lists every station and its patches.

`cellpact check --write-patches` saves the result, so that a planner can inspect the patches that
the radio model derived, or replace them with measured ones.
"""

from pathlib import Path
from typing import Any

from scenarios.lazy_network import LazyNetwork
from scenarios.scenario import Scenario
from scenarios.schema.document import MAX_BYTES_WITH_MEMBERS, parse_toml
from scenarios.schema.network_keys import StationKeys
from scenarios.schema.spelling import relative, toml_lines, toml_value
from scenarios.tables.decoding import MEGABYTE
from shared.errors import InputError
from shared.game.coalitions import named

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
        for i, listed in zip(owned, layout.listed[operator["name"]], strict=True):
            own: dict[str, Any] = {"name": listed.name, "position": listed.position}
            if listed.listed_as != (listed.name,):
                own["listed_as"] = listed.listed_as
            own |= {key: v for key, v in listed.keys.items() if key in StationKeys.model_fields}
            parts += ["\n[[operators.stations]]\n", toml_lines(own)]
            patches = [
                {
                    "members": named(coalition, network.operators),
                    "share": share,
                    "stand_ins": {network.label(j): factor for j, factor in hosts},
                }
                for coalition, own_patches in network.stations[i].coalition_patches.items()
                for share, hosts in own_patches
            ]
            if patches:
                parts += ["patches = [\n", *(f"  {toml_value(p)},\n" for p in patches), "]\n"]
    written = "".join(parts)
    if (size := len(written.encode())) > MAX_BYTES_WITH_MEMBERS:
        raise _too_large(f"{size / MEGABYTE:.1f} MB", f"{MAX_BYTES_WITH_MEMBERS // MEGABYTE} MB")
    return written


def _too_large(size: str, limit: str) -> InputError:
    return InputError(f"it would have {size}, and the limit is {limit}; narrow [sites] with within")


def _keys_for_folder(keys: dict[str, Any], base: Path, folder: Path) -> dict[str, Any]:
    """Return a section's keys without those for site lists, and with files relative to `folder`."""
    kept = {key: value for key, value in keys.items() if key not in _SITE_LIST_KEYS}
    for trace in (each for each in kept.values() if isinstance(each, dict) and "file" in each):
        trace["file"] = relative(base / trace["file"].replace("\\", "/"), folder.resolve())
    return kept
