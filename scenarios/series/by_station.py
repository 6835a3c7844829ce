"""A load for each station, from one export that names the station in every row."""

from collections.abc import Sequence
from dataclasses import replace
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

_MOST_TOLD = 3

Rows = NDArray[np.intp]


class ListedStation(NamedTuple):
    name: str
    listed_as: Sequence[str]
    max_load: float


class StationLoads(NamedTuple):
    series: dict[str, Series]  # by name, of the stations that have traffic
    mean: float  # of those, or else of the whole file
    notes: Notes


def read_by_station(
    reader: Reader, trace: StationTrace, stations: Sequence[ListedStation]
) -> StationLoads:
    """A station's rows of one time are averaged. All are scaled together, to keep proportions."""
    table = reader.table(trace)
    times, values, notes = reader.samples(table, trace)
    if trace.repeats == "sum":
        values = values * shares_of_sum(table, times, notes)
    labels = table.rows_by_label(table.find(trace.station_column or ""))
    rows, unmatched = _match(labels, stations)
    raw = _resample_each(rows, times, values, trace, notes)
    _doubt_the_night([rows[name] for name in raw], times, values, trace, notes)
    figures = np.concatenate([each.values for each in raw.values()] or [values[~np.isnan(values)]])
    if not figures.size:
        raise notes.fault("it has no figures")
    together = Series(np.arange(len(figures), dtype=np.float64), figures, len(figures), "plain")
    loads = as_load(together, trace, notes)
    scale = float(loads.max() / (figures.max() or 1))
    notes.facts["load"] = f"{loads.min():.4g} to {loads.max():.4g}, mean {loads.mean():.4g}"
    notes.facts["matched"] = (
        f"{len(raw):,} of {len(stations):,} stations, among {len(labels):,} names in"
        f" {trace.station_column!r}"
    )
    if idle := [each.name for each in stations if each.name not in raw]:
        if unmatched:
            notes.facts["unmatched"] = f"{_some(unmatched)} in the file"
        notes.warn(
            f"{len(idle):,} of {len(stations):,} stations have no traffic in it, so they stay on"
            f" and take no guests: {_some(idle)}"
            + (f"; its names that match none include {unmatched[0]!r:.100}" if unmatched else "")
        )
    hiding = [
        name
        for name, _, most in stations
        if name in raw and _hides(times.instants[rows[name]], values[rows[name]] * scale, most)
    ]
    if hiding and trace.repeats != "sum":
        notes.warn(
            f"at {len(hiding):,} of {len(stations):,} stations, the mean hides a cell above"
            f" max_load: {_some(hiding)}"
        )
    series = {name: replace(each, values=each.values * scale) for name, each in raw.items()}
    return StationLoads(series, float(loads.clip(max=1).mean()), notes)


def _match(
    labels: dict[str, Rows], stations: Sequence[ListedStation]
) -> tuple[dict[str, Rows], list[str]]:
    """Return the rows of each station that has any, and the labels that match no station."""
    rows = {normalised(label): each for label, each in labels.items()}
    found = match_names((name for station in stations for name in station.listed_as), labels)
    matched = {}
    for name, listed_as, _ in stations:
        if parts := [
            rows[label] for each in listed_as for label in found.get(normalised(each), [])
        ]:
            matched[name] = np.unique(np.concatenate(parts))
    used = {label for each in found.values() for label in each}
    return matched, [label for label in labels if label and normalised(label) not in used]


def _doubt_the_night(
    rows: list[Rows], times: Times, values: Floats, trace: StationTrace, notes: Notes
) -> None:
    """Judge each station by itself: their busy hours together may cover the whole day."""
    folded = bool(trace.fold)
    found = (why_night_is_unknown(times.take(own), values[own], folded=folded) for own in rows)
    if reasons := list(filter(None, found)):
        whose = f" at {len(reasons):,} of {len(rows):,} stations" * (len(reasons) < len(rows))
        notes.warn(night_warning(reasons[0], whose))


def _resample_each(
    rows: dict[str, Rows], times: Times, values: Floats, trace: StationTrace, notes: Notes
) -> dict[str, Series]:
    """A station whose rows make no series is left out, and must not shorten the others' period."""
    if not rows:
        return {}
    trace = trace.model_copy(update={"repeats": trace.repeats or "mean"})
    every = np.concatenate(list(rows.values()))
    ends = every[[times.instants[every].argmin(), times.instants[every].argmax()]]
    found, faults, doubts = {}, [], []
    for name, own in rows.items():
        own_notes = Notes(f"{notes.subject}, station {name!r}")
        padded = times.take(np.append(own, ends)), np.append(values[own], [np.nan, np.nan])
        try:
            found[name] = resample(*padded, trace, own_notes)
        except InputError as error:
            faults.append(str(error))
            continue
        doubts += own_notes.warnings
        notes.facts.setdefault("samples", own_notes.facts["samples"])
    if not found:
        raise InputError(faults[0])
    usual = np.quantile([each.period_hours for each in found.values()], 0.5, method="higher")
    for name in [name for name in found if found[name].period_hours < usual - MAX_GAP_HOURS / 2]:
        hours = found.pop(name).period_hours
        faults.append(f"{notes.subject}, station {name!r}: it has {hours:g} of {usual:g} hours")
    for told in (faults, doubts):
        notes.warnings += told[:_MOST_TOLD]
        if more := len(told[_MOST_TOLD:]):
            notes.warn(f"there are {more:,} more such warnings about its stations")
    return found


def _hides(hours: Floats, loads: Floats, most: float) -> bool:
    """Whether a row is above `most` at a time when the mean of the rows is not."""
    known = ~np.isnan(loads)
    _, time_of = np.unique(hours[known].round(6), return_inverse=True)
    means = np.bincount(time_of, loads[known]) / np.bincount(time_of)
    return bool(((loads[known] > most + 1e-9) & (means[time_of] <= most + 1e-9)).any())


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
