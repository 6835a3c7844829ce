"""Reading what each row of a cell list says of its cell: the carriers, azimuth, height and name.

A long list repeats a few hundred spellings, so each different one is read only once.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, TypeVar

from scenarios.schema.site_keys import SitesSpec
from scenarios.series.notes import Notes
from scenarios.sites.bands import (
    OUTSIDE_THE_MODEL,
    Channel,
    Technology,
    read_bands,
    read_bandwidth,
    read_channel,
    technology_in,
)
from scenarios.sites.cell_columns import (
    cell_columns,
    header_unit,
    old_technology_columns,
    site_label_columns,
)
from scenarios.sites.overrides import without_unit
from scenarios.tables import Table, read_figures
from scenarios.tables.cell_kinds import MISSING

_NO_AZIMUTH = re.compile(r"(?i)omni.*|indoor|nd")  # ND is "non-directional"
_WITH_EXPONENT = re.compile(r"\d([.,]\d+)?[eE][-+]?\d\d?")
_DOWNLINK_EARFCN = re.compile(r"\d{1,2}[ .,]?\d{0,3}([.,]0+)?")  # an NR-ARFCN has more digits
_MOST_AZIMUTHS = 12  # in one row
_LONGEST_VALUE = 200  # characters; it bounds the time that the patterns take
_HIGHEST_M = 500
_METRES_PER_FOOT = 0.3048

T = TypeVar("T")


class Signal(NamedTuple):
    """What a row transmits. It has several channels if it lists several bands."""

    technology: Technology | None
    channels: tuple[Channel, ...] = ()
    bandwidth_mhz: float | None = None  # of each channel


class CellRows:
    """The cells of all rows, which are numbered through all the tables in turn."""

    def __init__(self, files: Sequence[tuple[Table, SitesSpec]], notes: Notes) -> None:
        self.signals: list[Signal] = []
        self.azimuths: list[tuple[float, ...]] = []  # several for a row that is a whole site
        self.heights_m: list[float] = []  # NaN where there is none
        self.names: list[str] = []  # empty where there is none
        self.site_labels: list[tuple[tuple[str, str], ...]] = []
        described = []
        for table, spec in files:
            columns = cell_columns(table, spec)
            described.append(columns.describe(table))
            signals = _SignalReader(table, spec).read()
            self.signals += signals
            # Rows that are left out cannot stop a list from being read.
            for column in (*columns.azimuths, *columns.heights):
                pairs = zip(table.cells(column), signals, strict=True)
                kept = ("" if each.technology in OUTSIDE_THE_MODEL else t for t, each in pairs)
                table = table.with_cells(column, kept)
            self.azimuths += _each_row(table, columns.azimuths, _read_azimuths)
            self.heights_m += _read_heights(table, columns.heights, spec, notes)
            self.names += _each_row(table, columns.names, _read_name)
            self.site_labels += read_site_labels(table)
        notes.facts["columns"] = "; ".join(filter(None, dict.fromkeys(described))) or "none found"


class _Values(NamedTuple):
    """The filled values that one row has in some columns, by column."""

    table: Table
    row: int
    texts: dict[int, str]

    def read(self, column: int, reader: Callable[..., T], *arguments: object) -> T:
        """Return what `reader` makes of a value. Its `ValueError` gets the value's place."""
        if len(text := self.texts[column]) > _LONGEST_VALUE:
            raise self.table.fault(self.row, column, f"is longer than {_LONGEST_VALUE} characters")
        if _WITH_EXPONENT.fullmatch(text):
            text = f"{float(text.replace(',', '.')):.12g}"
        try:
            return reader(text, *arguments)
        except ValueError as error:
            raise self.table.fault(self.row, column, str(error)) from None


def _each_row(table: Table, columns: list[int], read: Callable[[_Values], T]) -> list[T]:
    """Return what `read` makes of each row's values, calling it once for rows that are alike."""
    rows: Iterator[tuple[str, ...]] = repeat((), len(table.lines))
    if columns:
        rows = zip(*map(table.cells, columns), strict=True)
    known: dict[tuple[str, ...], T] = {}
    results = []
    for row, texts in enumerate(rows):
        if texts not in known:
            filled = {
                i: text
                for i, text in zip(columns, texts, strict=True)
                if text.lower() not in MISSING
            }
            known[texts] = read(_Values(table, row, filled))
        results.append(known[texts])
    return results


