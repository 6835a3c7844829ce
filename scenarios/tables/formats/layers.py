"""This module turns a GIS layer of points into a table, for all of the GIS formats.

Each feature becomes a row. Its attributes are the columns, and its point is the last column, as
well-known text (WKT) such as "POINT (2.29 48.86)".
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from scenarios.tables.cell_kinds import decimal_mark, read_figure
from scenarios.tables.packing import HEAD_ROWS, MAX_ROWS, check_size, pack
from scenarios.tables.table import Table
from shared.errors import InputError

GEOMETRY = "geometry"

Point = tuple[float, float]  # longitude or easting first


class Feature(NamedTuple):
    number: int  # its place in the file, from 1
    attributes: Mapping[str, object]
    point: Point | None


def layer_table(name: str, form: str, features: Iterable[Feature], word: str = "feature") -> Table:
    """Return the features as a table. `word` is the format's name for a feature, for messages."""
    rows: list[Feature] = []
    seen: dict[str, None] = {}
    for feature in features:
        rows.append(feature)
        seen |= dict.fromkeys(feature.attributes)
        check_layer_size(name, len(seen) + 1, len(rows))
    if not rows:
        raise InputError(f"{name} has no points; a site list needs one for each site")
    headers = [header for header in seen if header != GEOMETRY]
    fractional = {
        header
        for row in rows
        for header, value in row.attributes.items()
        if isinstance(value, float)
    }
    # A mixed column has both stored numbers and text such as "1,5", so two decimal marks.
    mixed = {
        header
        for header in fractional
        if any(_is_figure_with_comma(row.attributes.get(header)) for row in rows)
    }

    def cells_of(feature: Feature) -> list[str]:
        cells = [
            _cell_text(feature.attributes.get(header), without_decimal_mark=header in mixed)
            for header in headers
        ]
        return [*cells, _wkt(feature.point)]

    body = ((row.number, cells_of(row)) for row in rows)
    first_values = (value for row in rows[:HEAD_ROWS] for value in row.attributes.values())
    return replace(
        pack(name, form, (0, [*headers, GEOMETRY]), body),
        form=form,
        row_word=word,
        has_geometry=True,
        # A stored number says nothing of how the file's text spells its figures.
        decimal=decimal_mark(value for value in first_values if isinstance(value, str)),
        stored_numbers=frozenset(fractional - mixed),
    )


def check_layer_size(name: str, width: int, height: int) -> None:
    if height > MAX_ROWS:
        raise InputError(f"{name} has at least {height:,} features; the limit is {MAX_ROWS:,}")
    check_size(name, width, height)


def not_a_point(name: str, number: int, word: str = "feature") -> InputError:
    return InputError(
        f"{name}, {word} {number}: it is not a point; a site list needs one for each site"
    )


def with_crs(table: Table, definition: str, source: str) -> Table:
    """Return the table with the coordinate system in `definition`, or a warning if unknown.

    `source` says where the definition stands, such as "its .prj file".
    """
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(definition)
        if crs.is_geographic or crs.is_projected:
            return replace(table, crs=definition)
    except CRSError:
        pass
    warning = (
        f"{table.name}: {source} names no known coordinate system, so positions are taken as"
        " longitude and latitude unless crs is set"
    )
    return replace(table, warnings=(*table.warnings, warning))


def _wkt(point: Point | None) -> str:
    return f"POINT ({point[0]} {point[1]})" if point and not any(map(math.isnan, point)) else ""


def _is_figure_with_comma(value: object) -> bool:
    is_text = isinstance(value, str) and "," in value
    return is_text and any(read_figure(str(value), mark) is not None for mark in ".,")


def _cell_text(value: object, *, without_decimal_mark: bool) -> str:
    """Return an attribute's value as the text of a table cell.

    With `without_decimal_mark`, 1.344 is written 1344e-3, which reads the same under either mark.
    """
    if value is None or isinstance(value, bytes):
        return ""
    if without_decimal_mark and isinstance(value, float) and math.isfinite(value):
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        minus = "-" if sign else ""
        return f"{minus}{''.join(map(str, digits))}e{exponent}"
    text = json.dumps(value) if isinstance(value, bool | list | dict) else str(value)
    return text.encode(errors="replace").decode()  # JSON may hold an unpaired surrogate
