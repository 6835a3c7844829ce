"""Placing an area's traffic on the stations that a plan for other traffic left running."""

import numpy as np

from shared.highs import INFINITY, Highs, Program
from shared.network_model.area import SLACK, Area, AreaPlan
from shared.network_model.levels import Flags, Floats, SlotInputs, at_levels


def carry(highs: Highs, area: Area, members: Flags, inputs: SlotInputs, plan: AreaPlan) -> AreaPlan:
    """Return a plan in which the same cells sleep and all their traffic is placed, fit or not.

    Three linear programs are solved in turn, each keeping the result of the one before: the least
    load above 1, the least load above max_load, and the least cost.
    """
    asleep = np.isin(np.arange(len(area)), plan.asleep)
    links = np.flatnonzero(asleep[area.home] & (members & ~asleep)[area.host])
    carried, hosts = inputs.loads[area.home[links]] * area.weight[links], area.host[links]
    program = Program()
    by_patch: dict[int, dict[int, float]] = {}
    by_host: dict[int, dict[int, float]] = {}
    for patch, host, load in zip(area.patch[links], hosts, carried, strict=True):
        part = program.column(1)
        by_patch.setdefault(patch, {})[part] = 1
        by_host.setdefault(host, {})[part] = load
    if len(by_patch) == len(links):  # no patch has a choice
        return plan
    for parts in by_patch.values():
        program.row(parts, lower=1, upper=1)

    def hold_overload(room: Floats) -> None:
        """Add rows that hold the load beyond this room at the least that it can be."""
        fits = (as_made <= room).all()
        excess = {host: program.column(0 if fits else INFINITY) for host in by_host}
        for host, terms in by_host.items():
            program.row(terms | {excess[host]: -1}, upper=room[host])
        if not fits:
            total = dict.fromkeys(excess.values(), 1)
            values = highs.minimise(program, total)
            program.row(total, upper=sum(values[column] for column in total) + SLACK / 100)

    as_made = area.guest_loads(plan, inputs.loads)
    hardware, levels = area.hardware, area.levels(plan)
    for limit in np.ones(len(area)), hardware.max_load:
        hold_overload(at_levels(hardware.room(inputs, limit), levels))
    costs = carried * at_levels(hardware.costs(inputs).per_guest_load, levels)[hosts]
    values = highs.minimise(program, dict(enumerate(costs)), area.unit(inputs, members))
    shares = np.array(values[: len(links)]).clip(0, 1).round(12)
    used = shares > 0
    return area.plan(levels, links[used].tolist(), shares[used].tolist())
