"""The keys of a scenario with `model = "network"`, with their bounds and defaults."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from scenarios.schema.common_keys import (
    CommonOperator,
    CommonSpec,
    number_or_trace_tag,
    refuse_duplicates,
)
from scenarios.schema.section import Section
from scenarios.schema.site_keys import RadioSpec, SitesSpec
from scenarios.schema.sleep_hours import sleep_span
from scenarios.schema.trace_keys import Label, StationTrace, Trace
from shared.game.rules import MAX_OPERATORS
from shared.network_model.cut import DEFAULT_AREA_SIZE, MAX_AREA_SIZE
from shared.network_model.network import (
    MAX_CELLS,
    MAX_NETWORK_STATIONS,
    MAX_PATCHES,
    Degrees,
    Factor,
    StationName,
)
from shared.quantities import Amount, Share

_MOST_LOAD = 5.0  # a larger figure is a percentage, or traffic
_MOST_CARRIERS = 64  # of one cell


def _check_hours(text: str) -> str:
    sleep_span(text)
    return text


def _check_load(load: float) -> float:
    if load > _MOST_LOAD:
        raise ValueError(f"must be a share of capacity, such as 0.3 for 30%, not {load:g}")
    return load


def _check_position(position: list[float]) -> list[float]:
    if len(position) != 2 or abs(position[1]) > 90:
        raise ValueError("must be [longitude, latitude], in degrees")
    return position


SleepHours = Annotated[str, AfterValidator(_check_hours)]
StationLoad = Annotated[
    Annotated[Amount, AfterValidator(_check_load), Tag("<number>")]
    | Annotated[StationTrace, Tag("<trace>")],
    Discriminator(number_or_trace_tag),
]
Bandwidth = Annotated[float, Field(ge=0.1, le=2000)]
Frequency = Annotated[float, Field(ge=0.1, le=100)]


class _PowerAndLoad(Section):
    """The keys of whatever carries traffic: a cell, or a station that lists no cells."""

    static_kw: Amount | None = None
    load_kw: Amount | None = None
    sleep_kw: Amount | None = None
    load: StationLoad | None = None


class CellKeys(_PowerAndLoad):
    """The keys of a cell, which its band, its station or its operator may also give."""

    bandwidth_mhz: Bandwidth | None = None

    @property
    def cell_keys(self) -> dict[str, Any]:
        """The cell keys that have a value here."""
        return {key: getattr(self, key) for key in self.given(*CellKeys.model_fields)}


class BandSpec(CellKeys):
    """One entry of an operator's `bands`, with the figures of its cells on that band."""

    frequency_ghz: Frequency


class CellSpec(CellKeys):
    """One entry of a station's `cells`. `listed_as` has its other names in traffic files."""

    name: StationName
    frequency_ghz: Frequency | None = None
    carriers: Annotated[list[StationName], Field(max_length=_MOST_CARRIERS)] = Field([])
    listed_as: list[Label] = Field([])


class StationKeys(_PowerAndLoad):
    """The keys of a station, which an operator may also give once for all its stations."""

    max_load: Share | None = None
    never_sleep: bool | None = None
    keep_coverage_on: bool | None = None
    sleep_hours: SleepHours | None = None

    @property
    def station_keys(self) -> dict[str, Any]:
        """The station keys that have a value here."""
        return {key: getattr(self, key) for key in self.given(*StationKeys.model_fields)}


class PatchSpec(Section):
    """A part of a station's traffic, and the stations that can carry it while it sleeps.

    `stand_ins` maps each such "operator/station" to the load that it takes on for each unit of load
    that the patch put on its own station. With `members`, the patch holds only in the coalition of
    those operators.
    """

    share: Amount
    stand_ins: dict[str, Factor]
    members: Annotated[list[str], Field(min_length=1, max_length=MAX_OPERATORS)] | None = None


