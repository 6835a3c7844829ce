"""Measuring an ods workbook, in which a few bytes can repeat a cell a million times."""

from dataclasses import dataclass
from xml.parsers import expat
from zipfile import ZipFile

from scenarios.tables.formats.archives import ODS_PART
from scenarios.tables.packing import check_sheet_size


def check_size(name: str, archive: ZipFile) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler = _Extent(name).enter
    with archive.open(ODS_PART) as stream:
        parser.ParseFile(stream)


@dataclass
class _Extent:
    """How far the filled cells reach. All sheets are opened at once, so they count as one."""

    name: str
    row: int = 0
    column: int = 0
    width: int = 0
    height: int = 0

    def enter(self, tag: str, keys: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.height  # the empty rows that pad the last sheet do not count
        elif tag == "table:table-row":
            self.row += int(keys.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(keys.get("table:number-columns-repeated", 1))
            if any("value" in key or "formula" in key for key in keys):
                self.width, self.height = max(self.width, self.column), self.row
                check_sheet_size(self.name, self.width, self.height)
