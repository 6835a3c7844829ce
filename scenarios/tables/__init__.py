"""From bytes to named columns of cells. A new file format goes in `formats`."""

from scenarios.tables.decoding import Input
from scenarios.tables.numbers import read_figures
from scenarios.tables.opening import choose_sheet, read_sheets, read_table
from scenarios.tables.table import Table, normalised, words

__all__ = [
    "Input",
    "Table",
    "choose_sheet",
    "normalised",
    "read_figures",
    "read_sheets",
    "read_table",
    "words",
]
