"""A first scenario for traffic files, with comments on what to change."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.build import build
from scenarios.scenario import Scenario
from scenarios.schema import LoadTrace, make_document
from scenarios.schema.common_keys import FORMAT
from scenarios.schema.document import parse_toml
from scenarios.schema.spelling import relative, toml_value
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.starter.finding_series import MOST_OPERATORS, SCALES, find_series
from scenarios.starter.hardware import EARTH, EARTH_SOURCE
from scenarios.starter.recognising import offer_position_columns
from shared.errors import InputError

ASSUMED_PEAK = 0.8
_POWER = EARTH | {"per_user_kw": EARTH["load_kw"] / 10}

_HEAD = """\
# A scenario for Cellpact. The traffic is yours; every other figure is an example. Replace them,
# then run `cellpact check` and `cellpact study`.
{source}
format = {format}
name = {name}
currency = "USD"  # only a label
step_hours = 1  # coalitions form anew in each slot of this length

[[classes]]  # repeat this section for each kind of user, with a share for each
name = "premium"
rate_mbps = 10
revenue_per_hour = 0.07  # from one user
# min_rate_share = 0.5  # never save energy by giving these users less than half their rate
"""
_FIRST_OPERATOR = """
[[operators]]
name = {name}
price_per_kwh = 0.12  # or by time of day: {{ "00:00" = 0.08, "07:00" = 0.2 }}
# carbon_kg_per_kwh = 0.25  # give it for every operator to see the CO2 saved
coalition_cost_per_hour = 0.01  # paid while it shares with anyone
capacity_mbps = 100  # a load of 1 fills this; for several stations use [[operators.stations]]
static_kw = {static_kw}  # drawn while on, with no users
per_user_kw = {per_user_kw:g}  # ten of these users fill the station, and add {load_kw} kW
sleep_kw = {sleep_kw}  # drawn while asleep
{scale}
load = {load}
"""
_OPERATOR = re.sub(r"(?m)  #.*|^(#.*|\{scale\})\n", "", _FIRST_OPERATOR)
_RAW = """\
# The file holds raw traffic, so `peak` assumes the load at its busiest. If you know the figure
# that equals full capacity, write full_scale = that figure instead."""
_YOUR_SCALE = "# The traffic, with your scale."
_PERCENT = "# The figures are taken as percentages of capacity, so 100 is a load of 1."
_LOADS = "# The figures are taken as shares of capacity. If they are not, add peak or full_scale."


def draft(
    traffic: Sequence[Path], out: Path, settings: Mapping[str, Any]
) -> tuple[str, Scenario, list[str]]:
    """The text for a scenario at `out`, that scenario as it loads, and what was left out of it.

    Each series in the `traffic` files becomes an operator, and every trace gets the `settings`.
    """
    base = out.parent.resolve()
    reader = Reader(base)
    scaled = SCALES & set(settings)
    scale = {} if scaled else {"peak": ASSUMED_PEAK}
    left_out: list[str] = []
    loads: dict[str, dict[str, Any]] = {}
    for path in traffic:
        keys = {"file": relative(path, base), **settings}
        try:
            found = find_series(reader, keys, scale, left_out)
        except InputError as error:
            advice = _advice_on_positions(reader, keys)
            raise InputError("; or, ".join([str(error), *advice])) from None
        table = reader.table(validate_section(LoadTrace, keys))
        if doubt := offer_position_columns(table, only_degrees=True):
            left_out.append(f"no position is used; {doubt}")
        for label, keys in found:
            if traffic[1:]:
                label = f"{path.stem} {label}" if found[1:] else path.stem
            loads[operator_name(label, loads)] = keys
    if extra := list(loads)[MOST_OPERATORS:]:
        left_out.append(
            f"only the first {MOST_OPERATORS} series are used; {extra[0]!r} is the next"
        )
        loads = dict(islice(loads.items(), MOST_OPERATORS))
    raw = not all(SCALES & set(keys) or is_load(reader, keys) for keys in loads.values())
    name = ", ".join(path.stem for path in traffic)
    text = _HEAD.format(source=EARTH_SOURCE, format=FORMAT, name=toml_value(name[:200]))
    for place, (name, keys) in enumerate(loads.items()):
        if SCALES & set(keys):
            comment, load = _YOUR_SCALE if scaled else _PERCENT, toml_value(keys)
        else:
            comment, load = (_RAW, toml_value(keys | scale)) if raw else (_LOADS, toml_value(keys))
        section = _OPERATOR if place else _FIRST_OPERATOR
        text += section.format(name=toml_value(name), scale=comment, load=load, **_POWER)
    return text, load_draft(text, base, reader), left_out


def load_draft(text: str, base: Path, reader: Reader) -> Scenario:
    """Load a scenario that is not saved yet, so its errors name only the user's own files."""
    return build(make_document(parse_toml(text), base, label=""), reader)


def _advice_on_positions(reader: Reader, keys: dict[str, Any]) -> list[str]:
    """Return how to read a file as a site list, if it could be one whose headers are unknown."""
    try:
        sheets = reader.sheets(keys["file"], keys.get("encoding"), timed=False)
    except InputError:
        return []
    return [*filter(None, map(offer_position_columns, sheets.values()))][:1]


def is_load(reader: Reader, keys: dict[str, Any]) -> bool:
    try:
        series, _ = reader.read(validate_section(LoadTrace, keys))
    except InputError:
        return False
    return bool(series.values.max() <= 1.2)


def operator_name(label: str, taken: Mapping[str, object]) -> str:
    label = unicodedata.normalize("NFC", label)  # an accent by itself would count as a gap
    stem = re.sub(r"\W+", "-", label)[:40].strip("-") or "operator"
    used = {name.casefold() for name in taken}
    names = (stem if n == 1 else f"{stem}-{n}" for n in range(1, len(used) + 2))
    return next(name for name in names if name.casefold() not in used)
