"""This module checks the size of an ods workbook before it is loaded into memory.

The file's size is no guide, because a few bytes can repeat a cell a million times.
"""

from dataclasses import dataclass
from xml.parsers import expat
from zipfile import ZipFile

from scenarios.tables.formats.archives import ODS_PART
from scenarios.tables.packing import check_sheet_size


def check_size(name: str, archive: ZipFile) -> None:
    """Raise `InputError` if the workbook's filled cells span more than the limit on a sheet."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = _Extent(name).enter
    with archive.open(ODS_PART) as stream:
        parser.ParseFile(stream)


@dataclass
class _Extent:
    """This tracks how far the filled cells reach, as the XML parser enters each element.

    All sheets are loaded at once, so they are measured as one, stacked on top of each other. `row`
    and `column` are the parser's position, and `width` and `height` the extent so far.
    """

    name: str
    row: int = 0
    column: int = 0
    width: int = 0
    height: int = 0

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.height  # the empty rows that pad the last sheet do not count
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if any("value" in key or "formula" in key for key in attributes):
                self.width, self.height = max(self.width, self.column), self.row
                check_sheet_size(self.name, self.width, self.height)
