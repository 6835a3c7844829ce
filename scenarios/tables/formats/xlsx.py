"""What must be seen to in an xlsx workbook before it is opened."""

import io
import re
from zipfile import ZipFile

from scenarios.tables.cell_kinds import NO_STORED_VALUE
from scenarios.tables.decoding import MEGABYTE
from scenarios.tables.formats.archives import read_part
from scenarios.tables.packing import check_sheet_size

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_BARE_FORMULA = re.compile(
    rb"<(?P<space>(?:\w+:)?)c(?P<keys> [^<>]*)><(?P=space)f\b[^<>]*(?:/>|>[^<]*</(?P=space)f>)"
    rb"(?:<(?P=space)v ?/>|<(?P=space)v></(?P=space)v>)?(?=</(?P=space)c>)"
)
_STYLED_LARGE_FIGURE = re.compile(
    rb' s="\d+"(?P<rest>[^<>]*>(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?'
    rb"<(?:\w+:)?v>(?P<figure>-?(?:\d{6,}(?:\.\d*)?|\d(?:\.\d*)?[eE]\+?\d+))<)"
)
_FIRST_DAY, _LAST_DAY = -600_000, 2_958_465  # as Excel counts, within Python's years 1 to 9999


def check_size(name: str, archive: ZipFile) -> None:
    for part in _sheets(archive):
        width = height = 0
        with archive.open(part) as stream:
            chunk = b""
            while more := stream.read(MEGABYTE):
                chunk = chunk[-200:] + more  # a cell may lie across two reads
                if found := _FILLED_CELL.findall(chunk):
                    letters, rows = zip(*found, strict=True)
                    width = max(width, *map(_column_number, set(letters)))
                    height = max(height, *map(int, rows))
                check_sheet_size(name, width, height)


def mended(archive: ZipFile) -> bytes | None:
    """A copy without the cells that calamine would drop or fail on, if there are any."""
    changed = {}
    for part in _sheets(archive):
        before = read_part(archive, part)
        after = _STYLED_LARGE_FIGURE.sub(_unstyle_if_no_date, before)
        if re.search(rb"[<:]f[ >/]", after):
            after = _BARE_FORMULA.sub(_mark_formula, after)
        if after != before:
            changed[part] = after
    if not changed:
        return None
    copy = io.BytesIO()
    with ZipFile(copy, "w") as new:
        for part in dict.fromkeys(archive.namelist()):
            new.writestr(part, changed.get(part) or read_part(archive, part))
    return copy.getvalue()


def _unstyle_if_no_date(cell: re.Match[bytes]) -> bytes:
    """Only its style makes a figure a date, so without one an absurd date is a plain figure."""
    return cell[0] if _FIRST_DAY < float(cell["figure"]) < _LAST_DAY else cell["rest"]


def _mark_formula(cell: re.Match[bytes]) -> bytes:
    if b't="str"' in cell["keys"]:
        return cell[0]  # its value is stored, and is the empty text
    space, keys = cell["space"], re.sub(rb' t="\w+"', b"", cell["keys"])
    return b'<%bc%b t="str"><%bv>%b</%bv>' % (space, keys, space, NO_STORED_VALUE.encode(), space)


def _sheets(archive: ZipFile) -> list[str]:
    return [part for part in archive.namelist() if "worksheets/" in part]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
