"""This module finds the table in a file that lists things, such as sites, and needs no times.

It finds the header below any titles, and drops comments, totals, repeated headers and closing
note_rows. `timed_layout` does the same for time series.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from statistics import median_low

import numpy as np

from scenarios.tables.cell_kinds import is_data
from scenarios.tables.packing import Row, check_size, head_and_rest, pack, to_width
from scenarios.tables.table import SEPARATOR, Table
from shared.errors import InputError

_TOTAL = re.compile(r"(?i)(grand |sub-?)?total[se]?:?|summe|gesamt")
_FOOTER_ROWS = 10  # how many of the last rows are searched for notes
# OpenCelliD publishes each country's radio cells in these 14 columns, with no header.
_OPENCELLID_HEADERS = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
_OPENCELLID_ROW = re.compile(r"(?i)(GSM|UMTS|LTE|NR|CDMA)\|\d{3}([.,]0+)?(\|[-+\d.,e\s]*){12}\|*")


def list_table(name: str, form: str, rows: Iterator[Row], height: int) -> Table:
    """Return the list in `rows` as a table. The arguments are those of `packing.Layout`.

    An empty cell stays empty, because in a list it means "none" more often than "as above".
    """
    head, rest = head_and_rest(rows)
    if (top := _first_opencellid_row(head)) is not None:
        headers = _OPENCELLID_HEADERS.split(",")
        check_size(name, len(headers), height)
        table = pack(name, form, (0, headers), _body(name, chain(head[top:], rest), headers))
        return replace(_without_notes(table), form=f"{form}, in OpenCelliD's columns")
    top = _find_header(name, head)
    line, headers = head[top]
    headers = headers[: max(i for i, header in enumerate(headers) if header) + 1]
    check_size(name, len(headers), height)
    body = _body(name, chain(head[top + 1 :], rest), headers)
    return _without_notes(pack(name, form, (line, headers), body))


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _first_opencellid_row(head: list[Row]) -> int | None:
    """Return where OpenCelliD's rows start, if the list is made of them and has no header."""
    # A title is narrower than OpenCelliD's rows, and a header has few figures.
    wide = [row for row, (_, cells) in enumerate(head) if len(_filled(cells)) > 8]
    fitting = sum(bool(_OPENCELLID_ROW.fullmatch("|".join(head[row][1]))) for row in wide)
    has_no_header = wide and sum(map(is_data, head[wide[0]][1])) > 5
    return wide[0] if has_no_header and 2 * fitting > len(wide) else None


def _find_header(name: str, head: list[Row]) -> int:
    """Return the index of the first row of names that is about as full as a row of data."""
    filled = [_filled(cells) for _, cells in head]
    if not any(filled):
        raise InputError(f"{name} is empty")
    usual_width = median_low([len(cells) for cells in filled if len(cells) > 1] or [1])
    least_width = max(
        usual_width - 1, min(usual_width, 2)
    )  # a column of row numbers may have no header
    top = next(row for row, cells in enumerate(filled) if len(cells) >= least_width)
    for row in range(top, len(head)):
        if len(filled[row]) >= least_width and sum(map(is_data, filled[row])) < min(2, least_width):
            return _past_metadata(head, row, usual_width)
    raise InputError(
        f"{name} has no header above line {head[top][0]}; add a row that names each column"
    )


def _past_metadata(head: list[Row], row: int, usual_width: int) -> int:
    """Return the header's index, given a candidate that may be metadata like "Author;Planning".

    It is metadata if the first row of the usual width holds only names and follows an empty line.
    """
    full = next((n for n in range(row, len(head)) if len(_filled(head[n][1])) >= usual_width), row)
    line, cells = head[full]
    if full > row and line > head[full - 1][0] + 1 and not any(map(is_data, cells)):
        return full
    return row


def _body(name: str, rows: Iterator[Row], headers: list[str]) -> Iterator[Row]:
    """Yield rows of the header's width, without blanks, comments, totals and repeated headers."""
    names = _filled(headers)
    for line, cells in rows:
        if not (filled := _filled(cells)) or filled == names:
            continue
        looks_like_note = filled[0].startswith("#") or _TOTAL.fullmatch(filled[0])
        # A full row is data, even if its first cell is a name such as "#12" or "Total".
        if not (looks_like_note and len(filled) < len(names)):
            yield line, to_width(name, line, cells, len(headers))


def _without_notes(table: Table) -> Table:
    """Return the table without any last rows that fill only the first of several columns."""
    ends = (column.rsplit(SEPARATOR, _FOOTER_ROWS)[-_FOOTER_ROWS:] for column in table.packed[1:])
    last_rows = list(zip(*ends, strict=True))
    note_rows = next((n for n, cells in enumerate(reversed(last_rows)) if any(cells)), 0)
    if not note_rows:
        return table
    warning = f"{table.name}: from line {table.lines[-note_rows]} on there are only notes, left out"
    return replace(table.take([np.arange(len(table.lines) - note_rows)])[0], warnings=(warning,))
