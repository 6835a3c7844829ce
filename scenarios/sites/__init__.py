"""From a table of sites to each operator's stations."""

from scenarios.sites.listing import NothingWithinError, StationEntry, list_stations

__all__ = ["NothingWithinError", "StationEntry", "list_stations"]
