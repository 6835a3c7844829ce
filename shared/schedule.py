"""Operators over time: slots, each operator's figures by slot, and the changes an event makes."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated

from pydantic import Field

from shared.errors import InputError, suggest
from shared.model import (
    ANYWHERE,
    MAX_FIGURE,
    MAX_LOAD,
    MAX_USERS,
    Amount,
    Count,
    Demand,
    Load,
    Name,
    Operator,
    Price,
    Rate,
    Rules,
    Share,
    Station,
    Zone,
)

MAX_SLOTS = 300_000
A_MONDAY = datetime(2024, 1, 1)
_ROUNDING = 1e-9

Hours = Annotated[float, Field(gt=0, allow_inf_nan=False)]
WakeSeconds = Annotated[float, Field(ge=0, le=3600, allow_inf_nan=False)]
SolveSeconds = Annotated[float, Field(ge=0.01, le=3600, allow_inf_nan=False)]


@dataclass(frozen=True, slots=True)
class Clock:
    """A period cut into slots. The last slot may be shorter."""

    step_hours: Hours
    period_hours: Hours
    origin: datetime = A_MONDAY  # hour 0, on the traffic file's own clock

    @property
    def slots(self) -> int:
        return max(1, math.ceil(self.period_hours / self.step_hours - _ROUNDING))

    def start(self, slot: int) -> float:
        return round(slot * self.step_hours, 9)

    def length(self, slot: int) -> float:
        return min(self.step_hours, self.period_hours - self.start(slot))

    def slot_at(self, hour: float) -> int:
        if not 0 <= hour < self.period_hours:
            raise InputError(
                f"hour {hour:g} is outside the scenario, which runs from 0 up to"
                f" {self.period_hours:g}"
            )
        return min(int(hour / self.step_hours + _ROUNDING), self.slots - 1)

    def slot_on(self, moment: datetime) -> int:
        """The slot that a local time falls in, with the period repeating for ever."""
        return self.slot_at((moment - self.origin).total_seconds() / 3600 % self.period_hours)

    def between(self, first_hour: float, end_hour: float) -> range:
        """The slots that overlap the hours from the first up to the end."""
        first = self.slot_at(first_hour)
        if not first_hour < end_hour <= self.period_hours + _ROUNDING:
            raise InputError(
                f"the end hour must be after {first_hour:g} and at most {self.period_hours:g},"
                f" where the scenario ends; it is {end_hour:g}"
            )
        return range(first, max(first + 1, math.ceil(end_hour / self.step_hours - _ROUNDING)))


@dataclass(frozen=True, slots=True)
class UserClass:
    """A class as one operator sells it. Shares are weights."""

    name: Name
    rate_mbps: Rate
    revenue_per_hour: Amount
    share: Amount = 1.0
    min_rate_share: Share = 0.0


@dataclass(frozen=True, slots=True)
class Schedule:
    """One operator through every slot. A series has one value for each slot, or one for all.

    Each zone's demand stands in either `loads` or `users`.
    """

    name: Name
    stations: tuple[Station, ...]
    classes: tuple[UserClass, ...]
    coalition_cost_per_hour: Amount
    price_per_kwh: tuple[Price, ...]
    loads: dict[Zone, tuple[Load, ...]] = field(default_factory=dict)
    users: dict[Zone, dict[Name, Count]] = field(default_factory=dict)
    carbon_kg_per_kwh: tuple[Amount, ...] = ()

    def at(self, slot: int, *changes: Mapping[str, float]) -> Operator:
        """The operator in a slot, after the changes, which are applied in order."""
        loads = {zone: _pick(series, slot) for zone, series in self.loads.items()}
        users = {zone: self._users_at(load) for zone, load in loads.items()}
        users |= {zone: dict(counts) for zone, counts in self.users.items()}
        price = _pick(self.price_per_kwh, slot)
        for key, value in (item for each in changes for item in each.items()):
            if key == "price_per_kwh":
                price = _within(key, value, -MAX_FIGURE, MAX_FIGURE)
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
        carbon = _pick(self.carbon_kg_per_kwh, slot) if self.carbon_kg_per_kwh else None
        return Operator(
            self.name, self.stations, demand, price, self.coalition_cost_per_hour, carbon
        )

    def _users_at(self, load: float) -> dict[str, int]:
        capacity_mbps = sum(station.capacity_mbps for station in self.stations)
        per_share = load * capacity_mbps / sum(k.share * k.rate_mbps for k in self.classes)
        users = {k.name: math.ceil(k.share * per_share - _ROUNDING) for k in self.classes}
        if max(users.values()) > MAX_USERS:
            raise InputError(
                f"a load of {load:g} gives {self.name} more than {MAX_USERS:,} users of one class"
            )
        return users

    def _change_demand(self, users: dict[str, dict[str, int]], key: str, value: float) -> None:
        zone_loads = {f"load.{zone}": zone for zone in users if zone != ANYWHERE}
        counts = {
            _users_key(zone, k.name, len(users)): (zone, k.name)
            for zone in users
            for k in self.classes
        }
        if key == "load":
            # The zones keep their shares of the traffic.
            load = _within(key, value, 0, MAX_LOAD)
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
            users[zone_loads[key]] = self._users_at(_within(key, value, 0, MAX_LOAD))
        elif key in counts:
            if _within(key, value, 0, MAX_USERS) % 1:
                raise InputError(f"{key} must be a whole number, not {value:g}")
            zone, name = counts[key]
            users[zone][name] = int(value)
        else:
            known = ["load", "price_per_kwh", *zone_loads, *counts]
            raise InputError(f"{self.name} has no setting {key!r}; {suggest(key, known)}")


@dataclass(frozen=True, slots=True)
class Timeline:
    """A whole scenario, cut into slots."""

    name: str
    currency: str
    rules: Rules
    clock: Clock
    schedules: tuple[Schedule, ...]
    # Only live agents use these two.
    wake_seconds: WakeSeconds | None = None
    solve_seconds: SolveSeconds | None = None

    def at(self, slot: int) -> tuple[Operator, ...]:
        return tuple(schedule.at(slot) for schedule in self.schedules)


def as_changes(operator: Operator, keys: Collection[str]) -> dict[str, float]:
    """What changes with these keys made of the operator, as changes that hold in any order."""
    held = {"price_per_kwh": operator.price_per_kwh} if "price_per_kwh" in keys else {}
    if len(keys) > len(held):
        zones = len({each.zone for each in operator.demand})
        held |= {_users_key(d.zone, d.user_class, zones): d.users for d in operator.demand}
    return held


def _users_key(zone: str, user_class: str, zones: int) -> str:
    return f"users.{zone}.{user_class}" if zones > 1 else f"users.{user_class}"


def _pick(series: tuple[float, ...], slot: int) -> float:
    return series[slot % len(series)]


def _within(key: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{key} must be from {low:,.0f} to {high:,.0f}, not {value:g}")
    return value
