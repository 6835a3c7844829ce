"""This package reads meter exports, and joins each metered unit's power with its load.

A "unit" is whatever is metered: a site, a sector or a cell. A "quantity" is energy, load or sleep.

1. `keys` validates the user's keys.
2. `columns` finds each quantity's column in each table, and `quantities` converts its figures.
3. `naming` decides which rows belong to which unit.
4. `joining` brings a unit's quantities onto the same intervals.
"""

from scenarios.meters.joining import Meters, UnitReadings, read_meters
from scenarios.meters.keys import MeterKeys, keys_by_file

__all__ = ["MeterKeys", "Meters", "UnitReadings", "keys_by_file", "read_meters"]
