"""One area as arrays, the inputs that a slot gives it, and what a plan for it costs.

An area is a group of linked stations whose sleep is decided by one MILP. A link joins one patch of
a station, its home, to one stand-in, its host. Within an area, stations, patches and links are
each numbered from 0, and every array is indexed by one of those three numbers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from shared.game.coalitions import Coalition
from shared.network_model.levels import (
    Flags,
    Floats,
    Hardware,
    Ints,
    SlotInputs,
    at_levels,
)
from shared.network_model.network import MAX_CELLS, OMITTED_IF_EMPTY, Index, Network, served_by
from shared.quantities import Share

SLACK = 1e-6  # in load, or in the parts of a patch; it is what a solver's rounding may leave


@dataclass(frozen=True, slots=True)
class AreaPlan:
    """Which stations sleep and which links carry them, by their numbers in the area."""

    area: Index
    asleep: tuple[Index, ...]
    links: tuple[Annotated[int, Field(ge=0, lt=2**31)], ...]  # those that carry a patch
    parts: tuple[Share, ...]  # how much of its patch each one carries
    # By station, how many of its cells run if it does. With none given, all of them run.
    levels: Annotated[tuple[Annotated[int, Field(ge=1, le=MAX_CELLS)], ...], OMITTED_IF_EMPTY] = ()

    @property
    def is_all_on(self) -> bool:
        return not (self.asleep or self.levels)


Plan = tuple[AreaPlan, ...]
"""A coalition's plan has one `AreaPlan` for each area in which anything sleeps, in order."""
Plans = Mapping[Coalition, Plan]


class Area:
    """The stations, patches and links of one area.

    By station: `stations` (its index in the network), `operators`, and the `hardware`.
    By patch, in the order of their stations: `patch_home`, `patch_number` and `patch_share`.
    By link, in the order of their patches: `patch`, `home`, `host`, and `weight`, which is the
    load that the host takes on for each unit of the home's load.
    """

    def __init__(
        self, network: Network, coalition: Coalition, number: int, stations: Sequence[int]
    ) -> None:
        self.number = number
        self.stations = np.array(stations)
        self.label = f"the area of {network.label(stations[0])}"
        own = [network.stations[i] for i in stations]
        place = {station: i for i, station in enumerate(stations)}
        self.operators = np.array([each.operator for each in own])
        self._bits = np.uint64(1) << self.operators.astype(np.uint64)
        self.present: Coalition = sum(1 << k for k in set(self.operators.tolist()))
        self.hardware = Hardware(own, network.most_cells)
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

    def levels(self, plan: AreaPlan) -> Ints:
        """Return each station's level under the plan, which is 0 if it sleeps."""
        levels = np.array(plan.levels or self.hardware.top, dtype=np.intp)
        levels[list(plan.asleep)] = 0
        return levels

    def plan(
        self, levels: Ints, links: Sequence[int] = (), parts: Sequence[float] = ()
    ) -> AreaPlan:
        """Return the plan with these levels, in which these links carry these parts."""
        asleep, top = levels == 0, self.hardware.top
        listed = np.where(asleep, top, levels)
        return AreaPlan(
            self.number,
            tuple(np.flatnonzero(asleep).tolist()),
            tuple(links),
            tuple(parts),
            tuple(listed.tolist()) if (listed < top).any() else (),
        )

    def guest_loads(self, plan: AreaPlan, loads: Floats) -> Floats:
        links = np.array(plan.links, dtype=np.intp)
        carried = loads[self.home[links]] * self.weight[links] * plan.parts
        return np.bincount(self.host[links], carried, len(self)).astype(float)

    def saving(self, plan: AreaPlan, inputs: SlotInputs) -> float:
        """Return the money that the plan saves in an hour, against every cell on."""
        if plan.is_all_on:
            return 0.0
        hardware, guests = self.hardware, self.guest_loads(plan, inputs.loads)
        kw = hardware.kw(self.levels(plan), inputs.cell_loads, guests)
        return float(inputs.prices @ (hardware.kw_all_on(inputs.cell_loads) - kw))

    def unit(self, inputs: SlotInputs, members: Flags) -> float:
        """Return the size of an ordinary cost, which scales the objective: the mean bill."""
        bills = np.abs(inputs.prices) * self.hardware.kw_all_on(inputs.cell_loads)
        return float(bills[members].mean()) or 1.0

    def fault(self, plan: AreaPlan, inputs: SlotInputs, members: Flags) -> str | None:
        """Return the reason why the plan cannot be carried out, or None if it can."""
        known = _are_places(plan.asleep, len(self)) and _are_places(plan.links, len(self.host))
        if not known or len(plan.parts) != len(plan.links):
            return "the plan names stations or stand-ins that do not exist"
        top = self.hardware.top
        if plan.levels and (len(plan.levels) != len(self) or (plan.levels > top).any()):
            return "the plan names cells that do not exist"
        asleep, links = np.zeros(len(self), dtype=bool), np.array(plan.links, dtype=np.intp)
        asleep[list(plan.asleep)] = True
        has_patches = np.bincount(self.patch_home, minlength=len(self)) > 0
        if (asleep & ~(members & inputs.may_sleep & has_patches)).any():
            return "the plan puts a station to sleep that must run, or is not a member's"
        carried = np.bincount(self.patch[links], plan.parts, len(self.patch_home))
        running = members & ~asleep
        if (
            not running[self.host[links]].all()
            or (abs(carried - asleep[self.patch_home]) > SLACK).any()
        ):
            return "the plan leaves a patch without a running station"
        if not inputs.may_host[self.host[links]].all():
            return "the plan puts guests on a station that is down, or whose load is unknown"
        levels, costs = self.levels(plan), self.hardware.costs(inputs)
        if (np.isinf(at_levels(costs.idle, levels)) & ~asleep).any():
            return "the plan puts a cell to sleep that must run"
        if (levels < top)[~members].any():
            return "the plan puts a cell to sleep that is not a member's"
        if (self.guest_loads(plan, inputs.loads) > at_levels(costs.room, levels) + SLACK).any():
            return "the plan loads a station past its max_load"
        return None


def _are_places(places: Sequence[int], count: int) -> bool:
    return len(set(places)) == len(places) and all(0 <= place < count for place in places)
