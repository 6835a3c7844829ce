"""Reads one KPI export into figures for an operator's cells, through the readers of traces.

An export is *long*, with a column that names a cell, a station or a site in each row, or *wide*,
with a column of figures for each. Whichever way matches more of the operator's names is taken.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from agents.feed.export_loads import load_column, read_loads
from agents.feed.export_times import CLOCK_SKEW_S, has_times, row_times
from agents.feed.smoothing import Sample
from agents.folder.load_keys import LoadKeys
from scenarios.schema.trace_keys import StationTrace
from scenarios.series import Floats, Reader
from scenarios.series.by_station import Rows, StationToMatch, match_rows
from scenarios.tables import Table, choose_sheet
from scenarios.tables.decoding import MEGABYTE, read_bytes
from scenarios.tables.formats import read_tables
from scenarios.tables.formats.archives import unpack
from scenarios.tables.formats.workbooks import is_workbook
from scenarios.tables.list_layout import list_table
from scenarios.tables.timed_layout import timed_table
from shared.errors import InputError

MAX_EXPORT_BYTES = 50 * MEGABYTE

# Digits that were cut from such a figure could add at most 1% of full load: 0.35, 35.2 or 35%.
_PRECISE = re.compile(r"\d[.,]\d\d+|\d\d[.,]\d*|.*%")
_ONE_DECIMAL = re.compile(r"\d[.,]\d")


@dataclass
class Export:
    """What one file says."""

    samples: dict[str, list[Sample]] = field(default_factory=dict)  # by key, such as "load.a1"
    newest_at: float = 0.0  # the Unix time of its newest row that is not from the future
    unknown: list[str] = field(default_factory=list)  # its names that are not the operator's
    warnings: list[str] = field(default_factory=list)


class _Match(NamedTuple):
    """The rows, or in a wide table the columns, that belong to each key."""

    places: dict[str, Rows]
    unknown: list[str]
    known: int  # how many names matched


def read_export(
    path: Path, keys: LoadKeys, trace: StationTrace, zone: ZoneInfo, written_at: float, since: float
) -> Export:
    """Return a file's figures from the Unix time `since` on, or raise `InputError`.

    `trace` holds the user's settings, and `zone` is the clock of times with no UTC offset.
    """
    whole, may_be_cut = _open(path, trace)
    table = Reader(path.parent, whole).table(trace)  # the rows that `where` chooses
    export = Export(warnings=list(table.warnings))
    time_columns, times = row_times(table, trace, zone, written_at, export.warnings)
    name_column, match = _find_names(table, keys, trace, time_columns)
    export.unknown = match.unknown
    if is_wide := name_column is None and match.known > 0:
        columns = sorted({int(i) for each in match.places.values() for i in each})
    else:
        columns = [load_column(table, trace, {*time_columns, name_column})]
    loads = read_loads(table, columns, trace, export.warnings)
    if may_be_cut and table.lines[-1] == whole.lines[-1]:
        _distrust_last_figure(table, columns, loads, export.warnings)

    if (future := times > written_at + CLOCK_SKEW_S).any():
        when = datetime.fromtimestamp(written_at, zone)
        cause = f"is later than the file, of {when:%Y-%m-%d %H:%M %Z}; check --timezone and clocks"
        fault = table.fault(int(future.argmax()), time_columns[-1], cause)
        if future.all():
            raise fault
        if not np.isnan(loads[future]).all():
            export.warnings.append(f"{fault}; such rows are left out")
    export.newest_at = float(times[~future].max())
    loads[future | (times < since)] = np.nan
    for key, places in match.places.items():
        if is_wide:
            own = (_samples(times, loads[:, columns.index(i)]) for i in places)
            export.samples[key] = [sample for each in own for sample in each]
        else:
            export.samples[key] = _samples(times[places], loads[places, 0])
    return export


def _open(path: Path, trace: StationTrace) -> tuple[Table, bool]:
    """Return the file's table, and whether it is text whose last line has no line break."""
    data = unpack(path.name, read_bytes(path, MAX_EXPORT_BYTES))
    if len(data) > MAX_EXPORT_BYTES:
        limit = MAX_EXPORT_BYTES // MEGABYTE
        raise InputError(f"{path.name} unpacks to too much; the limit is {limit} MB")
    if not data:
        raise InputError(f"{path.name} is empty")
    for layout in (timed_table, list_table):
        sheets = read_tables(path.name, data, {}, trace.encoding, layout)
        if has_times(table := choose_sheet(sheets, trace.sheet, trace.column), trace):
            break
    # In UTF-16 a line break may end with a zero byte.
    may_be_cut = not (is_workbook(data) or data.rstrip(b"\0\x1a").endswith((b"\n", b"\r")))
    if may_be_cut and not table.cells(-1)[-1]:
        raise InputError(f"{path.name}, line {table.lines[-1]}: the file ends in mid-row")
    return table, may_be_cut


