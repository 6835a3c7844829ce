"""A network's sites with their results: as a map in the page, and as GeoJSON."""

import gzip
import json
import re
from base64 import b64encode
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellpact.colours import colour
from cellpact.reports.network import bills
from cellpact.reports.network.stations import stations_of
from cellpact.reports.page import Assets, Html, tag
from cellpact.study.period import Study
from shared.game.coalitions import named
from shared.network_model.levels import Floats

_MOST_STATION_SLOTS = 1_500_000  # which keeps a page to a few megabytes
_SCRIPTS = (
    "map/map-elements.js",
    "map/map-geometry.js",
    "map/map-viewport.js",
    "map/map-painter.js",
    "map/map-input.js",
    "map/map.js",
    "reports/network/viewer.js",
)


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


def viewer(study: Study, slots: range) -> Html:
    """Return the element that viewer.js fills, with the data of these slots.

    The data is gzipped and then base64. It is a line of JSON, and then three tables of whole
    percentages, one byte each: each station's own load, each station's guest load, and for each
    pair of a sleeper and a host the share of the sleeper's traffic that the host carries. A table
    has a row for each station or pair and a column for each slot, so that runs compress.

    Pairs are sorted, and listed in the JSON as differences, which compress too: `homeSteps` from
    one pair's sleeper to the next one's, and `hostOffsets` from each sleeper to its host.
    """
    stations, clock = stations_of(study), study.timeline.clock
    sites = stations.network.stations
    own, guests = np.zeros((2, len(sites), len(slots)), dtype=np.uint8)
    carried = []
    for column, slot in enumerate(slots):
        state, (homes, hosts, parts) = stations.state(slot), stations.carried(slot)
        own[:, column] = _percents(state.own_load)
        guests[:, column] = _percents(state.own_load + state.guest_load) - own[:, column]
        # A pair is coded as one number. Its share is at least 1%, since 0 means not carried.
        carried.append((homes * len(sites) + hosts, _percents(parts).clip(min=1)))
    pairs = np.unique(np.concatenate([keys for keys, _ in carried]))
    shares = np.zeros((len(pairs), len(slots)), dtype=np.uint8)
    for column, (keys, percents) in enumerate(carried):
        shares[np.searchsorted(pairs, keys), column] = percents
    homes, hosts = np.divmod(pairs, len(sites))
    head = {
        "operators": [{"name": name, "colour": colour(k)} for k, name in enumerate(study.names)],
        "names": [each.name for each in sites],
        "owners": [each.operator for each in sites],
        "positions": [each.position and [round(x, 5) for x in each.position] for each in sites],
        **{
            key: [round(row[key], 2) for row in stations.summary]
            for key in ("asleep_percent", "switches_per_day", "peak_load", "max_load")
        },
        "homeSteps": np.diff(homes, prepend=0).tolist(),
        "hostOffsets": (hosts - homes).tolist(),
        "times": [
            bills.moment(clock, min(clock.start(slot), clock.period_hours))
            for slot in range(slots.start, slots.stop + 1)
        ],
        "partitions": [
            [named(coalition, study.names) for coalition in study.outcomes[slot].shown]
            for slot in slots
        ],
        "whole": len(slots) == clock.slots,
    }
    line = json.dumps(head, separators=(",", ":")).encode() + b"\n"
    packed = gzip.compress(line + own.tobytes() + guests.tobytes() + shares.tobytes(), 6, mtime=0)
    fallback = tag("p", "The map needs JavaScript. sites.geojson has the same sites.")
    return tag("div", fallback, id="viewer", **{"data-packed": b64encode(packed).decode()})


def write_geojson(study: Study, path: Path, extra_properties: Mapping[str, object]) -> None:
    """Write a feature for each station, with no geometry for one that has no position."""
    features = [
        {
            "type": "Feature",
            "geometry": site.position and {"type": "Point", "coordinates": site.position},
            "properties": {k: round(v, 6) if isinstance(v, float) else v for k, v in row.items()}
            | dict(extra_properties),
        }
        for site, row in zip(stations_of(study).network.stations, study.station_rows(), strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")


def _percents(shares: Floats) -> NDArray[np.uint8]:
    return np.rint(100 * shares).astype(np.uint8)


def _source(path: str) -> str:
    return resources.files("cellpact").joinpath(path).read_text("utf-8")
