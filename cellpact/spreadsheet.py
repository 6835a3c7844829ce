"""CSV files that a spreadsheet opens as they were meant."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # and their full-width forms


def write_csv(path: str | Path, rows: Iterable[Mapping[str, object]]) -> None:
    """Write rows under the first row's keys. None is an empty cell, and no rows an empty file."""
    # Without a byte-order mark, Excel reads the file in the local code page.
    with Path(path).open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        columns: list[str] | None = None
        for row in rows:
            if columns is None:
                columns = list(row)
                writer.writerow(map(_cell, columns))
            writer.writerow([_cell(row.get(column)) for column in columns])


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{round(value, 12) + 0.0:.12g}"  # without rounding noise or a negative zero
    if value is None or isinstance(value, int):
        return value
    text = str(value)
    # An apostrophe keeps a spreadsheet from running the text as a formula.
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text
