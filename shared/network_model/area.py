"""One area as arrays, the inputs that a slot gives it, and what a plan for it costs.

An area is a group of linked stations whose sleep is decided by one MILP. A link joins one patch of
a station, its home, to one stand-in, its host. Within an area, stations, patches and links are
each numbered from 0, and every array is indexed by one of those three numbers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from shared.game.coalitions import Coalition
from shared.network_model.network import Index, Network, served_by
from shared.quantities import Share

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

SLACK = 1e-6  # in load, or in the parts of a patch; it is what a solver's rounding may leave


class SlotInputs(NamedTuple):
    """What one slot decides about each station."""

    loads: Floats
    prices: Floats
    may_sleep: Flags

    def of(self, stations: Ints) -> "SlotInputs":
        return SlotInputs(self.loads[stations], self.prices[stations], self.may_sleep[stations])


@dataclass(frozen=True, slots=True)
class AreaPlan:
    """Which stations sleep and which links carry them, by their numbers in the area."""

    area: Index
    asleep: tuple[Index, ...]
    links: tuple[Annotated[int, Field(ge=0, lt=2**31)], ...]  # those that carry a patch
    parts: tuple[Share, ...]  # how much of its patch each one carries


Plan = tuple[AreaPlan, ...]
"""A coalition's plan has one `AreaPlan` for each area in which a station sleeps, in order."""
Plans = Mapping[Coalition, Plan]


class Area:
    """The stations, patches and links of one area.

    By station: `stations` (its index in the network), `operators`, and the power figures.
    By patch, in the order of their stations: `patch_home`, `patch_number` and `patch_share`.
    By link, in the order of their patches: `patch`, `home`, `host`, and `weight`, which is the
    load that the host takes on for each unit of the home's load.
    """

    def __init__(self, network: Network, coalition: Coalition, number: int) -> None:
        stations = network.areas(coalition)[number]
        self.number = number
        self.stations = np.array(stations)
        self.label = f"the area of {network.label(stations[0])}"
        own = [network.stations[i] for i in stations]
        place = {station: i for i, station in enumerate(stations)}
        self.operators = np.array([each.operator for each in own])
        self._bits = np.uint64(1) << self.operators.astype(np.uint64)
        self.present: Coalition = sum(1 << k for k in set(self.operators.tolist()))
        self.static_kw, self.load_kw, self.sleep_kw, self.max_load = np.array(
            [(each.static_kw, each.load_kw, each.sleep_kw, each.max_load) for each in own]
        ).T.copy()
        patches = [
            (i, number, patch)
            for i, each in enumerate(own)
            for number, patch in enumerate(
                served_by(each.patches_in(coalition), place), each.first_patch_number(coalition)
            )
        ]
        self.patch_home = np.array([i for i, _, _ in patches], dtype=np.intp)
        self.patch_number = np.array([number for _, number, _ in patches], dtype=np.intp)
        self.patch_share = np.array([patch.share for _, _, patch in patches], dtype=float)
        links = [
            (p, place[host], patch.share * factor)
            for p, (_, _, patch) in enumerate(patches)
            for host, factor in patch.stand_ins
        ]
        self.patch = np.array([link[0] for link in links], dtype=np.intp)
        self.host = np.array([link[1] for link in links], dtype=np.intp)
        self.weight = np.array([link[2] for link in links], dtype=float)
        self.home = self.patch_home[self.patch]

    def __len__(self) -> int:
        return len(self.stations)

    @property
    def fingerprint(self) -> tuple[bytes, ...]:
        """Two areas of a network with the same fingerprint are the same problem."""
        patches = self.patch_home, self.patch_number, self.patch_share
        links = self.patch, self.host, self.weight
        return tuple(each.tobytes() for each in (self.stations, *patches, *links))

    def members(self, coalition: Coalition) -> Flags:
        """Flag the stations that belong to the coalition."""
        return (self._bits & np.uint64(coalition)).astype(bool)

    def room(self, loads: Floats) -> Floats:
        """Return the load that each running station can take on."""
        room: Floats = np.maximum(self.max_load - loads, 0)
        return room

    def sleep_saves(self, figures: SlotInputs) -> Floats:
        """Return what each station saves by sleeping, before what its hosts pay to carry it."""
        saved_kw: Floats = self.static_kw + self.load_kw * figures.loads - self.sleep_kw
        return figures.prices * saved_kw

    def guest_loads(self, plan: AreaPlan, loads: Floats) -> Floats:
        links = np.array(plan.links, dtype=np.intp)
        carried = loads[self.home[links]] * self.weight[links] * plan.parts
        return np.bincount(self.host[links], carried, len(self)).astype(float)

    def saving(self, plan: AreaPlan, figures: SlotInputs) -> float:
        """Return the money that the plan saves in an hour, against every station on."""
        carrying = figures.prices * self.load_kw @ self.guest_loads(plan, figures.loads)
        return float(self.sleep_saves(figures)[list(plan.asleep)].sum() - carrying)

    def unit(self, figures: SlotInputs, members: Flags) -> float:
        """Return the size of an ordinary cost, which scales the objective: the mean bill."""
        bills = np.abs(figures.prices) * (self.static_kw + self.load_kw * figures.loads)
        return float(bills[members].mean()) or 1.0

    def fault(self, plan: AreaPlan, figures: SlotInputs, members: Flags) -> str | None:
        """Return the reason why the plan cannot be carried out, or None if it can."""
        known = _are_places(plan.asleep, len(self)) and _are_places(plan.links, len(self.host))
        if not known or len(plan.parts) != len(plan.links):
            return "the plan names stations or stand-ins that do not exist"
        asleep, links = np.zeros(len(self), dtype=bool), np.array(plan.links, dtype=np.intp)
        asleep[list(plan.asleep)] = True
        has_patches = np.bincount(self.patch_home, minlength=len(self)) > 0
        if (asleep & ~(members & figures.may_sleep & has_patches)).any():
            return "the plan puts a station to sleep that must run, or is not a member's"
        carried = np.bincount(self.patch[links], plan.parts, len(self.patch_home))
        running = members & ~asleep
        if (
            not running[self.host[links]].all()
            or (abs(carried - asleep[self.patch_home]) > SLACK).any()
        ):
            return "the plan leaves a patch without a running station"
        if (self.guest_loads(plan, figures.loads) > self.room(figures.loads) + SLACK).any():
            return "the plan loads a station past its max_load"
        return None


def _are_places(places: Sequence[int], count: int) -> bool:
    return len(set(places)) == len(places) and all(0 <= place < count for place in places)
