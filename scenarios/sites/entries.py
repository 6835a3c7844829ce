"""Stations and cells as a list or a scenario gives them, before any defaults apply."""

from typing import Any, NamedTuple


class CellEntry(NamedTuple):
    """One band of a sector in a cell list. It may stand for several rows."""

    name: str  # unique among its operator's cells, carriers, stations and sites
    band: str  # the band's name for people, such as "800 MHz"
    frequency_ghz: float  # the band's nominal frequency, such as 0.8, whatever the channel
    bandwidth_mhz: float | None  # of all its channels; None unless the list gives every one's
    channels: int  # how many different ones it has; without a bandwidth, each gets the default
    carriers: tuple[str, ...]  # the names of its carriers if it has several; the first is `name`
    listed_as: tuple[str, ...]  # the names that a traffic file may have for it or its carriers
    keys: dict[str, Any]  # the static_kw, load_kw, sleep_kw and load that its rows set


class StationEntry(NamedTuple):
    """A station with its own keys. Only a list with `cells = true` fills `cells` to `unmodelled`.

    There a station is one sector. Its `listed_as` has the sector's own names and then its site's,
    and the sectors of a site have exactly the same position. If the list names no bands, `cells` is
    empty and the rows' power figures and loads are in `keys`.
    """

    name: str
    listed_as: tuple[str, ...]  # the names that a traffic file may have for it
    position: tuple[float, float] | None  # longitude and latitude
    keys: dict[str, Any]  # its own station keys and radio keys
    cells: tuple[CellEntry, ...] = ()  # from the lowest band to the highest
    azimuth_deg: float | None = None  # clockwise from north, from 0 to under 360
    site: str | None = None  # the site's name, which is the station's own if it is the only one
    unmodelled: bool = False  # whether the ground that it serves cannot be modelled
    site_labels: tuple[tuple[str, str], ...] = ()  # the site's ids and address, as (header, text)
