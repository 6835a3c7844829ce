"""This module defines `Table`, and the forms in which headers and labels are compared."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scenarios.tables.cell_kinds import NO_STORED_VALUE, Kind, kind_of
from scenarios.tables.decoding import misreadings
from shared.errors import InputError, suggest

MAX_GROUPS = 100_000  # the most distinct labels by which rows can be grouped

# This matches a word that, in a header, suggests a column of times or dates.
TIME_WORDS = re.compile(
    r"(date)?time(stamp)?|date|ts|t|epoch|unix(time)?|h|hrs?|hours?|min|mins|minutes?|seconds?|days?"
    r"|zeit|uhrzeit|stunden?|datum|heures?|temps|horas?|tiempo|fecha|or[ae]|tijd|uur|czas|godzina"
)
# This matches the header of a column whose numbers are identifiers, such as a radio cell's id.
_LABEL_HEADER = re.compile(
    r"(.* )?(id|index)|unnamed 0|(cell|site|sector|operator|area|station|row|carrier|band"
    r"|[eg] ?nb|[eg] ?node ?b|[enp]?ci|[en]?cgi|lac|tac|plmn|mcc|mnc|earfcn)( ?(id|no|code))?"
)
SEPARATOR = "\0"


@dataclass(frozen=True, eq=False)
class Table:
    """A table is a header and columns of text cells. Rows and columns are indexed from 0.

    Each column is packed into one string, with `SEPARATOR` between its cells. That takes a tenth of
    the memory of a list of strings.
    """

    name: str  # the file's name, for messages
    form: str  # how the file was read, such as "utf-8, split at commas, header on line 1"
    headers: tuple[str, ...]
    packed: tuple[str, ...]  # a string for each column
    lines: NDArray[np.int32]  # each row's line number in the file
    decimal: str | None  # the decimal mark, if the first rows show it
    comma_separated: bool = False
    guessed: str | None = None  # the code page, if it had to be guessed
    warnings: tuple[str, ...] = ()
    row_word: str = "line"  # what messages call a row: "line", "feature" or "placemark"
    has_geometry: bool = False  # whether it is a GIS layer, with a point in the last column
    crs: str | None = None  # the coordinate system that the layer declares, as PROJ reads it
    stored_numbers: frozenset[str] = frozenset()  # headers of columns stored as numbers, not text
    sheet: str | None = None  # the sheet's name, if the table is one of several that make a list

    def cells(self, column: int) -> list[str]:
        return self.packed[column].split(SEPARATOR)

    def sample(self, column: int) -> list[str]:
        """Return up to 32 filled cells of a column: 12 from each end and 8 from between them.

        Only short slices of the packed text are split, so that a long column is sampled quickly.
        """
        text = self.packed[column].strip(SEPARATOR)
        cells = text[:2000].split(SEPARATOR, 12)[:12]
        # Steps of the golden ratio spread the places unevenly, so no daily rhythm can match them.
        for n in range(1, 9):
            start = int(len(text) * (n * 0.618 % 1))
            cells += text[start : start + 200].split(SEPARATOR, 2)[1:-1]
        return [cell for cell in cells + text[-2000:].rsplit(SEPARATOR, 12)[-12:] if cell]

    def holds(self, column: int, pattern: str) -> bool:
        """Return whether the column has a sample, and all of it matches the regex `pattern`."""
        sample = self.sample(column)
        return bool(sample) and all(re.fullmatch(pattern, cell) for cell in sample)

    def with_cells(self, column: int, cells: Iterable[str]) -> "Table":
        """Return a copy of the table with one column's cells replaced."""
        packed = (*self.packed[:column], SEPARATOR.join(cells), *self.packed[column + 1 :])
        return replace(self, packed=packed)

    @cached_property
    def kinds(self) -> list[Kind]:
        """Return the commonest kind of cell in each column. Numeric identifiers count as text."""
        kinds: list[Kind] = []
        for column, header in enumerate(self.headers):
            counts = Counter(kind_of(cell) for cell in self.sample(column))
            del counts["blank"]
            kind = counts.most_common(1)[0][0] if counts else "blank"
            if kind == "date" and counts["stamp"]:
                kind = "stamp"  # a timestamp at midnight looks like a date
            elif kind == "figure" and _LABEL_HEADER.fullmatch(" ".join(words(header))):
                kind = "text"
            kinds.append(kind)
        return kinds

    def spellings(self, name: str) -> set[str]:
        """Return the normalised forms that `name` may have in this file, garbled ones included."""
        return {
            *map(normalised, [name, *(misreadings(name, self.guessed) if self.guessed else ())])
        }

    def matching(self, header: str) -> list[int]:
        """Return the columns with exactly this header, or else with another spelling of it."""
        exact = [i for i, each in enumerate(self.headers) if each == header]
        spellings = self.spellings(header)
        return exact or [i for i, each in enumerate(self.headers) if normalised(each) in spellings]

    def find(self, header: str) -> int:
        """Return the column with this header. Raise `InputError` unless there is exactly one."""
        found = self.matching(header)
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns named {header!r}; rename one")
        if not found:
            hint = suggest(header, filter(None, self.headers))
            if self.guessed and not header.isascii():
                hint += ' (if the names look garbled, set encoding, as in encoding = "cp1250")'
            raise InputError(f"{self.name} has no column {header!r}; {hint}")
        return found[0]

    def fault(self, row: int, column: int, cause: str) -> InputError:
        """Return an error that gives a cell's place and text, followed by `cause`."""
        return InputError(
            f"{self.name}, {self.row_word} {self.lines[row]}, column {self.headers[column]!r}:"
            f" {self.cells(column)[row]!r:.60} {cause}"
        )

    def unstored_formulas(self, column: int) -> InputError | None:
        """Return an error if a workbook was saved without the results of this column's formulas."""
        if NO_STORED_VALUE not in self.packed[column]:
            return None
        line = self.lines[self.cells(column).index(NO_STORED_VALUE)]
        return InputError(
            f"{self.name}, line {line}, column {self.headers[column]!r}: its formulas have no"
            " stored values; open the file in a spreadsheet and save it"
        )

    def split(self, column: int) -> dict[str, "Table"]:
        """Return, for each label in a column, a table of the rows that have it."""
        rows = self.rows_by_label(column)
        return dict(zip(rows, self.take(list(rows.values())), strict=True))

    def rows_by_label(self, column: int) -> dict[str, NDArray[np.intp]]:
        """Return the row indices of each label in a column, in order of first appearance.

        Labels that differ only in case or spacing are one label, keyed by its first spelling.
        """
        groups: dict[str, int] = {}
        cells = self.cells(column)
        if len(distinct := dict.fromkeys(cells)) > MAX_GROUPS:
            raise InputError(
                f"{self.name}: column {self.headers[column]!r} has {len(distinct):,} different"
                f" values; the limit is {MAX_GROUPS:,}"
            )
        group_of = {cell: groups.setdefault(normalised(cell), len(groups)) for cell in distinct}
        codes = np.array([group_of[cell] for cell in cells])
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return {cells[each[0]]: each for each in rows}

    def take(self, parts: Sequence[NDArray[np.intp]]) -> list["Table"]:
        """Return a table for each array of row indices in `parts`."""
        packed = []
        for column in range(len(self.headers)):
            cells = np.array(self.cells(column), dtype=object)
            packed.append([SEPARATOR.join(cells[rows]) for rows in parts])
        return [
            replace(self, packed=tuple(columns), lines=self.lines[rows])
            for rows, *columns in zip(parts, *packed, strict=True)
        ]


def normalised(text: str) -> str:
    """Return a header or a label in the form for comparing: lower case, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(header: str) -> list[str]:
    """Return a header's words in lower case. "startTime (UTC)" gives start, time and utc."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
