"""This module reads a scenario's traces as time series, parsing each file only once.

A trace is the part of a scenario that says where a series comes from: either a file with the rows
and column to take, or hours and values written in the scenario.
"""

from pathlib import Path, PurePosixPath

import numpy as np

from scenarios.schema import LoadTrace, TariffTrace, Trace
from scenarios.series.curves import Floats, Series
from scenarios.series.long_format import refuse_mixed_rows, shares_of_sum
from scenarios.series.night import night_warning, why_night_is_unknown
from scenarios.series.notes import Notes
from scenarios.series.resampling import make_series
from scenarios.series.scaling import RAW_TRAFFIC
from scenarios.series.times import Times, find_times, read_times
from scenarios.series.times.interval_ends import to_starts
from scenarios.tables import Input, Table, choose_sheet, normalised, read_figures, read_sheets
from scenarios.tables.numbers import LARGEST_FIGURE
from shared.errors import InputError, suggest

# These keys of a trace affect how times are read. Traces that agree on them share the result.
_TIME_KEYS = {
    "time_column",
    "date_column",
    "date_order",
    "time_unit",
    "time_marks",
    "timezone",
    "decimal",
}


class Reader:
    """A reader reads traces from files relative to `base`, and caches their tables and times.

    `area` is given when one traffic file covers many regions, and holds one region's rows. It is
    used by any trace that names that file, or names no file. `inputs` lists each file that was
    read, with its checksum.
    """

    def __init__(self, base: Path, area: Table | None = None) -> None:
        self.base = base
        self.area = area
        self.inputs: list[Input] = []
        self._files: dict[tuple[str, str | None, bool], dict[str, Table]] = {}
        self._groups: dict[tuple[Table, int], dict[str, Table]] = {}
        self._times: dict[tuple[Table, str], tuple[tuple[int, ...], Times, list[str]]] = {}

    def read(self, trace: Trace) -> tuple[Series, Notes]:
        """Return the trace's series, resampled and scaled, and the notes on how it was read."""
        if trace.hours is not None:
            notes = Notes("the trace", {"source": "the scenario itself"})
            times = Times(np.array(trace.hours, dtype=np.float64), False, None, "hours")
            if trace.time_marks == "end":
                times = to_starts(times, None)
            values = np.array(trace.values, dtype=np.float64)
            if (bad := _first_out_of_range(values, trace)) is not None:
                raise InputError(f"values cannot hold {values[bad]:g}")
            return make_series(times, values, trace, notes), notes
        table = self.table(trace)
        times, values, notes = self.samples(table, trace)
        if not trace.repeats:
            refuse_mixed_rows(table, times, notes)
        elif trace.repeats == "sum":
            values = values * shares_of_sum(table, times, notes)
        if isinstance(trace, LoadTrace) and (
            reason := why_night_is_unknown(times, values, folded=bool(trace.fold))
        ):
            notes.warn(night_warning(reason))
        return make_series(times, values, trace, notes), notes

    def samples(self, table: Table, trace: Trace) -> tuple[Times, Floats, Notes]:
        """Return each row's time and figure, in the file's order, and the notes so far."""
        time_columns, times, warnings = self.times(table, trace)
        column = self._column(table, trace)
        chosen = "".join(f", {key} {label!r}" for key, label in trace.where.items())
        notes = Notes(f"{table.name}, column {table.headers[column]!r}{chosen}")
        notes.warnings += [*table.warnings, *warnings]
        notes.facts["source"] = notes.subject
        notes.facts["file"] = table.form
        notes.facts["times"] = (
            f"{' and '.join(repr(table.headers[i]) for i in time_columns)}, as {times.form}"
            + ("" if times.offsets is None else f", {_describe_offsets(times.offsets)}")
        )
        values = read_figures(table, column, trace.decimal, notes.warnings)
        if (bad := _first_out_of_range(values, trace)) is not None:
            raise table.fault(bad, column, "is negative; leave the cell empty if it is not known")
        if _may_be_percent(table, column, trace) and np.nanmax(values, initial=0) <= RAW_TRAFFIC:
            notes.warn("a figure of 1 is taken as full load; if it is 1%, set full_scale = 100")
        unscaled = isinstance(trace, TariffTrace) and trace.multiply_by == 1
        if unscaled and "mwh" in normalised(table.headers[column]):
            notes.warn("its figures are taken as per kWh; for MWh, set multiply_by = 0.001")
        if times.dated:
            notes.in_utc = not (times.offsets is None or times.offsets.any() or trace.timezone)
        return times, values, notes

    def table(self, trace: Trace, *, timed: bool = True) -> Table:
        """Return the rows that a trace's `file`, `sheet` and `where` choose.

        Without `timed`, the file is read as a list and not as a time series.
        """
        if timed and self.area and reads_area(trace, self.area.name):
            table = self.area
        elif trace.file is None:
            raise InputError("a trace needs a file, or hours and values")
        else:
            sheets = self.sheets(trace.file, trace.encoding, timed=timed)
            table = choose_sheet(sheets, trace.sheet, trace.column)
        for header, label in trace.where.items():
            groups = self.groups(table, table.find(header))
            spellings = table.spellings(label)
            similar = (each for each in groups if normalised(each) in spellings)
            found = label if label in groups else next(similar, None)
            if found is None:
                raise InputError(
                    f"{table.name} has no rows with {label!r} in column {header!r};"
                    f" {suggest(label, groups)}"
                )
            table = groups[found]
        return table

    def groups(self, table: Table, column: int) -> dict[str, Table]:
        """Return, for each label in a column, a table of the rows that have it."""
        if (table, column) not in self._groups:
            self._groups[table, column] = table.split(column)
        return self._groups[table, column]

    def times(self, table: Table, trace: Trace) -> tuple[tuple[int, ...], Times, list[str]]:
        """Return the columns that hold the times, each row's time, and any warnings about them."""
        key = table, trace.model_dump_json(include=_TIME_KEYS)
        if key not in self._times:
            warnings: list[str] = []
            columns = find_times(table, trace, warnings)
            self._times[key] = columns, read_times(table, columns, trace, warnings), warnings
        return self._times[key]

    def value_columns(self, trace: Trace) -> list[str]:
        """Return the headers of the columns that hold figures other than times."""
        table = self.table(trace)
        times = find_times(table, trace, [])
        figures = [i for i, kind in enumerate(table.kinds) if kind == "figure" and i not in times]
        return [table.headers[i] for i in figures if table.headers[i]]

    def sheets(self, file: str, encoding: str | None, *, timed: bool) -> dict[str, Table]:
        """Return a file's tables by sheet. The file's path may have Windows backslashes."""
        key = file.replace("\\", "/"), encoding, timed
        if key not in self._files:
            self._files[key], sources = read_sheets(self.base, key[0], encoding, timed=timed)
            self.inputs += sources
        return self._files[key]

    def _column(self, table: Table, trace: Trace) -> int:
        """Return the column that the trace names, or else the only column of figures."""
        if trace.column is not None:
            column = table.find(trace.column)
            if column in self.times(table, trace)[0]:
                raise InputError(
                    f"{table.name}: column {trace.column!r} is taken as the times; set time_column"
                    " if they stand elsewhere"
                )
            return column
        if len(headers := self.value_columns(trace)) != 1:
            if not headers and (unstored := unstored_columns(table)):
                raise unstored[0]
            choices = ", ".join(map(repr, (headers or table.headers)[:20]))
            raise InputError(f"set column to the one to read from {table.name}: {choices}")
        return table.find(headers[0])