class NetworkStationSpec(StationKeys, CellKeys):
    """One [[operators.stations]] section. `listed_as` has its other names in traffic files."""

    name: StationName
    listed_as: list[Label] = Field([])
    position: Annotated[list[Degrees], AfterValidator(_check_position)] | None = None
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    site: StationName | None = None
    cells: Annotated[list[CellSpec], Field(min_length=1, max_length=MAX_CELLS)] = Field([])
    assumed_bands: bool = False
    patches: list[PatchSpec] = Field([])

    @property
    def patches_by_members(self) -> dict[frozenset[str], list[PatchSpec]]:
        """The patches of each coalition. Those that name no members are under the empty set."""
        found: dict[frozenset[str], list[PatchSpec]] = {}
        for patch in self.patches:
            found.setdefault(frozenset(patch.members or ()), []).append(patch)
        return found

    @model_validator(mode="after")
    def _has_unique_cells(self) -> Self:
        names = (name for cell in self.cells for name in dict.fromkeys([cell.name, *cell.carriers]))
        refuse_duplicates("cells", names)
        return self

    @model_validator(mode="after")
    def _has_usable_patches(self) -> Self:
        for names, patches in self.patches_by_members.items():
            which = f" for {' and '.join(sorted(names)):.200}" if names else ""
            if len(patches) > MAX_PATCHES:
                raise ValueError(
                    f"it has {len(patches):,} patches{which}, and the limit is {MAX_PATCHES}"
                )
            if not any(patch.share for patch in patches):
                raise ValueError(f"the share of every patch{which} is 0")
        return self


class NetworkOperatorSpec(CommonOperator, StationKeys, CellKeys):
    """One [[operators]] section. `listed_as` has its other names and codes in site lists."""

    listed_as: list[Label] = Field([])
    sites: SitesSpec | None = None
    radio: RadioSpec | None = None
    bands: list[BandSpec] = Field([], max_length=MAX_CELLS)
    stations: list[NetworkStationSpec] = Field([], max_length=MAX_NETWORK_STATIONS)

    @model_validator(mode="after")
    def _has_unique_names(self) -> Self:
        refuse_duplicates("stations", (station.name for station in self.stations))
        refuse_duplicates("bands", (f"{band.frequency_ghz:.3f} GHz" for band in self.bands))
        return self


class NetworkSpec(CommonSpec):
    """A whole network scenario. Its stations come from site lists or are written out, not both."""

    model: Literal["network"]
    area_size: Annotated[int, Field(ge=1, le=MAX_AREA_SIZE)] = DEFAULT_AREA_SIZE
    sleep_hours: SleepHours | None = None  # the default for every operator
    sites: SitesSpec | None = None
    radio: RadioSpec | None = None
    operators: Annotated[list[NetworkOperatorSpec], Field(min_length=1, max_length=MAX_OPERATORS)]

    @property
    def has_site_list(self) -> bool:
        return bool(self.sites) or any(each.sites for each in self.operators)

    @property
    def traces(self) -> list[Trace]:
        """Every load, price and carbon intensity that is given as a trace."""
        sources: list[object] = []
        for each in self.operators:
            cells = [cell for station in each.stations for cell in station.cells]
            loads = [section.load for section in (*each.bands, *each.stations, *cells)]
            sources += [each.load, *loads, each.price_per_kwh, each.carbon_kg_per_kwh]
        return [source for source in sources if isinstance(source, Trace)]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.check_operators(self.operators)
        for each in self.operators:
            place = f"operator {each.name!r}"
            if each.stations and self.has_site_list:
                raise ValueError(f"{place}: give either [[operators.stations]] or a site list")
            if not (each.stations or each.sites or self.sites):
                raise ValueError(f"{place} has no stations; give [sites] or [[operators.stations]]")
            if each.stations and (each.radio or self.radio):
                raise ValueError("[radio] applies only to a site list, and there is no [sites]")
            sites = each.sites or self.sites
            has_cells = sites.cells if sites else any(station.cells for station in each.stations)
            if not has_cells and (each.bands or each.bandwidth_mhz):
                key = "bands" if each.bands else "bandwidth_mhz"
                remedy = "set cells = true in [sites]" if sites else "give its stations cells"
                raise ValueError(f"{place}: {key} applies only to cells; {remedy}")
        return self
