"""An operator's loads and prices in every slot, and the changes that an event makes."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from shared.clock import in_slot
from shared.conditions import Reading
from shared.errors import InputError, suggest
from shared.model import TrafficChange
from shared.network_model.network import MAX_NETWORK_CELLS, OMITTED_IF_EMPTY, Index, StationName
from shared.quantities import MAX_FIGURE, Amount, Name, Price, Share, within


@dataclass(frozen=True, slots=True)
class NetworkOperator:
    """An operator in one slot. Its stations are in the network, which all know already."""

    name: Name
    # By cell, in the order of its stations. A station that lists no cells counts as one.
    loads: Annotated[tuple[Share, ...], Field(max_length=MAX_NETWORK_CELLS)]
    kept_on: tuple[Index, ...] = ()  # which of its own stations must run every cell now
    price_per_kwh: Price = 0.0
    coalition_cost_per_hour: Amount = 0.0
    carbon_kg_per_kwh: Amount | None = None
    # These stations run every cell too, and take no guests. No station is in two of the lists.
    down: Annotated[tuple[Index, ...], OMITTED_IF_EMPTY] = ()  # their stand-ins run as well
    unmeasured: Annotated[tuple[Index, ...], OMITTED_IF_EMPTY] = ()

    @property
    def must_run(self) -> tuple[int, ...]:
        """The places of all its stations that must run every cell, for any of these reasons."""
        return *self.kept_on, *self.down, *self.unmeasured


@dataclass(frozen=True, slots=True)
class CellSchedule:
    """A cell, with the place of its series of loads in its operator's list."""

    name: StationName
    load: Index
    carriers: Annotated[tuple[StationName, ...], OMITTED_IF_EMPTY] = ()  # where it has several


@dataclass(frozen=True, slots=True)
class StationSchedule:
    """A station, with the places of its series in its operator's lists. Many share a series."""

    name: StationName
    load: Index  # where it lists cells, that of the first
    may_sleep: Index
    cells: Annotated[tuple[CellSchedule, ...], OMITTED_IF_EMPTY] = ()
    site: Annotated[str, OMITTED_IF_EMPTY] = ""  # the name that its site's sectors share

    @property
    def load_series(self) -> tuple[int, ...]:
        """The place of each of its cells' series."""
        return tuple(cell.load for cell in self.cells) or (self.load,)

    def with_load_series(self, places: Iterator[int]) -> Self:
        """Return the station with the next of these places for each of its cells."""
        cells = tuple(replace(cell, load=next(places)) for cell in self.cells)
        return replace(self, load=cells[0].load if cells else next(places), cells=cells)


@dataclass(frozen=True, slots=True)
class NetworkSchedule:
    """One operator through every slot. A series has one value for each slot, or one for all."""

    name: Name
    stations: tuple[StationSchedule, ...]
    loads: tuple[tuple[Share, ...], ...]
    may_sleep: tuple[tuple[bool, ...], ...]
    coalition_cost_per_hour: Amount
    price_per_kwh: tuple[Price, ...]
    carbon_kg_per_kwh: tuple[Amount, ...] = ()

    def at(self, slot: int, *changes: Mapping[str, float]) -> NetworkOperator:
        """Return the operator in a slot, after the events' changes, which are applied in order."""
        now = [in_slot(series, slot) for series in self.loads]
        loads = [now[place] for station in self.stations for place in station.load_series]
        price = in_slot(self.price_per_kwh, slot)
        places = self._places() if any(changes) else {}
        for key, value in (item for each in changes for item in each.items()):
            if key == "price_per_kwh":
                price = within(key, value, -MAX_FIGURE, MAX_FIGURE)
            elif key == "load":
                loads = [within(key, value, 0, 1)] * len(loads)
            elif key in places:
                for cell in places[key]:
                    loads[cell] = within(key, value, 0, 1)
            else:
                known = ["load", "price_per_kwh", *places]
                raise InputError(f"{self.name} has no setting {key!r}; {suggest(key, known)}")
        allowed = [in_slot(series, slot) for series in self.may_sleep]
        kept_on = tuple(s for s, each in enumerate(self.stations) if not allowed[each.may_sleep])
        carbon = in_slot(self.carbon_kg_per_kwh, slot) if self.carbon_kg_per_kwh else None
        return NetworkOperator(
            self.name, tuple(loads), kept_on, price, self.coalition_cost_per_hour, carbon
        )

    def held(self, operator: object, changes: Mapping[str, float]) -> Mapping[str, float]:
        """Return the changes as they are: each sets a figure outright, so they can be replayed."""
        return changes

    def with_readings(
        self, operator: NetworkOperator, changed: Collection[str], readings: Mapping[str, Reading]
    ) -> tuple[NetworkOperator, frozenset[int]]:
        """Return the operator with measured loads, and the stations that lack a fresh one.

        A cell that several readings name takes the highest, and is fresh only if they all are.
        """
        places = self._places() | {"load": range(len(operator.loads))}
        injected = {cell for key in changed for cell in places.get(key, ())}
        by_cell: list[list[Reading]] = [[] for _ in operator.loads]
        for key, reading in readings.items():
            for cell in places.get(key, ()):
                by_cell[cell].append(reading)
        owners = [s for s, station in enumerate(self.stations) for _ in station.load_series]
        loads, unmeasured = list(operator.loads), set()
        for cell, own in enumerate(by_cell):
            if own:
                measured = min(1.0, max(each.load for each in own))
                loads[cell] = max(measured, loads[cell]) if cell in injected else measured
            if not own or not all(each.is_fresh for each in own):
                unmeasured.add(owners[cell])
        return replace(operator, loads=tuple(loads)), frozenset(unmeasured)

    def with_traffic(self, change: TrafficChange) -> Self:
        """Return the schedule with each series of loads changed, and cut off at a full load."""
        changed = (change(place, np.array(each, float)) for place, each in enumerate(self.loads))
        return replace(self, loads=tuple(tuple(each.clip(max=1).tolist()) for each in changed))

    def with_separate_series(self) -> Self:
        """Return an equal schedule in which each cell has a series of loads to itself."""
        places = count()
        return replace(
            self,
            loads=tuple(self.loads[place] for each in self.stations for place in each.load_series),
            stations=tuple(each.with_load_series(places) for each in self.stations),
        )

    def check_peak(self) -> None:
        """Refuse nothing, since no load is ever above 1."""

    def _places(self) -> dict[str, list[int]]:
        """Return the cells whose load an event sets, by its key.

        The key may name a site, a station, a cell or one of a cell's carriers.
        """
        places: dict[str, list[int]] = {}
        numbers = count()
        for station in self.stations:
            for own_names in [(cell.name, *cell.carriers) for cell in station.cells] or [()]:
                cell = next(numbers)
                for name in filter(None, dict.fromkeys((station.site, station.name, *own_names))):
                    places.setdefault(f"load.{name}", []).append(cell)
        return places
