"""What stays the same in every slot: the stations, their patches, and who can stand in for whom."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import Field

from shared.quantities import Amount, Name, Share

MAX_NETWORK_STATIONS = 200_000
MAX_PATCHES = 64  # of one station

Index = Annotated[int, Field(ge=0, lt=MAX_NETWORK_STATIONS)]
Factor = Annotated[float, Field(gt=0, le=1000, allow_inf_nan=False)]
Degrees = Annotated[float, Field(ge=-180, le=180, allow_inf_nan=False)]
StationName = Annotated[str, Field(min_length=1, max_length=100)]


class StandIn(NamedTuple):
    station: Index  # its place in the network
    factor: Factor  # the load that it takes on for each unit that the patch put on its home


class Patch(NamedTuple):
    share: Share  # of its station's load; a station's shares sum to 1
    stand_ins: tuple[StandIn, ...]


@dataclass(frozen=True, slots=True)
class Station:
    operator: Index
    name: StationName
    static_kw: Amount
    load_kw: Amount
    sleep_kw: Amount
    max_load: Share
    patches: Annotated[tuple[Patch, ...], Field(max_length=MAX_PATCHES)] = ()  # none: always on
    position: tuple[Degrees, Degrees] | None = None  # longitude and latitude


@dataclass(frozen=True)
class Network:
    """Stations come in the order of their operators."""

    operators: tuple[Name, ...]
    stations: Annotated[tuple[Station, ...], Field(max_length=MAX_NETWORK_STATIONS)]

    def __post_init__(self) -> None:
        owners = [station.operator for station in self.stations]
        if owners != sorted(owners) or any(owner >= len(self.operators) for owner in owners[-1:]):
            raise ValueError("the stations are not in the order of their operators")
        for i, station in enumerate(self.stations):
            hosts = [j for patch in station.patches for j, _ in patch.stand_ins]
            if i in hosts or max(hosts, default=0) >= len(owners):
                raise ValueError(f"{self.label(i)} has a stand-in that is itself or does not exist")

    def label(self, station: int) -> str:
        each = self.stations[station]
        return f"{self.operators[each.operator]}/{each.name}"

    @cached_property
    def owned(self) -> tuple[range, ...]:
        """Each operator's stations."""
        counts = [0] * len(self.operators)
        for station in self.stations:
            counts[station.operator] += 1
        return tuple(range(sum(counts[:k]), sum(counts[: k + 1])) for k in range(len(counts)))

    @cached_property
    def areas(self) -> tuple[tuple[int, ...], ...]:
        """The stations that stand-ins link, directly or not. Each is a problem of its own."""
        leader = list(range(len(self.stations)))

        def find(i: int) -> int:
            while leader[i] != i:
                leader[i] = i = leader[leader[i]]
            return i

        for i, station in enumerate(self.stations):
            for j in {j for patch in station.patches for j, _ in patch.stand_ins}:
                leader[find(j)] = find(i)
        found: dict[int, list[int]] = {}
        for i in range(len(leader)):
            found.setdefault(find(i), []).append(i)
        return tuple(map(tuple, found.values()))
