"""This package reads a file's bytes as tables, with a module for each file format.

The format is told by the content first, and by the file's extension only where that fails.
"""

from collections.abc import Mapping
from pathlib import PurePosixPath

from scenarios.tables.formats.archives import unpack, zipped_shapefiles
from scenarios.tables.formats.geojson import is_json, read_geojson
from scenarios.tables.formats.geopackage import is_database, read_geopackage
from scenarios.tables.formats.kml import is_kml, read_kml
from scenarios.tables.formats.shapefiles import holds_points, is_shapefile, read_shapefile
from scenarios.tables.formats.text import read_text
from scenarios.tables.formats.workbooks import is_workbook, read_workbook
from scenarios.tables.packing import Layout
from scenarios.tables.table import Table
from shared.errors import InputError


def read_tables(
    name: str, data: bytes, siblings: Mapping[str, bytes], encoding: str | None, layout: Layout
) -> dict[str, Table]:
    """Return a file's tables by sheet or layer, or its one table under the name "".

    `siblings` holds the other files of a shapefile, by their endings.
    """
    ending = PurePosixPath(name).suffix.lower()
    if layers := zipped_shapefiles(name, data):
        points = {stem: parts for stem, parts in layers.items() if holds_points(parts[".shp"])}
        return {
            stem: read_shapefile(name, parts, encoding)
            for stem, parts in (points or layers).items()
        }
    data = unpack(name, data)
    if is_workbook(data):
        return read_workbook(name, data, layout)
    if is_database(data):
        return read_geopackage(name, data)
    if ending == ".gpkg":
        raise InputError(f"{name} is not a readable GeoPackage: it is no SQLite database")
    if is_shapefile(data) or ending == ".shp":
        return {"": read_shapefile(name, {".shp": data, **siblings}, encoding)}
    if is_kml(data) or ending in (".kml", ".kmz"):
        return {"": read_kml(name, data, encoding)}
    if is_json(data) or (ending in (".json", ".geojson") and b'"features"' in data):
        return {"": read_geojson(name, data, encoding)}
    return {"": read_text(name, data, encoding, layout)}
