"""This module opens meter exports, and finds the columns of energy, load and sleep in them.

A column that a key names comes first, then one whose header says what it holds. If no file has
energy or load by then, the only column left whose figures fit is taken, with a warning.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scenarios.meters.keys import MeterKeys
from scenarios.series import Reader
from scenarios.series.times import Times
from scenarios.tables import Table, choose_sheet, read_figures, words
from shared.errors import InputError, suggest

# Each pattern matches within `header_words`. The first quantity that fits a header takes it.
ENERGY_UNIT = re.compile(r"(?:k|\bm|\b)w ?h\b|kw\b|\bw\b|\bwatts?\b")
_SAYS = {
    "sleep": re.compile(r"sleep|dorman|standby|shut ?down|schlaf|veille"),
    "energy": re.compile(
        rf"{ENERGY_UNIT.pattern}|energ|énerg|power|consum|consomm|verbrauch|leistung|puissance"
    ),
    "load": re.compile(r"\b(load|util\w*|prbs?|usage|occupancy|auslastung|charge|carga)\b|^last$"),
}
# A header that matches this speaks of energy or power, but not of what a meter reads.
_NOT_METERED = re.compile(r"\b(tx|transmit\w*|dbm|factor|sav(ed|ings?)|price|cost|kva?rh?)\b")
# Of several columns that fit, one that matches this is preferred. The downlink sets a cell's power.
_PREFERRED = {"energy": r"wh\b", "load": r"\b(dl|down ?link|down)\b", "sleep": r"\bshare\b"}
NAME_WORDS = re.compile(
    r"name|id|code|no|site|station|bs|bts|cell|sector|unit|meter|node|ne|[eg]|[eg]?nb|[eg]?nodeb|b"
    r"|radio|rru|aau|object|standort|zelle"
)
_FIGURE_WITH_UNIT = r"[\d.,]+ [kM]?Wh?"
_OPERATOR_HEADERS = ("operator", "operator name", "mno", "opérateur", "betreiber")


@dataclass(eq=False)
class Export:
    """An export is one table of a user's file, with its keys and what was found in it."""

    table: Table
    keys: MeterKeys
    times: Times
    operator: int | None
    labels: list[int]  # the columns that may name a unit
    unused: list[int]  # the columns of figures that no quantity has taken
    columns: dict[str, int] = field(default_factory=dict)  # by quantity

    def take(self, quantity: str, column: int) -> None:
        self.columns[quantity] = column
        self.unused = [each for each in self.unused if each != column]
        self.labels = [each for each in self.labels if each != column]

    def place(self, column: int) -> str:
        return f"{self.table.name}, column {self.table.headers[column]!r}"


def open_exports(
    reader: Reader, files: Mapping[Path, MeterKeys], warnings: list[str]
) -> list[Export]:
    """Return the files' tables that hold a quantity. Raise `InputError` if one is missing."""
    exports = []
    for file, keys in files.items():
        sheets = reader.sheets(str(file), keys.encoding, timed=True)
        # Each sheet counts, since energy and load may stand on two. A sheet of one row is a note.
        tables = [table for table in sheets.values() if len(table.lines) > 1]
        if keys.sheet or not tables:
            tables = [choose_sheet(sheets, keys.sheet, None)]
        exports += [_open(reader, table, keys, warnings) for table in tables]
    _require_named_columns(exports)
    for export in exports:
        _find_by_header(export)
    for quantity in ("load", "energy"):
        if not any(quantity in export.columns for export in exports):
            _find_by_contents(exports, quantity, warnings)
    if not any("sleep" in export.columns for export in exports):
        _warn_of_no_sleep(exports, warnings)
    for export in exports:
        if not export.columns:
            warnings.append(f"{export.table.name}: a table with no energy or load is left out")
    return [export for export in exports if export.columns]


def header_words(header: str) -> str:
    """Return a header in lower case with spaces between its words, but none inside "kWh"."""
    return re.sub(r"\b([km]) w", r"\1w", " ".join(words(header)))


