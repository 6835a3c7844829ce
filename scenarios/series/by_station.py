"""This module reads a load series for each station from one file that names a station in each row.

The file's labels are matched to the site list's names, and each station's rows are resampled on
their own. All stations are then scaled by one factor, which keeps their proportions. The
cells of a network are read as stations are.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.trace_keys import StationTrace
from scenarios.series.curves import Floats, Series
from scenarios.series.long_format import shares_of_sum
from scenarios.series.night import night_warning, why_night_is_unknown
from scenarios.series.notes import Notes
from scenarios.series.reader import Reader
from scenarios.series.resampling import MAX_GAP_HOURS, resample
from scenarios.series.scaling import as_load
from scenarios.series.station_names import match_names
from scenarios.series.times import Times
from scenarios.tables import normalised
from shared.errors import InputError

_MAX_STATION_WARNINGS = 3  # of each kind; the rest are only counted

Rows = NDArray[np.intp]


class StationToMatch(NamedTuple):
    """This is a station whose traffic is to be found in the file."""

    name: str
    # Its names at each rank: as a cell, as a station and as a site. The first that matches counts.
    listed_as: Sequence[Sequence[str]]
    max_load: float


class StationLoads(NamedTuple):
    """These are the loads that one file gives to an operator's stations."""

    series: list[Series | None]  # None for no traffic; stations with the same rows share one
    mean: float  # the mean of their loads, each capped at 1; the whole file's if there are none
    notes: Notes


def read_by_station(
    reader: Reader, trace: StationTrace, stations: Sequence[StationToMatch], noun: str
) -> StationLoads:
    """Return the load series of each station that has traffic in the trace's file.

    A station's rows of one time, such as those of its radio cells, are averaged unless the trace
    sets `repeats = "sum"`. Messages call the stations by `noun`, which is "stations" or "cells".
    """
    table = reader.table(trace)
    times, values, notes = reader.samples(table, trace)
    if trace.repeats == "sum":
        values = values * shares_of_sum(table, times, notes)
    labels = table.rows_by_label(table.find(trace.station_column or ""))
    sources, rows, unmatched = match_rows(labels, stations)
    unscaled = _resample_each(rows, times, values, trace, notes)
    _warn_if_night_is_unknown([rows[name] for name in unscaled], times, values, trace, notes)
    figures = np.concatenate(
        [each.values for each in unscaled.values()] or [values[~np.isnan(values)]]
    )
    if not figures.size:
        raise notes.fault("it has no figures")
    # Scaling all the figures as one series gives the factor that every station shares.
    together = Series(np.arange(len(figures), dtype=np.float64), figures, len(figures), "plain")
    loads = as_load(together, trace, notes)
    scale = float(loads.max() / (figures.max() or 1))
    notes.facts["load"] = f"{loads.min():.4g} to {loads.max():.4g}, mean {loads.mean():.4g}"
    idle = [s.name for s, source in zip(stations, sources, strict=True) if source not in unscaled]
    notes.facts["matched"] = (
        f"{len(stations) - len(idle):,} of {len(stations):,} {noun}, among {len(labels):,} names in"
        f" {trace.station_column!r}"
    )
    if idle:
        example = ""
        if unmatched:
            notes.facts["unmatched"] = f"{_first_few(unmatched)} in the file"
            example = f"; its names that match none include {unmatched[0]!r:.100}"
        effect = "their sectors keep every cell on" if noun == "cells" else "they stay on"
        notes.warn(
            f"{len(idle):,} of {len(stations):,} {noun} have no traffic in it, so {effect}"
            f" and take no guests: {_first_few(idle)}{example}"
        )

    @cache
    def hides_overload(source: str, max_load: float) -> bool:
        own = rows[source]
        return _mean_hides_overload(times.instants[own], values[own] * scale, max_load)

    hiding = [
        each.name
        for each, source in zip(stations, sources, strict=True)
        if source in unscaled and hides_overload(source, each.max_load)
    ]
    if hiding and trace.repeats != "sum":
        notes.warn(
            f"at {len(hiding):,} of {len(stations):,} {noun}, the mean hides a cell above"
            f" max_load: {_first_few(hiding)}"
        )
    series = {name: replace(each, values=each.values * scale) for name, each in unscaled.items()}
    return StationLoads(list(map(series.get, sources)), float(loads.clip(max=1).mean()), notes)


