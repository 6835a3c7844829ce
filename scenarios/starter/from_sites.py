"""Drafting a commented network scenario from site lists, and from their traffic if it is given."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarios.networks.site_tables import refuse_long_cell_list, site_tables
from scenarios.scenario import Scenario
from scenarios.schema.common_keys import FORMAT
from scenarios.schema.site_keys import SitesSpec
from scenarios.schema.spelling import relative, toml_lines, toml_value
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.sites import StationEntry
from scenarios.sites.cell_columns import site_name_columns
from scenarios.sites.columns import name_columns, other_name_columns, position_columns
from scenarios.sites.compass import ASK_ABOUT_O, has_o, meaning_of_o
from scenarios.sites.listing import check_rows
from scenarios.starter.cell_keys import bands_text, cell_power, stations_by_operator
from scenarios.starter.drafting import load_draft
from scenarios.starter.finding_series import Keys
from scenarios.starter.hardware import EARTH, EARTH_SOURCE
from scenarios.starter.list_operators import SiteList, find_operators
from scenarios.starter.recognising import lists_sites
from scenarios.starter.station_traffic import ListOperator, describe_failed_join, find_load
from scenarios.synthetic import weekday
from scenarios.tables import Table
from shared.errors import InputError

_SYNTHETIC_PEAK = 0.5  # the load at the busiest hour, for an operator with no traffic file
_KEYS_OF_ANY_FILE = {"where", "sheet", "encoding", "decimal"}
_KEYS_OF_SITE_LISTS = set(SitesSpec.model_fields) - _KEYS_OF_ANY_FILE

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
{frequency}"""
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
static_kw = {static_kw}  # {unit}, running at load 0
load_kw = {load_kw}  # in addition at load 1
sleep_kw = {sleep_kw}
max_load = 0.8  # a station takes guests only up to this load
{bands}{comment}
load = {load}
"""
# The later operators get the same section without its comments.
_OPERATOR = re.sub(r"(?m)  #.*|^#.*\n|\{comment\}\n", "", _FIRST_OPERATOR)
_SYNTHETIC_COMMENT = """\
# A synthetic day, the same at every station. For measured traffic, write for instance
# load = { file = "kpi.csv", column = "DL PRB (%)", station_column = "Site", full_scale = 100 }"""
_MEASURED_COMMENT = """\
# A load of 1 is all of a station's radio resources. full_scale is the figure that equals it;
# peak, for raw traffic, assumes the load of the busiest station at its busiest."""


def draft_network(
    files: Sequence[Path], out: Path, settings: Mapping[str, Any]
) -> tuple[str, Scenario, list[str]] | None:
    """Return the text of a scenario to save at `out`, that scenario loaded, and what it leaves out.

    The leading `files` that are site lists give the operators and stations, and the rest hold
    traffic. An operator with no traffic gets a synthetic day. Return None if the first file is not
    a site list.

    `settings` are the keys that the user gave to `cellpact new`, as with `--set`. What is left out
    is a list of sentences for the user, to which `find_operators` and `find_load` add.
    """
    base = out.parent.resolve()
    reader = Reader(base)
    lists: list[SiteList] = []
    traffic_files = files
    for path in files:
        keys = {"file": relative(path, base), **_site_settings(settings, alone=len(files) == 1)}
        if not (found := _as_site_lists(reader, path, keys, settings, is_first=not lists)):
            break
        lists += found
        traffic_files = traffic_files[1:]
    if not lists:
        return None
    left_out: list[str] = []
    operators = find_operators(lists, left_out)
    traffic = _traffic_keys(traffic_files, base, settings, lists)
    loads = [find_load(reader, traffic, operator, left_out) for operator in operators]
    if traffic and not any(loads):
        raise InputError(
            f"no column of {', '.join(each['file'] for each in traffic)} names the sites or the"
            f" operators: {describe_failed_join(reader, traffic, operators[0])}. Spell them alike,"
            ' or set station_column = "NAME" and name_column = "NAME" if they stand in other'
            " columns"
        )
    if traffic and not all(loads):
        without = ", ".join(o.name for o, load in zip(operators, loads, strict=True) if not load)
        sides = describe_failed_join(reader, traffic, operators[loads.index(None)])
        left_out.append(
            f"no traffic was found for {without}, so a synthetic day stands in: {sides}"
        )
    cell_stations = stations_by_operator(reader, operators) if lists[0].keys.get("cells") else {}
    text = _scenario_text(lists, operators, loads, cell_stations)
    return text, load_draft(text, base, reader), left_out


def _site_settings(settings: Mapping[str, Any], *, alone: bool) -> Keys:
    """Return the user's settings that apply to a site list.

    A key that any file may have, such as `sheet`, is the list's only if the list is given `alone`,
    or if the key is written as `sites.sheet`. `_as_site_lists` shares out `where` by its columns.
    """
    allowed = set(_KEYS_OF_SITE_LISTS)
    if alone:
        allowed |= _KEYS_OF_ANY_FILE - {"where"}
    own = {key: value for key, value in settings.items() if key in allowed}
    return own | dict(settings.get("sites", {}))


