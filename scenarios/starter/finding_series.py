"""Finding the series in a traffic file, each of which can become an operator's load.

A wide table has a column for each series. A long table has one column of traffic, and columns of
labels that say which series each row belongs to.
"""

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
SCALE_KEYS = frozenset({"peak", "mean", "full_scale"})
MOST_SHARE = 1.2  # figures up to this pass for shares of capacity, which may be a little over 1

_OPERATOR_HEADER = re.compile(
    r"(?i)operat|op[eé]rateur|operador|betreiber|provider|\b(mno|plmn|mnc)\b"
)
_SITE_HEADER = re.compile(
    r"(?!.*(cell|sector)).*\b(site|station|standort|[eg]? ?node ?b|[eg] ?nb|[a-z]*bts)"
)

Keys = dict[str, Any]  # the keys of a trace or of a site list, as a scenario file has them


def find_series(
    reader: Reader, keys: Keys, scale: Mapping[str, float], left_out: list[str]
) -> list[tuple[str, Keys]]:
    """Return a label and the trace's keys for each series that can be read as a load.

    `scale` is used for the trial reading if `keys` set none. At most `MOST_OPERATORS` + 1 series
    are returned, so that the caller can tell that there are too many. The faults of unreadable
    series go to `left_out`, and the first is raised if no series can be read.
    """
    found, faults = [], []
    # A candidate may fail to read, so more are tried than are needed.
    for label, narrowed in islice(_candidates(reader, keys, left_out), 4 * MOST_OPERATORS):
        scaled = narrowed if SCALE_KEYS & set(narrowed) else {**narrowed, **scale}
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
    """Yield a label and the trace's keys for each column, or for each label's rows of a column."""
    trace = validate_section(LoadTrace, keys)
    table = reader.table(trace)
    long = bool(_label_columns(reader, trace))
    for header in (
        [trace.column] if trace.column else _traffic_columns(reader, trace, long, left_out)
    ):
        own = keys | {"column": header}
        if not SCALE_KEYS & set(keys) and is_bare_percentage(table, header, trace):
            own["full_scale"] = 100
        for labels, narrowed in _split_by_label(reader, own):
            yield " ".join(labels) if long else header, narrowed


def _traffic_columns(
    reader: Reader, trace: LoadTrace, long: bool, left_out: list[str]
) -> list[str]:
    """Return the headers of the columns to use, and note it if others are passed over."""
    table = reader.table(trace)
    unstored = unstored_columns(table)
    if not (headers := reader.value_columns(trace)):
        if unstored:  # formulas without stored values are the likely cause
            raise unstored[0]
        raise InputError(f"{table.name} has no column of traffic figures")
    left_out += map(str, unstored)
    try:
        chosen = choose_columns(table.name, headers, long=long)
    except InputError as doubt:
        raise InputError("; ".join(map(str, [doubt, *unstored[:1]]))) from None
    if chosen != headers:
        used = ", ".join(map(repr, chosen)) + (" are" if len(chosen) > 1 else " is")
        left_out.append(
            f"of the columns of {table.name}, {used} used; --set column=NAME takes another"
        )
    return chosen


def is_bare_percentage(table: Table, header: str, trace: LoadTrace) -> bool:
    """Return whether a column holds utilisation in per cent, with no "%" in its cells."""
    column = table.find(header)
    if not is_utilisation(header) or "%" in table.packed[column]:
        return False
    try:
        top = np.nanmax(read_figures(table, column, trace.decimal, []), initial=0)
    except InputError:
        return False  # the series that holds the fault will report it
    return bool(MOST_SHARE < top <= 100 * MOST_SHARE)


def _label_columns(reader: Reader, trace: LoadTrace) -> list[int]:
    """Return the columns that still tell series apart, which is none once `repeats` merges them."""
    table = reader.table(trace)
    _, times, _ = reader.times(table, trace)
    return [] if trace.repeats else label_columns(table, times)


def _split_by_label(reader: Reader, keys: Keys) -> Iterator[tuple[list[str], Keys]]:
    """Yield the labels and the narrowed keys of each series in one column of traffic.

    Rows are split by operator, or else by site, and the cells of each are merged. A table with
    neither column is split by every column of labels in turn.
    """
    trace = validate_section(LoadTrace, keys)
    if not (labels := _label_columns(reader, trace)):
        yield [], keys
        return
    table = reader.table(trace)
    operators = [i for i in labels if _OPERATOR_HEADER.search(table.headers[i])]
    sites = [i for i in labels if _SITE_HEADER.match(" ".join(words(table.headers[i])))]
    chosen = max(operators or sites or labels, key=lambda column: len(set(table.cells(column))))
    for label in reader.groups(table, chosen):
        narrowed = keys | {"where": trace.where | {table.headers[chosen]: label}}
        if (operators or sites) and _label_columns(reader, validate_section(LoadTrace, narrowed)):
            narrowed["repeats"] = "mean" if is_utilisation(keys["column"]) else "sum"
        for inner, found in _split_by_label(reader, narrowed):
            yield [label, *inner], found