class _SignalReader:
    """Reads the technology, band, channel and bandwidth of a table's rows, which go together."""

    def __init__(self, table: Table, spec: SitesSpec) -> None:
        self._columns = columns = cell_columns(table, spec)
        self._old = old_technology_columns(table)
        for column in self._old:  # only whether they are filled matters
            marks = ("" if cell.lower() in MISSING else "x" for cell in table.cells(column))
            table = table.with_cells(column, marks)
        self._table = table
        self._units = {i: header_unit(table, i) for i in (*columns.bands, *columns.bandwidths)}
        self._of_sheet = technology_of_sheet(table)

    def read(self) -> list[Signal]:
        own = self._columns
        used = [*own.technologies, *own.bands, *own.channels, *own.bandwidths, *self._old]
        for column in used:
            if unstored := self._table.unstored_formulas(column):
                raise unstored
        return _each_row(self._table, used, self._signal)

    def _signal(self, values: _Values) -> Signal:
        technology = self._technology(values.texts)
        if technology in OUTSIDE_THE_MODEL:
            return Signal(technology)
        found = [
            values.read(i, read_bands, self._units[i], technology)
            for i in self._columns.bands
            if i in values.texts
        ]
        for column in [i for i in self._columns.channels if i in values.texts][:1]:
            found.append([values.read(column, read_channel, technology)])
        channels = next(filter(None, found), [])
        if len(channels) == 1:
            # A band's name settles the band, and a channel number is the surest frequency.
            centres = [each.centre_mhz for own in found for each in own if each.centre_mhz]
            channels = [Channel(channels[0].band, centres[-1] if centres else None)]
        bandwidth = None
        for column in [i for i in self._columns.bandwidths if i in values.texts][:1]:
            bandwidth = values.read(column, read_bandwidth, self._units[column], technology)
        return Signal(technology, tuple(channels), bandwidth)

    def _technology(self, texts: dict[int, str]) -> Technology | None:
        """Return the technology that a row names, or else that its columns or its sheet imply."""
        for column in (*self._columns.technologies, *self._columns.bands):
            if named := technology_in(texts.get(column, "")):
                return named
        if self._of_sheet not in OUTSIDE_THE_MODEL and self._has_earfcn(texts):
            return "4G"
        return next((name for column, name in self._old.items() if column in texts), self._of_sheet)

    def _has_earfcn(self, texts: dict[int, str]) -> bool:
        """Return whether a row has an LTE channel in a column that is headed as one."""
        headed = [i for i in self._columns.channels if "earfcn" in self._table.headers[i].lower()]
        return any(_DOWNLINK_EARFCN.fullmatch(texts.get(i, "")) for i in headed)


def technology_of_sheet(table: Table) -> Technology | None:
    """Return the technology that a table's sheet is named after, if it names only one."""
    named = set(map(technology_in, re.findall(r"[^\W_]+(?:[- ]?IoT)?", table.sheet or ""))) - {None}
    return named.pop() if len(named) == 1 else None


def _read_azimuths(values: _Values) -> tuple[float, ...]:
    return next((values.read(column, _azimuths_in) for column in values.texts), ())


def _azimuths_in(text: str) -> tuple[float, ...]:
    """Return the azimuths in a text such as "120", "120,5°", "0/120/240" or "omni"."""
    if _NO_AZIMUTH.fullmatch(text):
        return ()
    parts = re.split(r"[/;|]|, " if text.count(",") < 2 else ",", text)
    found = [re.fullmatch(r"\s*\+?(\d+(?:[.,]\d+)?)\s*(?:[°º]|deg\w*)?\s*", part) for part in parts]
    degrees = [float(each[1].replace(",", ".")) for each in found if each]
    if len(degrees) < len(parts) or max(degrees) > 360 or len(degrees) > _MOST_AZIMUTHS:
        raise ValueError(
            "is no azimuth; give degrees clockwise from north, from 0 to 360, or leave it empty"
            " for an antenna that radiates evenly"
        )
    return tuple(each % 360 for each in degrees)


def _read_heights(table: Table, columns: list[int], spec: SitesSpec, notes: Notes) -> list[float]:
    if not columns:
        return [math.nan] * len(table.lines)
    column = columns[0]
    bare = without_unit(table, column, "height_m")
    heights = read_figures(bare, column, spec.decimal, notes.warnings)
    if header_unit(table, column) == "ft":
        heights = (heights * _METRES_PER_FOOT).round(2)
    if (too_high := heights > _HIGHEST_M).any():
        cause = (
            f"is more than {_HIGHEST_M} m above the ground; if the column means something else,"
            ' set height_column = ""'
        )
        raise table.fault(int(too_high.argmax()), column, cause)
    return [float(height) for height in heights]


def _read_name(values: _Values) -> str:
    return next((" ".join(text.split()) for text in values.texts.values()), "")


def read_site_labels(table: Table) -> list[tuple[tuple[str, str], ...]]:
    """Return each row's ids, names and address for its site, as pairs of a header and a text."""
    return _each_row(table, site_label_columns(table), _read_labels)


def _read_labels(values: _Values) -> tuple[tuple[str, str], ...]:
    headers = values.table.headers
    return tuple((headers[i], " ".join(text.split())) for i, text in values.texts.items())
