"""A site list's columns that set a scenario key for their own row.

A column headed "static_kw" or "Height (m)" overrides the operator's `static_kw` or `height_m` for
the station in each row. Any key of `StationKeys` or `RadioSpec` can be set in this way.
"""

import math
import re
from bisect import bisect
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from statistics import fmean
from typing import Any

from scenarios.schema.network_keys import StationKeys
from scenarios.schema.section import Section
from scenarios.schema.site_keys import RadioSpec, SitesSpec
from scenarios.schema.validation import validate_section
from scenarios.series.notes import Notes
from scenarios.tables import Table, normalised, read_figures
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError

_SECTION_OF_KEY: dict[str, type[Section]] = {
    key: section for section in (StationKeys, RadioSpec) for key in section.model_fields
}
_KEY_BY_BARE_NAME = {key.replace("_", ""): key for key in _SECTION_OF_KEY}
_FLAGS = ("never_sleep", "keep_coverage_on")
_READ_WITH_CELLS = ("height_m", "frequency_ghz", "bandwidth_mhz")  # by `cell_rows`, more leniently
_YES = {"true", "yes", "y", "x", "1", "1.0", "oui", "vrai", "ja", "wahr", "si", "sí"}
_NO = {"false", "no", "n", "0", "0.0", "non", "faux", "nein", "falsch"}
_UNITS = {"m": r"m|met(?:er|re)s?"} | {
    unit: unit for unit in ("kw", "ghz", "mhz", "db", "dbm", "dbi")
}


class Overrides:
    """The validated values of such columns. Rows are numbered through all the tables in turn."""

    def __init__(self, tables: Sequence[Table], spec: SitesSpec, notes: Notes) -> None:
        self._tables, self._notes = tables, notes
        self._by_row: dict[str, list[Any]] = {}  # for each key, each row's value or None
        self._warned_keys: set[str] = set()
        # The number of each table's first row, and at the end the count of all rows.
        self._starts = [0, *accumulate(len(table.lines) for table in tables)]
        for table, (start, end) in zip(tables, pairwise(self._starts), strict=True):
            for column, header in enumerate(table.headers):
                key = _KEY_BY_BARE_NAME.get(re.sub(r"[\s_()\[\]-]", "", normalised(header)))
                if key and not (spec.cells and key in _READ_WITH_CELLS):
                    values = self._by_row.setdefault(key, [None] * self._starts[-1])
                    values[start:end] = self._read(table, column, key, spec.decimal)
        if self._by_row:
            notes.facts["overrides"] = ", ".join(self._by_row)

    def of_rows(
        self, rows: list[int], is_wanted: Callable[[str], bool] | None = None
    ) -> dict[str, Any]:
        """Return the keys that the rows of one station or cell set, or only the wanted ones.

        The load is the mean over its rows, and it never sleeps if any row says so. For
        every other key, the first row with a value counts.
        """
        keys = {}
        for key, values in self._by_row.items():
            if is_wanted and not is_wanted(key):
                continue
            if not (given := [values[row] for row in rows if values[row] is not None]):
                continue
            if key == "load":
                keys[key] = fmean(given)
            elif key in _FLAGS:
                keys[key] = any(given)
            else:
                keys[key] = given[0]
                if len(set(given)) > 1:
                    self._warn_of_difference(key, rows[0])
        return keys

    def _warn_of_difference(self, key: str, row: int) -> None:
        if key not in self._warned_keys:
            self._warned_keys.add(key)
            self._notes.warn(
                f"rows of one station differ in {key}, first at {self.place(row)};"
                " each station takes that of its first row"
            )

    def place(self, row: int) -> str:
        """Return where a row stands in its file, for a message."""
        n = bisect(self._starts, row) - 1
        table = self._tables[n]
        place = f"{table.row_word} {table.lines[row - self._starts[n]]}"
        return f"{place} of {table.name}" if len(self._tables) > 1 else place

    def _read(self, table: Table, column: int, key: str, decimal: str | None) -> list[Any]:
        """Return a column's values, with None for an empty cell. Raise if one is not valid."""
        values: list[Any]
        if key in ("environment", "sleep_hours", *_FLAGS):
            values = [
                None if cell in MISSING else cell for cell in map(normalised, table.cells(column))
            ]
            if key in _FLAGS:
                values = [each in _YES if each in _YES | _NO else each for each in values]
        else:
            bare = without_unit(table, column, key)
            figures = read_figures(bare, column, decimal, self._notes.warnings).tolist()
            values = [None if math.isnan(figure) else figure for figure in figures]
        for value in dict.fromkeys(values):
            try:
                validate_section(_SECTION_OF_KEY[key], {key: value})
            except InputError as error:
                cause = f"cannot be taken as {error}; if the column means something else, rename it"
                raise table.fault(values.index(value), column, cause) from None
        return values


def without_unit(table: Table, column: int, key: str) -> Table:
    """Drop the unit that the key ends in from the column's cells, as in "22.5 m" for height_m."""
    if not (unit := _UNITS.get(key.rpartition("_")[2])):
        return table
    cells = table.cells(column)
    bare = {}
    for cell in dict.fromkeys(cells):
        found = re.fullmatch(r"(.*\d)\s*([^\W\d_]+)\.?", cell)
        if found and not re.fullmatch(unit, normalised(found[2])):
            raise table.fault(cells.index(cell), column, f"is not in the unit of {key}; convert it")
        bare[cell] = found[1] if found else cell
    return table.with_cells(column, map(bare.__getitem__, cells))
