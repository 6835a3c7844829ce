"""The network model behind the game's interface.

A station that is down is priced as if it ran with its own load, so it saves nothing in any
coalition. Its patches are placed on nobody, since they might not fit and a plan must always exist.
Instead its stand-ins among the members run every cell, and its users find them by themselves.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from shared.game.coalitions import Coalition, members
from shared.game.cost_model import Operation
from shared.game.rules import Rules
from shared.highs import Highs
from shared.network_model.area import SLACK, Area, AreaPlan, Plan, Plans
from shared.network_model.arrays import NetworkArrays
from shared.network_model.carrying import carry
from shared.network_model.levels import Flags, Floats, Hardware, Ints, SlotInputs, at_levels
from shared.network_model.milp import NUDGE, best_plan
from shared.network_model.network import Network
from shared.network_model.operation import NetworkOperation, NetworkStationUse
from shared.network_model.schedule import NetworkOperator

_REMEMBERED = 20_000  # problems; a few slots of a city


class AreaSolver:
    """HiGHS with a bounded memo, so that an event solves only the areas that it touches."""

    def __init__(self, stop: Callable[[], bool] = lambda: False) -> None:
        self.solves = 0
        self._highs = Highs(stop)
        self._known = lru_cache(_REMEMBERED)(self._solve)

    def best(self, area: Area, coalition: Coalition, inputs: SlotInputs) -> tuple[float, AreaPlan]:
        """Return the most that the coalition can save in the area, and a plan that saves it."""
        inside = area.members(coalition)
        return self._known(area, coalition & area.present, *(f[inside].tobytes() for f in inputs))

    def plan(self, area: Area, coalition: Coalition, inputs: SlotInputs, slept: Flags) -> AreaPlan:
        """Return, of the best plans, one that differs least from the stations that `slept`."""
        inside = area.members(coalition)
        key = (each[inside].tobytes() for each in (*inputs, slept))
        return self._known(area, coalition & area.present, *key)[1]

    def carry(
        self, area: Area, coalition: Coalition, inputs: SlotInputs, plan: AreaPlan
    ) -> AreaPlan:
        """Return the plan with the same stations asleep, and these loads placed on their hosts."""
        return carry(self._highs, area, area.members(coalition), inputs, plan)

    def _solve(self, area: Area, coalition: Coalition, *key: bytes) -> tuple[float, AreaPlan]:
        """Solve a problem that is not in the memo.

        The key holds the bytes of the slot's inputs and, for `plan`, of who slept. It has only the
        members' stations, so that a change to the others' does not miss the memo.
        """
        self.solves += 1
        size, inside = len(area), area.members(coalition)
        inputs = SlotInputs(
            np.zeros(size),
            np.zeros(size),
            np.zeros(size, bool),
            np.zeros(area.hardware.exists.shape),
            np.zeros(size, bool),
        )
        slept = np.zeros(size, bool) if len(key) > len(inputs) else None
        for array, data in zip((*inputs, slept), key, strict=False):
            assert array is not None
            array[inside] = np.frombuffer(data, array.dtype).reshape(-1, *array.shape[1:])
        plan = best_plan(self._highs, area, coalition, inputs, slept)
        return area.saving(plan, inputs), plan


class NetworkSolver(NetworkArrays):
    """A network's arrays, with a solver that remembers its areas' problems from slot to slot."""

    def __init__(self, network: Network, stop: Callable[[], bool] = lambda: False) -> None:
        super().__init__(network)
        self.area_solver = AreaSolver(stop)

    @property
    def solves(self) -> int:
        return self.area_solver.solves

    def costs(self, operators: Sequence[NetworkOperator], rules: Rules) -> "NetworkCosts":
        return NetworkCosts(self, operators)


class NetworkCosts:
    """One slot's coalition values, each the negated energy bill.

    `savings` gives what coalitions save against all cells on, where that is solved already.
    `forecast` gives the operators as they were expected, where plans were made from a forecast.
    """

    def __init__(
        self,
        solver: NetworkSolver,
        operators: Sequence[NetworkOperator],
        savings: Mapping[Coalition, float] | None = None,
        forecast: Sequence[NetworkOperator] | None = None,
    ) -> None:
        self._solver, self._operators = solver, operators
        self._inputs = solver.inputs(operators)
        self._kw_all_on = solver.hardware.kw_all_on(self._inputs.cell_loads)
        owned = solver.network.owned
        self._own_kw = [math.fsum(self._kw_all_on[own.start : own.stop]) for own in owned]
        self._bills = [kw * o.price_per_kwh for kw, o in zip(self._own_kw, operators, strict=True)]
        self._forecast = forecast
        self._savings = dict(savings or {})

    def stake(self, coalition: Coalition) -> float:
        return sum(abs(self._bills[i]) for i in members(coalition))

    def value(self, coalition: Coalition) -> float:
        if coalition not in self._savings:
            saved = (
                self._solver.area_solver.best(a, coalition, f)[0] for a, f in self._areas(coalition)
            )
            self._savings[coalition] = math.fsum(saved)
        return self._savings[coalition] - sum(self._bills[i] for i in members(coalition))

    def plan(self, coalition: Coalition, before: Plans | None = None) -> Plan:
        solver, slept, plans = self._solver, self._solver.asleep(before or {}), []
        for area, inputs in self._areas(coalition):
            _, plan = solver.area_solver.best(area, coalition, inputs)
            own = slept[area.stations] & area.members(coalition)
            if before and plan.asleep != tuple(np.flatnonzero(own).tolist()):
                plan = solver.area_solver.plan(area, coalition, inputs, own)
            if not plan.is_all_on:
                plans.append(plan)
        return tuple(plans)

    def all_on(self, coalition: Coalition) -> Plan:
        return ()

    def woken(self, plan: Plan) -> Plan:
        return tuple(replace(each, asleep=(), levels=()) for each in plan)

    def fault(self, coalition: Coalition, plan: Plan) -> str | None:
        given = {each.area: each for each in plan if isinstance(each, AreaPlan)}
        areas = self._areas(coalition)
        if len(given) < len(plan) or given.keys() - {area.number for area, _ in areas}:
            return "the plan does not list the coalition's areas"
        for area, inputs in areas:
            best, own = self._solver.area_solver.best(area, coalition, inputs)
            theirs = given.get(area.number, AreaPlan(area.number, (), (), ()))
            if theirs == own:
                continue
            inside = area.members(coalition)
            if fault := area.fault(theirs, inputs, inside):
                return fault
            # Room for the nudge towards fewer switches. Over all areas it is below epsilon / 2.
            allowed = 4 * NUDGE * area.unit(inputs, inside) * inside.sum()
            if (lost := best - area.saving(theirs, inputs)) > allowed:
                return f"the plan for {area.label} costs {lost:.6f} an hour above the optimum"
        return None

    def carry(self, coalition: Coalition, plan: Plan) -> Plan:
        return tuple(
            self._solver.area_solver.carry(area, coalition, self._inputs.of(area.stations), each)
            for area, each in self._solver.by_area({coalition: plan})
        )

    def operate(self, coalition: Coalition, plan: Plan) -> dict[int, Operation]:
        solver, inputs, hardware = self._solver, self._inputs, self._solver.hardware
        levels = solver.levels({coalition: plan})
        guests = solver.guest_loads({coalition: plan}, inputs.loads)
        on = levels > 0
        carried = np.where(on, inputs.loads, 0.0) + guests
        kw = hardware.kw(levels, inputs.cell_loads, guests)
        over_max_load = overloaded(hardware, inputs, levels, guests, hardware.max_load)
        over_1 = overloaded(hardware, inputs, levels, guests, np.ones(len(levels)))
        operations: dict[int, Operation] = {}
        for i in members(coalition):
            own, price = solver.network.owned[i], self._operators[i].price_per_kwh
            span = slice(own.start, own.stop)
            columns = (each[span].tolist() for each in (on, kw, carried, guests, levels))
            stations = tuple(
                NetworkStationUse(solver.network.stations[s].name, *figures)
                for s, *figures in zip(own, *columns, strict=True)
            )
            kw_own_bands = math.fsum(self._kw_own_bands[span])
            cash = -price * math.fsum(each.kw for each in stations)
            operations[i] = NetworkOperation(
                stations,
                cash,
                kw_all_on=self._own_kw[i],
                cash_all_on=-self._bills[i],
                kw_own_bands=kw_own_bands,
                cash_own_bands=-price * kw_own_bands,
                stations_over_max_load=int(over_max_load[span].sum()),
                stations_over_1=int(over_1[span].sum()),
            )
        return operations

    @cached_property
    def _kw_own_bands(self) -> Floats:
        """Each station's power at its cheapest level with no stand-ins, as planned."""
        hardware = self._solver.hardware
        planned = self._solver.inputs(self._forecast) if self._forecast else self._inputs
        levels = hardware.costs(planned).cheapest()
        return hardware.kw(levels, self._inputs.cell_loads, np.zeros(len(levels)))

    def _areas(self, coalition: Coalition) -> list[tuple[Area, SlotInputs]]:
        """Return each of the coalition's areas, with this slot's inputs for its stations."""
        network, may_sleep = self._solver.network, self._inputs.may_sleep.copy()
        for i in members(coalition):
            for place in self._operators[i].down:
                may_sleep[list(network.stand_ins(network.owned[i][place], coalition))] = False
        inputs = self._inputs._replace(may_sleep=may_sleep)
        return [(area, inputs.of(area.stations)) for area in self._solver.areas(coalition).values()]


def overloaded(
    hardware: Hardware, inputs: SlotInputs, levels: Ints, guests: Floats, limit: Floats
) -> Flags:
    """Flag the stations that a plan pushes past a load, by guests or by sleeping cells.

    A station whose own load is past the limit with every cell on does not count.
    """
    capacity = limit * at_levels(hardware.running_share, levels)
    is_squeezed = (levels > 0) & (levels < hardware.top) & (inputs.loads > capacity + SLACK)
    return is_squeezed | (guests > at_levels(hardware.room(inputs, limit), levels) + SLACK)