def unstored_columns(table: Table) -> list[InputError]:
    """Return an error for each column that is empty only because its formulas have no results."""
    blank = (column for column, kind in enumerate(table.kinds) if kind == "blank")
    return [fault for column in blank if (fault := table.unstored_formulas(column))]


def reads_area(trace: Trace, traffic_name: str) -> bool:
    """Return whether a trace reads from `traffic_name`, the traffic file of many regions."""
    file = (trace.file or traffic_name).replace("\\", "/")
    return trace.hours is None and PurePosixPath(file).name == traffic_name


def _may_be_percent(table: Table, column: int, trace: Trace) -> bool:
    """Return whether an unscaled load has a % sign in its header but none in its figures."""
    unscaled = isinstance(trace, LoadTrace) and not trace.given("peak", "mean", "full_scale")
    return unscaled and "%" in table.headers[column] and "%" not in table.packed[column]


def _first_out_of_range(values: Floats, trace: Trace) -> int | None:
    """Return the index of the first value that is absurdly large or is a negative load, if any."""
    bad = np.abs(values) > LARGEST_FIGURE
    if isinstance(trace, LoadTrace):
        bad |= values < 0
    return int(bad.argmax()) if bad.any() else None


def _describe_offsets(offsets: Floats) -> str:
    return "at " + " and ".join(f"UTC{each:+g}" for each in np.unique(offsets))
