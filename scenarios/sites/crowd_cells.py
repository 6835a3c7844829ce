"""Lists of cells that phones have heard, as OpenCelliD publishes them.

Such a list places each cell amid the phones that heard it, so the cells of one mast lie hundreds
of metres apart. Only an LTE cell's id says which site it belongs to: the last 8 bits number the
cell, and the rest is the eNodeB's id. A site is placed at the mean of its cells.
"""

import re

import numpy as np
from numpy.typing import NDArray

from scenarios.series.notes import Notes
from scenarios.sites.columns import columns_matching
from scenarios.sites.coordinates import Floats
from scenarios.sites.earth import to_cartesian_km
from scenarios.tables import Table, normalised

_CELLS_PER_SITE = 256  # the 8 bits that number a cell
_STRAY_KM = 10.0  # a cell this far from its site's most central cell is left out of the mean


def merge_cells_into_sites(
    table: Table, owners: NDArray[np.intp], degrees: Floats, notes: Notes
) -> list[str] | None:
    """Move each LTE cell to its site's position, and return each row's site id or "".

    `owners` holds each row's operator. `degrees` holds each row's longitude and latitude, and is
    changed in place: a cell that is left out gets NaN. Return None, and change nothing, if the
    table is not a crowd-sourced list of cells.
    """
    ids = columns_matching(table, "^(cell( ?id)?|cid|e?ci)$")
    if not (
        ids
        and columns_matching(table, "^mcc$")
        and columns_matching(table, "^(samples|changeable|range)$")
    ):
        return None
    cells = table.cells(ids[0])
    number_of = {cell: _cell_id(cell) for cell in set(cells)}
    is_lte = np.array([number_of[cell] is not None for cell in cells])
    for column in columns_matching(table, "^(radio|act|rat|technology)$")[:1]:
        radios = table.cells(column)
        lte_names = {
            radio for radio in set(radios) if normalised(radio).strip(".") in ("lte", "4g")
        }
        is_lte &= np.array([radio in lte_names for radio in radios])
    sites = [
        str((number_of[cell] or 0) // _CELLS_PER_SITE) if lte else ""
        for cell, lte in zip(cells, is_lte, strict=True)
    ]
    notes.warn(
        "its rows are crowd-sourced cells, whose positions are estimates and can be hundreds of"
        f" metres off. LTE cells with the same id divided by {_CELLS_PER_SITE} are one station,"
        " at their mean position"
    )
    has_lte = np.isin(owners, owners[is_lte])  # by row, whether its operator has any LTE cell
    if (superfluous := ~is_lte & has_lte).any():
        degrees[superfluous] = np.nan
        notes.warn(
            f"cells that are not LTE are left out, as their ids name no site: {superfluous.sum():,}"
        )
    if not has_lte.all():
        notes.warn(
            f"{(~has_lte).sum():,} cells of operators with no LTE each count as a station, which"
            " overstates what can sleep"
        )
    rows_of: dict[tuple[int, str], list[int]] = {}
    for row in np.flatnonzero(is_lte & ~np.isnan(degrees[:, 0])).tolist():
        rows_of.setdefault((owners[row], sites[row]), []).append(row)
    for rows in rows_of.values():
        if len(rows) > 1:
            degrees[rows] = _mean_position(degrees[rows])
    return sites


def _cell_id(cell: str) -> int | None:
    """Return a cell's id, even where a spreadsheet has grouped its digits or added ".0"."""
    digits = re.sub(r"[,. ']", "", re.sub(r"[.,]0{1,2}$", "", normalised(cell)))
    return int(digits) if re.fullmatch(r"[0-9]{1,9}", digits) else None


def _mean_position(cells: Floats) -> Floats:
    """Return the mean longitude and latitude of one site's cells, leaving out stray ones."""
    cells = cells[np.lexsort(cells.T)]  # the result must not depend on the order of the rows
    points = to_cartesian_km(cells)
    middle = np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()
    near = np.linalg.norm(points - points[middle], axis=1) < _STRAY_KM
    near &= np.abs(cells[:, 0] - cells[middle, 0]) < 180  # on its side of the date line
    return np.asarray(cells[near].mean(axis=0).round(7))
