"""A first network scenario for site lists, with comments on what to change."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarios.networks.site_lists import site_table
from scenarios.scenario import Scenario
from scenarios.schema.common_keys import FORMAT
from scenarios.schema.site_keys import SitesSpec
from scenarios.schema.spelling import relative, toml_lines, toml_value
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.sites.columns import name_columns, other_name_columns, position_columns
from scenarios.sites.compass import ASK_ABOUT_O, has_o, meaning_of_o
from scenarios.starter.drafting import load_draft
from scenarios.starter.finding_series import Keys
from scenarios.starter.hardware import EARTH, EARTH_SOURCE
from scenarios.starter.list_operators import SiteList, find_operators
from scenarios.starter.recognising import lists_sites
from scenarios.starter.station_traffic import Owner, failed_join, find_load
from scenarios.synthetic import weekday
from shared.errors import InputError

_SYNTHETIC_PEAK = 0.5
_OF_ANY_FILE = {"where", "sheet", "encoding", "decimal"}
_ONLY_OF_SITES = set(SitesSpec.model_fields) - _OF_ANY_FILE

_HEAD = """\
# A network scenario for Cellpact. The sites are yours; the power figures and the prices are
# examples. Replace them, then run `cellpact check` and `cellpact study`.
{source}
format = {format}
model = "network"
name = {name}
currency = "EUR"  # only a label
step_hours = 1  # coalitions form anew in each slot of this length
# area_size = 32  # stations that are planned together; more saves more, and takes longer
# sleep_hours = "23:00-06:00"  # all stations sleep only then; an operator may give its own
{synthetic}{sites}
[radio]
# environment = "urban"  # or "rural"; by default, rural where an operator's next site is 2 km away
# height_m = 25  # a column of the list with a key's name overrides it for that row
# frequency_ghz = 1.8
"""
_SYNTHETIC = "synthetic = true  # remove this line once every load is measured\n"
_SITES = """
[sites]
{keys}# To study a part of the list, give within = [west, south, east, north], in degrees.
"""
_FIRST_OPERATOR = """
[[operators]]
{identity}price_per_kwh = 0.2  # or by time of day: {{ "00:00" = 0.14, "07:00" = 0.24 }}
carbon_kg_per_kwh = 0.25
coalition_cost_per_hour = 0.01  # paid while it shares with anyone
static_kw = {static_kw}  # each station, running at load 0
load_kw = {load_kw}  # in addition at load 1
sleep_kw = {sleep_kw}
max_load = 0.8  # a station takes guests only up to this load
{comment}
load = {load}
"""
_OPERATOR = re.sub(r"(?m)  #.*|^(#.*|\{comment\})\n", "", _FIRST_OPERATOR)
_MADE_UP = """\
# A synthetic day, the same at every station. For measured traffic, write for instance
# load = { file = "kpi.csv", column = "DL PRB (%)", station_column = "Site", full_scale = 100 }"""
_MEASURED = """\
# A load of 1 is all of a station's radio resources. full_scale is the figure that equals it;
# peak, for raw traffic, assumes the load of the busiest station at its busiest."""


def draft_network(
    files: Sequence[Path], out: Path, settings: Mapping[str, Any]
) -> tuple[str, Scenario, list[str]] | None:
    """As `draft`, if the files start with a site list. Those after the lists hold traffic."""
    base = out.parent.resolve()
    reader = Reader(base)
    lists: list[SiteList] = []
    for path in files:
        # With traffic files, a key that any file may have is theirs, unless it starts with "sites."
        keys = {"file": relative(path, base), **_site_settings(settings, alone=len(files) == 1)}
        if not (found := _as_site_list(reader, path, keys, settings, is_first=not lists)):
            break
        lists.append(found)
    if not lists:
        return None
    left_out: list[str] = []
    owners = find_operators(lists, left_out)
    traffic = _traffic_keys(files[len(lists) :], base, settings, lists)
    loads = [find_load(reader, traffic, owner, left_out) for owner in owners]
    if traffic and not any(loads):
        raise InputError(
            f"no column of {', '.join(each['file'] for each in traffic)} names the sites or the"
            f" operators: {failed_join(reader, traffic, owners[0])}. Spell them alike, or set"
            ' station_column = "NAME" and name_column = "NAME" if they stand in other columns'
        )
    if traffic and not all(loads):
        without = ", ".join(o.name for o, load in zip(owners, loads, strict=True) if not load)
        sides = failed_join(reader, traffic, owners[loads.index(None)])
        left_out.append(
            f"no traffic was found for {without}, so a synthetic day stands in: {sides}"
        )
    text = _text(lists, owners, loads)
    return text, load_draft(text, base, reader), left_out


