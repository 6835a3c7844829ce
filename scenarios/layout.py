"""Picking out a table from among titles, notes and totals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, repeat

import numpy as np

from scenarios.cells import decimal_mark, is_data, kind_of
from scenarios.table import SEPARATOR, TIME_WORDS, Table, loose, words
from scenarios.tidy import carried, is_merged, tidy
from shared.errors import InputError

MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000

_HEAD_ROWS = 60
_FOOT_ROWS = 10
_MOST_TIMES_IN_A_ROW = 8
SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|totale|sum|summe|gesamt|average|avg|mean|max(imum)?|min(imum)?):?"
    r"|\d.* total"
)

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
    above = head[top - 1][1] if top else []
    lines, chunks = [], []
    while chunk := list(islice(body, 100_000 // width)):
        lines.append(np.array([line for line, _ in chunk], dtype=np.int32))
        columns = zip(*(cells for _, cells in chunk), strict=True)
        chunks.append([SEPARATOR.join(map(str.strip, column)) for column in columns])
    packed = tuple(SEPARATOR.join(parts) for parts in zip(*chunks, strict=True))
    decimal = decimal_mark(cell for _, cells in head[first:] for cell in cells)
    headers[0] = headers[0].removeprefix("# ")
    form = f"{form}, header on line {header_line}"
    table = Table(name, form, _told_apart(headers, above), packed, np.concatenate(lines), decimal)
    if any(column.count(SEPARATOR) >= len(table.lines) for column in packed):
        raise InputError(f"{name} holds NUL characters, so it is damaged or not text")
    return tidy(_without_footer(table, anchor))


def _find_header(name: str, head: list[Row]) -> tuple[int, int, int]:
    """The header's row, the first row of data, and a column that every row of data fills."""
    kinds = [[kind_of(cell) for cell in cells] for _, cells in head]
    for (line, _), row in zip(head, kinds, strict=True):
        if sum(kind in ("clock", "date", "stamp") for kind in row) > _MOST_TIMES_IN_A_ROW:
            raise InputError(
                f"{name}, line {line}: its times run across the columns; rearrange it to have a"
                " row for each time, as a spreadsheet's Transpose or Unpivot does"
            )
    shapes = [
        tuple(i for i, kind in enumerate(row) if kind not in ("text", "blank")) for row in kinds
    ]
    usual = Counter(shape for shape in reversed(shapes) if len(shape) > 1)
    usual = usual or Counter(filter(None, reversed(shapes)))
    if not usual:
        raise InputError(f"{name} has no rows of times and figures")
    shape = usual.most_common(1)[0][0]
    # A title such as "from, to" may fill the same columns, but not with the same things.
    figures = {
        r: [kinds[r][i] == "figure" for i in shape] for r, s in enumerate(shapes) if s == shape
    }
    first = max(figures, key=lambda r: list(figures.values()).count(figures[r]))
    anchor = next((i for i in shape if kinds[first][i] != "figure"), shape[0])

    def likeness(row: int) -> tuple[int, bool, int, int]:
        cells = [cell for i, cell in enumerate(head[row][1]) if i in shape and cell]
        names = {cell for cell in head[row][1] if cell and cell[0] not in "(["}  # not units
        timed = any(TIME_WORDS.fullmatch(w) for cell in names for w in words(cell) if len(w) > 1)
        return len(cells), timed, len(names.intersection(cells)), row

    above = [
        r
        for r in range(first)
        if len(kinds[r]) > anchor
        and anchor not in shapes[r]
        and "text" in kinds[r]
        and likeness(r)[0] >= len(shape) - 1
        and not (shapes[r] and SUMMARY.fullmatch(head[r][1][0]))
    ]
    if not above:
        raise InputError(
            f"{name} has no header above line {head[first][0]}; add a row that names each column"
        )
    top = max(above, key=likeness)
    timed = [i for i in shape if i < len(head[top][1]) and TIME_WORDS.match(loose(head[top][1][i]))]
    if kinds[first][anchor] == "figure" and timed:
        anchor = max(timed, key=lambda i: bool(TIME_WORDS.fullmatch(loose(head[top][1][i]))))
    return top, next(r for r in range(top + 1, first + 1) if shapes[r]), anchor


def _told_apart(headers: list[str], above: list[str]) -> tuple[str, ...]:
    """Put the row above before repeated headers, as with "north" merged over "down" and "up"."""
    twins = {header for header, count in Counter(headers).items() if header and count > 1}
    groups = carried(chain(above, repeat("")))
    full = [f"{g} {h}".strip() if h in twins else h for h, g in zip(headers, groups, strict=False)]
    named = [header for header in full if header]
    return tuple(full if len(set(named)) == len(named) else headers)


def _body(name: str, rows: Iterator[Row], headers: list[str], anchor: int) -> Iterator[Row]:
    """Rows of the header's width, without blanks, comments, totals and repeated headers."""
    width = len(headers)
    for line, cells in rows:
        mark = cells[anchor].strip() if anchor < len(cells) else ""
        if (not mark[:1].isdigit() and not is_data(mark)) or mark.endswith("Total"):
            filled = [cell.strip() for cell in cells if cell.strip()]
            if not filled or filled[0][0] == "#" or filled == list(filter(None, headers)):
                continue
            if SUMMARY.fullmatch(mark or filled[0]) or SUMMARY.fullmatch(filled[0]):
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
    if not extra or (not any(last[-extra:]) and is_merged(table, anchor)):
        return table
    note = f"{table.name}: from line {table.lines[-extra]} on there is no time, so that is left out"
    return replace(table.take([np.arange(len(table.lines) - extra)])[0], warnings=(note,))
