"""This module checks an xlsx workbook's size, and repairs two kinds of cell, before it is loaded.

Calamine, the library that loads it, drops a formula that has no stored result, and fails on a
number that is styled as a date but lies outside the calendar.

The sheets' XML is searched with regular expressions. A cell looks like `<c r="B7" s="3"
t="n"><f>A7*2</f><v>42</v></c>`, where r is its position, s its style, t its type, f its formula and
v its stored value. Any tag may have a namespace prefix.
"""

import io
import re
from zipfile import ZipFile

from scenarios.tables.cell_kinds import NO_STORED_VALUE
from scenarios.tables.decoding import MEGABYTE
from scenarios.tables.formats.archives import read_part
from scenarios.tables.packing import check_sheet_size

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes> [^<>]*)>"
    rb"<(?P=prefix)f\b[^<>]*(?:/>|>[^<]*</(?P=prefix)f>)"
    rb"(?:<(?P=prefix)v ?/>|<(?P=prefix)v></(?P=prefix)v>)?(?=</(?P=prefix)c>)"
)
# This matches a cell from its style on, if its value has six digits or more, or an exponent.
_STYLED_LARGE_FIGURE = re.compile(
    rb' s="\d+"(?P<rest>[^<>]*>(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?'
    rb"<(?:\w+:)?v>(?P<figure>-?(?:\d{6,}(?:\.\d*)?|\d(?:\.\d*)?[eE]\+?\d+))<)"
)
_FIRST_DAY, _LAST_DAY = -600_000, 2_958_465  # as Excel counts, within Python's years 1 to 9999


def check_size(name: str, archive: ZipFile) -> None:
    """Raise `InputError` if a sheet's filled cells span more than the limit on a sheet."""
    for part in _sheet_parts(archive):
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
    """Return a copy of the workbook with its cells repaired, or None if none needs repair."""
    changed = {}
    for part in _sheet_parts(archive):
        before = read_part(archive, part)
        after = _STYLED_LARGE_FIGURE.sub(_unstyle_if_no_date, before)
        if re.search(rb"[<:]f[ >/]", after):
            after = _FORMULA_WITHOUT_VALUE.sub(_mark_formula, after)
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
    """Remove the cell's style, which alone makes a number a date, if it cannot be one."""
    return cell[0] if _FIRST_DAY < float(cell["figure"]) < _LAST_DAY else cell["rest"]


def _mark_formula(cell: re.Match[bytes]) -> bytes:
    """Replace a formula that has no stored result with the text `NO_STORED_VALUE`."""
    if b't="str"' in cell["attributes"]:
        return cell[0]  # its value is stored, and is the empty text
    prefix, attributes = cell["prefix"], re.sub(rb' t="\w+"', b"", cell["attributes"])
    return b'<%bc%b t="str"><%bv>%b</%bv>' % (
        prefix,
        attributes,
        prefix,
        NO_STORED_VALUE.encode(),
        prefix,
    )


def _sheet_parts(archive: ZipFile) -> list[str]:
    return [part for part in archive.namelist() if "worksheets/" in part]


def _column_number(letters: bytes) -> int:
    """Return the number of a spreadsheet column: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
