"""From a file's bytes to its rows, with a module for each format."""

from scenarios.tables.formats.archives import unpack
from scenarios.tables.formats.geojson import is_json, read_geojson
from scenarios.tables.formats.text import read_text
from scenarios.tables.formats.workbooks import is_workbook, read_workbook
from scenarios.tables.packing import Layout
from scenarios.tables.table import Table


def read_tables(name: str, data: bytes, encoding: str | None, layout: Layout) -> dict[str, Table]:
    """A workbook's tables by sheet, or a text file's one table under the name ""."""
    data = unpack(name, data)
    if is_workbook(data):
        return read_workbook(name, data, layout)
    if is_json(data) or (name.lower().endswith((".json", ".geojson")) and b'"features"' in data):
        return {"": read_geojson(name, data, encoding)}
    return {"": read_text(name, data, encoding, layout)}
