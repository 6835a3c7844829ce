"""What stays the same in every slot: the stations, their patches, and who can stand in for whom.

A coalition's value must depend on its members alone. So each coalition takes its own patches,
drops the links to stations outside it, and cuts what is left into its own areas.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import Field

from shared.game.coalitions import Coalition, members
from shared.network_model.cut import MAX_AREA_SIZE, components, cut
from shared.quantities import Amount, Name, Share

MAX_NETWORK_STATIONS = 400_000
MAX_NETWORK_CELLS = 1_200_000
MAX_CELLS = 16  # of one station
MAX_PATCHES = 64  # of one station in one coalition

Index = Annotated[int, Field(ge=0, lt=MAX_NETWORK_CELLS)]
Factor = Annotated[float, Field(gt=0, le=1000, allow_inf_nan=False)]
Degrees = Annotated[float, Field(ge=-180, le=180, allow_inf_nan=False)]
StationName = Annotated[str, Field(min_length=1, max_length=100)]
AreaSize = Annotated[int, Field(ge=1, le=MAX_AREA_SIZE)]

OMITTED_IF_EMPTY = Field(exclude_if=lambda value: not value)
"""Marks a field that format 2 lacks. Leaving it out keeps the hashes of that format's files."""


class StandIn(NamedTuple):
    station: Index  # its index in the network
    factor: Factor  # the load that it takes on for each unit that the patch put on its home


class Patch(NamedTuple):
    share: Share  # of its station's load; a station's shares sum to 1
    stand_ins: tuple[StandIn, ...]


Patches = Annotated[tuple[Patch, ...], Field(max_length=MAX_PATCHES)]


def served_by(patches: Patches, hosts: Container[int]) -> Patches:
    """Keep only these stand-ins. If that leaves a patch with none, the station has no patches."""
    kept = tuple(
        Patch(share, tuple(each for each in stand_ins if each.station in hosts))
        for share, stand_ins in patches
    )
    return kept if all(patch.stand_ins for patch in kept) else ()


@dataclass(frozen=True, slots=True)
class Cell:
    """One band of a sector. Its `carriers` share a radio, and so sleep together."""

    name: StationName
    bandwidth_mhz: Annotated[float, Field(gt=0, le=10_000)]
    static_kw: Amount
    load_kw: Amount
    sleep_kw: Amount
    frequency_ghz: Amount | None = None  # only to label its band
    carriers: tuple[StationName, ...] = ()  # given only where it has several

    @property
    def carrier_names(self) -> tuple[str, ...]:
        return self.carriers or (self.name,)


Cells = Annotated[tuple[Cell, ...], Field(max_length=MAX_CELLS), OMITTED_IF_EMPTY]
Azimuth = Annotated[
    Annotated[float, Field(ge=0, le=360)] | None, Field(exclude_if=lambda value: value is None)
]


@dataclass(frozen=True, slots=True)
class Station:
    """A site, or one sector of a site. With no patches in a coalition, it cannot sleep there.

    A station that lists no cells is one cell, with the station's own power figures. Otherwise
    those figures are the sums over its cells, the first of which is its coverage cell.
    """

    operator: Index
    name: StationName
    static_kw: Amount
    load_kw: Amount
    sleep_kw: Amount
    max_load: Share
    patches: Patches = ()  # for every coalition that `coalition_patches` does not list
    position: tuple[Degrees, Degrees] | None = None  # longitude and latitude
    coalition_patches: Annotated[dict[Coalition, Patches], OMITTED_IF_EMPTY] = field(
        default_factory=dict, hash=False
    )
    cells: Cells = ()
    azimuth_deg: Azimuth = None  # clockwise from north

    @property
    def cell_count(self) -> int:
        return len(self.cells) or 1

    def cells_at(self, level: int) -> dict[str, bool]:
        """Return whether each carrier runs when the first `level` cells do."""
        return {name: c < level for c, cell in enumerate(self.cells) for name in cell.carrier_names}

    def patches_in(self, coalition: Coalition) -> Patches:
        return self.coalition_patches.get(coalition, self.patches)

    def first_patch_number(self, coalition: Coalition) -> int:
        """Commands number all of a station's patches in one series, so a number is one patch."""
        if coalition not in self.coalition_patches:
            return 0
        first = len(self.patches)
        for other, patches in self.coalition_patches.items():
            if other == coalition:
                break
            first += len(patches)
        return first

    @property
    def patch_lists(self) -> tuple[Patches, ...]:
        return self.patches, *self.coalition_patches.values()