def match_rows(
    labels: dict[str, Rows], stations: Sequence[StationToMatch]
) -> tuple[list[str], dict[str, Rows], list[str]]:
    """Return each station's source, the rows of each source, and the labels that match nothing.

    A source is a set of labels, named after the first station that takes it. It is "" for none.
    A label that matches at one rank is not offered at the next, so that a cell without traffic
    never takes that of its neighbour.
    """
    unused = {normalised(label): each for label, each in labels.items()}
    sources = [""] * len(stations)
    rows: dict[str, Rows] = {}
    for names_at_rank in zip(*(station.listed_as for station in stations), strict=True):
        if not (unused and any(names_at_rank)):
            continue
        found = match_names(dict.fromkeys(chain.from_iterable(names_at_rank)), unused)
        source_of: dict[tuple[str, ...], str] = {}
        for i, names in enumerate(names_at_rank):
            own = tuple(label for name in names for label in found.get(normalised(name), []))
            if sources[i] or not own:
                continue
            if own not in source_of:
                name = stations[i].name
                source_of[own] = f"{name} ({i + 1})" if name in rows else name
                rows[source_of[own]] = np.unique(np.concatenate([unused[each] for each in own]))
            sources[i] = source_of[own]
        for label in chain.from_iterable(found.values()):
            unused.pop(label, None)
    return sources, rows, [label for label in labels if label and normalised(label) in unused]


def _warn_if_night_is_unknown(
    rows: list[Rows], times: Times, values: Floats, trace: StationTrace, notes: Notes
) -> None:
    """Warn if any station's traffic says nothing of the night.

    Each station is judged alone, because their busy hours together may cover the whole day.
    """
    folded = bool(trace.fold)
    found = (why_night_is_unknown(times.take(own), values[own], folded=folded) for own in rows)
    if reasons := list(filter(None, found)):
        whose = ""
        if len(reasons) < len(rows):
            whose = f" at {len(reasons):,} of {len(rows):,} stations"
        notes.warn(night_warning(reasons[0], whose))


def _resample_each(
    rows: dict[str, Rows], times: Times, values: Floats, trace: StationTrace, notes: Notes
) -> dict[str, Series]:
    """Return each station's series, still in the file's units.

    A station whose rows make no series, or a much shorter one than is usual, is left out with a
    warning, so that it does not shorten the others' period. Raise `InputError` if no station has a
    series.
    """
    if not rows:
        return {}
    trace = trace.model_copy(update={"repeats": trace.repeats or "mean"})
    all_rows = np.concatenate(list(rows.values()))
    ends = all_rows[[times.instants[all_rows].argmin(), times.instants[all_rows].argmax()]]
    found, faults, warnings = {}, [], []
    for name, own in rows.items():
        own_notes = Notes(f"{notes.subject}, station {name!r}")
        # Missing values at the file's first and last times make each station span the same period.
        padded = times.take(np.append(own, ends)), np.append(values[own], [np.nan, np.nan])
        try:
            found[name] = resample(*padded, trace, own_notes)
        except InputError as error:
            faults.append(str(error))
            continue
        warnings += own_notes.warnings
        notes.facts.setdefault("samples", own_notes.facts["samples"])
    if not found:
        raise InputError(faults[0])
    usual_hours = np.quantile([each.period_hours for each in found.values()], 0.5, method="higher")
    least_hours = usual_hours - MAX_GAP_HOURS / 2
    for name in [name for name in found if found[name].period_hours < least_hours]:
        hours = found.pop(name).period_hours
        faults.append(
            f"{notes.subject}, station {name!r}: it has {hours:g} of {usual_hours:g} hours"
        )
    for messages in (faults, warnings):
        notes.warnings += messages[:_MAX_STATION_WARNINGS]
        if more := len(messages[_MAX_STATION_WARNINGS:]):
            notes.warn(f"there are {more:,} more such warnings about its stations")
    return found


def _mean_hides_overload(hours: Floats, loads: Floats, max_load: float) -> bool:
    """Return whether a row is above `max_load` at a time when the mean of the rows is not."""
    known = ~np.isnan(loads)
    _, time_of = np.unique(hours[known].round(6), return_inverse=True)
    means = np.bincount(time_of, loads[known]) / np.bincount(time_of)
    return bool(((loads[known] > max_load + 1e-9) & (means[time_of] <= max_load + 1e-9)).any())


def _first_few(names: list[str]) -> str:
    shown = ", ".join(map(repr, names[:5]))
    return f"{shown}, ..." if len(names) > 5 else shown
