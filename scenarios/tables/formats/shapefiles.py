"""This module reads a shapefile of points as a table.

A shapefile is several files with one stem: .shp holds the positions, .dbf the columns, .shx an
index of the positions, .prj the coordinate system, and .cpg the text encoding. Only the first two
are required.
"""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from scenarios.tables.decoding import guess_code_page
from scenarios.tables.formats.layers import (
    Feature,
    check_layer_size,
    layer_table,
    not_a_point,
    with_crs,
)
from scenarios.tables.table import Table
from shared.errors import InputError

SIBLINGS = (".dbf", ".shx", ".prj", ".cpg")

_SHP_SIGNATURE = b"\0\0\x27\x0a"
_HEADER_BYTES = 100  # of .shp and .shx
_INDEX_ENTRY_BYTES = 8
_POINT_TYPES = {1, 11, 21, 8, 18, 28}  # points and multipoints: plain, with Z, and with M


def is_shapefile(data: bytes) -> bool:
    return data.startswith(_SHP_SIGNATURE)


def holds_points(shp: bytes) -> bool:
    """Return whether the shape type in a .shp file's header is one of points."""
    return int.from_bytes(shp[32:36], "little") in _POINT_TYPES


def read_shapefile(name: str, parts: Mapping[str, bytes], encoding: str | None) -> Table:
    """Read the .shp file and its siblings, which `parts` holds by their endings."""
    import shapefile

    _check_parts(name, parts)
    known = encoding or _declared_encoding(parts.get(".cpg", b""))
    encoding = known or _guess_encoding(parts[".dbf"])
    try:
        # This only checks that the encoding exists.
        b"a".decode(encoding, "replace")
    except LookupError:
        raise InputError(f'there is no encoding {encoding!r}; try "utf-8" or "cp1252"') from None
    streams = {end[1:]: io.BytesIO(parts[end]) for end in (".shp", ".shx", ".dbf") if end in parts}
    damage = (struct.error, ArithmeticError, LookupError, TypeError, ValueError)
    try:
        with warnings.catch_warnings(action="ignore"):
            # A field's width can cut its last character in half.
            reader = shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
            table = layer_table(name, f"shapefile, {encoding}", _features(name, reader, parts))
    except InputError:
        raise
    except (shapefile.ShapefileException, *damage) as error:
        raise InputError(
            f"{name} is a damaged shapefile ({error!s:.200}); export it again"
        ) from None
    table = replace(table, guessed=None if known or encoding == "utf-8" else encoding)
    if definition := parts.get(".prj", b"").decode("utf-8-sig", "replace").strip():
        return with_crs(table, definition, "its .prj file")
    return table


def _check_parts(name: str, parts: Mapping[str, bytes]) -> None:
    shp = parts[".shp"]
    if not is_shapefile(shp):
        raise InputError(f"{name} is a damaged shapefile: its .shp file has no header")
    # Bytes 24 to 27 give the file's length in 16-bit words.
    if len(shp) < max(_HEADER_BYTES, 2 * int.from_bytes(shp[24:28], "big")):
        raise InputError(f"{name} is a damaged shapefile: its .shp file is cut short")
    if not holds_points(shp):
        raise InputError(f"{name} holds no points; a site list needs one for each site")
    if ".dbf" not in parts:
        raise InputError(f"{name} has no .dbf file beside it, which holds a shapefile's columns")


def _features(name: str, reader: Any, parts: Mapping[str, bytes]) -> Iterator[Feature]:
    """Yield a feature for each record that is not deleted. `reader` is a `shapefile.Reader`."""
    count = reader.numRecords
    check_layer_size(name, len(reader.fields), count)
    if ".shx" in parts:  # only the index knows where an edited shape has moved to
        indexed = (len(parts[".shx"]) - _HEADER_BYTES) // _INDEX_ENTRY_BYTES
        _require_same_count(name, indexed, count)
        shapes = map(reader.shape, range(count))
    else:
        shapes = reader.iterShapes()
    number = 0
    for number, shape in enumerate(shapes, 1):
        if number > count:
            break
        if (record := reader.record(number - 1)) is None:
            continue  # it is marked as deleted
        if len(shape.points) > 1:
            raise not_a_point(name, number)
        point = (shape.points[0][0], shape.points[0][1]) if shape.points else None
        yield Feature(number, record.as_dict(), point)
    _require_same_count(name, number, count)


def _require_same_count(name: str, points: int, rows: int) -> None:
    if points != rows:
        raise InputError(
            f"{name} has {'more' if points > rows else 'fewer'} points than the {rows:,} rows of"
            " its .dbf file; export it again"
        )


def _declared_encoding(cpg: bytes) -> str | None:
    """Return the encoding that a .cpg file names, or None if Python does not know it.

    Such a file says "UTF-8", "1252", "ANSI 1251" or, for ISO 8859-1, "88591".
    """
    text = cpg.decode("ascii", "ignore").strip()
    if page := re.fullmatch(r"(?i)(?:ANSI|OEM)? ?(8859)?-?(\d+)", text):
        text = f"iso8859-{page[2]}" if page[1] else f"cp{page[2]}"
    with suppress(LookupError, ValueError):
        return codecs.lookup(text).name
    return None


def _guess_encoding(dbf: bytes) -> str:
    """Return UTF-8 if at least 4 in 5 non-ASCII characters are valid in it, or else a code page."""
    # Bytes 8 and 9 give the length of the header, which is not text.
    records = dbf[int.from_bytes(dbf[8:10], "little") :]
    text = records.decode("utf-8", "replace")
    # Half a character at the end of a field is no sign of another encoding.
    broken = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "utf-8" if valid >= 4 * broken else guess_code_page(records)
