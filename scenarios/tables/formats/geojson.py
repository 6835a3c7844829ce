"""This module reads GeoJSON points as a table, with a row for each feature."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scenarios.tables.decoding import guess_code_page, unicode_encoding
from scenarios.tables.formats.layers import Feature, Point, layer_table, not_a_point
from scenarios.tables.table import Table
from shared.errors import InputError


def is_json(data: bytes) -> bool:
    """Return whether the bytes start like a JSON object, in UTF-8, UTF-16 or UTF-32."""
    return bool(re.match(rb'[\xef\xbb\xbf\xfe\xff\s]*\{\s*"', data[:4000].replace(b"\0", b"")))


def read_geojson(name: str, data: bytes, encoding: str | None) -> Table:
    """Return the table of a Feature or a FeatureCollection. Errors call the file `name`."""
    document = parse_geojson(name, data, encoding)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{name} has no features; JSON is read only as a GeoJSON list of points")
    table = layer_table(name, "GeoJSON", _features(name, features))
    return replace(table, crs=epsg_code(document))


def epsg_code(document: dict[str, Any]) -> str | None:
    """Return the EPSG code that older GeoJSON may give: "3857" for "urn:ogc:def:crs:EPSG::3857".

    A version may stand before the code, as in "EPSG:6.6:3857" or "EPSG/0/3857", and is skipped.
    """
    epsg = re.search(r"EPSG\D+(?:[\d.]+[:/])?(\d+)", json.dumps(document.get("crs")))
    return epsg[1] if epsg else None


def parse_geojson(name: str, data: bytes, encoding: str | None = None) -> dict[str, Any]:
    encoding = encoding or unicode_encoding(data) or guess_code_page(data)
    try:
        # Windows programs may add a byte order mark at the start, or Ctrl-Z at the end.
        return dict(json.loads(data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: it is not JSON: {error.msg}") from None
    except (LookupError, RecursionError, ValueError):
        raise InputError(f"{name} is not GeoJSON in {encoding}") from None


def _features(name: str, features: list[Any]) -> Iterator[Feature]:
    """Yield each feature. Raise `InputError` for one that is malformed or is not a point."""
    for number, feature in enumerate(features, 1):
        try:
            attributes = {"id": feature["id"]} if "id" in feature else {}
            attributes |= feature.get("properties") or {}
            yield Feature(number, attributes, _point(feature.get("geometry")))
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
            raise not_a_point(name, number) from None


def _point(geometry: Any) -> Point | None:
    """Return the position of a Point or of a MultiPoint of one, or None if the geometry is empty.

    Other shapes have nested coordinates, and so raise one of the errors that `_features` catches.
    """
    if not geometry or not (point := geometry["coordinates"]):
        return None
    if geometry["type"] == "MultiPoint":
        (point,) = point
    return None if None in point[:2] else (float(point[0]), float(point[1]))