def _distrust_last_figure(
    table: Table, columns: list[int], loads: Floats, warnings: list[str]
) -> None:
    """Leave out a figure that ends the file, if it may be the start of a much larger one."""
    last = len(table.headers) - 1
    if last in columns and not _looks_whole(table, columns):
        loads[-1, columns.index(last)] = np.nan
        cause = "may be cut short, as no line break follows it, so it is left out"
        warnings.append(str(table.fault(-1, last, cause)))


def _looks_whole(table: Table, columns: list[int]) -> bool:
    """Return whether the last figure is precise, or has one decimal and no other is longer."""
    last = table.cells(-1)[-1]
    if not _ONE_DECIMAL.fullmatch(last):
        return bool(_PRECISE.fullmatch(last))
    lengths = [len(cell) for i in columns for cell in table.cells(i) if cell]
    return len(lengths) > 1 and max(lengths) == len(last)


def _find_names(
    table: Table, keys: LoadKeys, trace: StationTrace, time_columns: tuple[int, ...]
) -> tuple[int | None, _Match]:
    """Return the column of names, or None if there is none, and what belongs to each key."""
    others = [i for i in range(len(table.headers)) if i not in time_columns]
    labels = [i for i in others if table.kinds[i] == "text"]
    if trace.station_column:
        labels = [table.find(trace.station_column)]
    ways: dict[int | None, _Match] = {i: _match(table.rows_by_label(i), keys) for i in labels}
    if not (trace.station_column or trace.column):
        headers = {table.headers[i]: np.array([i]) for i in others}
        ways[None] = _match(headers, keys)
    if any(match.known for match in ways.values()):
        return max(ways.items(), key=lambda way: way[1].known)
    if "load" in keys.names and not labels:  # The operator has one load, and the file one series.
        return None, _Match({"load": np.arange(len(table.lines))}, [], 0)
    found = [table.cells(i)[0] for i in labels] or [table.headers[i] for i in others]
    wanted = next(names[0] for names in next(iter(keys.names.values())) if names)
    raise InputError(
        f"{table.name} names none of the operator's stations: it has"
        f" {', '.join(f'{name!r:.60}' for name in found[:3])}, and the roster has names such as"
        f" {wanted!r}; if the names are numbers, give --station-column"
    )


def _match(labels: dict[str, Rows], keys: LoadKeys) -> _Match:
    wanted = [StationToMatch(key, names, 1.0) for key, names in keys.names.items()]
    sources, rows, unknown = match_rows(labels, wanted)
    places = {key: rows[source] for key, source in zip(keys.names, sources, strict=True) if source}
    return _Match(places, unknown, len(labels) - len(unknown) if places else 0)


def _samples(times: Floats, loads: Floats) -> list[Sample]:
    known = ~np.isnan(loads)
    return list(map(Sample, times[known].tolist(), loads[known].tolist()))
