"""This module stores rows of cells as a `Table`, and holds the limits on a table's size."""

from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from scenarios.tables.cell_kinds import decimal_mark
from scenarios.tables.decoding import MEGABYTE
from scenarios.tables.table import SEPARATOR, Table
from shared.errors import InputError

MAX_FILE_BYTES = 200 * MEGABYTE
MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 10_000_000  # lower, because a workbook's sheet is held in memory whole

HEAD_ROWS = 60  # enough to find the header in, and to tell how figures are spelt
_CHUNK_CELLS = 100_000  # rows are packed in chunks, so that few cells are separate strings at once

Row = tuple[int, list[str]]  # the line's number, and its cells
# A layout finds the table among a file's rows. Its arguments are the file's name, a description of
# its format (see `Table.form`), the rows, and an upper bound on their number.
Layout = Callable[[str, str, Iterator[Row], int], Table]


def head_and_rest(rows: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """Return the first `HEAD_ROWS` rows with their cells stripped, and an iterator of the rest.

    Both leave out empty rows.
    """
    rows = (row for row in rows if any(row[1]))
    head = [(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, HEAD_ROWS)]
    return head, rows


def check_size(name: str, width: int, height: int) -> None:
    if width > MAX_COLUMNS or width * height > MAX_CELLS:
        raise InputError(
            f"{name} has {width:,} columns and {height:,} rows; the limits are"
            f" {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )


def check_sheet_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet of at least {width:,} columns by {height:,} rows;"
            f" the limit is {MAX_SHEET_CELLS:,} cells"
        )


def to_width(name: str, line: int, cells: list[str], width: int) -> list[str]:
    """Return the cells padded or cut to `width`. Raise `InputError` if that cuts a filled one."""
    if any(map(str.strip, cells[width:])):
        raise InputError(
            f"{name}, line {line}: it has {len(cells)} cells and the header has {width};"
            " a figure with a comma needs quotes, or semicolons between the columns"
        )
    return cells[:width] + [""] * (width - len(cells))


def pack(name: str, form: str, header: Row, body: Iterator[Row]) -> Table:
    """Return a table of the rows in `body`, each of which must have the header's width."""
    header_line, headers = header
    if not (first := list(islice(body, HEAD_ROWS))):
        raise InputError(f"{name} has no rows below its header on line {header_line}")
    decimal = decimal_mark(cell for _, cells in first for cell in cells)
    body = chain(first, body)
    lines, chunks = [], []
    while chunk := list(islice(body, _CHUNK_CELLS // len(headers))):
        lines.append(np.array([line for line, _ in chunk], dtype=np.int32))
        columns = zip(*(cells for _, cells in chunk), strict=True)
        chunks.append([SEPARATOR.join(map(str.strip, column)) for column in columns])
    packed = tuple(SEPARATOR.join(parts) for parts in zip(*chunks, strict=True))
    form = f"{form}, header on line {header_line}"
    table = Table(name, form, tuple(headers), packed, np.concatenate(lines), decimal)
    # A column of n cells has n - 1 separators, so any further NUL came from the file.
    if any(column.count(SEPARATOR) >= len(table.lines) for column in packed):
        raise InputError(f"{name} holds NUL characters, so it is damaged or not text")
    return table
