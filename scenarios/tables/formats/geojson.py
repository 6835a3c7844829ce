"""GeoJSON points: a row for each feature, with its properties and then its geometry."""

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
    return bool(re.match(rb'[\xef\xbb\xbf\xfe\xff\s]*\{\s*"', data[:4000].replace(b"\0", b"")))


def read_geojson(name: str, data: bytes, encoding: str | None) -> Table:
    whole = _parse(name, data, encoding or unicode_encoding(data) or guess_code_page(data))
    features = [whole] if whole.get("type") == "Feature" else whole.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{name} has no features; JSON is read only as a GeoJSON list of points")
    code = re.search(r"EPSG\D+(?:[\d.]+[:/])?(\d+)", json.dumps(whole.get("crs")))
    table = layer_table(name, "GeoJSON", _features(name, features))
    return replace(table, crs=code[1] if code else None)


def _parse(name: str, data: bytes, encoding: str) -> dict[str, Any]:
    try:
        return dict(json.loads(data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: it is not JSON: {error.msg}") from None
    except (LookupError, RecursionError, ValueError):
        raise InputError(f"{name} is not GeoJSON in {encoding}") from None


def _features(name: str, features: list[Any]) -> Iterator[Feature]:
    for number, feature in enumerate(features, 1):
        try:
            attributes = {"id": feature["id"]} if "id" in feature else {}
            attributes |= feature.get("properties") or {}
            yield Feature(number, attributes, _point(feature.get("geometry")))
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
            raise not_a_point(name, number) from None


def _point(geometry: Any) -> Point | None:
    if not geometry or not (point := geometry["coordinates"]):
        return None
    if geometry["type"] == "MultiPoint":
        (point,) = point
    return None if None in point[:2] else (float(point[0]), float(point[1]))
