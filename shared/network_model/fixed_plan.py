"""One plan for many slots: it fits their peak loads, and is priced on their real loads.

A fixed plan settles the level of each station that sleeps or hosts, and the part of each patch that
each host carries. Every other station runs its own bands, slot by slot, which is also the baseline.

The plan comes from the MILP of `milp`, with other figures. Room and carried loads are those of the
peak. Costs are sums over the slots, less the baseline's. Each station gets one more level, which
stands for its own bands: it costs nothing and has no room. A host must therefore take one of its
real levels, and pays for holding it in the slots where a lower one would have done.

The MILP has one rate for each host and level, by unit of peak guest load. It is that of the guest
whose real load is dearest beside its peak. So the MILP never understates a cost, its plan never
loses against own bands, and it is exact where a host's guests have load curves of one shape.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from shared.game.coalitions import Coalition
from shared.highs import Highs
from shared.network_model.area import Area, AreaPlan, Plans
from shared.network_model.arrays import NetworkArrays
from shared.network_model.costs import overloaded
from shared.network_model.levels import Flags, Floats, Ints, LevelCosts, SlotInputs, at_levels
from shared.network_model.milp import covering_links, solve_reduced
from shared.network_model.presolve import reduce
from shared.network_model.schedule import NetworkOperator

# A patch with no traffic still needs a host at a fixed level, so it is planned with this load.
_LEAST_LOAD = 1e-5

WeightedSlots = Iterable[tuple[float, Sequence[NetworkOperator]]]
"""Slots, each with its operators and its share of the time. The shares sum to 1."""


class FixedPlan(NamedTuple):
    """A coalition's fixed plan. Its arrays are by station."""

    plans: Plans  # with every cell on at the stations that neither sleep nor host
    levels: Ints
    hosts: Flags
    gains: Floats  # money per hour against own bands: a sleeper's saving less its hosts' costs

    @property
    def asleep(self) -> Flags:
        flags: Flags = self.levels == 0
        return flags

    @property
    def is_fixed(self) -> Flags:
        return self.asleep | self.hosts

    @property
    def saving(self) -> float:
        return float(self.gains.sum())


