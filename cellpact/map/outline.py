"""Reading a user's GeoJSON of streets or districts, to be drawn under the map.

Lines and the borders of polygons are clipped to the stations' surroundings, joined where they meet,
and simplified until they fit a budget of points. Only their coordinates reach a page, so no text
of the file's can.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from scenarios.tables.decoding import MEGABYTE, read_bytes
from scenarios.tables.formats.geojson import epsg_code, is_json, parse_geojson
from shared.errors import InputError

MAX_OUTLINE_BYTES = 50 * MEGABYTE
MAX_DRAWN_POINTS = 30_000

_UNITS_A_DEGREE = 100_000  # so a unit is about a metre
_FINEST_UNITS = 2  # how far simplifying moves a line, if the budget allows
_SHORTEST_LINE = 8  # times the tolerance; shorter lines are dropped, or streets would never fit
_LEAST_MARGIN_DEGREES = 0.02
_LINE_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}

Outline = list[list[int]]
"""Lines of longitudes and latitudes in turn, in units of 0.00001°. Each point is the step from the
point before it, which for a line's first point is the end of the previous line."""

_Points = NDArray[np.float64]  # a row for each point
_Lines = NDArray[np.object_]  # of shapely's line strings


def read_outline(path: Path, positions: Sequence[Sequence[float]]) -> Outline:
    """Return a file's lines around these longitudes and latitudes, or raise `InputError`."""
    name, data = str(path), read_bytes(path, MAX_OUTLINE_BYTES)
    if not is_json(data):
        raise InputError(
            f"{name} is not GeoJSON; QGIS or ogr2ogr can convert an outline from another format"
        )
    document = parse_geojson(name, data)
    lines = list(_lines_of_document(name, document))
    if not lines:
        raise InputError(f"{name} has no lines or polygons; an outline is drawn from those")
    degrees = _in_degrees(name, np.concatenate(lines), epsg_code(document))
    line_numbers = np.repeat(np.arange(len(lines)), [len(each) for each in lines])
    near = _clipped(np.array(shapely.linestrings(degrees, indices=line_numbers)), positions)
    if not len(near):
        raise InputError(
            f"{name} has no line near the stations: it starts at {_place(degrees[0])}, and they"
            f" are around {_place(positions[0])}; GeoJSON gives the longitude first"
        )
    return _as_steps(_simplified(near))


def _lines_of_document(name: str, document: dict[str, Any]) -> Iterator[_Points]:
    if document.get("type") == "Topology":
        raise InputError(f"{name} is TopoJSON; QGIS or ogr2ogr can convert it to GeoJSON")
    features = document.get("features", [document] if "type" in document else [])
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        try:
            yield from _lines_of(feature.get("geometry", feature))
        except (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError):
            raise InputError(
                f"{name}, feature {number}: it is not a GeoJSON geometry with a pair of numbers"
                " for each point"
            ) from None


def _lines_of(geometry: Any) -> Iterator[_Points]:
    """Yield a geometry's lines and rings. A malformed one raises an error of Python's own."""
    if geometry is None or geometry["type"] in {"Point", "MultiPoint"}:
        return
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _lines_of(part)
        return
    lines = [geometry["coordinates"]]
    for _ in range(_LINE_DEPTHS[geometry["type"]]):
        lines = [line for group in lines for line in group]
    for line in lines:
        points = np.array([(point[0], point[1]) for point in line], dtype=float)  # less any height
        if not np.isfinite(points).all():
            raise ValueError
        if len(points) > 1:
            yield points


def _in_degrees(name: str, points: _Points, epsg: str | None) -> _Points:
    """Return the points as longitudes and latitudes, from the coordinate system that is named."""
    degrees = points
    if epsg:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs(f"EPSG:{epsg}", "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(f"{name}: its crs, EPSG:{epsg}, is no known system") from None
        degrees = np.column_stack(transformer.transform(*points.T))
    off_earth = ~(np.abs(degrees) <= (360, 90)).all(axis=1)
    if off_earth.any():
        x, y = points[off_earth.argmax()]
        raise InputError(
            f"{name}: the point [{x:.10g}, {y:.10g}] is not a longitude and a latitude;"
            " save the file in WGS 84 (EPSG:4326)"
        )
    return degrees


def _clipped(lines: _Lines, positions: Sequence[Sequence[float]]) -> _Lines:
    """Return the parts of the lines that the map can show: within half its size of the stations."""
    stations = np.array(positions, dtype=float)
    if np.ptp(stations[:, 0]) > 180:  # they straddle the 180th meridian
        stations[:, 0] %= 360
        lines = np.concatenate([lines, shapely.transform(lines, lambda p: np.add(p, (360, 0)))])
    margin = max(_LEAST_MARGIN_DEGREES, np.ptp(stations, axis=0).max() / 2)
    (west, south), (east, north) = stations.min(axis=0) - margin, stations.max(axis=0) + margin
    parts = shapely.get_parts(shapely.clip_by_rect(lines, west, south, east, north))
    kept: _Lines = parts[shapely.length(parts) > 0]
    return kept


def _simplified(lines: _Lines) -> _Lines:
    """Return the lines with at most `MAX_DRAWN_POINTS`, at about the finest tolerance that fits."""
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    tolerance = _FINEST_UNITS / _UNITS_A_DEGREE
    while True:
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= MAX_DRAWN_POINTS:
            return lines
        tolerance *= 1.5
        lengths = shapely.length(lines)
        # At most a third go at once, so that a grid of equal streets is thinned and not erased.
        too_short = min(int((lengths < _SHORTEST_LINE * tolerance).sum()), len(lines) // 3)
        lines = lines[np.sort(np.argsort(lengths, kind="stable")[too_short:])]


def _as_steps(lines: _Lines) -> Outline:
    units = np.rint(shapely.get_coordinates(lines) * _UNITS_A_DEGREE).astype(int)
    steps = np.diff(units, axis=0, prepend=[(0, 0)])
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    return [line.ravel().tolist() for line in np.split(steps, ends[:-1])]


def _place(position: Sequence[float] | _Points) -> str:
    return f"longitude {position[0]:.3f}, latitude {position[1]:.3f}"
