"""The network model behind the game's interface."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from shared.game.coalitions import Coalition, members
from shared.game.cost_model import Operation
from shared.game.rules import Rules
from shared.highs import Highs
from shared.network_model.area import SLACK, Area, AreaPlan, Flags, Plan, Plans, SlotInputs
from shared.network_model.arrays import NetworkArrays
from shared.network_model.carrying import carry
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

    def best(self, area: Area, coalition: Coalition, figures: SlotInputs) -> tuple[float, AreaPlan]:
        """The most that the coalition can save in the area, and a plan that saves it."""
        inside = area.members(coalition)
        return self._known(area, coalition & area.present, *(f[inside].tobytes() for f in figures))

    def plan(self, area: Area, coalition: Coalition, figures: SlotInputs, slept: Flags) -> AreaPlan:
        """Of the best plans, one that switches the fewest stations."""
        inside = area.members(coalition)
        key = (each[inside].tobytes() for each in (*figures, slept))
        return self._known(area, coalition & area.present, *key)[1]

    def carry(
        self, area: Area, coalition: Coalition, figures: SlotInputs, plan: AreaPlan
    ) -> AreaPlan:
        return carry(self._highs, area, area.members(coalition), figures, plan)

    def _solve(self, area: Area, coalition: Coalition, *key: bytes) -> tuple[float, AreaPlan]:
        """The key holds the members' figures alone, so the others' cannot spoil the memo."""
        self.solves += 1
        inside = area.members(coalition)
        arrays = [np.zeros(len(area), kind) for kind in (float, float, bool, bool)[: len(key)]]
        for array, data in zip(arrays, key, strict=True):
            array[inside] = np.frombuffer(data, array.dtype)
        figures = SlotInputs(*arrays[:3])
        plan = best_plan(self._highs, area, coalition, figures, *arrays[3:])
        return area.saving(plan, figures) if plan.asleep else 0.0, plan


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

    `savings` gives what coalitions save against all stations on, where that is solved already.
    """

    def __init__(
        self,
        model: NetworkSolver,
        operators: Sequence[NetworkOperator],
        savings: Mapping[Coalition, float] | None = None,
    ) -> None:
        self._model, self._operators = model, operators
        self._figures = model.figures(operators)
        self._kw_all_on = model.static_kw + model.load_kw * self._figures.loads
        owned = model.network.owned
        self._own_kw = [math.fsum(self._kw_all_on[own.start : own.stop]) for own in owned]
        self._bills = [kw * o.price_per_kwh for kw, o in zip(self._own_kw, operators, strict=True)]
        self._savings = dict(savings or {})

    def stake(self, coalition: Coalition) -> float:
        return sum(abs(self._bills[i]) for i in members(coalition))

    def value(self, coalition: Coalition) -> float:
        if coalition not in self._savings:
            saved = (
                self._model.area_solver.best(a, coalition, f)[0] for a, f in self._areas(coalition)
            )
            self._savings[coalition] = math.fsum(saved)
        return self._savings[coalition] - sum(self._bills[i] for i in members(coalition))

    def plan(self, coalition: Coalition, before: Plans | None = None) -> Plan:
        model, slept, plans = self._model, self._model.asleep(before or {}), []
        for area, figures in self._areas(coalition):
            _, plan = model.area_solver.best(area, coalition, figures)
            own = slept[area.stations] & area.members(coalition)
            if before and plan.asleep != tuple(np.flatnonzero(own).tolist()):
                plan = model.area_solver.plan(area, coalition, figures, own)
            plans += [plan] if plan.asleep else []
        return tuple(plans)

    def all_on(self, coalition: Coalition) -> Plan:
        return ()

    def woken(self, plan: Plan) -> Plan:
        return tuple(replace(each, asleep=()) for each in plan)

    def fault(self, coalition: Coalition, plan: Plan) -> str | None:
        given = {each.area: each for each in plan if isinstance(each, AreaPlan)}
        areas = self._areas(coalition)
        if len(given) < len(plan) or given.keys() - {area.number for area, _ in areas}:
            return "the plan does not list the coalition's areas"
        for area, figures in areas:
            best, own = self._model.area_solver.best(area, coalition, figures)
            theirs = given.get(area.number, AreaPlan(area.number, (), (), ()))
            if theirs == own:
                continue
            inside = area.members(coalition)
            if fault := area.fault(theirs, figures, inside):
                return fault
            # Room for the nudge towards fewer switches. Over all areas it is below epsilon / 2.
            allowed = 4 * NUDGE * area.unit(figures, inside) * inside.sum()
            if (lost := best - area.saving(theirs, figures)) > allowed:
                return f"the plan for {area.label} costs {lost:.6f} an hour above the optimum"
        return None

    def carry(self, coalition: Coalition, plan: Plan) -> Plan:
        return tuple(
            self._model.area_solver.carry(area, coalition, self._figures.of(area.stations), each)
            for area, each in self._model.by_area({coalition: plan})
        )

    def operate(self, coalition: Coalition, plan: Plan) -> dict[int, Operation]:
        model, loads = self._model, self._figures.loads
        on, guests = ~model.asleep({coalition: plan}), model.guest_loads({coalition: plan}, loads)
        carried = on * loads + guests
        kw = np.where(on, model.static_kw + model.load_kw * carried, model.sleep_kw)
        over = [carried > np.maximum(most, loads) + SLACK for most in (model.max_load, 1)]
        operations: dict[int, Operation] = {}
        for i in members(coalition):
            own, price = model.network.owned[i], self._operators[i].price_per_kwh
            columns = (each[own.start : own.stop].tolist() for each in (on, kw, carried, guests))
            stations = tuple(
                NetworkStationUse(model.network.stations[s].name, runs, power, u, guest)
                for s, runs, power, u, guest in zip(own, *columns, strict=True)
            )
            cash = -price * math.fsum(each.kw for each in stations)
            operations[i] = NetworkOperation(
                stations,
                cash,
                kw_all_on=self._own_kw[i],
                cash_all_on=-self._bills[i],
                stations_over_max_load=int(over[0][own.start : own.stop].sum()),
                stations_over_1=int(over[1][own.start : own.stop].sum()),
            )
        return operations

    def _areas(self, coalition: Coalition) -> list[tuple[Area, SlotInputs]]:
        areas = self._model.areas(coalition).values()
        return [(area, self._figures.of(area.stations)) for area in areas]