def _as_site_lists(
    reader: Reader, path: Path, keys: Keys, settings: Mapping[str, Any], *, is_first: bool
) -> list[SiteList]:
    """Return each of the file's sheets that lists sites, with the keys to read it by.

    The first file is taken for a list in any case if the user has set a key that only lists have.
    """
    spec = validate_section(SitesSpec, keys)
    is_certain = is_first and bool(_site_settings(settings, alone=False))
    try:
        if is_first and "where" not in settings:
            refuse_long_cell_list(reader.base, spec)
        tables = [table for table, _ in site_tables(reader, spec)]
    except InputError as error:
        if is_first and not spec.cells and _has_sheets_of_cells(reader, spec):
            raise InputError(f"{error}, or add --cells to read them as one cell list") from None
        if is_certain:
            raise
        return []  # its fault is told when it is read as traffic
    if not (is_certain or lists_sites(tables[0])):
        return []
    where = {
        header: label
        for header, label in settings.get("where", {}).items()
        if any(table.matching(header) for table in tables)
    }
    if where:
        keys["where"] = where | spec.where
    table = tables[0]
    usual_names = site_name_columns(table) if spec.cells else name_columns(table)
    if not (spec.name_column or usual_names) and (named := other_name_columns(table)):
        keys["name_column"] = table.headers[named[0]]
    spec = validate_section(SitesSpec, keys)
    tables = [table for table, _ in site_tables(reader, spec)]
    check_rows(keys["file"], tables, cells=spec.cells)
    for table in tables:
        _require_meaning_of_o(table, spec)
    return [SiteList(path, keys, table) for table in tables]


def _has_sheets_of_cells(reader: Reader, spec: SitesSpec) -> bool:
    """Return whether a workbook that is unclear as a site list can be read as a cell list."""
    try:
        tables = site_tables(reader, spec.model_copy(update={"cells": True}))
        return lists_sites(tables[0][0])
    except InputError:
        return False


def _require_meaning_of_o(table: Table, spec: SitesSpec) -> None:
    """Raise an `InputError` if longitudes have the compass letter "O", and nothing explains it."""
    columns = position_columns(table, spec, projected=False)
    if has_o(table, columns) and not (spec.o_means or meaning_of_o(table, columns)):
        raise InputError(
            f'{table.name}, column {table.headers[columns.x]!r}: "O" is east in German and Dutch,'
            f" and west in French, Spanish, Italian and Portuguese; {ASK_ABOUT_O}"
        )


def _traffic_keys(
    files: Sequence[Path], base: Path, settings: Mapping[str, Any], lists: list[SiteList]
) -> list[Keys]:
    """Return each traffic file's keys: its name, and the settings that no site list used."""
    sites = lists[0]
    keys = {key: v for key, v in settings.items() if key not in {*sites.keys} - _KEYS_OF_ANY_FILE}
    keys.pop("sites", None)
    taken = {header for each in lists for header in each.keys.get("where", {})}
    where = {header: v for header, v in keys.pop("where", {}).items() if header not in taken}
    if not files and (unused := [*where, *(key for key in keys if key not in sites.keys)]):
        raise InputError(
            f"{unused[0]!r} is no key or column of {sites.path}, and no traffic file is given"
        )
    if where:
        keys["where"] = where
    return [{"file": relative(path, base), **keys} for path in files]


def _scenario_text(
    lists: list[SiteList],
    operators: list[ListOperator],
    loads: list[Keys | None],
    cell_stations: Mapping[str, list[StationEntry]],
) -> str:
    """Return the scenario's text. Operators that all read one list share a [sites] table.

    `cell_stations` has each operator's stations if the lists are read by cell, or else is empty.
    """
    has_separate_lists = any(operator.keys is not operators[0].keys for operator in operators)
    paths = dict.fromkeys(each.path for each in lists)
    text = _HEAD.format(
        source=EARTH_SOURCE,
        format=FORMAT,
        name=toml_value(", ".join(path.stem for path in paths)[:200]),
        frequency="" if cell_stations else "# frequency_ghz = 1.8\n",
        synthetic="" if all(loads) else _SYNTHETIC,
        sites="" if has_separate_lists else _SITES.format(keys=toml_lines(operators[0].keys)),
    )
    values = [round(_SYNTHETIC_PEAK * each, 2) for each in weekday("mixed")]
    day = {"hours": list(range(24)), "values": values, "fold": "day"}
    for place, (operator, load) in enumerate(zip(operators, loads, strict=True)):
        identity = {
            "name": operator.name,
            "listed_as": operator.listed_as,
            "sites": operator.keys if has_separate_lists else None,
        }
        power: Keys = {**EARTH, "unit": "each station"}  # the example figures of a macro site
        bands = ""
        if cell_stations:
            power = cell_power(cell_stations[operator.name])
            bands = bands_text(cell_stations[operator.name], commented=not place)
        text += (_OPERATOR if place else _FIRST_OPERATOR).format(
            **power,
            bands=bands,
            identity=toml_lines({key: value for key, value in identity.items() if value}),
            comment=_MEASURED_COMMENT if load else _SYNTHETIC_COMMENT,
            load=toml_value(load or day),
        )
    return text