def _site_settings(settings: Mapping[str, Any], *, alone: bool) -> Keys:
    own = _ONLY_OF_SITES | (_OF_ANY_FILE - {"where"} if alone else set())
    return {key: value for key, value in settings.items() if key in own} | dict(
        settings.get("sites", {})
    )


def _as_site_list(
    reader: Reader, path: Path, keys: Keys, settings: Mapping[str, Any], *, is_first: bool
) -> SiteList | None:
    spec = validate_section(SitesSpec, keys)
    sure = is_first and bool(_site_settings(settings, alone=False))
    try:
        table = site_table(reader, spec, keys["file"])
    except InputError:
        if sure:
            raise
        return None  # its fault is told when it is read as traffic
    if not (sure or lists_sites(table)):
        return None
    where = {key: v for key, v in settings.get("where", {}).items() if table.matching(key)}
    keys |= {"where": where | spec.where} if where else {}
    if not (spec.name_column or name_columns(table)) and (named := other_name_columns(table)):
        keys["name_column"] = table.headers[named[0]]
    spec = validate_section(SitesSpec, keys)
    table = site_table(reader, spec, keys["file"])
    columns = position_columns(table, spec, projected=False)
    if has_o(table, columns) and not (spec.o_means or meaning_of_o(table, columns)):
        raise InputError(
            f'{table.name}, column {table.headers[columns.x]!r}: "O" is east in German and Dutch,'
            f" and west in French, Spanish, Italian and Portuguese; {ASK_ABOUT_O}"
        )
    return SiteList(path, keys, table)


def _traffic_keys(
    files: Sequence[Path], base: Path, settings: Mapping[str, Any], lists: list[SiteList]
) -> list[Keys]:
    sites = lists[0]
    keys = {key: v for key, v in settings.items() if key not in {*sites.keys} - _OF_ANY_FILE}
    keys.pop("sites", None)
    taken = {header for each in lists for header in each.keys.get("where", {})}
    where = {header: v for header, v in keys.pop("where", {}).items() if header not in taken}
    if not files and (unused := [*where, *(key for key in keys if key not in sites.keys)]):
        raise InputError(
            f"{unused[0]!r} is no key or column of {sites.path}, and no traffic file is given"
        )
    keys |= {"where": where} if where else {}
    return [{"file": relative(path, base), **keys} for path in files]


def _text(lists: list[SiteList], owners: list[Owner], loads: list[Keys | None]) -> str:
    several = any(owner.keys is not owners[0].keys for owner in owners)
    text = _HEAD.format(
        source=EARTH_SOURCE,
        format=FORMAT,
        name=toml_value(", ".join(each.path.stem for each in lists)[:200]),
        synthetic="" if all(loads) else _SYNTHETIC,
        sites="" if several else _SITES.format(keys=toml_lines(owners[0].keys)),
    )
    values = [round(_SYNTHETIC_PEAK * each, 2) for each in weekday("mixed")]
    day = {"hours": list(range(24)), "values": values, "fold": "day"}
    for place, (owner, load) in enumerate(zip(owners, loads, strict=True)):
        identity = {
            "name": owner.name,
            "listed_as": owner.listed_as,
            "sites": owner.keys if several else None,
        }
        text += (_OPERATOR if place else _FIRST_OPERATOR).format(
            **EARTH,
            identity=toml_lines({key: value for key, value in identity.items() if value}),
            comment=_MEASURED if load else _MADE_UP,
            load=toml_value(load or day),
        )
    return text
