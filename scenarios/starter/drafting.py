"""A first scenario for traffic files, with comments on what to change."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from scenarios.build import build
from scenarios.scenario import Scenario
from scenarios.schema import LoadTrace, make_document
from scenarios.schema.document import parse_toml
from scenarios.schema.scenario_keys import FORMAT
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.series.long_format import label_columns
from shared.errors import InputError

MOST_OPERATORS = 8  # a study of more is slow, and a wider file rarely holds only operators
_ASSUMED_PEAK = 0.8
_OWNER = re.compile(r"(?i)operat|op[eé]rateur|operador|betreiber|provider|\b(mno|plmn|mnc)\b")

_HEAD = """\
# A scenario for Cellpact. The traffic is yours; every other figure is an example, from the
# paper that Cellpact follows. Replace them, then run `cellpact check` and `cellpact study`.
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
static_kw = 0.551  # drawn while on
per_user_kw = 0.00146
sleep_kw = 0  # drawn while asleep
{scale}
load = {load}
"""
_OPERATOR = re.sub(r"(?m)  #.*|^(#.*|\{scale\})\n", "", _FIRST_OPERATOR)
_RAW = """\
# The file holds raw traffic, so `peak` assumes the load at its busiest. If you know the figure
# that equals full capacity, write full_scale = that figure instead."""
_LOADS = "# The figures are taken as shares of capacity. If they are not, add peak or full_scale."


def draft(
    traffic: Sequence[Path], out: Path, settings: Mapping[str, Any]
) -> tuple[str, Scenario, list[str]]:
    """The text for a scenario at `out`, that scenario as it loads, and what was left out of it.

    Each series in the `traffic` files becomes an operator, and every trace gets the `settings`.
    """
    base = out.parent.resolve()
    reader = Reader(base)
    scaled = {"peak", "mean", "full_scale"} & set(settings)
    scale = {} if scaled else {"peak": _ASSUMED_PEAK}
    left_out: list[str] = []
    loads: dict[str, dict[str, Any]] = {}
    for path in traffic:
        found = _series(reader, {"file": _relative(path, base), **settings}, scale, left_out)
        for label, keys in found:
            if traffic[1:]:
                label = f"{path.stem} {label}" if found[1:] else path.stem
            loads[_operator_name(label, loads)] = keys
    if extra := list(loads)[MOST_OPERATORS:]:
        left_out.append(
            f"only the first {MOST_OPERATORS} series are used; {extra[0]!r} is the next"
        )
        loads = dict(islice(loads.items(), MOST_OPERATORS))
    raw = not all(_is_load(reader, keys) for keys in loads.values())
    name = ", ".join(path.stem for path in traffic)
    text = _HEAD.format(format=FORMAT, name=_toml(name[:200]))
    comment = "# The traffic, with your scale." if scaled else _RAW if raw else _LOADS
    for place, (name, keys) in enumerate(loads.items()):
        load = _toml(keys | scale if raw else keys)
        section = _OPERATOR if place else _FIRST_OPERATOR
        text += section.format(name=_toml(name), scale=comment, load=load)
    return text, build(make_document(parse_toml(text), base), reader), left_out


def _relative(path: Path, base: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, base)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _series(
    reader: Reader, keys: dict[str, Any], scale: Mapping[str, float], left_out: list[str]
) -> list[tuple[str, dict[str, Any]]]:
    """A file's series that can be read as loads, up to one more than a scenario takes."""
    found, faults = [], []
    for label, narrowed in islice(_candidates(reader, keys, left_out), 4 * MOST_OPERATORS):
        try:
            reader.read(validate_section(LoadTrace, {**narrowed, **scale}))
            found.append((label, narrowed))
        except InputError as error:
            faults.append(str(error))
        if len(found) > MOST_OPERATORS:
            break
    if not found:
        raise InputError(
            faults[0] if faults else f"{keys['file']} has no column of traffic figures"
        )
    left_out += faults
    return found


def _candidates(
    reader: Reader, keys: dict[str, Any], left_out: list[str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A label and the trace's keys for each series: a column, or one label's rows of a column."""
    trace = validate_section(LoadTrace, keys)
    table = reader.table(trace)
    _, times, _ = reader.times(table, trace)
    headers = [trace.column] if trace.column else reader.value_columns(trace)
    labels = [] if trace.repeats else label_columns(table, times)
    if not labels:
        yield from ((header, keys | {"column": header}) for header in headers)
    elif headers:
        if headers[1:]:
            left_out.append(
                f"of its columns, {headers[0]!r} is used; --set column=NAME takes another"
            )
        owners = [column for column in labels if _OWNER.search(table.headers[column])]
        chosen = max(owners or labels, key=lambda column: len(set(table.cells(column))))
        for label, rows in reader.groups(table, chosen).items():
            where = trace.where | {table.headers[chosen]: label}
            narrowed = keys | {"column": headers[0], "where": where}
            if owners and label_columns(rows, reader.times(rows, trace)[1]):
                narrowed["repeats"] = "sum"  # of the operator's cells
            for inner, found in _candidates(reader, narrowed, left_out):
                yield label if found["where"] == where else f"{label} {inner}", found


def _is_load(reader: Reader, keys: dict[str, Any]) -> bool:
    try:
        series, _ = reader.read(validate_section(LoadTrace, keys))
    except InputError:
        return False
    return bool(series.values.max() <= 1.2)


def _operator_name(label: str, taken: Mapping[str, object]) -> str:
    stem = re.sub(r"\W+", "-", label)[:40].strip("-") or "operator"
    used = {name.casefold() for name in taken}
    names = (stem if n == 1 else f"{stem}-{n}" for n in range(1, len(used) + 2))
    return next(name for name in names if name.casefold() not in used)


def _toml(value: object) -> str:
    """A value on one line, which TOML writers keep only for short tables."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in value)
        pairs = (f"{key} = {_toml(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)
