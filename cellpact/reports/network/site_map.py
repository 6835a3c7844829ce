"""A network's sites with their results: as a map in the page, and as GeoJSON."""

import gzip
import json
import re
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellpact.colours import colour
from cellpact.map.stations import Position, columns
from cellpact.reports.network import bills
from cellpact.reports.network.stations import stations_of
from cellpact.reports.page import Assets, Html, tag
from cellpact.study.period import Study
from shared.game.coalitions import named
from shared.network_model.levels import Floats, Hardware
from shared.network_model.network import Network
from shared.network_model.stations import HostShares, StationSchedules, StationStates

_MOST_STATION_SLOTS = 1_500_000  # which keeps a page to a few megabytes
_SAVING_STEPS = 100  # a station's saving is sent in hundredths of its largest
_CELL_KEYS = ("cell", "band", "bandwidth_mhz", "carriers", "asleep_percent", "kwh", "kwh_all_on")
_SCRIPTS = (
    "map/map-elements.js",
    "map/map-geometry.js",
    "map/map-viewport.js",
    "map/map-sites.js",
    "map/map-hexagons.js",
    "map/map-outline.js",
    "map/map-sectors.js",
    "map/map-painter.js",
    "map/map-legend.js",
    "map/map-input.js",
    "map/map.js",
    "reports/network/viewer.js",
)


class Marker(NamedTuple):
    """A place to pin on the map. Its pin shows the short `label`, and the panel the `text`."""

    label: str
    text: str
    position: Position


def assets(with_map: bool) -> Assets:
    """Return the style sheets and the script of a network's page."""
    style = _source("reports/network/network.css")
    if not with_map:
        return Assets(style)
    # The page is a single file, so the modules are joined into one and their imports removed.
    script = re.sub(r"(?m)^import .*\n", "", "".join(map(_source, _SCRIPTS)))
    return Assets(_source("map/map.css") + style, script)


def unplaced(study: Study) -> int:
    """Return the number of stations that have no position."""
    return sum(each.position is None for each in stations_of(study).network.stations)


def has_positions(study: Study) -> bool:
    """Return whether any station has a position, so that there can be a map."""
    return unplaced(study) < len(stations_of(study).summary)


