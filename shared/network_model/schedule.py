"""An operator's loads and prices in every slot, and the changes that an event makes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from shared.clock import in_slot
from shared.errors import InputError, suggest
from shared.model import TrafficChange
from shared.network_model.network import MAX_NETWORK_STATIONS, Index, StationName
from shared.quantities import MAX_FIGURE, Amount, Name, Price, Share, within


@dataclass(frozen=True, slots=True)
class NetworkOperator:
    """An operator in one slot. Its stations are in the network, which all know already."""

    name: Name
    loads: Annotated[tuple[Share, ...], Field(max_length=MAX_NETWORK_STATIONS)]  # by station
    kept_on: tuple[Index, ...] = ()  # which of its own stations may not sleep now
    price_per_kwh: Price = 0.0
    coalition_cost_per_hour: Amount = 0.0
    carbon_kg_per_kwh: Amount | None = None


@dataclass(frozen=True, slots=True)
class StationSchedule:
    """A station, with the places of its series in its operator's lists. Many share a series."""

    name: StationName
    load: Index
    may_sleep: Index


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
        levels = [in_slot(series, slot) for series in self.loads]
        loads = [levels[station.load] for station in self.stations]
        price = in_slot(self.price_per_kwh, slot)
        places = self._places() if any(changes) else {}
        for key, value in (item for each in changes for item in each.items()):
            if key == "price_per_kwh":
                price = within(key, value, -MAX_FIGURE, MAX_FIGURE)
            elif key == "load":
                loads = [within(key, value, 0, 1)] * len(loads)
            elif key in places:
                loads[places[key]] = within(key, value, 0, 1)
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

    def with_traffic(self, change: TrafficChange) -> Self:
        """Return the schedule with each series of loads changed, and cut off at a full load."""
        changed = (change(place, np.array(each, float)) for place, each in enumerate(self.loads))
        return replace(self, loads=tuple(tuple(each.clip(max=1).tolist()) for each in changed))

    def with_separate_series(self) -> Self:
        """Return an equal schedule in which each station has a series of loads to itself."""
        return replace(
            self,
            loads=tuple(self.loads[each.load] for each in self.stations),
            stations=tuple(replace(each, load=s) for s, each in enumerate(self.stations)),
        )

    def check_peak(self) -> None:
        """Refuse nothing, since no load is ever above 1."""

    def _places(self) -> dict[str, int]:
        """Return each station's place, by the key with which an event sets its load."""
        return {f"load.{station.name}": s for s, station in enumerate(self.stations)}
