"""From a table of sites to each operator's stations."""

from scenarios.sites.listing import Listed, NothingWithinError, list_stations

__all__ = ["Listed", "NothingWithinError", "list_stations"]
