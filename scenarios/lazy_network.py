"""A scenario's network. Deriving it from sites is slow, so that waits until it is needed."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from scenarios.radio import Run, Site, Track, derive_network
from scenarios.sites import StationEntry
from shared.network_model.network import Network

_NOT_IN_PATCHES = ("name", "static_kw", "load_kw", "sleep_kw", "max_load")


@dataclass(eq=False)
class LazyNetwork:
    area_size: int
    listed: Mapping[str, list[StationEntry]]  # by operator
    sites: Mapping[str, tuple[Site, ...]]  # empty where the patches are `written`
    largest: int = 0  # the size up to which coalitions need derived patches
    written: Network | None = None
    track: Track | None = None
    run: Run | None = None
    # By all that patches depend on. Layouts may share it.
    derived: dict[Hashable, Network] = field(default_factory=dict)

    @cached_property
    def network(self) -> Network:
        if self.written:
            return self.written
        radios = tuple(
            (name, *((site.position, site.radio, site.shares) for site in own))
            for name, own in self.sites.items()
        )
        if (key := (radios, self.largest)) not in self.derived:
            self.derived[key] = derive_network(
                self.sites, self.area_size, self.largest, self.track, self.run
            )
        sites = (site for own in self.sites.values() for site in own)
        stations = (
            replace(station, **{name: getattr(site, name) for name in _NOT_IN_PATCHES})
            for station, site in zip(self.derived[key].stations, sites, strict=True)
        )
        return Network(tuple(self.sites), tuple(stations), self.area_size)
