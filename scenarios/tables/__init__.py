"""This package reads a user's file into a `Table`, which is a header and columns of text.

A file passes through three steps:

1. `opening` reads its bytes, and `formats` splits them into rows. A new file format goes there.
2. A layout finds the header and drops titles, notes and totals. `timed_layout` does so for time
   series, and `list_layout` for lists such as site lists. GIS layers need no layout.
3. `packing` stores the remaining rows as a `Table`.

In this package a "cell" is a table cell, never a radio cell. A "figure" is a number as the file
spells it, and a "label" is text that names something. A `name` argument is the file's name as the
user gave it, for use in messages.
"""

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