class FixedPlanner:
    """Makes fixed plans that fit the peak of some slots, times 1 + `margin`.

    A slot with no share of the time counts only for the peak, and for where sleep is allowed.
    """

    def __init__(self, arrays: NetworkArrays, slots: WeightedSlots, margin: float) -> None:
        self.arrays, self._highs = arrays, Highs()
        hardware = arrays.hardware
        size = len(hardware.top)
        peaks, may_sleep = np.zeros(hardware.exists.shape), np.ones(size, dtype=bool)
        # Mean costs for an hour. The first two are against own bands.
        self._holding = np.zeros(peaks.shape)  # by station and level, with no guests
        self._saves = np.zeros(size)  # by sleeping
        self._priced_loads = np.zeros((len(arrays.network.operators), size))  # by whose price
        self.own_bands_bills = np.zeros(size)
        dearest = np.zeros(size)
        for weight, operators in slots:
            inputs = arrays.inputs(operators)
            peaks, may_sleep = np.maximum(peaks, inputs.cell_loads), may_sleep & inputs.may_sleep
            if weight:
                costs = hardware.costs(inputs)
                own = at_levels(costs.idle, costs.cheapest())
                self._holding += weight * (costs.idle - own[:, None])
                self._saves += weight * (own - inputs.prices * hardware.asleep_kw)
                prices = [each.price_per_kwh for each in operators]
                self._priced_loads += weight * np.outer(prices, inputs.loads)
                self.own_bands_bills += weight * own
                dearest = np.maximum(dearest, np.abs(inputs.prices))
        peaks *= 1 + margin
        may_host = np.ones(size, dtype=bool)
        self.peak = SlotInputs(hardware.station_loads(peaks), dearest, may_sleep, peaks, may_host)
        at_peak = hardware.costs(self.peak)
        self._room = at_peak.room
        self._holding[np.isinf(at_peak.idle)] = np.inf

    def own_bands(self) -> Ints:
        """Return each station's cheapest level that it can hold throughout, with no guests."""
        return LevelCosts(self._holding, self._room, self._room).cheapest()

    def plan(self, coalition: Coalition, allowed: Flags | None = None) -> FixedPlan:
        """Plan at the least estimated cost. Only the `allowed` stations sleep, by default any."""
        may_sleep = self.peak.may_sleep if allowed is None else self.peak.may_sleep & allowed
        return self._plan(coalition, may_sleep, host_fee=0.0)

    def with_fewer_hosts(self, plan: FixedPlan, host_fee: float) -> FixedPlan:
        """Plan again for the same sleepers, as if each host cost this fee for an hour."""
        (coalition,) = plan.plans
        return self._plan(coalition, plan.asleep, host_fee)

    def _plan(self, coalition: Coalition, may_sleep: Flags, host_fee: float) -> FixedPlan:
        hosts, gains, found = np.zeros(len(may_sleep), dtype=bool), np.zeros(len(may_sleep)), []
        for area in self.arrays.areas(coalition).values():
            plan = self._solve(area, coalition, may_sleep[area.stations], host_fee)
            if plan.asleep:
                found.append(plan)
                hosts[area.stations[area.host[list(plan.links)]]] = True
                gains[area.stations] = self._gains(area, plan)
        plans = {coalition: tuple(found)}
        return FixedPlan(plans, self.arrays.levels(plans), hosts, gains)

    def _solve(
        self, area: Area, coalition: Coalition, may_sleep: Flags, host_fee: float
    ) -> AreaPlan:
        """Return the area's plan. With a `host_fee`, all that may sleep do so if they can."""
        members, links = covering_links(area, coalition & area.present)
        links = links[may_sleep[area.home[links]]]
        if not len(links):
            return area.plan(area.hardware.top)
        peak = self.peak.of(area.stations)
        carried = np.maximum(peak.loads[area.home] * area.weight, _LEAST_LOAD)
        costs = self._level_costs(area, links, carried, host_fee)
        saves = self._saves[area.stations]
        if host_fee:
            # Sleep is made worth more than the dearest level of every host together.
            dearest = np.where(np.isfinite(costs.idle), costs.idle + abs(costs.per_guest_load), 0)
            saves = saves + dearest.max(axis=1).sum()
        levels = np.full(len(area), costs.idle.shape[1])
        reduced = reduce(area, links, carried, saves, costs, levels)
        unit = area.unit(peak, members)
        parts = solve_reduced(self._highs, area, reduced, carried, saves, costs, levels, unit)
        is_fixed = (levels == 0) | np.isin(np.arange(len(area)), area.host[list(parts)])
        levels = np.where(is_fixed, np.minimum(levels, area.hardware.top), area.hardware.top)
        return area.plan(levels, list(parts), list(parts.values()))

    def _level_costs(self, area: Area, links: Ints, carried: Floats, host_fee: float) -> LevelCosts:
        """Return the costs of the real levels, followed by those of running own bands."""
        dearest = np.full(len(area), -np.inf)
        np.maximum.at(dearest, area.host[links], self._priced(area, links) / carried[links])
        rates = np.where(np.isfinite(dearest), dearest, 0)[:, None] * area.hardware.slope
        room = self._room[area.stations]
        idle = np.where(room > 0, self._holding[area.stations] + host_fee, np.inf)
        nothing = np.zeros(len(area))
        return LevelCosts(
            np.column_stack([idle, nothing]),
            np.column_stack([rates, rates.min(axis=1)]),
            np.column_stack([room, nothing]),
        )

    def _priced(self, area: Area, links: Ints) -> Floats:
        """Return by link the mean of its host's price times the load of its whole patch."""
        homes, payers = area.stations[area.home[links]], area.operators[area.host[links]]
        priced: Floats = self._priced_loads[payers, homes] * area.weight[links]
        return priced

    def _gains(self, area: Area, plan: AreaPlan) -> Floats:
        """Return what each sleeper saves. A host's links bear the cost of its level equally."""
        links, levels = np.array(plan.links), area.levels(plan)
        hosts = area.host[links]
        slopes = at_levels(area.hardware.slope, levels)[hosts]
        holding = at_levels(self._holding[area.stations], levels)[hosts]
        costs = slopes * self._priced(area, links) * plan.parts
        costs += holding / np.bincount(hosts)[hosts]
        saves = np.where(levels == 0, self._saves[area.stations], 0)
        return saves - np.bincount(area.home[links], costs, len(area))


class Score:
    """What a fixed plan comes to on real traffic, as means over the time of some slots."""

    def __init__(self, arrays: NetworkArrays, plan: FixedPlan, slots: WeightedSlots) -> None:
        hardware = arrays.hardware
        # By station and cell. Savings are against own bands, and `cell_loads` are own traffic.
        self.kw, self.kw_saved, self.money, self.cell_loads = np.zeros((4, *hardware.exists.shape))
        self.loads, nobody = np.zeros((2, len(hardware.top)))  # by station, guests included
        self.stations_over_max_load = 0.0
        for weight, operators in slots:
            inputs = arrays.inputs(operators)
            own = hardware.costs(inputs).cheapest()
            levels = np.where(plan.is_fixed, plan.levels, own)
            guests = arrays.guest_loads(plan.plans, inputs.loads)
            kw = hardware.cell_kw(levels, inputs.cell_loads, guests)
            saved = hardware.cell_kw(own, inputs.cell_loads, nobody) - kw
            self.kw += weight * kw
            self.kw_saved += weight * saved
            self.cell_loads += weight * inputs.cell_loads
            self.money += weight * inputs.prices[:, None] * saved
            self.loads += weight * (np.where(levels > 0, inputs.loads, 0) + guests)
            over = overloaded(hardware, inputs, levels, guests, hardware.max_load)
            self.stations_over_max_load += weight * int(over.sum())
