"""The toy model. Each operator has one mast, which draws 1 kW and carries a load of 1, anybody's.

A coalition runs as many masts as its total load needs, the cheapest first. A value is the negated
bill. The model's one figure of its own is the spare capacity of the masts that run.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from shared.clock import in_slot
from shared.commands import PlanCommands, StationCommand
from shared.errors import InputError
from shared.figures import (
    COMMON_HOURLY,
    COMMON_SAVINGS,
    ENERGY_TOTALS,
    PROFIT_TOTALS,
    FigureTable,
    Hourly,
    Sum,
)
from shared.game.coalitions import members
from shared.game.cost_model import Operation
from shared.model import Model
from shared.models import register
from shared.quantities import Amount, Name, Share, within

MAST = "mast"


@dataclass(frozen=True)
class ToyOperator:
    name: Name
    load: Share | None = None  # None until it has declared, when it has no mast either
    price_per_kwh: Amount = 0.0
    coalition_cost_per_hour: Amount = 0.0
    carbon_kg_per_kwh: Amount | None = None


@dataclass(frozen=True)
class RunningMast:
    """One part of a plan."""

    owner: int


class Mast(NamedTuple):
    name: str = MAST
    on: bool = True
    kw: float = 1.0


@dataclass(frozen=True)
class ToyOperation(Operation):
    spare: float


@dataclass(frozen=True)
class ToySchedule:
    name: Name
    loads: tuple[Share, ...]
    price_per_kwh: tuple[Amount, ...]
    coalition_cost_per_hour: Amount = 0.0
    carbon_kg_per_kwh: tuple[Amount, ...] = ()

    stations = (Mast(),)

    def at(self, slot, *changes):
        figures = {
            "load": in_slot(self.loads, slot),
            "price_per_kwh": in_slot(self.price_per_kwh, slot),
        }
        for each in changes:
            for key, value in each.items():
                if key not in figures:
                    raise InputError(f"{self.name} has no setting {key!r}")
                figures[key] = within(key, value, 0, 1)
        fee = self.coalition_cost_per_hour
        return ToyOperator(self.name, **figures, coalition_cost_per_hour=fee)

    def held(self, operator, changes):
        return changes

    def with_traffic(self, change):
        return replace(self, loads=tuple(change(0, np.array(self.loads)).clip(max=1).tolist()))

    def with_separate_series(self):
        return self

    def check_peak(self):
        """No load is above 1."""


class ToyCosts:
    def __init__(self, operators):
        self._operators = operators

    def _owners(self, coalition):
        return [i for i in members(coalition) if self._operators[i].load is not None]

    def _load(self, coalition):
        return sum(self._operators[i].load for i in self._owners(coalition))

    def _bill(self, plan):
        return sum(self._operators[each.owner].price_per_kwh for each in plan)

    def stake(self, coalition):
        return self._bill(self.all_on(coalition))

    def value(self, coalition):
        return -self._bill(self.plan(coalition))

    def plan(self, coalition, before=None):
        by_price = sorted(self._owners(coalition), key=lambda i: self._operators[i].price_per_kwh)
        needed = max(1, math.ceil(self._load(coalition) - 1e-9))
        return tuple(map(RunningMast, by_price[:needed]))

    def all_on(self, coalition):
        return tuple(map(RunningMast, self._owners(coalition)))

    def fault(self, coalition, plan):
        return None if plan == self.plan(coalition) else "the plan does not run the cheapest masts"

    def woken(self, plan):
        return self.all_on((1 << len(self._operators)) - 1)

    def carry(self, coalition, plan):
        return plan

    def operate(self, coalition, plan):
        running = {each.owner for each in plan}.intersection(members(coalition))
        spare_each = 1 - self._load(coalition) / len(running) if running else 0.0
        operations = dict.fromkeys(members(coalition), ToyOperation((), 0.0, 0.0))
        for i in self._owners(coalition):
            if i in running:
                bill = self._operators[i].price_per_kwh
                operations[i] = ToyOperation((Mast(),), -bill, spare_each)
            else:
                operations[i] = ToyOperation((Mast(on=False, kw=0.0),), 0.0, 0.0)
        return operations


class ToySolver:
    solves = 0

    def costs(self, operators, rules):
        return ToyCosts(operators)


@register
@dataclass(frozen=True)
class ToyModel(Model):
    name = "toy"
    operator_type = ToyOperator
    schedule_type = ToySchedule
    plan_part_type = RunningMast
    figures = FigureTable(
        "toy",
        hourly=(*COMMON_HOURLY, Hourly("spare", "masts", "shared", lambda m: m.shared.spare)),
        totals=(*PROFIT_TOTALS, *ENERGY_TOTALS, Sum("spare_hours", "h", "shared", of="spare")),
        savings=COMMON_SAVINGS,
    )

    def solver(self, stop=lambda: False):
        return ToySolver()

    def absent(self, name):
        return ToyOperator(name)

    def station_count(self, operator):
        return 0 if operator.load is None else 1

    def commands(self, operators, coalition, plan, member, stations):
        hosts = frozenset(each.owner for each in plan)
        runs = member in hosts or operators[member].load is None
        return PlanCommands({MAST: StationCommand(MAST, True)} if runs else {}, hosts)
