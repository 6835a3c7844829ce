"""This module reads a column of energy, load or sleep, and converts it to kW or to a share."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.meters.columns import ENERGY_UNIT, Export, header_words
from scenarios.series import Floats
from scenarios.series.curves import usual_step
from scenarios.tables import read_figures

_ENERGY_UNITS = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "kw": "kW"}
_TO_KILO = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "w": 1e-3, "kw": 1.0}
_DURATIONS = {  # each unit's words in a header, and its length in hours
    "seconds": (r"\b(s|secs?|seconds?)\b", 1 / 3600),
    "minutes": (r"\b(mins?|minutes?)\b", 1 / 60),
    "hours": (r"\b(h|hrs?|hours)\b", 1.0),
}
_SAYS_PERCENT = re.compile(r"(?i)%|percent|pct|prozent")
_SAYS_CUMULATIVE = re.compile(r"cumul|accumul|register|counter|z[äa]hlerstand|\bindex\b")
_LARGEST_READING = 1e12  # a larger figure is a meter's code for a fault, and would swamp the sums
_SLACK = 1.05  # counters overshoot their full scale a little


class Intervals(NamedTuple):
    """These are a quantity's mean values over intervals of time, sorted by their start in hours."""

    starts: Floats
    hours: Floats  # the length of each
    values: Floats


@dataclass(frozen=True, eq=False)
class MeterColumn:
    """One column's figures, scaled to kW, kWh, a share or hours asleep."""

    figures: Floats
    description: str  # how it was read, for the user
    per_interval: bool = False  # whether a figure is an amount, to be divided by its interval
    cumulative: bool = False

    def intervals(self, rows: NDArray[np.intp], hours: Floats) -> Intervals:
        """Return one unit's series, given its rows and the time of every row of the table.

        Rows of one time, such as those of the unit's cells, are averaged.
        """
        known = ~np.isnan(self.figures[rows])
        starts, place = np.unique(hours[rows], return_inverse=True)
        sums = np.bincount(place[known], self.figures[rows][known], len(starts))
        counts = np.bincount(place[known], minlength=len(starts))
        values = np.where(counts > 0, sums / counts.clip(min=1), np.nan)
        step = _step(starts)
        if self.cumulative:
            # A register's rise belongs to the interval that follows its reading. A fall is a reset.
            values, gaps = np.diff(values), np.diff(starts)
            starts = starts[:-1]
            values[(values < 0) | (gaps > 1.5 * step)] = np.nan
        if self.per_interval:
            values = values / step
        kept = ~np.isnan(values)
        return Intervals(starts[kept], np.full(kept.sum(), step), values[kept])


def _step(starts: Floats) -> float:
    """Return the hours between a unit's readings, even if more than half of them are missing.

    It is the shortest time between two readings that makes up a tenth of all such times.
    """
    usual = usual_step(starts)
    gaps = np.diff(starts)
    gaps = gaps[gaps > usual / 10]  # shorter ones are one reading, stamped at slightly other times
    if not len(gaps):
        return usual
    shortest = np.quantile(gaps, 0.1, method="lower")
    return round(3600 * float(np.median(gaps[gaps < 1.5 * shortest]))) / 3600


def read_quantity(export: Export, quantity: str, warnings: list[str]) -> MeterColumn:
    """Return the export's energy, load or sleep. Raise `InputError` at an impossible figure."""
    table, column = export.table, export.columns[quantity]
    figures = read_figures(table, column, export.keys.decimal, warnings)
    for wrong, fault in ((figures < 0, "negative"), (figures > _LARGEST_READING, "too large")):
        if wrong.any():
            cause = f"is {fault}; leave the cell empty if it is not known"
            raise table.fault(int(wrong.argmax()), column, cause)
    if quantity == "energy":
        return _energy(export, figures, warnings)
    unit = getattr(export.keys, f"{quantity}_unit")
    if quantity == "sleep":
        if np.isnan(figures).any() and not (figures == 0).any():
            figures = np.nan_to_num(figures)
            warnings.append(f"{export.place(column)}: it has no 0, so an empty cell means awake")
        said = header_words(table.headers[column])
        unit = unit or next(
            (u for u, (form, _) in _DURATIONS.items() if re.search(form, said)), None
        )
        if unit in _DURATIONS:
            description = f"{export.place(column)}, as {unit} in each interval"
            return MeterColumn(figures * _DURATIONS[unit][1], description, per_interval=True)
    return _shares(export, quantity, figures, unit, warnings)


def _energy(export: Export, figures: Floats, warnings: list[str]) -> MeterColumn:
    column = export.columns["energy"]
    said = header_words(export.table.headers[column])
    unit: str | None = export.keys.energy_unit
    if not unit and (found := ENERGY_UNIT.findall(re.sub(r"watts? hours?", "wh", said))):
        unit = re.sub(r" |atts?", "", found[-1])
    if not unit:
        unit = "kw" if re.search("power|leistung|puissance", said) else "kwh"
        warnings.append(
            f"{export.place(column)}: it names no unit, so {_ENERGY_UNITS[unit]} is assumed;"
            " set energy_unit to Wh, kWh, W or kW"
        )
    is_energy = unit.endswith("h")
    cumulative = bool(_SAYS_CUMULATIVE.search(said))
    if export.keys.cumulative:
        cumulative = export.keys.cumulative == "true"
    description = f"{export.place(column)}, as {_ENERGY_UNITS[unit]}"
    if is_energy:
        description += " on a running register" if cumulative else " in each interval"
    return MeterColumn(figures * _TO_KILO[unit], description, is_energy, cumulative and is_energy)


def _shares(
    export: Export, quantity: str, figures: Floats, unit: str | None, warnings: list[str]
) -> MeterColumn:
    table, column = export.table, export.columns[quantity]
    if "%" in table.packed[column]:
        unit = "share"  # `read_figures` has divided such figures by 100
    elif not unit:
        says_percent = _SAYS_PERCENT.search(table.headers[column])
        above_one = np.count_nonzero(figures > _SLACK)
        # A few stray figures among shares are faults, and no reason to divide them all by 100.
        is_percent = above_one > (0 if says_percent else np.count_nonzero(figures > 0) / 20)
        unit = "percent" if is_percent else "share"
        if says_percent and not is_percent and (figures > 0).any():
            warnings.append(
                f"{export.place(column)}: a figure of 1 is taken as 100%; if it is 1%, set"
                f' {quantity}_unit = "percent"'
            )
        elif is_percent and not says_percent and quantity == "sleep":
            warnings.append(
                f"{export.place(column)}: it is taken as percentages; if it is a time, set"
                ' sleep_unit = "minutes" or "seconds"'
            )
    shares = figures / 100 if unit == "percent" else figures
    if (shares > _SLACK).any():
        cause = f"is more than 100%; the {quantity} must be a share or a percentage"
        cause += f", as {quantity}_unit says" if quantity == "load" else ", or set sleep_unit"
        raise table.fault(int((shares > _SLACK).argmax()), column, cause)
    form = "percentages" if unit == "percent" or "%" in table.packed[column] else "shares"
    return MeterColumn(shares, f"{export.place(column)}, as {form}")
