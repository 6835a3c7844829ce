"""Picking out a table of times and figures from among titles, notes and totals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from scenarios.tables.cell_kinds import is_data, kind_of
from scenarios.tables.packing import Row, check_size, head_and_rest, pack, to_width
from scenarios.tables.repairs import carried, is_merged, tidy
from scenarios.tables.table import SEPARATOR, TIME_WORDS, Table, loose, words
from shared.errors import InputError

_FOOT_ROWS = 10
_MOST_TIMES_IN_A_ROW = 8
SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|totale|sum|summe|gesamt|average|avg|mean|max(imum)?|min(imum)?):?"
    r"|\d.* total"
)


def timed_table(name: str, form: str, rows: Iterator[Row], height: int) -> Table:
    """Find the header among the first rows and pack what follows. There are at most `height`."""
    head, rest = head_and_rest(rows)
    top, first, anchor = _find_header(name, head)
    line, headers = head[top]
    headers = headers[: max(i for i, header in enumerate(headers) if header or i == anchor) + 1]
    check_size(name, len(headers), height)
    body = _body(name, chain(head[first:], rest), headers, anchor)
    above = head[top - 1][1] if top else []
    names = _told_apart([headers[0].removeprefix("# "), *headers[1:]], above)
    return tidy(_without_footer(pack(name, form, (line, names), body), anchor))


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


def _told_apart(headers: list[str], above: list[str]) -> list[str]:
    """Put the row above before repeated headers, as with "north" merged over "down" and "up"."""
    twins = {header for header, count in Counter(headers).items() if header and count > 1}
    groups = carried(chain(above, repeat("")))
    full = [f"{g} {h}".strip() if h in twins else h for h, g in zip(headers, groups, strict=False)]
    named = [header for header in full if header]
    return full if len(set(named)) == len(named) else headers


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
            cells = to_width(name, line, cells, width)
        yield line, cells


def _without_footer(table: Table, anchor: int) -> Table:
    last = table.packed[anchor].rsplit(SEPARATOR, _FOOT_ROWS)[-_FOOT_ROWS:]
    extra = next((n for n, cell in enumerate(reversed(last)) if is_data(cell)), 0)
    if not extra or (not any(last[-extra:]) and is_merged(table, anchor)):
        return table
    note = f"{table.name}: from line {table.lines[-extra]} on there is no time, so that is left out"
    return replace(table.take([np.arange(len(table.lines) - extra)])[0], warnings=(note,))
