"""This module handles tables in long format, where one column of figures holds several series.

Each time then has several rows, and a column of labels, such as a radio cell's name, says which
series a row belongs to.
"""

import numpy as np

from scenarios.series.curves import Floats
from scenarios.series.notes import Notes
from scenarios.series.times import Times
from scenarios.tables import Table, normalised
from scenarios.tables.cell_kinds import SUMMARY


def label_columns(table: Table, times: Times) -> list[int]:
    """Return the text columns whose labels tell apart rows of the same time."""
    order = np.argsort(times.hours, kind="stable")
    hours = times.hours[order]
    if not (repeated := np.diff(hours) == 0).any():
        return []
    columns = []
    for column in (i for i, kind in enumerate(table.kinds) if kind == "text"):
        codes = _label_codes(table, column)[order]
        # These are the times at which two rows have different labels.
        told_apart = hours[1:][repeated & (np.diff(codes) != 0)]
        # A row number names no series, nor does a note on the hour that clocks repeat in autumn.
        if told_apart.size and np.ptp(told_apart) >= 1 and codes.max() < len(codes) / 2:
            columns.append(column)
    return columns


def refuse_mixed_rows(table: Table, times: Times, notes: Notes) -> None:
    """Raise `InputError` if a time has rows of several series.

    Only warn if the times differ but a few labels alternate on nearly every row, as when each
    series is sampled at its own moments.
    """

    def remedy(column: int) -> str:
        return f'where = {{ "{table.headers[column]}" = "{table.sample(column)[0]}" }}'

    if columns := label_columns(table, times):
        column = columns[0]
        raise notes.fault(
            f"each time has rows for several values of {table.headers[column]!r}; choose one, as"
            f' in {remedy(column)}, or add them up with repeats = "sum"'
        )
    for column in (i for i, kind in enumerate(table.kinds) if kind == "text"):
        codes = _label_codes(table, column)[np.argsort(times.hours, kind="stable")]
        if codes.max() < len(codes) / 8 and len(codes) > 1 and np.mean(np.diff(codes) != 0) > 0.9:
            notes.warn(f"its rows seem to mix several series; choose one, as in {remedy(column)}")


def shares_of_sum(table: Table, times: Times, notes: Notes) -> Floats | float:
    """Return each row's weight in the sum of its time, or 1.0 if all rows count in full.

    Rows with the same time and labels share a weight of 1. So an hour that is given twice, as when
    clocks go back, counts once. Raise `InputError` if the table has rows of totals.
    """
    if not (columns := label_columns(table, times)):
        return 1.0
    _, time_of = np.unique(np.round(times.instants, 6), return_inverse=True)
    # Number the distinct combinations of a time and labels, taking in one column at a time.
    series = time_of
    for column in columns:
        for label in filter(SUMMARY.fullmatch, set(table.cells(column))):
            raise notes.fault(
                f"a sum would count its {label!r} rows as well; remove them, or take them alone"
                f' with where = {{ "{table.headers[column]}" = "{label}" }}'
            )
        _, series = np.unique(
            series * len(series) + _label_codes(table, column), return_inverse=True
        )
    copies = np.bincount(series)[series]
    twice = len(np.unique(time_of[copies > 1]))
    # Copies at over a quarter of the times are really series that no label tells apart.
    if not 0 < twice <= (time_of.max() + 1) / 4:
        return 1.0
    notes.warn(f"at {twice:,} of its times a label has several rows; their mean goes into the sum")
    return np.asarray(1 / copies, dtype=np.float64)


def _label_codes(table: Table, column: int) -> Floats:
    """Return a number from 0 up for each row, which is equal where the rows' labels are."""
    cells = table.cells(column)
    labels: dict[str, int] = {}
    code_of = {cell: labels.setdefault(normalised(cell), len(labels)) for cell in set(cells)}
    return np.array([code_of[cell] for cell in cells], dtype=np.float64)
