"""Drafting a commented scenario under the paper's model from traffic files."""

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
from scenarios.starter.finding_series import MOST_OPERATORS, MOST_SHARE, SCALE_KEYS, find_series
from scenarios.starter.hardware import EARTH, EARTH_SOURCE
from scenarios.starter.recognising import offer_position_columns
from shared.errors import InputError

ASSUMED_PEAK = 0.8  # the load at the busiest time, for traffic whose scale is unknown
_POWER = EARTH | {"per_user_kw": EARTH["load_kw"] / 10}  # ten of the example's users fill a station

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
# The later operators get the same section without its comments.
_OPERATOR = re.sub(r"(?m)  #.*|^(#.*|\{scale\})\n", "", _FIRST_OPERATOR)
_RAW_COMMENT = """\
# The file holds raw traffic, so `peak` assumes the load at its busiest. If you know the figure
# that equals full capacity, write full_scale = that figure instead."""
_OWN_SCALE_COMMENT = "# The traffic, with your scale."
_PERCENT_COMMENT = "# The figures are taken as percentages of capacity, so 100 is a load of 1."
_SHARES_COMMENT = (
    "# The figures are taken as shares of capacity. If they are not, add peak or full_scale."
)


def draft(
    traffic: Sequence[Path], out: Path, settings: Mapping[str, Any]
) -> tuple[str, Scenario, list[str]]:
    """Return the text of a scenario to save at `out`, that scenario loaded, and what it leaves out.

    Each series in the `traffic` files becomes an operator, and every trace gets the `settings`.
    """
    base = out.parent.resolve()
    reader = Reader(base)
    scaled = SCALE_KEYS & set(settings)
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
            if len(traffic) > 1:
                label = f"{path.stem} {label}" if len(found) > 1 else path.stem
            loads[operator_name(label, loads)] = keys
    if extra := list(loads)[MOST_OPERATORS:]:
        left_out.append(
            f"only the first {MOST_OPERATORS} series are used; {extra[0]!r} is the next"
        )
        loads = dict(islice(loads.items(), MOST_OPERATORS))
    name = ", ".join(path.stem for path in traffic)
    text = _HEAD.format(source=EARTH_SOURCE, format=FORMAT, name=toml_value(name[:200]))
    text += _operator_sections(reader, loads, user_gave_scale=bool(scaled))
    return text, load_draft(text, base, reader), left_out


def _operator_sections(
    reader: Reader, loads: dict[str, dict[str, Any]], *, user_gave_scale: bool
) -> str:
    """Return an [[operators]] section for each load, with a comment on its scale in the first.

    If any load without a scale is raw traffic, all such loads are given the assumed peak.
    """
    unscaled = [keys for keys in loads.values() if not SCALE_KEYS & set(keys)]
    is_raw = not all(is_share_of_capacity(reader, keys) for keys in unscaled)
    sections: list[str] = []
    for name, keys in loads.items():
        if SCALE_KEYS & set(keys):
            comment, load = _OWN_SCALE_COMMENT if user_gave_scale else _PERCENT_COMMENT, keys
        elif is_raw:
            comment, load = _RAW_COMMENT, keys | {"peak": ASSUMED_PEAK}
        else:
            comment, load = _SHARES_COMMENT, keys
        template = _OPERATOR if sections else _FIRST_OPERATOR
        sections.append(
            template.format(name=toml_value(name), scale=comment, load=toml_value(load), **_POWER)
        )
    return "".join(sections)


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


def is_share_of_capacity(reader: Reader, keys: dict[str, Any]) -> bool:
    """Return whether a trace's figures are small enough to be loads without any scaling."""
    try:
        series, _ = reader.read(validate_section(LoadTrace, keys))
    except InputError:
        return False
    return bool(series.values.max() <= MOST_SHARE)


def operator_name(label: str, taken: Mapping[str, object]) -> str:
    """Return a valid operator's name made from `label`, numbered if it is `taken` in any case."""
    label = unicodedata.normalize("NFC", label)  # an accent by itself would count as a gap
    stem = re.sub(r"\W+", "-", label)[:40].strip("-") or "operator"
    used = {name.casefold() for name in taken}
    names = (stem if n == 1 else f"{stem}-{n}" for n in range(1, len(used) + 2))
    return next(name for name in names if name.casefold() not in used)
