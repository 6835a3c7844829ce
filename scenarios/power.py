"""This module reads a file of power figures by name, such as the one that `cellpact fit` writes.

A "unit" is whatever was metered: a site, a sector or a cell. The file has a row for each unit, with
the columns `name` and `static_kw`. It may also have `operator`, `load_kw` and `sleep_kw`. Any other
column is ignored.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

from scenarios.series.station_names import match_names
from scenarios.tables import Input, Table, normalised, read_figures, read_table
from shared.errors import InputError

# A large site with every band draws about this much at its peak, so a usual idle power above it
# means a wrong unit. Even a femtocell draws more than the lower bound.
_MOST_PLAUSIBLE_KW, _LEAST_PLAUSIBLE_KW = 15.0, 0.002
_NAME_HEADERS = ("name", "unit", "site", "station", "sector", "cell")
# This matches the apostrophe that keeps a spreadsheet from running a name as a formula.
_FORMULA_GUARD = re.compile(r"^'(?=\s*[-=+@\uff1d\uff0b\uff0d\uff20])")


class Power(NamedTuple):
    """These are a unit's power when idle, its extra power at full load, and its power asleep."""

    static_kw: float
    load_kw: float
    sleep_kw: float


class MeteredPower(NamedTuple):
    """These are a unit's figures, with None for one that its meter could not give."""

    static_kw: float
    load_kw: float | None
    sleep_kw: float | None

    def completed(self, default: Power) -> Power:
        """Return all three figures. A missing one keeps the default's ratio to `static_kw`."""
        scale = self.static_kw / default.static_kw if default.static_kw else 0.0
        return Power(
            self.static_kw,
            default.load_kw * scale if self.load_kw is None else self.load_kw,
            default.sleep_kw * scale if self.sleep_kw is None else self.sleep_kw,
        )


@dataclass(frozen=True)
class PowerFile:
    """A power file holds each unit's figures, by its normalised operator and name.

    The operator is "" for a row that names none, which applies to any operator.
    """

    units: dict[tuple[str, str], MeteredPower]
    source: Input
    warnings: tuple[str, ...]

    def match(self, operator: Iterable[str], names: Iterable[str]) -> dict[str, MeteredPower]:
        """Return the figures of each of `names` that has a row, by the name as it was given.

        `operator` holds every name that the operator goes by. Names match as those of a traffic
        file do. If several rows match one name, as the nodes of one site do, they are added.
        """
        own = set(map(normalised, [operator] if isinstance(operator, str) else operator))
        rows = {name: each for (whose, name), each in self.units.items() if not whose}
        rows |= {name: each for (whose, name), each in self.units.items() if whose in own}
        names = list(names)
        found = match_names(names, rows)
        return {
            name: added([rows[label] for label in labels])
            for name in names
            if (labels := found.get(normalised(name)))
        }


def read_power(base: Path, file: str) -> PowerFile:
    """Return the figures in `base / file`. Raise `InputError` with the place of any fault."""
    table, source = read_table(base, file, column="static_kw")
    warnings = list(table.warnings)
    static_column = table.find("static_kw")
    name_column = table.find(next(filter(table.matching, _NAME_HEADERS), "name"))
    names = _labels(table, name_column)
    operators = [""] * len(names)
    if table.matching("operator"):
        operators = _labels(table, table.find("operator"))
    static, load, sleep = (_figures(table, key, warnings) for key in Power._fields)
    units: dict[tuple[str, str], MeteredPower] = {}
    for row, key in enumerate(zip(operators, names, strict=True)):
        static_kw, sleep_kw = static[row], sleep[row]
        if not names[row]:
            raise table.fault(row, name_column, "is empty; each row needs a name")
        if static_kw is None:
            raise table.fault(row, static_column, "is not a number")
        if sleep_kw is not None and sleep_kw > static_kw:
            raise table.fault(row, table.find("sleep_kw"), "is more than its static_kw")
        figures = MeteredPower(static_kw, load[row], sleep_kw)
        if units.setdefault(key, figures) != figures:
            raise table.fault(row, name_column, "has other figures in an earlier row")
    if not units:
        raise InputError(f"{file} has no rows")
    if doubt := why_implausible([each.static_kw for each in units.values()]):
        warnings.append(f"{file}: {doubt}")
    return PowerFile(units, source, tuple(warnings))


def why_implausible(static_kw: Sequence[float]) -> str | None:
    """Return why these units' figures cannot be in kW, or None if they can."""
    usual = median(static_kw)
    if _LEAST_PLAUSIBLE_KW <= usual <= _MOST_PLAUSIBLE_KW:
        return None
    return (
        f"the median static_kw is {usual:.3g}, which is not plausible in kW, since a whole site"
        " draws about 1 to 10; figures that are scaled, or in another unit, give only ratios"
    )


def _labels(table: Table, column: int) -> list[str]:
    return [normalised(_FORMULA_GUARD.sub("", cell)) for cell in table.cells(column)]


def _figures(table: Table, key: str, warnings: list[str]) -> list[float | None]:
    """Return a column's figures, with None for an empty cell or a column that is not there."""
    if not table.matching(key):
        return [None] * len(table.lines)
    column = table.find(key)
    values = read_figures(table, column, None, warnings)
    if (values < 0).any():
        raise table.fault(int((values < 0).argmax()), column, "is negative")
    return [None if math.isnan(value) else value for value in values.tolist()]


def added(parts: Sequence[MeteredPower]) -> MeteredPower:
    """Return the sum of several units' figures. A figure that any of them lacks is missing."""

    def total(figures: list[float | None]) -> float | None:
        known = [each for each in figures if each is not None]
        return sum(known) if len(known) == len(figures) else None

    return MeteredPower(
        sum(each.static_kw for each in parts),
        total([each.load_kw for each in parts]),
        total([each.sleep_kw for each in parts]),
    )
