"""This module reads the point layers of a GeoPackage, which is an SQLite database (OGC 12-128)."""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count

from scenarios.tables.formats.layers import (
    Feature,
    Point,
    check_layer_size,
    layer_table,
    not_a_point,
    with_crs,
)
from scenarios.tables.packing import MAX_CELLS
from scenarios.tables.table import Table
from shared.errors import InputError

_SQLITE_SIGNATURE = b"SQLite format 3\0"
_LAYERS_QUERY = """
    SELECT table_name, column_name, srs_id, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)
    WHERE upper(geometry_type_name) IN ('POINT', 'MULTIPOINT', 'GEOMETRY')
"""
_UNDEFINED_SYSTEMS = (0, -1)  # the standard's ids for "no coordinate system"
# A layer may be a view that never ends, so SQLite is stopped after this many instructions.
_MOST_STEPS = 4 * MAX_CELLS
_STEPS_PER_CHECK = 100_000

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # by bits 1 to 3 of a geometry's flags
_EMPTY_FLAG = 0b10000
# These are geometry types in well-known binary (WKB), which adds thousands for Z and M values.
_POINT, _MULTIPOINT = 1, 4


def is_database(data: bytes) -> bool:
    return data.startswith(_SQLITE_SIGNATURE)


def read_geopackage(name: str, data: bytes) -> dict[str, Table]:
    """Return a table for each layer of points, by the layer's name."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.text_factory = lambda text: text.decode(errors="replace")
        steps = count(step=_STEPS_PER_CHECK)
        database.set_progress_handler(lambda: next(steps) > _MOST_STEPS, _STEPS_PER_CHECK)
        try:
            # Bytes 18 and 19 may ask for a write-ahead log, which a copy in memory cannot have.
            database.deserialize(data[:18] + b"\1\1" + data[20:])
            return _layers(name, database)
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"{name} is not a readable GeoPackage: {error}") from None


def _layers(name: str, database: sqlite3.Connection) -> dict[str, Table]:
    """Return the readable layers, with a warning for each other one. Raise if none is readable."""
    tables, faults = {}, {}
    for layer, column, system, authority, code, definition in database.execute(
        _LAYERS_QUERY
    ).fetchall():
        features = _features(name, database, str(layer), str(column))
        try:
            table = layer_table(name, f"GeoPackage, layer {layer!r}", features)
        except InputError as fault:  # an empty layer, or one of lines, as a rule
            faults[layer] = fault
            continue
        if system not in _UNDEFINED_SYSTEMS:
            is_epsg = str(authority).upper() == "EPSG"
            table = with_crs(table, f"EPSG:{code}" if is_epsg else str(definition), "its layer")
        tables[str(layer)] = table
    if not tables:
        no_layer = InputError(f"{name} has no layer of points; a site list needs one for each site")
        raise next(iter(faults.values()), no_layer)
    left_out = [f"layer {layer!r} is left out: {fault}" for layer, fault in faults.items()]
    return {
        key: replace(each, warnings=(*each.warnings, *left_out)) for key, each in tables.items()
    }


def _features(
    name: str, database: sqlite3.Connection, layer: str, column: str
) -> Iterator[Feature]:
    quoted = '"' + layer.replace('"', '""') + '"'
    (height,) = database.execute(f"SELECT count(*) FROM {quoted}").fetchone()
    rows = database.execute(f"SELECT * FROM {quoted}")
    headers = [each[0] for each in rows.description]
    check_layer_size(name, len(headers), height)
    geometry = next((each for each in headers if each.lower() == column.lower()), column)
    for number, row in enumerate(rows, 1):
        attributes = dict(zip(headers, row, strict=True))
        try:
            point = _point(attributes.pop(geometry))
        except (LookupError, TypeError, ValueError, struct.error):
            raise not_a_point(name, number) from None
        yield Feature(number, attributes, point)


def _point(blob: bytes | None) -> Point | None:
    """Return the position in a geometry blob, or None if it is empty. Raise if it is not one point.

    The blob is a header of 8 bytes, an optional bounding box (the envelope), and then WKB. WKB
    starts with a byte that is 1 for little-endian, followed by the geometry's type.
    """
    if blob is None:
        return None
    if blob[:2] != b"GP":
        raise ValueError("no geometry")
    if (flags := blob[3]) & _EMPTY_FLAG:
        return None
    start = 8 + _ENVELOPE_BYTES[flags >> 1 & 0b111]
    kind, members = struct.unpack_from("<II" if blob[start] else ">II", blob, start + 1)
    if kind % 1000 == _MULTIPOINT and members == 1:
        start += 9  # skip the multipoint's byte order, type and count, to reach its one point
    kind, x, y = struct.unpack_from("<Idd" if blob[start] else ">Idd", blob, start + 1)
    if kind % 1000 != _POINT:
        raise ValueError("no point")
    return x, y
