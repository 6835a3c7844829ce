"""Telling a site list from a traffic file, when `cellpact new` is not told which it has."""

import re

from scenarios.sites.columns import find_positions, is_latitude, name_columns, operator_columns
from scenarios.starter.counters import is_utilisation
from scenarios.starter.finding_series import MOST_SHARE
from scenarios.tables import Table
from scenarios.tables.table import TIME_WORDS, words

# A table is traffic once it has this many different times at each position, on average:
_TIMES_WITH_LOADS = 3  # if the same times recur at every position, and a column holds utilisation
_RECURRING_TIMES = 20  # if the same times recur at every position
_ANY_TIMES = 200  # in any case, since no register has so many dates for each site


def lists_sites(table: Table) -> bool:
    """Return whether a table has positions, and no series of times at each of them.

    A register may have any dates, such as those of its permits. Traffic with positions differs in
    that the same many times come back at every place.
    """
    if not (columns := find_positions(table)):
        return False
    times = [
        table.cells(i)
        for i, header in enumerate(table.headers)
        if table.kinds[i] in ("stamp", "clock", "date")
        or TIME_WORDS.fullmatch("".join(words(header)[:1]))
    ]
    if not times:
        return True
    is_small = table.holds(columns.y, r"\d{1,4}([.,]\d*)?")
    is_named = operator_columns(table, None) or name_columns(table)
    if is_small and not is_named and not is_latitude(table, columns.y):
        return False  # the loads of regions that are called North and East, or X and Y
    places = list(zip(table.cells(columns.x), table.cells(columns.y), strict=True))
    moments = list(zip(*times, strict=True))
    per_place = len(set(zip(places, moments, strict=True))) / len(set(places))
    times_recur = 2 * per_place >= len(set(moments))
    if times_recur and any(map(is_utilisation, table.headers)):
        return per_place < _TIMES_WITH_LOADS
    return per_place < (_RECURRING_TIMES if times_recur else _ANY_TIMES)


def offer_position_columns(table: Table, *, only_degrees: bool = False) -> str | None:
    """Return advice on reading a table as a site list, if two columns look like coordinates.

    Degrees are at most 180 and have three decimals or more. Metres are large and lie close
    together. `only_degrees` is for a table that was read as traffic, and accepts only degrees that
    are too large and too steady to be loads.
    """
    found = []
    for i, header in enumerate(table.headers):
        if table.holds(i, r"-?\d{1,7}([.,]\d+)?"):
            sizes = [abs(float(cell.replace(",", "."))) for cell in table.sample(i)]
            least, most = min(sizes), max(sizes)
            in_degrees = most <= 180 and bool(re.search(r"[.,]\d{3}", table.packed[i]))
            if only_degrees:
                fits = in_degrees and least > MOST_SHARE and most < 1.1 * least
            else:
                fits = in_degrees or (least > 10_000 and most < 5 * least)
            if fits:
                found.append(repr(header))
    if len(found) < 2:
        return None
    return (
        f'if {table.name} is a site list, set x_column = "NAME" for its longitudes and'
        f' y_column = "NAME" for its latitudes, perhaps among {", ".join(found[:6])}'
    )
