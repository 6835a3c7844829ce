"""This module reads CSV, TSV and other delimited text, finding its encoding and its delimiter."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from scenarios.tables.cell_kinds import is_data
from scenarios.tables.decoding import MEGABYTE, guess_code_page, unicode_encoding
from scenarios.tables.packing import HEAD_ROWS, MAX_ROWS, Layout, Row
from scenarios.tables.table import Table
from shared.errors import InputError

# These are in order of preference. Commas come late because they also stand inside figures.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# A coordinate in degrees, minutes and seconds, such as 48°51'30"N.
_ANGLE = re.compile(r"[NSEWO-]? ?\d{1,3} ?[°º] ?\d[\d.,'\"\u2019\u201d\u2032\u2033 ]*[NSEWO]?")
_HEAD_CHARACTERS = 20_000
# A spreadsheet that expected another delimiter saves each row as one cell, quoted or padded.
_ONE_CELL = re.compile(r'(?:"(?P<quoted>[^"]*+(?:""[^"]*+)*+)"[;,]*|(?P<padded>[^";]*+);+)\n?')


def read_text(name: str, data: bytes, encoding: str | None, layout: Layout) -> Table:
    """Return the table that `layout` finds in the text. Without `encoding`, it is detected."""
    height = max(data.count(b"\n"), data.count(b"\r"))
    if height > MAX_ROWS:
        raise InputError(f"{name} has {height:,} rows; the limit is {MAX_ROWS:,}")
    known = encoding or unicode_encoding(data)
    encoding = known or guess_code_page(data)
    try:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding)
        head = stream.read(_HEAD_CHARACTERS).lstrip("\ufeff").split("\n")
        stream.seek(0)
        lines = (line.lstrip("\ufeff") for line in iter(partial(stream.readline, MEGABYTE), ""))
        if _rows_are_in_one_cell(head):
            head, lines = [*map(_unwrapped, head)], (_unwrapped(line) for line in lines)
        delimiter = _find_delimiter(head)
        form = f"{encoding}, split at {_DELIMITERS[delimiter]}"
        table = layout(name, form, _rows(name, lines, delimiter), height)
    except UnicodeError:
        raise InputError(f"{name} is not text in {encoding}; set encoding to its own") from None
    except LookupError:
        raise InputError(f'there is no encoding {encoding!r}; try "utf-8" or "cp1252"') from None
    return replace(table, comma_separated=delimiter == ",", guessed=None if known else encoding)


def _rows_are_in_one_cell(head: list[str]) -> bool:
    """Return whether a spreadsheet has saved each row of the file as one cell."""
    lines = [line for line in head if line.strip()]
    inner = [_unwrapped(line) for line in lines if _ONE_CELL.fullmatch(line)]
    rows = [line for line in inner if re.search("[,;\t|]", line)]
    # Only rows with quotes of their own need be wrapped, and they may be few.
    return len(rows) > len(lines) / 2 or any(',"' in row for row in rows)


def _unwrapped(line: str) -> str:
    """Return the row that was saved as one quoted or padded cell. Other lines are unchanged."""
    if not (match := _ONE_CELL.fullmatch(line)):
        return line
    return (match["quoted"] or match["padded"] or "").replace('""', '"') + "\n"


def _find_delimiter(head: list[str]) -> str:
    """Return the delimiter of a file that starts with the lines in `head`.

    Excel's "sep=" line decides if there is one, and then a tab or a semicolon on every line.
    Otherwise it is the first delimiter whose score is over 70% of the best.
    """
    if declared := re.match(r'"?sep=([\t;|,])', head[0]):
        return declared[1]
    lines = list(islice(filter(str.strip, head), HEAD_ROWS))
    on_every_line = [each for each in _DELIMITERS if each != " " and all(each in s for s in lines)]
    for each in "\t;":  # on every line, these outrank the comma in "48.85, 2.35"
        if lines and all(re.search(rf"[^,\s] ?{each}+[^;\t]", line) for line in lines):
            return each
    scores = {each: _delimiter_score(lines, each) for each in _DELIMITERS}
    if on_every_line:
        del scores[" "]  # those spaces are inside dates and names
    best = max(scores.values())
    good = [each for each, score in scores.items() if score > 0.7 * best]
    return (good or on_every_line or [","])[0]


def _delimiter_score(lines: list[str], delimiter: str) -> int:
    """Count the times, figures and angles that the delimiter sets apart, at most two a line."""

    def is_value(cell: str) -> bool:
        # Angles do not count for the space, which also joins the two angles of one position.
        return is_data(cell) or (delimiter != " " and bool(_ANGLE.fullmatch(cell)))

    rows = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
    return sum(len(list(islice(filter(is_value, row), 2))) for row in rows if len(row) > 1)


def _rows(name: str, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield each row with the number of its first line. A quoted cell may span several lines."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, cells = 0, [""]
    next_line = 1
    try:
        for cells in reader:
            line, next_line = next_line, reader.line_num + 1
            yield line, cells
    except csv.Error:
        raise InputError(
            f"{name}, line {next_line}: a cell is too long, or a quote is open"
        ) from None
    if cells and cells[-1].endswith("\n"):
        raise InputError(f"{name}, line {line}: a quote is opened and never closed")
