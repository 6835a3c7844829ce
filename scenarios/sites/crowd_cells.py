"""Lists of cells that phones have heard, as OpenCelliD publishes them.

Such a list places each cell amid the phones that heard it, so the cells of one mast lie hundreds
of metres apart. Only an LTE cell's id says which site it belongs to: the last 8 bits number the
cell, and the rest is the eNodeB's id. A site is placed at the mean of its cells.
"""

import re

import numpy as np
from numpy.typing import NDArray

from scenarios.series.notes import Notes
from scenarios.sites.columns import headed
from scenarios.sites.coordinates import Floats
from scenarios.sites.earth import in_space
from scenarios.tables import Table, normalised

_CELLS_PER_SITE = 256
_STRAY_KM = 10.0  # a cell this far from its site's middle one has no say in the site's position


def gather_cells(
    table: Table, owners: NDArray[np.intp], degrees: Floats, notes: Notes
) -> list[str] | None:
    """Move each cell's `degrees` to its site, and return the sites' ids by row.

    Return None, and move nothing, if the table is not a crowd-sourced list of cells.
    """
    ids = headed(table, "^(cell( ?id)?|cid|e?ci)$")
    if not (ids and headed(table, "^mcc$") and headed(table, "^(samples|changeable|range)$")):
        return None
    cells = table.cells(ids[0])
    number_of = {cell: _cell_id(cell) for cell in set(cells)}
    is_lte = np.array([number_of[cell] is not None for cell in cells])
    for column in headed(table, "^(radio|act|rat|technology)$")[:1]:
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
    has_lte = np.isin(owners, owners[is_lte])
    if (spare := ~is_lte & has_lte).any():
        degrees[spare] = np.nan
        notes.warn(
            f"cells that are not LTE are left out, as their ids name no site: {spare.sum():,}"
        )
    if not has_lte.all():
        notes.warn(
            f"{(~has_lte).sum():,} cells of operators with no LTE each count as a station, which"
            " overstates what can sleep"
        )
    rows_of: dict[tuple[int, str], list[int]] = {}
    for row in np.flatnonzero(is_lte & ~np.isnan(degrees[:, 0])).tolist():
        rows_of.setdefault((owners[row], sites[row]), []).append(row)
    for rows in (each for each in rows_of.values() if each[1:]):
        degrees[rows] = _centre(degrees[rows])
    return sites


def _cell_id(cell: str) -> int | None:
    """Return a cell's id, even where a spreadsheet has grouped its digits or added ".0"."""
    digits = re.sub(r"[,. ']", "", re.sub(r"[.,]0{1,2}$", "", normalised(cell)))
    return int(digits) if re.fullmatch(r"[0-9]{1,9}", digits) else None


def _centre(cells: Floats) -> Floats:
    cells = cells[np.lexsort(cells.T)]  # the result must not depend on the order of the rows
    points = in_space(cells)
    middle = np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()
    near = np.linalg.norm(points - points[middle], axis=1) < _STRAY_KM
    near &= np.abs(cells[:, 0] - cells[middle, 0]) < 180  # on its side of the date line
    return np.asarray(cells[near].mean(axis=0).round(7))
