"""An operator's figures in every slot, and the changes an event makes."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from shared.clock import in_slot
from shared.conditions import Reading
from shared.errors import InputError, suggest
from shared.model import TrafficChange
from shared.paper_model.operators import (
    ANYWHERE,
    MAX_LOAD,
    MAX_USERS,
    Count,
    Demand,
    Load,
    Operator,
    PaperStation,
    Rate,
)
from shared.quantities import MAX_FIGURE, Amount, Name, Price, Share, Zone, within

_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class UserClass:
    """A class of users as one operator sells it. Shares are weights, and need not sum to 1."""

    name: Name
    rate_mbps: Rate
    revenue_per_hour: Amount
    share: Amount = 1.0
    min_rate_share: Share = 0.0


@dataclass(frozen=True, slots=True)
class Schedule:
    """One operator through every slot. A series has one value for each slot, or one for all.

    Each zone's demand is given in either `loads` or `users`.
    """

    name: Name
    stations: tuple[PaperStation, ...]
    classes: tuple[UserClass, ...]
    coalition_cost_per_hour: Amount
    price_per_kwh: tuple[Price, ...]
    loads: dict[Zone, tuple[Load, ...]] = field(default_factory=dict)
    users: dict[Zone, dict[Name, Count]] = field(default_factory=dict)
    carbon_kg_per_kwh: tuple[Amount, ...] = ()

    def at(self, slot: int, *changes: Mapping[str, float]) -> Operator:
        """Return the operator in a slot, after the events' changes, which are applied in order."""
        loads = {zone: in_slot(series, slot) for zone, series in self.loads.items()}
        users = {zone: self._users_at(load) for zone, load in loads.items()}
        users |= {zone: dict(counts) for zone, counts in self.users.items()}
        price = in_slot(self.price_per_kwh, slot)
        for key, value in (item for each in changes for item in each.items()):
            if key == "price_per_kwh":
                price = within(key, value, -MAX_FIGURE, MAX_FIGURE)
            else:
                self._change_demand(users, key, value)
        demand = tuple(
            Demand(
                each.name,
                counts.get(each.name, 0),
                each.rate_mbps,
                each.revenue_per_hour,
                each.min_rate_share,
                zone,
            )
            for zone, counts in users.items()
            for each in self.classes
        )
        carbon = in_slot(self.carbon_kg_per_kwh, slot) if self.carbon_kg_per_kwh else None
        return Operator(
            self.name, self.stations, demand, price, self.coalition_cost_per_hour, carbon
        )

    def held(self, operator: object, keys: Collection[str]) -> dict[str, float]:
        """Return changes that make `at` give this operator's price and users again.

        `keys` names the settings that events have changed. Those changes may overlap, as a load
        and a count of users do, so replaying them could give other figures. The result sets the
        price, and every count of users, directly.
        """
        if not isinstance(operator, Operator):
            return {}
        held = {"price_per_kwh": operator.price_per_kwh} if "price_per_kwh" in keys else {}
        if len(keys) > len(held):
            zones = len({each.zone for each in operator.demand})
            held |= {_users_key(d.zone, d.user_class, zones): d.users for d in operator.demand}
        return held

    def with_readings(
        self, operator: Operator, changed: Collection[str], readings: Mapping[str, Reading]
    ) -> tuple[Operator, frozenset[int]]:
        """Return the operator with measured loads, and all its stations if any load is not fresh.

        The readings must hold `load`, or `load.ZONE` for every zone. If events have changed the
        demand, each count of users is the higher of the two.
        """
        users: dict[str, dict[str, int]] = {}
        for each in operator.demand:
            users.setdefault(each.zone, {})[each.user_class] = each.users
        by_zone = [f"load.{zone}" for zone in users]
        given = {key: readings[key] for key in ("load", *by_zone) if key in readings}
        everything = frozenset(range(len(self.stations)))
        try:
            for key, reading in given.items():
                self._change_demand(users, key, reading.load)
        except InputError:
            return operator, everything
        is_injected = any(key != "price_per_kwh" for key in changed)
        demand = tuple(
            replace(d, users=max(users[d.zone].get(d.user_class, 0), d.users if is_injected else 0))
            for d in operator.demand
        )
        is_whole = "load" in given or len(given) == len(by_zone)
        is_known = is_whole and all(each.is_fresh for each in given.values())
        return replace(operator, demand=demand), frozenset() if is_known else everything

    def with_traffic(self, change: TrafficChange) -> Self:
        """Return the schedule with each zone's loads, or its counts of users, changed."""
        places = {zone: place for place, zone in enumerate([*self.loads, *self.users])}

        def new_loads(zone: str, series: tuple[float, ...]) -> tuple[float, ...]:
            return tuple(change(places[zone], np.array(series, float)).clip(max=MAX_LOAD).tolist())

        def new_count(zone: str, count: int) -> int:
            """A count holds for the whole period, so it takes the first slot's figure, rounded."""
            return int(change(places[zone], np.array([count], float))[0] + 0.5)

        return replace(
            self,
            loads={zone: new_loads(zone, series) for zone, series in self.loads.items()},
            users={
                zone: {name: new_count(zone, count) for name, count in counts.items()}
                for zone, counts in self.users.items()
            },
        )

    def with_separate_series(self) -> Self:
        """Return the schedule as it is, since each zone has its own series already."""
        return self

    def check_peak(self) -> None:
        """Raise `InputError` if a zone's highest load gives too many users."""
        for loads in self.loads.values():
            self.at(loads.index(max(loads)))

    def _users_at(self, load: float) -> dict[str, int]:
        """Return the users of each class that ask for this share of the operator's capacity."""
        capacity_mbps = sum(station.capacity_mbps for station in self.stations)
        per_share = load * capacity_mbps / sum(k.share * k.rate_mbps for k in self.classes)
        users = {k.name: math.ceil(k.share * per_share - _ROUNDING) for k in self.classes}
        if max(users.values()) > MAX_USERS:
            raise InputError(
                f"a load of {load:g} gives {self.name} more than {MAX_USERS:,} users of one class"
            )
        return users

    def _change_demand(self, users: dict[str, dict[str, int]], key: str, value: float) -> None:
        """Apply one change of an event to the users, which are by zone and then by class."""
        zone_loads = {f"load.{zone}": zone for zone in users if zone != ANYWHERE}
        counts = {
            _users_key(zone, k.name, len(users)): (zone, k.name)
            for zone in users
            for k in self.classes
        }
        if key == "load":
            # The zones keep their shares of the traffic.
            load = within(key, value, 0, MAX_LOAD)
            mbps = {
                zone: sum(users[zone].get(k.name, 0) * k.rate_mbps for k in self.classes)
                for zone in users
            }
            total = sum(mbps.values())
            for zone in users:
                users[zone] = self._users_at(
                    load * (mbps[zone] / total if total else 1 / len(mbps))
                )
        elif key in zone_loads:
            users[zone_loads[key]] = self._users_at(within(key, value, 0, MAX_LOAD))
        elif key in counts:
            if within(key, value, 0, MAX_USERS) % 1:
                raise InputError(f"{key} must be a whole number, not {value:g}")
            zone, name = counts[key]
            users[zone][name] = int(value)
        else:
            known = ["load", "price_per_kwh", *zone_loads, *counts]
            raise InputError(f"{self.name} has no setting {key!r}; {suggest(key, known)}")


def _users_key(zone: str, user_class: str, zones: int) -> str:
    return f"users.{zone}.{user_class}" if zones > 1 else f"users.{user_class}"
