"""GeoJSON points: a row for each feature, with its properties and then its geometry."""

import json
import re
from dataclasses import replace
from typing import Any

from scenarios.tables.decoding import guess_code_page, unicode_encoding
from scenarios.tables.packing import check_size, pack
from scenarios.tables.table import Table
from shared.errors import InputError

GEOMETRY = "geometry"


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'[\xef\xbb\xbf\xfe\xff\s]*\{\s*"', data[:4000].replace(b"\0", b"")))


def read_geojson(name: str, data: bytes, encoding: str | None) -> Table:
    """A geometry is written as PostGIS writes it, so that it carries the file's CRS."""
    whole = _parse(name, data, encoding or unicode_encoding(data) or guess_code_page(data))
    features = [whole] if whole.get("type") == "Feature" else whole.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{name} has no features; JSON is read only as a GeoJSON list of points")
    code = re.search(r"EPSG\D+(?:[\d.]+[:/])?(\d+)", json.dumps(whole.get("crs")))
    srid = f"SRID={code[1]};" if code else ""
    rows = []
    for number, feature in enumerate(features, 1):
        try:
            row = {"id": feature["id"]} if "id" in feature else {}
            row |= feature.get("properties") or {}
            rows.append(row | {GEOMETRY: _point(feature.get("geometry"), srid)})
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{name}, feature {number}: it is not a point; a site list needs one for each site"
            ) from None
    headers = [*{header: None for row in rows for header in row if header != GEOMETRY}, GEOMETRY]
    check_size(name, len(headers), len(rows))
    body = ((n, [_cell(row.get(header)) for header in headers]) for n, row in enumerate(rows, 1))
    table = pack(name, "", (0, headers), body)
    return replace(table, form="GeoJSON", row_word="feature", has_geometry=True)


def _parse(name: str, data: bytes, encoding: str) -> dict[str, Any]:
    try:
        return dict(json.loads(data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: it is not JSON: {error.msg}") from None
    except (LookupError, RecursionError, ValueError):
        raise InputError(f"{name} is not GeoJSON in {encoding}") from None


def _point(geometry: Any, srid: str) -> str:
    if not geometry or not (point := geometry["coordinates"]):
        return ""
    if geometry["type"] == "MultiPoint":
        (point,) = point
    return "" if None in point[:2] else f"{srid}POINT ({float(point[0])} {float(point[1])})"


def _cell(value: object) -> str:
    text = value if isinstance(value, str) else "" if value is None else json.dumps(value)
    return text.encode(errors="replace").decode()  # JSON can spell half a character
