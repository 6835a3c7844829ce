"""A header and its columns of text."""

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

MAX_GROUPS = 100_000

TIME_WORDS = re.compile(
    r"(date)?time(stamp)?|date|ts|t|epoch|unix(time)?|h|hrs?|hours?|min|mins|minutes?|seconds?|days?"
    r"|zeit|uhrzeit|stunden?|datum|heures?|temps|horas?|tiempo|fecha|or[ae]|tijd|uur|czas|godzina"
)
_LABEL_HEADER = re.compile(
    r"(.* )?(id|index)|unnamed 0|(cell|site|sector|operator|area|station|row|carrier|band"
    r"|[eg] ?nb|[eg] ?node ?b|[enp]?ci|[en]?cgi|lac|tac|plmn|mcc|mnc|earfcn)( ?(id|no|code))?"
)
SEPARATOR = "\0"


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
    guessed: str | None = None  # the code page, if it had to be guessed
    warnings: tuple[str, ...] = ()
    row_word: str = "line"  # what `lines` counts
    has_geometry: bool = False  # it is a GIS layer, whose last column holds each row's point
    crs: str | None = None  # the coordinate system that the layer declares, as PROJ reads it
    stored_numbers: frozenset[str] = frozenset()  # headers of columns that hold typed numbers

    def cells(self, column: int) -> list[str]:
        return self.packed[column].split(SEPARATOR)

    def sample(self, column: int) -> list[str]:
        """Cells from both ends and from between them, leaving out empty ones."""
        text = self.packed[column].strip(SEPARATOR)
        cells = text[:2000].split(SEPARATOR, 12)[:12]
        for n in range(1, 9):  # uneven places, which no daily rhythm can match
            start = int(len(text) * (n * 0.618 % 1))
            cells += text[start : start + 200].split(SEPARATOR, 2)[1:-1]
        return [cell for cell in cells + text[-2000:].rsplit(SEPARATOR, 12)[-12:] if cell]

    def holds(self, column: int, pattern: str) -> bool:
        """Whether the whole of a column's sample is spelt so."""
        sample = self.sample(column)
        return bool(sample) and all(re.fullmatch(pattern, cell) for cell in sample)

    def with_cells(self, column: int, cells: Iterable[str]) -> "Table":
        packed = (*self.packed[:column], SEPARATOR.join(cells), *self.packed[column + 1 :])
        return replace(self, packed=packed)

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

    def spellings(self, name: str) -> set[str]:
        """The loose forms that a header or a label may have here."""
        return {
            *map(normalised, [name, *(misreadings(name, self.guessed) if self.guessed else ())])
        }

    def matching(self, header: str) -> list[int]:
        exact = [i for i, each in enumerate(self.headers) if each == header]
        spellings = self.spellings(header)
        return exact or [i for i, each in enumerate(self.headers) if normalised(each) in spellings]

    def find(self, header: str) -> int:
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
        return InputError(
            f"{self.name}, {self.row_word} {self.lines[row]}, column {self.headers[column]!r}:"
            f" {self.cells(column)[row]!r:.60} {cause}"
        )

    def unstored_formulas(self, column: int) -> InputError | None:
        """The fault, if a workbook was saved without the results of this column's formulas."""
        if NO_STORED_VALUE not in self.packed[column]:
            return None
        line = self.lines[self.cells(column).index(NO_STORED_VALUE)]
        return InputError(
            f"{self.name}, line {line}, column {self.headers[column]!r}: its formulas have no"
            " stored values; open the file in a spreadsheet and save it"
        )

    def split(self, column: int) -> dict[str, "Table"]:
        """A table for each label in a column."""
        rows = self.rows_by_label(column)
        return dict(zip(rows, self.take(list(rows.values())), strict=True))

    def rows_by_label(self, column: int) -> dict[str, NDArray[np.intp]]:
        """The rows of each label in a column, whatever its case, in order of first appearance."""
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
        packed = []
        for column in range(len(self.headers)):
            cells = np.array(self.cells(column), dtype=object)
            packed.append([SEPARATOR.join(cells[rows]) for rows in parts])
        return [
            replace(self, packed=tuple(columns), lines=self.lines[rows])
            for rows, *columns in zip(parts, *packed, strict=True)
        ]


def normalised(text: str) -> str:
    """A header or a label without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
