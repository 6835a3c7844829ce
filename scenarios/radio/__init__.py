"""From the positions of stations to their patches and stand-ins."""

from scenarios.radio.propagation import Environment, Radio
from scenarios.radio.sites import Run, Site, Track, derive_network, largest_coalition

__all__ = ["Environment", "Radio", "Run", "Site", "Track", "derive_network", "largest_coalition"]
