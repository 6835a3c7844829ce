"""Picking out a table of times and figures from among titles, notes and totals."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from scenarios.tables.cell_kinds import SUMMARY, is_data
from scenarios.tables.packing import Row, check_size, head_and_rest, pack, to_width
from scenarios.tables.repairs import carried, is_merged, tidy
from scenarios.tables.table import SEPARATOR, Table
from scenarios.tables.timed_header import find_header
from scenarios.tables.times_across import find_times_across, unpivot

_FOOT_ROWS = 10


def timed_table(name: str, form: str, rows: Iterator[Row], height: int) -> Table:
    """Find the header among the first rows and pack what follows. There are at most `height`."""
    head, rest = head_and_rest(rows)
    if across := find_times_across(head):
        return tidy(unpivot(name, form, across, chain(head[across.row + 1 :], rest), height))
    top, first, anchor = find_header(name, head)
    line, headers = head[top]
    headers = headers[: max(i for i, header in enumerate(headers) if header or i == anchor) + 1]
    check_size(name, len(headers), height)
    body = _body(name, chain(head[first:], rest), headers, anchor)
    above = head[top - 1][1] if top else []
    names = _told_apart([headers[0].removeprefix("# "), *headers[1:]], above)
    return tidy(_without_footer(pack(name, form, (line, names), body), anchor))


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
