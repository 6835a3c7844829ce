"""From a path to the table that is wanted."""

from collections.abc import Mapping
from pathlib import Path

from scenarios.tables.decoding import Input, read_bytes
from scenarios.tables.formats import read_tables
from scenarios.tables.list_layout import list_table
from scenarios.tables.packing import MAX_FILE_BYTES
from scenarios.tables.table import Table, loose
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
    """A list of things, such as sites, with every cell as it stands; and the file's checksum.

    Without `sheet`, a workbook's table is the only one, or the only one that has `column`.
    """
    sheets, source = read_sheets(base, file, encoding, timed=False)
    return choose_sheet(sheets, sheet, column), source


def read_sheets(
    base: Path, file: str, encoding: str | None, *, timed: bool
) -> tuple[dict[str, Table], Input]:
    """A file's tables by sheet. A `timed` one is given a row for each time, however it is saved."""
    data = read_bytes(base / file, MAX_FILE_BYTES)
    layout = timed_table if timed else list_table
    return read_tables(file, data, encoding, layout), Input.of(file, data)


def choose_sheet(tables: Mapping[str, Table], sheet: str | None, column: str | None) -> Table:
    first = next(iter(tables.values()))
    if "" in tables:
        return first
    if sheet is not None:
        if not (named := [name for name in tables if loose(name) == loose(sheet)]):
            raise InputError(
                f"{first.name} has no table on a sheet {sheet!r}; {suggest(sheet, tables)}"
            )
        return tables[named[0]]
    fitting = [name for name, table in tables.items() if table.matching(column or "\0")]
    # A sheet of notes may pass for a table of one row, if it holds a date.
    longer = [name for name, table in tables.items() if len(table.lines) > 1]
    if len(fitting := fitting or longer or list(tables)) > 1:
        keys = " or ".join(f'sheet = "{name}"' for name in fitting[:4])
        raise InputError(f"{first.name} has tables on several sheets; set {keys}")
    return tables[fitting[0]]
