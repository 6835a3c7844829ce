"""This module joins each metered unit's power, load and time asleep on the same intervals.

The quantities may come at different steps. The one with the longest step sets the intervals, and
the others are averaged over them by time.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.meters.columns import Export, open_exports
from scenarios.meters.keys import MeterKeys
from scenarios.meters.naming import UnitName, metered_units, rows_of_units
from scenarios.meters.quantities import Intervals, read_quantity
from scenarios.series import Floats, Reader
from scenarios.tables import Input

_LEAST_COVERAGE = 0.9  # the share of an interval for which every quantity must be known
_MOST_ASLEEP = 1.05  # counters overshoot their interval a little


class UnitReadings(NamedTuple):
    """These are one unit's readings in the order of time, with a value for each interval."""

    operator: str  # "" if the files name none
    name: str
    starts: Floats  # in hours
    kw: Floats
    load: Floats  # the mean over the unit's cells, as is `asleep`
    asleep: Floats  # the share of the interval


@dataclass(frozen=True)
class Meters:
    """This holds every metered unit's readings, and what the user should know of their files."""

    units: list[UnitReadings]  # a unit with no load has no readings
    facts: list[tuple[str, str]]  # each quantity, with where it was found and how it was read
    inputs: list[Input]
    warnings: list[str]


def read_meters(files: Mapping[Path, MeterKeys]) -> Meters:
    """Read the files, each under its keys. Raise `InputError` with the place of any fault."""
    reader = Reader(Path())
    warnings: list[str] = []
    exports = open_exports(reader, files, warnings)
    hours_of = _on_one_clock(exports, warnings)
    spelt: dict[UnitName, UnitName] = {}  # each unit's first spelling, by its normalised name
    series: dict[UnitName, dict[str, list[Intervals]]] = {}
    facts = []
    # Exports of energy come first, because they say what the units are.
    for export in sorted(exports, key=lambda export: "energy" not in export.columns):
        hours = hours_of[export]
        read = {each: read_quantity(export, each, warnings) for each in export.columns}
        if "energy" in read:
            naming = metered_units(export, read["energy"].figures, hours, warnings)
        else:
            naming = rows_of_units(export, spelt, warnings)
        if nameless := sum(len(rows) for unit, rows in naming.rows.items() if not unit.name):
            warnings.append(f"{export.table.name}: {nameless:,} rows have no name and are left out")
        for kind, quantity in read.items():
            found = {unit: quantity.intervals(rows, hours) for unit, rows in naming.rows.items()}
            for unit, intervals in found.items():
                spelt.setdefault(unit.normalised(), unit)
                series.setdefault(unit.normalised(), {}).setdefault(kind, []).append(intervals)
            steps = sorted({each.hours[0] for each in found.values() if len(each.hours)})
            every = " or ".join(f"{60 * step:.4g}" for step in steps[:4]) or "0"
            facts.append((kind, f"{quantity.description}, {naming.description}, every {every} min"))
            if doubt := _doubt(export, kind, list(found.values())):
                warnings.append(f"{export.place(export.columns[kind])}: {doubt}")
    units = {unit: _join(spelt[unit], parts) for unit, parts in series.items() if unit.name}
    if unjoined := sum(_count_unjoined(series[unit], joined) for unit, joined in units.items()):
        warnings.append(
            f"{unjoined:,} readings of energy are left out, as the load or the time asleep is not"
            " known for their time"
        )
    return Meters(list(units.values()), facts, reader.inputs, list(dict.fromkeys(warnings)))


def _on_one_clock(exports: list[Export], warnings: list[str]) -> dict[Export, Floats]:
    """Return each export's times to the second: in UTC if all have offsets, or else as written."""
    without = [each.table.name for each in exports if each.times.offsets is None]
    if 0 < len(without) < len(exports):
        warnings.append(
            f"{without[0]} gives no time zone and another file does, so times are compared as they"
            ' are written; if the clocks differ, set timezone, as in timezone = "Europe/Rome"'
        )
    return {
        each: np.round((each.times.hours if without else each.times.instants) * 3600) / 3600
        for each in exports
    }


def _doubt(export: Export, kind: str, series: list[Intervals]) -> str | None:
    """Return a sign that a column was misread, which shows only once it is split by unit."""
    if kind == "sleep" and any((each.values > _MOST_ASLEEP).any() for each in series):
        return "some times asleep are longer than their interval; check sleep_unit"
    if kind == "energy" and not export.keys.cumulative:
        rises = np.concatenate([np.diff(each.values) for each in series])
        if len(rises) and np.mean(rises > 0) > 0.95:
            return 'its readings keep rising; if it is a running register, set cumulative = "true"'
    return None


def _join(unit: UnitName, parts: dict[str, list[Intervals]]) -> UnitReadings:
    """Return the unit's readings for the intervals in which all of its quantities are known."""
    series = {kind: _merged(each) for kind, each in parts.items()}
    series = {kind: each for kind, each in series.items() if len(each.starts)}
    if not {"energy", "load"} <= series.keys():
        return UnitReadings(*unit, *np.empty((4, 0)))
    coarsest = max(series.values(), key=lambda each: float(np.median(each.hours)))
    means = {kind: _means_over(coarsest, each) for kind, each in series.items()}
    asleep = means.get("sleep", np.zeros_like(coarsest.starts)).clip(max=1)
    columns = np.array([coarsest.starts, means["energy"], means["load"], asleep])
    return UnitReadings(*unit, *columns[:, ~np.isnan(columns).any(axis=0)])


def _count_unjoined(parts: dict[str, list[Intervals]], joined: UnitReadings) -> int:
    """Return how many of a unit's readings of energy overlap none of its joined intervals."""
    if not len(joined.starts):
        return 0  # the unit is left out whole, and named
    step = max(each.hours.max(initial=0) for series in parts.values() for each in series)
    energy = _merged(parts["energy"])
    middles = energy.starts + energy.hours / 2
    latest = np.searchsorted(joined.starts, middles, side="right") - 1
    return int(np.count_nonzero((latest < 0) | (middles > joined.starts[latest] + step)))


def _merged(parts: list[Intervals]) -> Intervals:
    """Return several files' intervals as one series. Those that start together are averaged."""
    starts, hours, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    starts, first, place = np.unique(starts, return_index=True, return_inverse=True)
    return Intervals(starts, hours[first], np.bincount(place, values) / np.bincount(place))


def _means_over(wanted: Intervals, given: Intervals) -> Floats:
    """Return the mean of `given` in each wanted interval, or NaN where too little is known."""
    ends = np.minimum(given.starts + given.hours, np.append(given.starts[1:], np.inf))
    edges = np.column_stack([given.starts, ends]).ravel()

    def integral(values: Floats) -> Floats:
        # The running integral rises during each given interval, and is flat in the gaps.
        running = np.append(0, np.cumsum(values * (ends - given.starts))).repeat(2)[1:-1]
        at_end = np.interp(wanted.starts + wanted.hours, edges, running)
        return np.asarray(at_end - np.interp(wanted.starts, edges, running))

    known_hours = integral(np.ones_like(given.values))
    enough = known_hours >= _LEAST_COVERAGE * wanted.hours
    return integral(given.values) / np.where(enough, known_hours, np.nan)