def slots_that_fit(study: Study, slots: range) -> range:
    """Return as many of these slots, from the first, as the page has room for."""
    return slots[: _MOST_STATION_SLOTS // len(stations_of(study).summary)]


def viewer(study: Study, slots: range, outline: Sequence[list[int]] = ()) -> Html:
    """Return the map of a study: its whole period, and each of these slots."""
    stations, clock = stations_of(study), study.timeline.clock
    summary = stations.summary
    head = {
        **{
            key: [round(row[key], 2) for row in summary]
            for key in ("asleep_percent", "switches_per_day", "peak_load", "max_load")
        },
        "mean_saved_kw": [
            round((row["kwh_all_on"] - row["kwh"]) / clock.period_hours, 3) for row in summary
        ],
        "cells_asleep_percent": _cells_asleep_percent(stations),
        "times": [
            bills.moment(clock, min(clock.start(slot), clock.period_hours))
            for slot in range(slots.start, slots.stop + 1)
        ],
        "partitions": [
            [named(coalition, study.names) for coalition in study.outcomes[slot].shown]
            for slot in slots
        ],
        "whole": len(slots) == clock.slots,
        "outline": outline,
    }
    states = ((stations.state(slot), stations.carried(slot)) for slot in slots)
    return _element(stations.network, states, head)


def plan_viewer(
    network: Network,
    state: StationStates,
    carried: HostShares,
    markers: Sequence[Marker] = (),
    outline: Sequence[list[int]] = (),
    focus: Sequence[Position] = (),
) -> Html:
    """Return the map of one fixed plan, with no study. Its page needs `assets`, and has one map.

    The first view closes in on the `focus`, or shows every site if that is empty.
    """
    head = {"markers": [each._asdict() for each in markers], "outline": outline, "focus": focus}
    return _element(network, [(state, carried)], head)


def _element(
    network: Network, slots: Iterable[tuple[StationStates, HostShares]], head: dict[str, Any]
) -> Html:
    """Return the element that viewer.js fills, with the data of these slots and with `head`.

    The data is gzipped and then base64. It is a line of JSON, and then five tables of one byte a
    figure. A table has a row for each station or pair and a column for each slot, so that runs
    compress. By station they hold its own load and its guest load in percent, its level, and its
    saving as a signed percentage of its `largest_saving_kw`. The last holds, for each pair of a
    sleeper and a host, the percentage of the sleeper's traffic that the host carries.

    Pairs are sorted, and listed in the JSON as differences, which compress too: `homeSteps` from
    one pair's sleeper to the next one's, and `hostOffsets` from each sleeper to its host.
    """
    size, hardware = len(network.stations), Hardware(network.stations, network.most_cells)
    by_station, saved_kw, carried = [], [], []
    for state, (homes, hosts, parts) in slots:
        own = _percents(state.own_load)
        guests = _percents(state.own_load + state.guest_load) - own
        by_station.append((own, guests, state.levels.astype(np.uint8)))
        kw = hardware.kw(state.levels, state.cell_loads, state.guest_load)
        saved_kw.append(hardware.kw_all_on(state.cell_loads) - kw)
        # A pair is coded as one number. Its share is at least 1%, since 0 means not carried.
        carried.append((homes * size + hosts, _percents(parts).clip(min=1)))
    largest_kw = np.abs(saved_kw).max(axis=0).round(3).clip(min=0.01)  # so that all fit a byte
    savings = np.rint(_SAVING_STEPS * np.array(saved_kw) / largest_kw).astype(np.int8)
    pairs = np.unique(np.concatenate([keys for keys, _ in carried]))
    shares = np.zeros((len(pairs), len(carried)), dtype=np.uint8)
    for column, (keys, percents) in enumerate(carried):
        shares[np.searchsorted(pairs, keys), column] = percents
    homes, hosts = np.divmod(pairs, size)
    head = {
        "operators": [{"name": n, "colour": colour(k)} for k, n in enumerate(network.operators)],
        **columns(network),
        "slots": len(carried),
        "largest_saving_kw": largest_kw.tolist(),
        "homeSteps": np.diff(homes, prepend=0).tolist(),
        "hostOffsets": (hosts - homes).tolist(),
    } | head
    line = json.dumps(head, separators=(",", ":")).encode() + b"\n"
    tables = np.array(by_station).transpose(1, 2, 0), savings.T, shares
    packed = gzip.compress(line + b"".join(each.tobytes() for each in tables), 6, mtime=0)
    fallback = tag("p", "The map needs JavaScript.")
    return tag("div", fallback, id="viewer", **{"data-packed": b64encode(packed).decode()})


def write_geojson(study: Study, path: Path, extra_properties: Mapping[str, object]) -> None:
    """Write a feature for each station, with no geometry for one that has no position."""
    network, rows = stations_of(study).network, study.station_rows()
    if any(each.azimuth_deg is not None for each in network.stations):
        for row, site in zip(rows, network.stations, strict=True):
            row["azimuth_deg"] = site.azimuth_deg
    if network.has_cells:
        cells = stations_of(study).cells.rows()
        for row, site in zip(rows, network.stations, strict=True):
            own = islice(cells, site.cell_count)
            row["cells"] = [_rounded({key: each[key] for key in _CELL_KEYS}) for each in own]
    features = [
        {
            "type": "Feature",
            "geometry": site.position and {"type": "Point", "coordinates": site.position},
            "properties": _rounded(row) | dict(extra_properties),
        }
        for site, row in zip(network.stations, rows, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")


def _rounded(row: Mapping[str, Any]) -> dict[str, Any]:
    return {key: round(each, 6) if isinstance(each, float) else each for key, each in row.items()}


def _cells_asleep_percent(stations: StationSchedules) -> list[list[float]]:
    """Return the share of the time that each cell sleeps, by station, or [] if there are none."""
    if not stations.network.has_cells:
        return []
    percents = (round(row["asleep_percent"], 1) for row in stations.cells.rows())
    return [list(islice(percents, each.cell_count)) for each in stations.network.stations]


def _percents(shares: Floats) -> NDArray[np.uint8]:
    return np.rint(100 * shares).astype(np.uint8)


def _source(path: str) -> str:
    return resources.files("cellpact").joinpath(path).read_text("utf-8")
