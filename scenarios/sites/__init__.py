"""From a table of sites to each operator's stations."""

from scenarios.sites.listing import Listed, list_stations

__all__ = ["Listed", "list_stations"]
