"""A scenario's network. Deriving it from sites is slow, so that waits until it is needed."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property

from scenarios.model_source import ModelSource
from scenarios.radio import Site, derive_network
from scenarios.sites import StationEntry
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Station

_NOT_IN_PATCHES = ("name", "static_kw", "load_kw", "sleep_kw", "max_load", "cells")
"""The keys of a site that can change with no need to derive the patches again."""


class LazyNetwork(ModelSource):
    """A network that is either `written` in the scenario, or derived from `sites` on first use."""

    def __init__(
        self,
        area_size: int,
        listed: Mapping[str, list[StationEntry]],  # by operator
        sites: Mapping[str, tuple[Site, ...]],  # by operator; empty if the network is written
        largest: int = 0,  # the size up to which coalitions need derived patches
        written: Network | None = None,
    ) -> None:
        self.model_type = NetworkModel
        self.area_size, self.listed, self.sites = area_size, listed, sites
        self._largest, self._written = largest, written
        self._derived: dict[Hashable, Network] = {}  # by all that the patches depend on

    @property
    def model(self) -> NetworkModel:
        return NetworkModel(self.network)

    @property
    def has_cells(self) -> bool:
        return any(station.cells for own in self.listed.values() for station in own)

    @property
    def assumed_bands(self) -> tuple[str, ...]:
        return tuple(
            name
            for name, own in self.listed.items()
            if any("assumed_bands" in station.keys for station in own)
        )

    @property
    def dropped_links_percent(self) -> float:
        return self.network.dropped_links_percent

    def share_with(self, earlier: ModelSource) -> None:
        if isinstance(earlier, LazyNetwork):
            self._derived, self.track = earlier._derived, earlier.track

    def changed(
        self, of_site: Callable[[Site], Site], of_station: Callable[[Station], Station]
    ) -> "LazyNetwork":
        """Return a network with each site changed, or each station if the network is written.

        It shares this network's derived patches, wherever the change leaves them as they are.
        """
        sites = {name: tuple(map(of_site, own)) for name, own in self.sites.items()}
        written = self._written
        if written:
            written = replace(written, stations=tuple(map(of_station, written.stations)))
        changed = LazyNetwork(self.area_size, self.listed, sites, self._largest, written)
        changed._derived = dict(self._derived)
        return changed

    @cached_property
    def network(self) -> Network:
        if self._written:
            return self._written
        radios = tuple((name, *map(patch_inputs, own)) for name, own in self.sites.items())
        key = (radios, self._largest)
        if key not in self._derived:
            self._derived[key] = derive_network(
                self.sites, self.area_size, self._largest, self.track, self.run
            )
        sites = (site for own in self.sites.values() for site in own)
        stations = map(with_hardware, self._derived[key].stations, sites)
        return Network(tuple(self.sites), tuple(stations), self.area_size)


def with_hardware(station: Station, site: Site) -> Station:
    """Return the station with those keys of the site on which no patch depends."""
    return replace(station, **{name: getattr(site, name) for name in _NOT_IN_PATCHES})


def patch_inputs(site: Site) -> Hashable:
    """Return all that derived patches depend on, of one site."""
    bandwidths = tuple(cell.bandwidth_mhz for cell in site.cells)
    roles = site.shares, site.keep_coverage_on, site.unmodelled
    return site.position, site.radio, site.azimuth_deg, bandwidths, roles
