"""Opening the files of a [sites] table, and choosing the sheets and rows that make the list."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

from scenarios.schema import Trace
from scenarios.schema.site_keys import SitesSpec
from scenarios.series import Reader
from scenarios.sites.cell_columns import cell_columns, old_technology_columns
from scenarios.sites.cell_rows import technology_of_sheet
from scenarios.sites.columns import find_positions
from scenarios.tables import Table
from scenarios.tables.decoding import read_bytes
from scenarios.tables.packing import HEAD_ROWS, MAX_FILE_BYTES
from shared.errors import InputError
from shared.network_model.network import MAX_NETWORK_CELLS

_BLANK = b" \t\r\n\0,;"
_COLUMN_KEYS = (
    "name_column",
    "band_column",
    "azimuth_column",
    "bandwidth_column",
    "cell_column",
    "technology_column",
    "height_column",
)


def site_tables(reader: Reader, spec: SitesSpec) -> list[tuple[Table, SitesSpec]]:
    """Return the rows of each file or sheet that `spec` selects, with the keys to read them by.

    A column in `where`, or one that a key names, that only some tables have applies only to those.
    One that no table has applies to all, so that reading them reports it.
    """
    sheets = {file: _sheets_to_read(reader, spec, file) for file in spec.file}
    whole = {
        (file, sheet): _table(reader, spec, file, sheet, {})
        for file, own in sheets.items()
        for sheet in own
    }

    def applies(header: str, table: Table) -> bool:
        return bool(table.matching(header)) or not any(t.matching(header) for t in whole.values())

    found = []
    for (file, sheet), table in whole.items():
        where = {header: label for header, label in spec.where.items() if applies(header, table)}
        named = {key: header for key in _COLUMN_KEYS if (header := getattr(spec, key))}
        absent = {key: None for key, header in named.items() if not applies(header, table)}
        chosen = _table(reader, spec, file, sheet, where)
        if spec.cells and sheet:
            name = f"{chosen.name}, sheet {sheet!r}" if len(sheets[file]) > 1 else chosen.name
            chosen = replace(chosen, name=name, sheet=sheet)
        found.append((chosen, spec.model_copy(update={"where": where, **absent})))
    return found


def refuse_long_cell_list(base: Path, spec: SitesSpec) -> None:
    """Raise an `InputError` if the lines of a cell list's text files are clearly past the limit.

    Counting lines takes a fraction of the time that reading them does. The exact check follows
    once the rows are read.
    """
    if spec.where or not spec.cells:
        return
    rows = 0
    for file in dict.fromkeys(spec.file):
        if file.lower().endswith((".csv", ".tsv", ".txt")):
            lines = BytesIO(read_bytes(base / file.replace("\\", "/"), MAX_FILE_BYTES))
            # A line with an odd number of quotes is only a part of a row.
            whole = sum(1 for line in lines if line.strip(_BLANK) and not line.count(b'"') % 2)
            rows += whole - HEAD_ROWS  # which allows for titles and notes
            if rows > MAX_NETWORK_CELLS:
                raise InputError(
                    f"{', '.join(spec.file)} has over {MAX_NETWORK_CELLS:,} rows, which is the"
                    " limit, so narrow it with where"
                )


def _table(
    reader: Reader, spec: SitesSpec, file: str, sheet: str | None, where: dict[str, str]
) -> Table:
    trace = Trace(file=file, sheet=sheet, where=where, encoding=spec.encoding)
    return reader.table(trace, timed=False)


def _sheets_to_read(reader: Reader, spec: SitesSpec, file: str) -> list[str | None]:
    """Return the sheets of a file that hold the list. None leaves the choice to the reader.

    Unless `spec` names a sheet, that is the only one with positions. A cell list may have several,
    such as one for each technology.
    """
    sheets = reader.sheets(file, spec.encoding, timed=False)
    if spec.sheet is not None or len(sheets) == 1:
        return [spec.sheet]
    placed: list[str | None] = []
    with_cells: list[str | None] = []
    for title, table in sheets.items():
        try:
            has_positions = find_positions(table) or (spec.cells and _has(table, spec.x_column))
        except InputError:
            return [None]
        if has_positions:
            placed.append(title)
            if spec.cells and _lists_cells(replace(table, sheet=title), spec):
                with_cells.append(title)
    return with_cells or (placed if len(placed) == 1 else [None])


def _has(table: Table, header: str | None) -> bool:
    return bool(header and table.matching(header))


def _lists_cells(table: Table, spec: SitesSpec) -> bool:
    """Return whether a sheet has bands or is one technology's, as opposed to a sheet of sites."""
    return (
        _has(table, spec.band_column)
        or cell_columns(table, SitesSpec(file=spec.file)).has_bands
        or bool(old_technology_columns(table) or technology_of_sheet(table))
    )
