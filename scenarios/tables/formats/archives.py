"""A file that is compressed or alone in a zip archive, a KMZ file, and zipped shapefiles."""

import gzip
import io
import zlib
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from scenarios.tables.decoding import MEGABYTE
from scenarios.tables.formats.shapefiles import SIBLINGS
from scenarios.tables.packing import MAX_FILE_BYTES
from shared.errors import InputError

ZIP_MARK = b"PK\x03\x04"
XLSX_PART, ODS_PART = "xl/workbook.xml", "content.xml"
DAMAGE = (BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)

_GZIP_MARK = b"\x1f\x8b"
_ZIP_KINDS = "xlsx, ods or zip file"
_LIMIT = f"the limit is {MAX_FILE_BYTES // MEGABYTE} MB"


def unpack(name: str, data: bytes) -> bytes:
    """The file inside, or else the same bytes."""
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
    """The archive, if what it holds is within the limit on size."""
    archive = ZipFile(io.BytesIO(data))
    parts = archive.infolist()
    if (size := sum(part.file_size for part in parts)) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to {size / MEGABYTE:,.0f} MB; {_LIMIT}")
    # The other methods cannot be stopped at the size that the archive declares.
    if any(part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
        raise InputError(f"{name} is compressed by an unusual method; unpack it first")
    return archive


def read_part(archive: ZipFile, part: str) -> bytes:
    with archive.open(part) as stream:  # a plain read() would unpack more than is declared
        return stream.read(archive.getinfo(part).file_size + 1)


def _gunzip(name: str, data: bytes) -> bytes:
    with gzip.open(io.BytesIO(data)) as stream:
        inside = stream.read(MAX_FILE_BYTES + 1)
    if len(inside) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to too much; {_LIMIT}")
    return inside


def _only_member(name: str, data: bytes) -> bytes | None:
    """None for a workbook, which is an archive too."""
    with open_zip(name, data) as archive:
        parts = archive.namelist()
        if XLSX_PART in parts or ODS_PART in parts:
            return None
        files = _files(archive)
        # A KMZ file holds icons too, and its main document is by custom doc.kml.
        maps = [each for each in files if each.lower().endswith(".kml")]
        files = [each for each in maps if each.lower() == "doc.kml"] or maps or files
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
    files = {file.lower(): file for file in _files(archive)}
    return {
        file[:-4]: {
            ending: read_part(archive, files[lower[:-4] + ending])
            for ending in (".shp", *SIBLINGS)
            if lower[:-4] + ending in files
        }
        for lower, file in files.items()
        if lower.endswith(".shp")
    }
