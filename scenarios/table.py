"""A header and its columns of text, picked out from among titles, notes and totals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from scenarios.cells import Kind, decimal_mark, is_data, kind_of
from shared.errors import InputError, suggest

MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
MAX_GROUPS = 100_000

TIME_WORDS = re.compile(
    r"(date)?time(stamp)?|date|ts|t|epoch|unix(time)?|h|hrs?|hours?|min|mins|minutes?|seconds?|days?"
    r"|zeit|uhrzeit|stunden?|datum|heures?|temps|horas?|tiempo|fecha|or[ae]|tijd|uur|czas|godzina"
)
_LABEL_HEADER = re.compile(
    r"(.* )?(id|index)|unnamed 0|(cell|site|sector|operator|area|station|enb|eci|row)( ?(id|no))?"
)
_HEAD_ROWS = 60
_FOOT_ROWS = 10
_SEPARATOR = "\0"

Row = tuple[int, list[str]]  # the line's number, and its cells


@dataclass(frozen=True, eq=False)
class Table:
    """Each column is packed into one string, which takes a tenth of the memory of a list."""

    name: str
    form: str  # how the file is laid out, in words
    headers: tuple[str, ...]
    packed: tuple[str, ...]
    lines: NDArray[np.int32]
    decimal: str | None  # as the first rows show it
    comma_separated: bool = False
    warnings: tuple[str, ...] = ()

    def cells(self, column: int) -> list[str]:
        return self.packed[column].split(_SEPARATOR)

    def sample(self, column: int) -> list[str]:
        """Cells from both ends, leaving out empty ones."""
        text = self.packed[column].strip(_SEPARATOR)
        ends = text.split(_SEPARATOR, 12)[:12] + text.rsplit(_SEPARATOR, 12)[-12:]
        return [cell for cell in ends if cell]

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds. Figures that name things count as text."""
        kinds: list[Kind] = []
        for column, header in enumerate(self.headers):
            counts = Counter(kind_of(cell) for cell in self.sample(column))
            del counts["blank"]
            kind = counts.most_common(1)[0][0] if counts else "blank"
            if kind == "date" and counts["stamp"]:
                kind = "stamp"
            elif kind == "figure" and _LABEL_HEADER.fullmatch(" ".join(words(header))):
                kind = "text"
            kinds.append(kind)
        return kinds

    def matching(self, header: str) -> list[int]:
        exact = [i for i, each in enumerate(self.headers) if each == header]
        return exact or [i for i, each in enumerate(self.headers) if loose(each) == loose(header)]

    def find(self, header: str) -> int:
        found = self.matching(header)
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns named {header!r}; rename one")
        if not found:
            hint = suggest(header, filter(None, self.headers))
            if not header.isascii():
                hint += ' (if the names look garbled, set encoding, as in encoding = "cp1250")'
            raise InputError(f"{self.name} has no column {header!r}; {hint}")
        return found[0]

    def fault(self, row: int, column: int, cause: str) -> InputError:
        return InputError(
            f"{self.name}, line {self.lines[row]}, column {self.headers[column]!r}:"
            f" {self.cells(column)[row]!r:.60} {cause}"
        )

    def split(self, column: int) -> dict[str, "Table"]:
        """The rows of each label in a column, whatever its case, in order of first appearance."""
        groups: dict[str, int] = {}
        cells = self.cells(column)
        if len(distinct := dict.fromkeys(cells)) > MAX_GROUPS:
            raise InputError(
                f"{self.name}: column {self.headers[column]!r} has {len(distinct):,} different"
                f" values; the limit is {MAX_GROUPS:,}"
            )
        group_of = {cell: groups.setdefault(loose(cell), len(groups)) for cell in distinct}
        codes = np.array([group_of[cell] for cell in cells])
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        labels = [cells[each[0]] for each in rows]
        del cells
        return dict(zip(labels, self.take(rows), strict=True))

    def take(self, parts: Sequence[NDArray[np.intp]]) -> list["Table"]:
        packed = []
        for column in range(len(self.headers)):
            cells = np.array(self.cells(column), dtype=object)
            packed.append([_SEPARATOR.join(cells[rows]) for rows in parts])
        return [
            replace(self, packed=tuple(columns), lines=self.lines[rows])
            for rows, *columns in zip(parts, *packed, strict=True)
        ]


def loose(text: str) -> str:
    """A header or a label without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())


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
        chunks.append([_SEPARATOR.join(map(str.strip, column)) for column in columns])
    packed = tuple(_SEPARATOR.join(parts) for parts in zip(*chunks, strict=True))
    decimal = decimal_mark(cell for _, cells in head[first:] for cell in cells)
    headers[0] = headers[0].removeprefix("# ")
    form = f"{form}, header on line {header_line}"
    table = Table(name, form, tuple(headers), packed, np.concatenate(lines), decimal)
    if any(column.count(_SEPARATOR) >= len(table.lines) for column in packed):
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
    last = table.packed[anchor].rsplit(_SEPARATOR, _FOOT_ROWS)[-_FOOT_ROWS:]
    extra = next((n for n, cell in enumerate(reversed(last)) if is_data(cell)), 0)
    if not extra:
        return table
    note = f"{table.name}: from line {table.lines[-extra]} on there is no time, so that is left out"
    return replace(table.take([np.arange(len(table.lines) - extra)])[0], warnings=(note,))
