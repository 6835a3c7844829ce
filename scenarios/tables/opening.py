"""This module opens a file by its path, and chooses the wanted table among its sheets."""

from collections.abc import Mapping
from pathlib import Path

from scenarios.tables.decoding import Input, read_bytes
from scenarios.tables.formats import read_tables
from scenarios.tables.formats.shapefiles import SIBLINGS
from scenarios.tables.list_layout import list_table
from scenarios.tables.packing import MAX_FILE_BYTES
from scenarios.tables.table import Table, normalised
from scenarios.tables.timed_layout import timed_table
from shared.errors import InputError, suggest


def read_table(
    base: Path,
    file: str,
    *,
    sheet: str | None = None,
    column: str | None = None,
    encoding: str | None = None,
) -> tuple[Table, Input]:
    """Return the list, such as a site list, in `base / file`, and the file's checksum.

    Without `sheet`, a workbook's table is the only one, or the only one that has `column`.
    """
    sheets, sources = read_sheets(base, file, encoding, timed=False)
    return choose_sheet(sheets, sheet, column), sources[0]


def read_sheets(
    base: Path, file: str, encoding: str | None, *, timed: bool
) -> tuple[dict[str, Table], list[Input]]:
    """Return a file's tables by sheet, and the checksum of each file that was read.

    A file without sheets has one table, under the name "". Only a shapefile is read from several
    files. With `timed`, the file is read as a time series and gets a row for each time, even if its
    times run across the columns. Otherwise it is read as a list.
    """
    path = base / file
    data = read_bytes(path, MAX_FILE_BYTES)
    _refuse_part(path, file)
    sources, siblings = [Input.of(file, data)], {}
    for sibling in _siblings(path):
        siblings[sibling.suffix.lower()] = content = read_bytes(sibling, MAX_FILE_BYTES)
        sources.append(Input.of(file.removesuffix(path.suffix) + sibling.suffix, content))
    layout = timed_table if timed else list_table
    return read_tables(file, data, siblings, encoding, layout), sources


def _siblings(path: Path) -> list[Path]:
    """Find the other files of a shapefile, whose endings may be in capitals."""
    if path.suffix.lower() != ".shp":
        return []
    spellings = ([path.with_suffix(end), path.with_suffix(end.upper())] for end in SIBLINGS)
    return [found for each in spellings if (found := next(filter(Path.exists, each), None))]


def _refuse_part(path: Path, file: str) -> None:
    """Refuse a file that does not hold the whole of its table."""
    if path.suffix.lower() in SIBLINGS:
        raise InputError(f"{file} is one part of a shapefile; give only its .shp file")
    log = path.with_name(f"{path.name}-wal")
    if path.suffix.lower() == ".gpkg" and log.is_file() and log.stat().st_size:
        raise InputError(
            f"{file} has changes that are still in {log.name}; close the program that has it open"
        )


def choose_sheet(tables: Mapping[str, Table], sheet: str | None, column: str | None) -> Table:
    """Return the table on `sheet`, or else the only likely one. Raise `InputError` if in doubt.

    Tables that have `column` are preferred, and then those with more than one row.
    """
    first = next(iter(tables.values()))
    if "" in tables:  # the format has no sheets
        return first
    if sheet is not None:
        if not (named := [name for name in tables if normalised(name) == normalised(sheet)]):
            raise InputError(
                f"{first.name} has no table on a sheet {sheet!r}; {suggest(sheet, tables)}"
            )
        return tables[named[0]]
    # No header holds a NUL, so without `column` no table fits.
    fitting = [name for name, table in tables.items() if table.matching(column or "\0")]
    # A sheet of notes may pass for a table of one row, if it holds a date.
    longer = [name for name, table in tables.items() if len(table.lines) > 1]
    fitting = fitting or longer or list(tables)
    if len(fitting) > 1:
        keys = " or ".join(f'sheet = "{name}"' for name in fitting[:4])
        raise InputError(f"{first.name} has tables on several sheets; set {keys}")
    return tables[fitting[0]]