@dataclass(frozen=True)
class Network:
    """Stations come in the order of their operators.

    A network with no `area_size` is cut already, and all coalitions share its areas. Rosters of
    format 2 hold such a network.
    """

    operators: tuple[Name, ...]
    stations: Annotated[tuple[Station, ...], Field(max_length=MAX_NETWORK_STATIONS)]
    area_size: Annotated[AreaSize | None, OMITTED_IF_EMPTY] = None

    def __post_init__(self) -> None:
        owners = [station.operator for station in self.stations]
        if owners != sorted(owners) or any(owner >= len(self.operators) for owner in owners[-1:]):
            raise ValueError("the stations are not in the order of their operators")
        for i, station in enumerate(self.stations):
            hosts = {j for each in station.patch_lists for p in each for j, _ in p.stand_ins}
            if i in hosts or max(hosts, default=0) >= len(owners):
                raise ValueError(f"{self.label(i)} has a stand-in that is itself or does not exist")

    def label(self, station: int) -> str:
        each = self.stations[station]
        return f"{self.operators[each.operator]}/{each.name}"

    @property
    def everyone(self) -> Coalition:
        return (1 << len(self.operators)) - 1

    @cached_property
    def owned(self) -> tuple[range, ...]:
        """Each operator's stations."""
        counts = [0] * len(self.operators)
        for station in self.stations:
            counts[station.operator] += 1
        return tuple(range(sum(counts[:k]), sum(counts[: k + 1])) for k in range(len(counts)))

    def stations_of(self, operator: str) -> tuple[Station, ...]:
        own = self.owned[self.operators.index(operator)]
        return self.stations[own.start : own.stop]

    @cached_property
    def has_cells(self) -> bool:
        return any(station.cells for station in self.stations)

    @cached_property
    def most_cells(self) -> int:
        """The number of cells of the station that has the most."""
        return max((station.cell_count for station in self.stations), default=1)

    def areas(self, coalition: Coalition) -> dict[int, tuple[int, ...]]:
        """The stations of each of the coalition's areas, by the number that plans give the area.

        A station that is linked to no other is in no area.
        """
        if self.area_size is None:
            coalition = self.everyone
        if coalition not in self._areas:
            self._areas[coalition] = self._find_regions(coalition)
        return self._areas[coalition]

    def stand_ins(self, station: int, coalition: Coalition) -> set[int]:
        """Return the members' stations that can stand in for a part of this one, in any area."""
        patches = self.stations[station].patches_in(coalition)
        hosts = {host for patch in patches for host, _ in patch.stand_ins}
        return {host for host in hosts if coalition >> self.stations[host].operator & 1}

    def unlinked(self, coalition: Coalition) -> dict[int, tuple[int, ...]]:
        """Return each member's stations that are in no area, as one further area with no links.

        Only stations with several cells are listed, since only they have a level to choose.
        """
        if self.most_cells == 1:
            return {}
        linked = set().union(*self.areas(coalition).values())
        groups = (
            tuple(i for i in self.owned[k] if i not in linked and self.stations[i].cell_count > 1)
            for k in members(coalition)
        )
        return {group[0]: group for group in groups if group}

    def patches_after_cut(self, coalition: Coalition) -> list[Patches]:
        """By station, the patches that the coalition plans with."""
        patches: list[Patches] = [()] * len(self.stations)
        for area in map(set, self.areas(coalition).values()):
            for i in area:
                patches[i] = served_by(self.stations[i].patches_in(coalition), area)
        return patches

    def with_one_cut(self) -> "Network":
        """Give every coalition the patches and the cut of all operators, as format 2 does."""
        stations = (
            replace(station, patches=patches, coalition_patches={})
            for station, patches in zip(
                self.stations, self.patches_after_cut(self.everyone), strict=True
            )
        )
        return Network(self.operators, tuple(stations))

    def has_stations_of(self, other: "Network") -> bool:
        """Whether the two networks differ in nothing but their patches and their cut."""
        ours, theirs = (
            [replace(each, patches=(), coalition_patches={}) for each in network.stations]
            for network in (self, other)
        )
        return (self.operators, ours) == (other.operators, theirs)

    @cached_property
    def dropped_links_percent(self) -> float:
        """The share of the links that the cut drops when all operators share."""
        before = _count_links([each.patches_in(self.everyone) for each in self.stations])
        after = _count_links(self.patches_after_cut(self.everyone))
        return 100 * (1 - after / before) if before else 0.0

    @cached_property
    def _areas(self) -> dict[Coalition, dict[int, tuple[int, ...]]]:
        return {}

    def _find_regions(self, coalition: Coalition) -> dict[int, tuple[int, ...]]:
        if self.area_size is None:
            graph = self._graph(coalition, range(len(self.stations)))
            return {n: tuple(area) for n, area in enumerate(components(graph)) if len(area) > 1}
        # The cut breaks ties by order, so it must not see the order in which operators are listed.
        by_name = sorted(members(coalition), key=self.operators.__getitem__)
        stations = [i for k in by_name for i in self.owned[k]]
        areas = cut(self._graph(coalition, stations), self.area_size)
        found = sorted(tuple(sorted(stations[i] for i in area)) for area in areas)
        return {area[0]: area for area in found if len(area) > 1}

    def _graph(self, coalition: Coalition, stations: Sequence[int]) -> list[list[list[int]]]:
        """The links among these stations, which go by their places in that sequence."""
        place = {station: i for i, station in enumerate(stations)}
        graph = []
        for station in stations:
            patches = [
                sorted(place[j] for j, _ in stand_ins if j in place)
                for _, stand_ins in self.stations[station].patches_in(coalition)
            ]
            graph.append(patches if all(patches) else [])
        return graph


def _count_links(patches: Sequence[Patches]) -> int:
    """Count the pairs of a station and a stand-in for any of its patches."""
    return sum(len({j for patch in own for j, _ in patch.stand_ins}) for own in patches)
