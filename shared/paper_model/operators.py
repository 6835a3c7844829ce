"""Operators, their stations and their users, as they stand in one slot.

These are plain frozen values. The bounds beside the fields are enforced by pydantic wherever
a value arrives from a file or a message.
"""

from dataclasses import dataclass, fields
from typing import Annotated

from pydantic import Field

from shared.quantities import MAX_FIGURE, Amount, Name, Price, Share, Zone

MAX_STATIONS = 64  # for each operator
MAX_ZONES = 32
MAX_CLASSES = 16
MAX_USERS = 100_000  # of one class, in one zone, for one operator
MAX_LOAD = 100.0

ANYWHERE = ""
"""The zone of users who can attach to any station."""


Rate = Annotated[float, Field(ge=1e-4, le=MAX_FIGURE, allow_inf_nan=False)]
Load = Annotated[float, Field(ge=0, le=MAX_LOAD, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, le=MAX_USERS)]
Places = Annotated[
    tuple[Annotated[int, Field(ge=0, lt=MAX_STATIONS)], ...],
    Field(max_length=MAX_STATIONS, exclude_if=lambda places: not places),
]


@dataclass(frozen=True, slots=True)
class PaperStation:
    """A base station, whose power is a static part plus a part for each attached user."""

    name: Name
    capacity_mbps: Rate
    static_kw: Amount
    per_user_kw: Amount
    sleep_kw: Amount = 0.0
    covers: tuple[Zone, ...] | None = None  # None covers every zone

    def __repr__(self) -> str:
        """The checksums of stored runs are taken over this text, so it must not change."""
        listed = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self))
        return f"Station({listed})"

    def reaches(self, zone: str) -> bool:
        return zone == ANYWHERE or self.covers is None or zone in self.covers

    def power_kw(self, on: bool, users: int) -> float:
        return self.static_kw + self.per_user_kw * users if on else self.sleep_kw


@dataclass(frozen=True, slots=True)
class Demand:
    """One operator's users of one class in one zone."""

    user_class: Name
    users: Count
    rate_mbps: Rate
    revenue_per_hour: Amount
    min_rate_share: Share = 0.0
    zone: Zone = ANYWHERE


@dataclass(frozen=True, slots=True)
class Operator:
    """An operator in one slot. It is all that the others need to know, and all that it declares."""

    name: Name
    stations: Annotated[tuple[PaperStation, ...], Field(max_length=MAX_STATIONS)] = ()
    demand: Annotated[tuple[Demand, ...], Field(max_length=MAX_ZONES * MAX_CLASSES)] = ()
    price_per_kwh: Price = 0.0
    coalition_cost_per_hour: Amount = 0.0
    carbon_kg_per_kwh: Amount | None = None
    kept_on: Places = ()  # of its stations that must run
    down: Places = ()  # of those that run but reach nobody
    # Its load is unknown, so all its stations run, and they serve its own users alone.
    unmeasured: Annotated[bool, Field(exclude_if=lambda flag: not flag)] = False

    def must_run(self, place: int) -> bool:
        return self.unmeasured or place in self.kept_on or place in self.down

    @property
    def revenue_per_hour(self) -> float:
        """What its users pay when all get their full rate."""
        return sum(each.users * each.revenue_per_hour for each in self.demand)

    @property
    def users(self) -> dict[str, int]:
        """Its users by class, over all zones."""
        counts: dict[str, int] = {}
        for each in self.demand:
            counts[each.user_class] = counts.get(each.user_class, 0) + each.users
        return counts
