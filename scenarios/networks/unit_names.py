"""The names under which a file of traffic or of power figures may list a cell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scenarios.sites import StationEntry


class UnitNames(NamedTuple):
    """A cell's own names and those of the units that hold it, from the narrowest to the widest."""

    cell: tuple[str, ...]
    station: tuple[str, ...]
    site: tuple[str, ...]


def names_by_rank(stations: Sequence[StationEntry]) -> Iterator[UnitNames]:
    """Yield the names of each cell of an operator. A station that lists no cells counts as one."""
    uses = Counter(name for station in stations for name in station.listed_as)
    for station in stations:
        if not (station.cells or station.site):
            yield UnitNames((), station.listed_as, ())
            continue
        # A name that several stations are listed under is their site's.
        own = tuple(name for name in station.listed_as if uses[name] == 1)
        of_site = tuple(name for name in station.listed_as if uses[name] > 1)
        if station.site and station.site not in of_site:
            of_site += (station.site,)
        for of_cell in [cell.listed_as for cell in station.cells] or [()]:
            yield UnitNames(of_cell, own, of_site)
