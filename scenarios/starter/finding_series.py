"""The series in a traffic file, each of which can become an operator."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from scenarios.schema import LoadTrace
from scenarios.schema.validation import validate_section
from scenarios.series import Reader
from scenarios.series.long_format import label_columns
from scenarios.series.reader import unstored_columns
from scenarios.starter.counters import choose_columns, is_utilisation
from scenarios.tables import Table, read_figures, words
from shared.errors import InputError

MOST_OPERATORS = 8  # a study of more is slow, and a wider file rarely holds only operators
SCALES = frozenset({"peak", "mean", "full_scale"})

_OWNER = re.compile(r"(?i)operat|op[eé]rateur|operador|betreiber|provider|\b(mno|plmn|mnc)\b")
_SITE = re.compile(
    r"(?!.*(cell|sector)).*\b(site|station|standort|[eg]? ?node ?b|[eg] ?nb|[a-z]*bts)"
)

Keys = dict[str, Any]  # of a trace


def find_series(
    reader: Reader, keys: Keys, scale: Mapping[str, float], left_out: list[str]
) -> list[tuple[str, Keys]]:
    """A file's series that can be read as loads, up to one more than a scenario takes."""
    found, faults = [], []
    for label, narrowed in islice(_candidates(reader, keys, left_out), 4 * MOST_OPERATORS):
        scaled = narrowed if SCALES & set(narrowed) else {**narrowed, **scale}
        try:
            reader.read(validate_section(LoadTrace, scaled))
            found.append((label, narrowed))
        except InputError as error:
            faults.append(str(error))
        if len(found) > MOST_OPERATORS:
            break
    if not found:
        raise InputError(faults[0])
    left_out += faults
    return found


def _candidates(reader: Reader, keys: Keys, left_out: list[str]) -> Iterator[tuple[str, Keys]]:
    """A label and the trace's keys for each series: a column, or one label's rows of a column."""
    trace = validate_section(LoadTrace, keys)
    table = reader.table(trace)
    long = bool(_labels(reader, trace))
    for header in [trace.column] if trace.column else _columns(reader, trace, long, left_out):
        own = keys | {"column": header}
        if not SCALES & set(keys) and is_bare_percentage(table, header, trace):
            own["full_scale"] = 100
        for labels, narrowed in _by_label(reader, own):
            yield " ".join(labels) if long else header, narrowed


def _columns(reader: Reader, trace: LoadTrace, long: bool, left_out: list[str]) -> list[str]:
    table = reader.table(trace)
    unstored = unstored_columns(table)
    if not (headers := reader.value_columns(trace)):
        raise (
            unstored[0]
            if unstored
            else InputError(f"{table.name} has no column of traffic figures")
        )
    left_out += map(str, unstored)
    try:
        chosen = choose_columns(table.name, headers, long=long)
    except InputError as doubt:
        raise InputError("; ".join(map(str, [doubt, *unstored[:1]]))) from None
    if chosen != headers:
        used = ", ".join(map(repr, chosen)) + (" are" if chosen[1:] else " is")
        left_out.append(
            f"of the columns of {table.name}, {used} used; --set column=NAME takes another"
        )
    return chosen


def is_bare_percentage(table: Table, header: str, trace: LoadTrace) -> bool:
    column = table.find(header)
    if not is_utilisation(header) or "%" in table.packed[column]:
        return False
    try:
        top = np.nanmax(read_figures(table, column, trace.decimal, []), initial=0)
    except InputError:
        return False  # the series that holds the fault will report it
    return bool(1.2 < top <= 120)


def _labels(reader: Reader, trace: LoadTrace) -> list[int]:
    table = reader.table(trace)
    _, times, _ = reader.times(table, trace)
    return [] if trace.repeats else label_columns(table, times)


def _by_label(reader: Reader, keys: Keys) -> Iterator[tuple[list[str], Keys]]:
    """Split by operator, or else by site, merging their cells; or else by every label."""
    trace = validate_section(LoadTrace, keys)
    if not (labels := _labels(reader, trace)):
        yield [], keys
        return
    table = reader.table(trace)
    owners = [i for i in labels if _OWNER.search(table.headers[i])]
    sites = [i for i in labels if _SITE.match(" ".join(words(table.headers[i])))]
    chosen = max(owners or sites or labels, key=lambda column: len(set(table.cells(column))))
    for label in reader.groups(table, chosen):
        narrowed = keys | {"where": trace.where | {table.headers[chosen]: label}}
        if (owners or sites) and _labels(reader, validate_section(LoadTrace, narrowed)):
            narrowed["repeats"] = "mean" if is_utilisation(keys["column"]) else "sum"
        for inner, found in _by_label(reader, narrowed):
            yield [label, *inner], found
