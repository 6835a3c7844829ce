"""How the rows of a site list name their operators.

Most lists have a column for it, under a header that `operator_columns` knows. In the others, any
column with few different labels could be the one, and so could the first word of the sites' names.
Those are the `possible_labels`. A scenario's own names for its operators settle which it is. With
no names to go by, `likely_labels` takes one only on good evidence.
"""

import re
from typing import NamedTuple

import numpy as np

from scenarios.schema.site_keys import SitesSpec
from scenarios.sites.columns import (
    company_columns,
    name_columns,
    operator_columns,
    other_name_columns,
    position_columns,
)
from scenarios.sites.earth import to_cartesian_km
from scenarios.sites.positions import readable_degrees
from scenarios.tables import Table, normalised
from scenarios.tables.cell_kinds import MISSING

_THREE_DIGIT_MNC = re.compile(r"302|31[0-6]|334|732")  # Canada, the USA, Mexico and Colombia
_MOST_LABELS = 30  # a column with more is no column of operators
_ONE_MAST_KM = 0.05  # sites this close are taken to stand on one mast
_MIN_SHARE_ON_SHARED_MASTS = 0.02  # of all sites; fewer could be chance
_FIRST_WORD = re.compile(r"([^\W_][^\s_:/-]+)[\s_:/-]+(\S.*)")
# Bands, generations, kinds of site and other words that also split a list into a few groups.
_NOT_AN_OPERATOR = re.compile(
    r"(?i)[a-z]{0,4} ?\d{1,4} ?(g|[mg]hz)?|lte|nr|gsm|umts|dcs|w?cdma|macro|micro|pico|small|indoor"
    r"|outdoor|site|station|cell|sector|tower|mast|roof(top)?|north|south|east|west|new|old"
    r"|rue|avenue|boulevard|place|via|calle|yes|no|true|false"
)


class Labels(NamedTuple):
    """Each row's label for its operator, from one column, two columns or a column's first words."""

    source: str  # where the labels come from, in words for a message
    by_row: list[str]  # empty for a row that names no operator, as with "n/a"


def operator_key(label: str) -> str:
    """Return the same key for every spelling: "208-1", "208 01" and "20801" are one network.

    The MNCs "020" and "20" are different ones, except in countries whose MNCs all have three
    digits, where a separate "20" has only lost its zero.
    """
    text = re.sub(r"(?<=\d)\.0\b", "", normalised(label)).rstrip(".,;")
    if re.fullmatch(r"[2-9]\d[,. ]\d{3}", text):  # a spreadsheet has grouped its thousands
        text = text[:2] + text[3:]
    if code := re.fullmatch(r"([2-9]\d\d) ?[-_/: ] ?(\d{1,3})", text, re.ASCII):
        return code[1] + code[2].zfill(3 if _THREE_DIGIT_MNC.fullmatch(code[1]) else 2)
    return text


def short_key(key: str) -> str:
    """Return an operator's key without the leading zero of a three-digit MNC."""
    return re.sub(r"^([2-9]\d\d)0(\d\d)$", r"\1\2", key)


def labels_by_header(table: Table, spec: SitesSpec) -> list[Labels]:
    """Return the labels in `operator_column`, or in the columns whose headers say "operator"."""
    return [_column_labels(table, each) for each in operator_columns(table, spec.operator_column)]


def possible_labels(table: Table, spec: SitesSpec) -> list[Labels]:
    """Return every set of labels that could name the operators, though no header says so."""
    if spec.has_no_operators:
        return []
    if given := spec.operator_column:
        return [] if len(given) > 1 else _first_words(table, [table.find(given[0])])
    companies = company_columns(table)
    taken = {*companies, *position_columns(table, spec, projected=bool(spec.crs))[:2]}
    texts = [i for i, kind in enumerate(table.kinds) if kind == "text" and i not in taken]
    names = name_columns(table) or other_name_columns(table)
    few = [i for i in texts if i not in names and len(set(table.cells(i))) <= _MOST_LABELS]
    return [
        *(_column_labels(table, (i,)) for i in companies),
        *_first_words(table, names or texts),
        *(_column_labels(table, (i,)) for i in few),
    ]


def divides_the_list(labels: Labels) -> bool:
    """Return whether the labels split the rows into a few groups that could be operators."""
    distinct = set(map(normalised, set(labels.by_row))) - {""}
    is_few = 2 <= len(distinct) <= min(_MOST_LABELS, len(labels.by_row) - 1)
    if not is_few:
        return False
    other_words = sum(bool(_NOT_AN_OPERATOR.fullmatch(label)) for label in distinct)
    return 2 * other_words < len(distinct)


def likely_labels(table: Table, spec: SitesSpec) -> Labels | None:
    """Return the labels to take for the operators when a scenario does not name them yet."""
    if by_header := labels_by_header(table, spec):
        # A column that is given, and differs on most rows, holds names that start with operators.
        is_names = spec.operator_column and 2 * len(set(by_header[0].by_row)) > len(table.lines)
        candidates = possible_labels(table, spec) if is_names else []
        return next(filter(divides_the_list, candidates), by_header[0])
    if spec.has_no_operators:
        return None
    if companies := company_columns(table):
        return _column_labels(table, (companies[0],))
    for column in name_columns(table) or other_name_columns(table):
        for labels in filter(divides_the_list, _first_words(table, [column])):
            if _look_like_operators(table, spec, column, labels):
                return labels
    return None


def _column_labels(table: Table, columns: tuple[int, ...]) -> Labels:
    """Return the cells of these columns as labels, joining an MCC and an MNC with a hyphen."""
    rows = zip(*map(table.cells, columns), strict=True)
    by_row = ["-".join(cell for cell in cells if cell.lower() not in MISSING) for cells in rows]
    return Labels(" and ".join(repr(table.headers[i]) for i in columns), by_row)


def _first_words(table: Table, columns: list[int]) -> list[Labels]:
    """Return the first words of those columns in which nearly every cell has several words."""
    found = []
    for column in columns:
        first = [match[1] if match else "" for match in map(_FIRST_WORD.match, table.cells(column))]
        if 10 * first.count("") <= len(first):  # at most a tenth have only one word
            found.append(Labels(f"the first word of {table.headers[column]!r}", first))
    return found


def _look_like_operators(table: Table, spec: SitesSpec, column: int, labels: Labels) -> bool:
    """Return whether the first words of a column's names behave as operators do.

    Operators share masts, which towns and districts do not. They also name their sites each in its
    own way, whereas the layers of one network differ in the first word alone.
    """
    from scipy.spatial import cKDTree

    names = {
        (m[1], m[2]) for m in map(_FIRST_WORD.match, map(normalised, table.cells(column))) if m
    }
    words = {first_word for first_word, _ in names}
    rests = {rest for _, rest in names}
    # Each first word needs two sites on average, and most names must differ after the first word.
    if len(names) < 2 * len(words) or len(rests) < 0.75 * len(names):
        return False
    if (degrees := readable_degrees(table, spec)) is None:
        return False
    placed = ~np.isnan(degrees[:, 0])
    points, word_of = (
        to_cartesian_km(degrees[placed]),
        np.array([*map(normalised, labels.by_row)])[placed],
    )
    shared = 0
    for word in words:
        own, others = points[word_of == word], np.unique(points[word_of != word], axis=0)
        km = cKDTree(others).query(own, distance_upper_bound=_ONE_MAST_KM)[0]
        shared += int(np.isfinite(km).sum())
    return shared >= _MIN_SHARE_ON_SHARED_MASTS * len(points)
