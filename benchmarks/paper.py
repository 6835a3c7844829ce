"""The paper's method: one per-user MILP for every coalition in every slot.

Only the solver's own run is timed. Building and loading the model are free, and so are the
payoffs, partitions and plans that a study needs besides.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cplex
import highspy
import numpy as np

from shared.game.coalitions import Coalition, members
from shared.paper_model.operators import Operator

# Both solvers' tolerances are absolute, and a user's energy costs ten-thousandths.
_SCALE = 1e4


class Model(NamedTuple):
    """A MILP to minimise, in a form that both solvers can load.

    A column is binary, or else continuous from 0 up. A row is its coefficients by column, its sense
    ("L" for at most, "E" for equal) and its right-hand side.
    """

    costs: list[float]
    binary: list[bool]
    rows: list[tuple[dict[int, float], str, float]]


class Solved(NamedTuple):
    """The greatest profit an hour, and the processor time that the solver took to prove it."""

    value: float
    seconds: float


Solve = Callable[[Model], Solved]


def model_of(operators: Sequence[Operator]) -> Model:
    """Return the paper's MILP for a coalition, with each user's penalty counted once.

    Each station has a binary column `on`. For each user it has a binary column `attached` and a
    continuous column for the rate. Every user is attached to exactly one station, and gets at most
    its class's rate from it. A station's rates add up to at most its capacity.

    Here a sleeping station has no capacity. The optimum is the same, and CPLEX finds it sooner.
    """
    model = Model([], [], [])

    def column(cost: float, binary: bool) -> int:
        model.costs.append(cost * _SCALE)
        model.binary.append(binary)
        return len(model.costs) - 1

    users = [each for op in operators for each in op.demand for _ in range(each.users)]
    attached_by_station = []
    for owner in operators:
        for station in owner.stations:
            on = column(owner.price_per_kwh * station.static_kw, True)
            attached = [column(owner.price_per_kwh * station.per_user_kw, True) for _ in users]
            rates = [column(-user.revenue_per_hour / user.rate_mbps, False) for user in users]
            model.rows.append((dict.fromkeys(rates, 1) | {on: -station.capacity_mbps}, "L", 0))
            model.rows.append((dict.fromkeys(attached, 1) | {on: -len(users)}, "L", 0))
            for user, here, rate in zip(users, attached, rates, strict=True):
                model.rows.append(({rate: 1, here: -user.rate_mbps}, "L", 0))
            attached_by_station.append(attached)
    for choices in zip(*attached_by_station, strict=True):
        model.rows.append((dict.fromkeys(choices, 1), "E", 1))
    return model


def on_cplex(model: Model) -> Solved:
    """Solve the model to proven optimality with CPLEX, on one thread."""
    with cplex.Cplex() as solver:
        for stream in ("log", "results", "warning"):
            getattr(solver, f"set_{stream}_stream")(None)
        solver.parameters.threads.set(1)
        solver.parameters.mip.tolerances.mipgap.set(0)
        types = "".join("B" if is_binary else "C" for is_binary in model.binary)
        solver.variables.add(model.costs, types=types)
        terms, senses, bounds = zip(*model.rows, strict=True)
        rows = [[list(each), list(each.values())] for each in terms]
        solver.linear_constraints.add(rows, "".join(senses), bounds)
        start = time.process_time()
        solver.solve()
        seconds = time.process_time() - start
        status = solver.solution.status
        if solver.solution.get_status() not in (status.MIP_optimal, status.optimal_tolerance):
            raise RuntimeError(f"CPLEX proved no optimum: {solver.solution.get_status_string()}")
        return Solved(-solver.solution.get_objective_value() / _SCALE, seconds)


def on_highs(model: Model) -> Solved:
    """Solve the model to proven optimality with HiGHS, on one thread."""
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(option, value)
    for cost, binary in zip(model.costs, model.binary, strict=True):
        if binary:
            solver.addBinary(cost)
        else:
            solver.addVariable(obj=cost)
    for terms, sense, bound in model.rows:
        lower = bound if sense == "E" else -highspy.kHighsInf
        solver.addRow(lower, bound, len(terms), np.array([*terms]), np.array([*terms.values()]))
    start = time.process_time()
    solver.run()
    seconds = time.process_time() - start
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS proved no optimum: {solver.modelStatusToString(status)}")
    return Solved(-solver.getObjectiveValue() / _SCALE, seconds)


def value_of(operators: Sequence[Operator], coalition: Coalition, solve: Solve) -> Solved:
    """Return a coalition's value: its greatest profit, less its members' coalition costs."""
    inside = [operators[i] for i in members(coalition)]
    earned, seconds = solve(model_of(inside))
    fees = sum(each.coalition_cost_per_hour for each in inside) if len(inside) > 1 else 0.0
    return Solved(earned - fees, seconds)
