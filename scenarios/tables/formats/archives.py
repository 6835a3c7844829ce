"""This module unpacks gzip files and zip archives, within the limit on a file's size.

A zip archive may hold one file, a KML document with its icons (KMZ), or shapefiles. The xlsx and
ods formats are zip archives too, and are left for `workbooks` to read.
"""

import gzip
import io
import zlib
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from scenarios.tables.decoding import MEGABYTE
from scenarios.tables.formats.shapefiles import SIBLINGS
from scenarios.tables.packing import MAX_FILE_BYTES
from shared.errors import InputError

ZIP_MARK = b"PK\x03\x04"
# An archive that has one of these members is a workbook.
XLSX_PART, ODS_PART = "xl/workbook.xml", "content.xml"
# The standard library raises these for an archive that is damaged or encrypted.
DAMAGE = (BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)

_GZIP_MARK = b"\x1f\x8b"
_ZIP_KINDS = "xlsx, ods or zip file"
_LIMIT_TEXT = f"the limit is {MAX_FILE_BYTES // MEGABYTE} MB"


def unpack(name: str, data: bytes) -> bytes:
    """Return the one file inside a gzip file or a zip archive. Return other data unchanged."""
    is_gzip = data.startswith(_GZIP_MARK)
    try:
        if is_gzip:
            data = _gunzip(name, data)
        elif data.startswith(ZIP_MARK):
            data = _only_member(name, data) or data
    except DAMAGE as error:
        kind = "gzip file" if is_gzip else _ZIP_KINDS
        raise InputError(f"{name} is not a readable {kind}: {error}") from None
    if data.startswith(_GZIP_MARK):
        raise InputError(f"{name} is compressed twice; unpack it first")
    return data


def zipped_shapefiles(name: str, data: bytes) -> dict[str, dict[str, bytes]]:
    """Return the files of each shapefile in a zip archive, by its name and then their endings."""
    if not data.startswith(ZIP_MARK):
        return {}
    try:
        with open_zip(name, data) as archive:
            return _shapefiles_in(archive)
    except DAMAGE as error:
        raise InputError(f"{name} is not a readable {_ZIP_KINDS}: {error}") from None


def open_zip(name: str, data: bytes) -> ZipFile:
    """Open a zip archive. Raise `InputError` if it could unpack to more than the limit on size."""
    archive = ZipFile(io.BytesIO(data))
    parts = archive.infolist()
    if (size := sum(part.file_size for part in parts)) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to {size / MEGABYTE:,.0f} MB; {_LIMIT_TEXT}")
    # The other methods cannot be stopped at the size that the archive declares.
    if any(part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
        raise InputError(f"{name} is compressed by an unusual method; unpack it first")
    return archive


def read_part(archive: ZipFile, part: str) -> bytes:
    """Return a member's bytes, unpacking no more than the size that the archive declares."""
    with archive.open(part) as stream:  # a plain read() would unpack more than is declared
        return stream.read(archive.getinfo(part).file_size + 1)


def _gunzip(name: str, data: bytes) -> bytes:
    with gzip.open(io.BytesIO(data)) as stream:
        inside = stream.read(MAX_FILE_BYTES + 1)
    if len(inside) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to too much; {_LIMIT_TEXT}")
    return inside


def _only_member(name: str, data: bytes) -> bytes | None:
    """Return the one file to read from a zip archive, or None if the archive is a workbook."""
    with open_zip(name, data) as archive:
        parts = archive.namelist()
        if XLSX_PART in parts or ODS_PART in parts:
            return None
        files = _files(archive)
        # A KMZ file holds icons too, and its main document is by custom doc.kml.
        kml_files = [each for each in files if each.lower().endswith(".kml")]
        files = [each for each in kml_files if each.lower() == "doc.kml"] or kml_files or files
        if len(files) != 1:
            raise InputError(
                f"{name} is an archive of {len(files):,} files; unpack the one to read"
            )
        if not (inside := read_part(archive, files[0])):
            raise InputError(f"{name} is empty")
        return inside


def _files(archive: ZipFile) -> list[str]:
    """List the members, without folders and without what macOS adds."""
    files = [each for each in archive.namelist() if not each.endswith(("/", ".DS_Store"))]
    return [each for each in files if not each.startswith("__MACOSX/")]


def _shapefiles_in(archive: ZipFile) -> dict[str, dict[str, bytes]]:
    by_lower_name = {file.lower(): file for file in _files(archive)}
    shapefiles = {}
    for lower_name, file in by_lower_name.items():
        if not lower_name.endswith(".shp"):
            continue
        stem = lower_name.removesuffix(".shp")
        shapefiles[file[: -len(".shp")]] = {
            ending: read_part(archive, by_lower_name[stem + ending])
            for ending in (".shp", *SIBLINGS)
            if stem + ending in by_lower_name
        }
    return shapefiles