def _open(reader: Reader, table: Table, keys: MeterKeys, warnings: list[str]) -> Export:
    # A column of times that is named for all files need be in only some of them.
    trace = keys.trace()
    for key in ("time_column", "date_column"):
        if (header := getattr(keys, key)) and not table.matching(header):
            trace = trace.model_copy(update={key: None})
    time_columns, times, doubts = reader.times(table, trace)
    warnings += [*table.warnings, *doubts]
    headers = [keys.operator_column] if keys.operator_column else _OPERATOR_HEADERS
    operator = next((table.find(each) for each in headers if table.matching(each)), None)
    labels, figures = [], []
    for column, kind in enumerate(table.kinds):
        if column in time_columns or column == operator or not table.headers[column]:
            continue
        # Numbers may be names. A single letter counts only as a part, as in "eNodeB".
        said = words(table.headers[column])
        is_name = len("".join(said)) > 1 and all(map(NAME_WORDS.fullmatch, said))
        if table.holds(column, _FIGURE_WITH_UNIT):
            figures.append(column)  # it is no name, and is refused with its place if it is read
        elif kind == "text" or (kind == "figure" and is_name):
            labels.append(column)
        elif kind == "figure":
            figures.append(column)
    return Export(table, keys, times, operator, labels, figures)


def _require_named_columns(exports: list[Export]) -> None:
    """Raise `InputError` if a key names a column that none of its files has."""
    for key in (each for each in MeterKeys.model_fields if each.endswith("_column")):
        for header in {getattr(export.keys, key) for export in exports} - {None}:
            tables = [export.table for export in exports if getattr(export.keys, key) == header]
            if not any(table.matching(header) for table in tables):
                known = dict.fromkeys(each for table in tables for each in table.headers if each)
                raise InputError(f"{key}: no file has {header!r:.60}; {suggest(header, known)}")


def _find_by_header(export: Export) -> None:
    table = export.table
    named = {quantity: getattr(export.keys, f"{quantity}_column") for quantity in _SAYS}
    for quantity, header in named.items():
        if header and table.matching(header):
            export.take(quantity, table.find(header))
    said = {column: header_words(table.headers[column]) for column in export.unused}
    said = {column: text for column, text in said.items() if not _NOT_METERED.search(text)}
    for quantity, pattern in _SAYS.items():
        fitting = {
            column: said.pop(column) for column in list(said) if pattern.search(said[column])
        }
        if named[quantity] or not fitting:
            continue
        preferred = [each for each in fitting if re.search(_PREFERRED[quantity], fitting[each])]
        if len(best := preferred or list(fitting)) > 1:
            keys = " or ".join(f'{quantity}_column = "{table.headers[i]}"' for i in best[:4])
            raise InputError(f"{table.name} has several columns of {quantity}; set {keys}")
        export.take(quantity, best[0])


def _find_by_contents(exports: list[Export], quantity: str, warnings: list[str]) -> None:
    """Take the one unused column that can hold the quantity, or raise `InputError`."""
    unused = [(export, column) for export in exports for column in export.unused]
    fitting = unused
    if quantity == "load":
        # Beside a known column of energy, percentages are as likely as shares.
        has_energy = any("energy" in export.columns for export in exports)
        fitting = [each for each in unused if _largest(*each) <= (100 if has_energy else 1)]
    if len({export.table.headers[column] for export, column in fitting}) != 1:
        headers = dict.fromkeys(repr(export.table.headers[column]) for export, column in unused)
        remedy = f"set {quantity}_column to one of {', '.join(list(headers)[:20])}, or add"
        raise InputError(
            f"no clear column of {quantity} is in"
            f" {' or '.join(dict.fromkeys(export.table.name for export in exports))};"
            f" {remedy if headers else 'add'} a file with a row for each name and time that has one"
        )
    for export, column in fitting:
        export.take(quantity, column)
        warnings.append(
            f"{export.place(column)}: it is taken as the {quantity}; set {quantity}_column ="
            f' "{export.table.headers[column]}" to confirm it'
        )


def _warn_of_no_sleep(exports: list[Export], warnings: list[str]) -> None:
    unused = [export.table.headers[column] for export in exports for column in export.unused]
    advice = f"; if one of {', '.join(map(repr, unused[:8]))} does, set sleep_column to it"
    warnings.append(
        "no column gives the time asleep, so every unit is taken as always awake"
        + (advice if unused else "")
    )


def _largest(export: Export, column: int) -> float:
    values = read_figures(export.table, column, export.keys.decimal, [])
    return float(np.nanmax(values, initial=0))
