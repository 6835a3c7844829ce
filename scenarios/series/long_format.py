"""Long format: the labels that tell one series from another in the same column."""

import numpy as np

from scenarios.series.curves import Floats
from scenarios.series.notes import Notes
from scenarios.series.times import Times
from scenarios.tables import Table, normalised
from scenarios.tables.cell_kinds import SUMMARY


def label_columns(table: Table, times: Times) -> list[int]:
    """The columns that tell apart rows of the same time, as in a file of several cells."""
    order = np.argsort(times.hours, kind="stable")
    hours = times.hours[order]
    if not (repeated := np.diff(hours) == 0).any():
        return []
    columns = []
    for column in (i for i, kind in enumerate(table.kinds) if kind == "text"):
        codes = _codes(table, column)[order]
        told = hours[1:][repeated & (np.diff(codes) != 0)]
        # A row number names no series, nor does a note on the hour that clocks repeat in autumn.
        if told.size and np.ptp(told) >= 1 and codes.max() < len(codes) / 2:
            columns.append(column)
    return columns


def refuse_mixed_rows(table: Table, times: Times, notes: Notes) -> None:
    def remedy(column: int) -> str:
        return f'where = {{ "{table.headers[column]}" = "{table.sample(column)[0]}" }}'

    for column in label_columns(table, times):
        raise notes.fault(
            f"each time has rows for several values of {table.headers[column]!r}; choose one, as"
            f' in {remedy(column)}, or add them up with repeats = "sum"'
        )
    for column in (i for i, kind in enumerate(table.kinds) if kind == "text"):
        codes = _codes(table, column)[np.argsort(times.hours, kind="stable")]
        if codes.max() < len(codes) / 8 and len(codes) > 1 and np.mean(np.diff(codes) != 0) > 0.9:
            notes.warn(f"its rows seem to mix several series; choose one, as in {remedy(column)}")


def shares_of_sum(table: Table, times: Times, notes: Notes) -> Floats | float:
    """Each row's weight in a sum, so that a row given twice, as in autumn, counts once."""
    if not (columns := label_columns(table, times)):
        return 1.0
    _, time_of = np.unique(np.round(times.instants, 6), return_inverse=True)
    series = time_of
    for column in columns:
        for label in filter(SUMMARY.fullmatch, set(table.cells(column))):
            raise notes.fault(
                f"a sum would count its {label!r} rows as well; remove them, or take them alone"
                f' with where = {{ "{table.headers[column]}" = "{label}" }}'
            )
        _, series = np.unique(series * len(series) + _codes(table, column), return_inverse=True)
    copies = np.bincount(series)[series]
    # Copies at most times are no copies, but series that no label tells apart.
    if not 0 < (twice := len(np.unique(time_of[copies > 1]))) <= (time_of.max() + 1) / 4:
        return 1.0
    notes.warn(f"at {twice:,} of its times a label has several rows; their mean goes into the sum")
    return np.asarray(1 / copies, dtype=np.float64)


def _codes(table: Table, column: int) -> Floats:
    cells = table.cells(column)
    labels: dict[str, int] = {}
    code_of = {cell: labels.setdefault(normalised(cell), len(labels)) for cell in set(cells)}
    return np.array([code_of[cell] for cell in cells], dtype=np.float64)
