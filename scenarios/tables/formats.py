"""The tables in a CSV, TSV or xlsx file."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice

from scenarios.tables.cell_kinds import is_data
from scenarios.tables.decoding import MEGABYTE, guess_code_page, unicode_encoding
from scenarios.tables.packing import MAX_ROWS, Layout, Row
from scenarios.tables.table import Table
from shared.errors import InputError

MAX_TRACE_BYTES = 200 * MEGABYTE
MAX_SHEET_CELLS = 10_000_000

# Commas come late because they also stand inside figures.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_FOREIGN = {b"\xd0\xcf\x11\xe0": "an old or locked Excel file", b"\x1f\x8b": "compressed"}
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def read_tables(name: str, data: bytes, encoding: str | None, layout: Layout) -> dict[str, Table]:
    """A workbook's tables by sheet, or a text file's one table under the name ""."""
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(name, data, layout)
    for mark, kind in _FOREIGN.items():
        if data.startswith(mark):
            raise InputError(f"{name} is {kind}; save it as xlsx or CSV")
    return {"": _read_text(name, data, encoding, layout)}


def _read_text(name: str, data: bytes, encoding: str | None, layout: Layout) -> Table:
    height = max(data.count(b"\n"), data.count(b"\r"))
    if height > MAX_ROWS:
        raise InputError(f"{name} has {height:,} rows; the limit is {MAX_ROWS:,}")
    known = encoding or unicode_encoding(data)
    encoding = known or guess_code_page(data)
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding)
        delimiter = _find_delimiter(stream.read(20_000).lstrip("\ufeff"))
        stream.seek(0)
        lines = (line.lstrip("\ufeff") for line in iter(partial(stream.readline, MEGABYTE), ""))
        form = f"{encoding}, split at {_DELIMITERS[delimiter]}"
        table = layout(name, form, _rows(name, lines, delimiter), height)
    except UnicodeError:
        raise InputError(f"{name} is not text in {encoding}; set encoding to its own") from None
    except LookupError:
        raise InputError(f'there is no encoding {encoding!r}; try "utf-8" or "cp1252"') from None
    return replace(table, comma_separated=delimiter == ",", guessed=None if known else encoding)


def _find_delimiter(head: str) -> str:
    if declared := re.match(r'"?sep=([\t;|,])', head):
        return declared[1]
    lines = list(islice(filter(str.strip, head.split("\n")), 60))
    scores = {}
    for delimiter in filter(head.__contains__, _DELIMITERS):
        rows = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
        scores[delimiter] = sum(len([*islice(filter(is_data, row), 2)]) for row in rows if row[1:])
    if everywhere := [each for each in scores if each != " " and all(each in s for s in lines)]:
        scores.pop(" ", None)  # those spaces are inside dates and names
    best = max(scores.values(), default=0)
    return next(
        (each for each, score in scores.items() if score > 0.7 * best), [*everywhere, ","][0]
    )


def _rows(name: str, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, cells = 0, [""]
    start = 1
    try:
        for cells in reader:
            line, start = start, reader.line_num + 1
            yield line, cells
    except csv.Error:
        raise InputError(f"{name}, line {start}: a cell is too long, or a quote is open") from None
    if cells and cells[-1].endswith("\n"):
        raise InputError(f"{name}, line {line}: a quote is opened and never closed")


def _read_workbook(name: str, data: bytes, layout: Layout) -> dict[str, Table]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    tables, faults = {}, []
    try:
        _check_size(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.visible != SheetVisibleEnum.Visible:
                continue
            if (sheet := book.get_sheet_by_name(about.name)).height:
                rows = enumerate(([*map(_as_text, row)] for row in sheet.iter_rows()), 1)
                try:
                    tables[about.name] = layout(name, f"sheet {about.name!r}", rows, 0)
                except InputError as fault:  # a cover page, as a rule
                    faults.append(fault)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name} is not a readable xlsx workbook: {error}") from None
    if not tables:
        raise faults[0] if faults else InputError(f"{name} is empty")
    return tables


def _check_size(name: str, data: bytes) -> None:
    """A sheet is held in memory as a full rectangle, so measure it before it is opened."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{name} is an archive but not an xlsx workbook; save it as xlsx or CSV"
            )
        if (size := sum(part.file_size for part in archive.infolist())) > MAX_TRACE_BYTES:
            raise InputError(
                f"{name} unpacks to {size / MEGABYTE:,.0f} MB; the limit is"
                f" {MAX_TRACE_BYTES // MEGABYTE} MB, so save it as CSV"
            )
        for part in (each for each in archive.namelist() if "worksheets/" in each):
            width = height = 0
            with archive.open(part) as stream:
                chunk = b""
                while more := stream.read(MEGABYTE):
                    chunk = chunk[-200:] + more
                    if found := _FILLED_CELL.findall(chunk):
                        letters, rows = zip(*found, strict=True)
                        width = max(width, *map(_column_number, set(letters)))
                        height = max(height, *map(int, rows))
                    if width * height > MAX_SHEET_CELLS:
                        raise InputError(
                            f"{name} has a sheet of at least {width:,} columns by {height:,} rows;"
                            f" the limit is {MAX_SHEET_CELLS:,} cells"
                        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _as_text(value: object) -> str:
    """A workbook's cell as text that can be read in only one way."""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # not thousands
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # Excel's times are fractions of a day, a little off
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
