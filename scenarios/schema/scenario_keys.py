"""The keys of a scenario under the paper's model, with their bounds and defaults."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from scenarios.schema.common_keys import (
    CommonOperator,
    CommonSpec,
    number_or_trace_tag,
    refuse_duplicates,
)
from scenarios.schema.section import Section
from scenarios.schema.trace_keys import LoadTrace, Trace
from shared.errors import suggest
from shared.game.rules import MAX_OPERATORS
from shared.paper_model.operators import (
    ANYWHERE,
    MAX_CLASSES,
    MAX_STATIONS,
    MAX_ZONES,
    Count,
    Load,
    Rate,
)
from shared.quantities import Amount, Name, Share

LoadSource = Annotated[
    Annotated[Load, Tag("<number>")] | Annotated[LoadTrace, Tag("<trace>")],
    Discriminator(number_or_trace_tag),
]


class ClassSpec(Section):
    """One [[classes]] section: a kind of user, with the rate it needs and the revenue it brings."""

    name: Name
    rate_mbps: Rate
    revenue_per_hour: Amount
    share: Amount = 1.0
    min_rate_share: Share = 0.0


class OwnClass(Section):
    """The figures of a class of users that one operator sets differently from the scenario."""

    share: Amount | None = None
    revenue_per_hour: Amount | None = None


class StationSpec(Section):
    """One station. It reaches the zones in `covers`, or every zone if that is not given."""

    name: Name
    capacity_mbps: Rate
    static_kw: Amount
    per_user_kw: Amount
    sleep_kw: Amount = 0.0
    covers: list[Name] | None = None


class DemandSpec(Section):
    """The demand in one zone, as a load or as a fixed number of users of each class."""

    load: LoadSource | None = None
    users: dict[str, Count] | None = None


class OperatorSpec(CommonOperator, DemandSpec):
    """One [[operators]] section.

    An operator with one station may give that station's keys here, in place of `stations`. Demand
    that belongs to no zone is also given here.
    """

    capacity_mbps: Rate | None = None
    static_kw: Amount | None = None
    per_user_kw: Amount | None = None
    sleep_kw: Amount | None = None
    covers: list[Name] | None = None
    stations: list[StationSpec] = Field([], max_length=MAX_STATIONS)
    zones: dict[Name, DemandSpec] = Field({})
    classes: dict[str, OwnClass] = Field({})

    @property
    def all_stations(self) -> list[StationSpec]:
        """The stations, whether listed or given as the operator's own keys."""
        keys = self.given(*StationSpec.model_fields)
        return self.stations or [StationSpec(**{key: getattr(self, key) for key in keys})]

    @property
    def demands(self) -> dict[str, DemandSpec]:
        """The demand in each zone. Demand that belongs to no zone is under `ANYWHERE`."""
        unzoned = self.given("load", "users") or not self.zones
        return {ANYWHERE: self, **self.zones} if unzoned else self.zones

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        needed = ("capacity_mbps", "static_kw", "per_user_kw")
        own = self.given(*needed, "sleep_kw", "covers")
        if self.stations and own:
            raise ValueError(f"with [[operators.stations]], {own[0]} belongs to each station")
        if not self.stations and (missing := [key for key in needed if key not in own]):
            raise ValueError(f"{missing[0]} is missing")
        refuse_duplicates("stations", (station.name for station in self.stations))
        for station in self.all_stations:
            if station.sleep_kw > station.static_kw:
                raise ValueError(f"sleep_kw of {station.name!r} is more than its static_kw")
        for zone, demand in self.demands.items():
            if len(demand.given("load", "users")) != 1:
                where = f" for zone {zone!r}" if zone else ""
                raise ValueError(f"give either load or users{where}")
        return self


class PaperSpec(CommonSpec):
    """A whole scenario under the paper's model."""

    model: Literal["paper"] = "paper"
    keep_coverage: bool = False
    classes: Annotated[list[ClassSpec], Field(min_length=1, max_length=MAX_CLASSES)]
    operators: Annotated[list[OperatorSpec], Field(min_length=1, max_length=MAX_OPERATORS)]

    @property
    def covered_zones(self) -> set[str]:
        stations = [station for each in self.operators for station in each.all_stations]
        return {zone for station in stations for zone in station.covers or ()}

    @property
    def demand_zones(self) -> set[str]:
        return {zone for operator in self.operators for zone in operator.zones}

    @property
    def zones(self) -> list[str]:
        return sorted(self.covered_zones | self.demand_zones)

    @property
    def traces(self) -> list[Trace]:
        """Every load, price and carbon intensity that is given as a trace."""
        sources: list[object] = []
        for each in self.operators:
            loads = [demand.load for demand in each.demands.values()]
            sources += [*loads, each.price_per_kwh, each.carbon_kg_per_kwh]
        return [source for source in sources if isinstance(source, Trace)]

    def classes_of(self, operator: OperatorSpec) -> list[ClassSpec]:
        """Return the scenario's classes of users, with this operator's own figures applied."""
        own = {name: each.model_dump(exclude_none=True) for name, each in operator.classes.items()}
        return [each.model_copy(update=own.get(each.name)) for each in self.classes]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        refuse_duplicates("classes", (each.name for each in self.classes))
        refuse_duplicates("zones", self.zones)
        self.check_operators(self.operators)
        zones = {zone for operator in self.operators for zone in operator.demands}
        zones |= self.covered_zones
        if len(zones) > MAX_ZONES:
            raise ValueError(f"there are {len(zones)} zones; the limit is {MAX_ZONES}")
        known = [each.name for each in self.classes]
        for operator in self.operators:
            place = f"operator {operator.name!r}"
            counted = [name for each in operator.demands.values() for name in each.users or ()]
            for name in (*operator.classes, *counted):
                if name not in known:
                    raise ValueError(f"{place}: there is no class {name!r}; {suggest(name, known)}")
            if sum(each.share for each in self.classes_of(operator)) < 1e-9:
                raise ValueError(f"{place}: the share of every class is 0")
        return self
