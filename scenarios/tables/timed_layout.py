"""This module finds the table in a file of time series, among titles, notes and totals.

The "anchor" is a column that every row of data fills, normally that of the times. A row with no
time or figure there may be a note or a total.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from scenarios.tables.cell_kinds import SUMMARY, is_data
from scenarios.tables.packing import Row, check_size, head_and_rest, pack, to_width
from scenarios.tables.repairs import fill_forward, is_merged, repair
from scenarios.tables.table import SEPARATOR, Table
from scenarios.tables.timed_header import find_header
from scenarios.tables.times_across import find_times_across, unpivot

_FOOTER_ROWS = 10  # how many of the last rows are searched for notes


def timed_table(name: str, form: str, rows: Iterator[Row], height: int) -> Table:
    """Return the time series in `rows` as a table. The arguments are those of `packing.Layout`."""
    head, rest = head_and_rest(rows)
    if across := find_times_across(head):
        return repair(unpivot(name, form, across, chain(head[across.row + 1 :], rest), height))
    top, first, anchor = find_header(name, head)
    line, headers = head[top]
    headers = headers[: max(i for i, header in enumerate(headers) if header or i == anchor) + 1]
    check_size(name, len(headers), height)
    body = _body(name, chain(head[first:], rest), headers, anchor)
    above = head[top - 1][1] if top else []
    names = _distinct_headers([headers[0].removeprefix("# "), *headers[1:]], above)
    return repair(_without_footer(pack(name, form, (line, names), body), anchor))


def _distinct_headers(headers: list[str], above: list[str]) -> list[str]:
    """Prefix each repeated header with the cell above it, if that makes all the headers distinct.

    A cell "north" that is merged over "down" and "up" gives "north down" and "north up".
    """
    repeated = {header for header, count in Counter(headers).items() if header and count > 1}
    groups = fill_forward(chain(above, repeat("")))
    prefixed = [
        f"{group} {header}".strip() if header in repeated else header
        for header, group in zip(headers, groups, strict=False)
    ]
    named = [header for header in prefixed if header]
    return prefixed if len(set(named)) == len(named) else headers


def _body(name: str, rows: Iterator[Row], headers: list[str], anchor: int) -> Iterator[Row]:
    """Yield rows of the header's width, without blanks, comments, totals and repeated headers."""
    width = len(headers)
    for line, cells in rows:
        anchor_cell = cells[anchor].strip() if anchor < len(cells) else ""
        # Most rows start with a digit there, which spares the slower `is_data`. A pivot table's
        # subtotal reads like "2025-03-31 Total".
        if (not anchor_cell[:1].isdigit() and not is_data(anchor_cell)) or anchor_cell.endswith(
            "Total"
        ):
            filled = [cell.strip() for cell in cells if cell.strip()]
            if not filled or filled[0][0] == "#" or filled == list(filter(None, headers)):
                continue
            if SUMMARY.fullmatch(anchor_cell or filled[0]) or SUMMARY.fullmatch(filled[0]):
                continue
            cells = cells[:width]
        if len(cells) != width:
            cells = to_width(name, line, cells, width)
        yield line, cells


def _without_footer(table: Table, anchor: int) -> Table:
    """Return the table without any last rows that have no time in the anchor column.

    Empty cells at the end of a merged column are no footer, as they repeat the date above.
    """
    last = table.packed[anchor].rsplit(SEPARATOR, _FOOTER_ROWS)[-_FOOTER_ROWS:]
    footer_rows = next((n for n, cell in enumerate(reversed(last)) if is_data(cell)), 0)
    if not footer_rows or (not any(last[-footer_rows:]) and is_merged(table, anchor)):
        return table
    line = table.lines[-footer_rows]
    note = f"{table.name}: from line {line} on there is no time, so that is left out"
    return replace(table.take([np.arange(len(table.lines) - footer_rows)])[0], warnings=(note,))
