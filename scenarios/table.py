"""A header and its columns of text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scenarios.cells import Kind, kind_of
from shared.errors import InputError, suggest

MAX_GROUPS = 100_000

TIME_WORDS = re.compile(
    r"(date)?time(stamp)?|date|ts|t|epoch|unix(time)?|h|hrs?|hours?|min|mins|minutes?|seconds?|days?"
    r"|zeit|uhrzeit|stunden?|datum|heures?|temps|horas?|tiempo|fecha|or[ae]|tijd|uur|czas|godzina"
)
_LABEL_HEADER = re.compile(
    r"(.* )?(id|index)|unnamed 0|(cell|site|sector|operator|area|station|enb|eci|row)( ?(id|no))?"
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
    warnings: tuple[str, ...] = ()

    def cells(self, column: int) -> list[str]:
        return self.packed[column].split(SEPARATOR)

    def sample(self, column: int) -> list[str]:
        """Cells from both ends, leaving out empty ones."""
        text = self.packed[column].strip(SEPARATOR)
        ends = text.split(SEPARATOR, 12)[:12] + text.rsplit(SEPARATOR, 12)[-12:]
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
            packed.append([SEPARATOR.join(cells[rows]) for rows in parts])
        return [
            replace(self, packed=tuple(columns), lines=self.lines[rows])
            for rows, *columns in zip(parts, *packed, strict=True)
        ]


def loose(text: str) -> str:
    """A header or a label without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
