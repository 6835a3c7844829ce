"""Picking out a table from among titles, notes and totals."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from scenarios.cells import decimal_mark, is_data, kind_of
from scenarios.table import SEPARATOR, TIME_WORDS, Table, loose, words
from shared.errors import InputError

MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000

_HEAD_ROWS = 60
_FOOT_ROWS = 10

Row = tuple[int, list[str]]  # the line's number, and its cells


def make_table(name: str, form: str, rows: Iterator[Row], height: int) -> Table:
    """Find the header among the first rows and pack what follows. There are at most `height`."""
    rows = (row for row in rows if any(row[1]))
    head = [(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, _HEAD_ROWS)]
    top, first, anchor = _find_header(name, head)
    header_line, headers = head[top]
    width = max(i for i, header in enumerate(headers) if header or i == anchor) + 1
    if width > MAX_COLUMNS or width * height > MAX_CELLS:
        raise InputError(
            f"{name} has {width:,} columns and {height:,} rows; the limits are"
            f" {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )
    headers = headers[:width]
    body = _body(name, chain(head[first:], rows), headers, anchor)
    lines, chunks = [], []
    while chunk := list(islice(body, 100_000 // width)):
        lines.append(np.array([line for line, _ in chunk], dtype=np.int32))
        columns = zip(*(cells for _, cells in chunk), strict=True)
        chunks.append([SEPARATOR.join(map(str.strip, column)) for column in columns])
    packed = tuple(SEPARATOR.join(parts) for parts in zip(*chunks, strict=True))
    decimal = decimal_mark(cell for _, cells in head[first:] for cell in cells)
    headers[0] = headers[0].removeprefix("# ")
    form = f"{form}, header on line {header_line}"
    table = Table(name, form, tuple(headers), packed, np.concatenate(lines), decimal)
    if any(column.count(SEPARATOR) >= len(table.lines) for column in packed):
        raise InputError(f"{name} holds NUL characters, so it is damaged or not text")
    return _without_footer(table, anchor)


def _find_header(name: str, head: list[Row]) -> tuple[int, int, int]:
    """The header's row, the first row of data, and a column that every row of data fills."""
    kinds = [[kind_of(cell) for cell in cells] for _, cells in head]
    shapes = [
        tuple(i for i, kind in enumerate(row) if kind not in ("text", "blank")) for row in kinds
    ]
    usual = Counter(shape for shape in reversed(shapes) if len(shape) > 1)
    usual = usual or Counter(filter(None, reversed(shapes)))
    if not usual:
        raise InputError(f"{name} has no rows of times and figures")
    shape = usual.most_common(1)[0][0]
    first = shapes.index(shape)
    anchor = next((i for i in shape if kinds[first][i] != "figure"), shape[0])

    def likeness(row: int) -> tuple[int, bool, int]:
        cells = head[row][1]
        timed = any(TIME_WORDS.fullmatch(w) for cell in cells for w in words(cell) if len(w) > 1)
        return sum(bool(cell) for i, cell in enumerate(cells) if i in shape), timed, row

    above = [r for r in range(first) if len(kinds[r]) > anchor and anchor not in shapes[r]]
    above = [r for r in above if "text" in kinds[r] and likeness(r)[0] >= len(shape) - 1]
    if not above:
        raise InputError(
            f"{name} has no header above line {head[first][0]}; add a row that names each column"
        )
    top = max(above, key=likeness)
    timed = [i for i in shape if i < len(head[top][1]) and TIME_WORDS.match(loose(head[top][1][i]))]
    if kinds[first][anchor] == "figure" and timed:
        anchor = max(timed, key=lambda i: bool(TIME_WORDS.fullmatch(loose(head[top][1][i]))))
    return top, next(r for r in range(top + 1, first + 1) if shapes[r]), anchor


def _body(name: str, rows: Iterator[Row], headers: list[str], anchor: int) -> Iterator[Row]:
    """Rows of the header's width, without blank ones, comments and repeats of the header."""
    width = len(headers)
    for line, cells in rows:
        mark = cells[anchor].strip() if anchor < len(cells) else ""
        if not mark[:1].isdigit() and not is_data(mark):
            filled = [cell.strip() for cell in cells if cell.strip()]
            if not filled or filled[0][0] == "#" or filled == list(filter(None, headers)):
                continue
            cells = cells[:width]
        if len(cells) != width:
            if any(map(str.strip, cells[width:])):
                raise InputError(
                    f"{name}, line {line}: it has {len(cells)} cells and the header has {width};"
                    " a figure with a comma needs quotes, or semicolons between the columns"
                )
            cells = cells[:width] + [""] * (width - len(cells))
        yield line, cells


def _without_footer(table: Table, anchor: int) -> Table:
    last = table.packed[anchor].rsplit(SEPARATOR, _FOOT_ROWS)[-_FOOT_ROWS:]
    extra = next((n for n, cell in enumerate(reversed(last)) if is_data(cell)), 0)
    if not extra:
        return table
    note = f"{table.name}: from line {table.lines[-extra]} on there is no time, so that is left out"
    return replace(table.take([np.arange(len(table.lines) - extra)])[0], warnings=(note,))
