"""This module reads the visible sheets of an xlsx, xls or ods workbook, using calamine."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING
from xml.parsers.expat import ExpatError

from scenarios.tables.formats import ods, xlsx
from scenarios.tables.formats.archives import DAMAGE, ODS_PART, XLSX_PART, ZIP_MARK, open_zip
from scenarios.tables.formats.text import read_text
from scenarios.tables.packing import Layout, check_sheet_size
from scenarios.tables.table import Table
from shared.errors import InputError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_XLS_MARK = b"\xd0\xcf\x11\xe0"
_LAST_SECOND = datetime.max.replace(microsecond=0)


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, _XLS_MARK))


def read_workbook(name: str, data: bytes, layout: Layout) -> dict[str, Table]:
    """Return a table for each sheet that holds one, by title. Raise `InputError` if none does."""
    tables, faults = {}, []
    for title, sheet in _visible_sheets(name, data):
        try:
            tables[title] = _read_sheet(name, f"sheet {title!r}", sheet, layout)
        except InputError as fault:  # a cover page, as a rule
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else InputError(f"{name} is empty")
    return tables


def _visible_sheets(name: str, data: bytes) -> Iterator[tuple[str, "CalamineSheet"]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        checked = _checked_bytes(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(checked))
        for metadata in book.sheets_metadata:
            visible = metadata.visible == SheetVisibleEnum.Visible
            if visible and (sheet := book.get_sheet_by_name(metadata.name)).height:
                check_sheet_size(name, sheet.width, sheet.height)
                yield metadata.name, sheet
    except InputError:
        raise
    except BaseException as error:
        if not (isinstance(error, (CalamineError, ExpatError, *DAMAGE)) or _is_panic(error)):
            raise
        raise InputError(
            f"{name} is not a readable xlsx, xls or ods workbook ({error}); if it is locked or"
            " unusual, save it as xlsx or CSV"
        ) from None


def _is_panic(error: BaseException) -> bool:
    """Return whether the error is a Rust panic in calamine, whose class cannot be imported."""
    return type(error).__name__ == "PanicException"


def _checked_bytes(name: str, data: bytes) -> bytes:
    """Return the bytes for calamine to open, after checking the size of each sheet.

    Calamine holds a sheet in memory as a full rectangle, so it must be measured first. An xlsx
    workbook may come back as a repaired copy.
    """
    if data.startswith(_XLS_MARK):
        return data  # the format itself bounds a sheet
    with open_zip(name, data) as archive:
        if XLSX_PART in archive.namelist():
            xlsx.check_size(name, archive)
            return xlsx.mended(archive) or data
        if ODS_PART in archive.namelist():
            ods.check_size(name, archive)
            return data
    raise InputError(f"{name} holds another archive; unpack it first")


def _read_sheet(name: str, form: str, sheet: "CalamineSheet", layout: Layout) -> Table:
    rows = _text_rows(name, form, sheet)
    if sheet.width > 1:
        return layout(name, form, enumerate(rows, 1), sheet.height)
    # A text file that was opened with the wrong delimiter has each row in one cell.
    text = "\n".join("".join(row) for row in rows)
    table = read_text(name, text.encode(), "utf-8", layout)
    return replace(table, form=table.form.replace("utf-8", form, 1))


def _text_rows(name: str, form: str, sheet: "CalamineSheet") -> Iterator[list[str]]:
    try:
        for row in sheet.iter_rows():
            yield [*map(_as_text, row)]
    except BaseException as error:
        if not (isinstance(error, OverflowError | ValueError) or _is_panic(error)):
            raise
        raise InputError(
            f"{name}, {form}: a date or a duration is out of range; empty it, or save as xlsx"
        ) from None


def _as_text(value: object) -> str:
    """Return a workbook cell's value as text that can be read in only one way."""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # 1.234 could be read as thousands, but 1.2340 cannot.
        has_three_decimals = text[-4:-3] == "." and "e" not in text
        return text + "0" if has_three_decimals else text
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        # Excel stores a time as an inexact fraction of a day, so round it to the second.
        return (min(value, _LAST_SECOND) + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
