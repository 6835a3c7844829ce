"""Finds the column of loads in an export, and its scale.

A load that is understated can put a busy station to sleep, and one that is overstated only keeps it
on. So figures are taken as percentages only if the file says that they are shares of capacity, and
they are too large for fractions. Any other doubt is settled upwards, or refused.
"""

import re
from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import NDArray

from scenarios.schema import LoadTrace
from scenarios.series import Floats
from scenarios.series.scaling import HIGH_LOAD, RAW_TRAFFIC
from scenarios.starter.counters import choose_columns, is_utilisation
from scenarios.tables import Table, read_figures, words
from shared.errors import InputError

_SAYS_PERCENT = re.compile(r"(?i)%|per ?cent|prozent|(?<![a-z])pct(?![a-z])")


def load_column(table: Table, trace: LoadTrace, taken: Container[int | None]) -> int:
    """Return the column of loads, which is none of the columns of times and names in `taken`."""
    if trace.column:
        return table.find(trace.column)
    free = [i for i in range(len(table.headers)) if i not in taken]
    headers = [table.headers[i] for i in free if table.kinds[i] == "figure"]
    # An empty column still counts, or another counter would be read in its place.
    headers += [
        table.headers[i]
        for i in free
        if table.kinds[i] != "figure" and _names_a_load(table.headers[i])
    ]
    likely = list(filter(_names_a_load, headers))
    try:
        header = choose_columns(table.name, likely or headers, long=True)[0]
    except InputError:
        header = ""
    # Other counters, such as users or gigabytes, can be small enough to pass for fractions.
    if not (header and (likely or trace.full_scale or header == "value")):
        choices = ", ".join(map(repr, (likely or table.headers)[:20]))
        raise InputError(
            f"{table.name}: cannot tell which column is the load; give --column, one of {choices}"
        )
    return table.find(header)


def read_loads(
    table: Table, columns: Sequence[int], trace: LoadTrace, warnings: list[str]
) -> Floats:
    """Return these columns side by side as loads, with NaN where a figure is missing."""
    figures = np.column_stack([read_figures(table, i, trace.decimal, warnings) for i in columns])

    def refuse(bad: NDArray[np.bool_], cause: str) -> None:
        for row, place in np.argwhere(bad)[:1]:
            raise table.fault(row, columns[place], cause)

    refuse(figures < 0, "is negative; leave the cell empty if it is not known")
    # A cell such as "35%" is read as 0.35, and takes no other scale.
    bare = np.array(["%" not in table.packed[i] for i in columns])
    if trace.full_scale:
        return np.where(bare, figures / trace.full_scale, figures)
    headers = [table.headers[i] for i, is_bare in zip(columns, bare, strict=True) if is_bare]
    positive = figures[bare & (figures > 0)]
    if not positive.size:
        return figures
    if all(map(_SAYS_PERCENT.search, headers)):
        is_percent = positive.max() > HIGH_LOAD
        if not is_percent:  # A spreadsheet stores the 35% that it shows as 0.35.
            warnings.append(
                f"{table.name}: column {headers[0]!r} has no figure above {HIGH_LOAD:g}, so 1 is"
                " taken as full load; if it is 1%, give --full-scale 100"
            )
    else:
        is_percent = all(map(is_utilisation, headers)) and np.median(positive) > HIGH_LOAD
    loads = np.where(bare & is_percent, figures / 100, figures)
    refuse(
        bare & (loads > (HIGH_LOAD if is_percent else RAW_TRAFFIC)),
        "is too large for a load; give --full-scale, the figure at full load (100 for percentages)",
    )
    return loads


def _names_a_load(header: str) -> bool:
    plain = set(words(header)) - {"dl", "downlink", "cell", "avg", "mean", "max", "peak"}
    return is_utilisation(header) or plain in ({"load"}, {"util"}, {"prb"})
