"""Turning site lists, which are tables of base stations' positions, into each operator's stations.

`listing` is the entry point. It asks `owners` whose each row is, `positions` where the row lies,
and `overrides` which station keys the row sets. `columns` finds those columns by their headers.

For a cell list, `cell_rows` reads each row's band and azimuth with the help of `cell_columns` and
`bands`, and `sectors` gathers the rows of each site into sectors and cells.
"""

from scenarios.sites.entries import CellEntry, StationEntry
from scenarios.sites.listing import NothingWithinError, list_stations

__all__ = ["CellEntry", "NothingWithinError", "StationEntry", "list_stations"]
