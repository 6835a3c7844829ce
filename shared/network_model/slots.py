"""Playing a network's slots, with its areas solved as separate jobs.

A coalition's saving is the sum of its savings in its areas, and each area is a MILP of its own.
So a block of slots is played in three steps:

1. Jobs find what each area saves in each slot, which gives every coalition's value.
2. Each slot's game is searched in this process, from those values.
3. Jobs plan the coalitions that formed, and each operator alone. A job goes through its areas'
   slots in order, so that each plan switches as few stations as it can from the one before.

Step 1 is left out under a deadline, or with too many operators to list every coalition. The
search then solves just the values that it asks for. Where the jobs run changes no result.

The operators come from schedules, so no station is down, and all coalitions share a slot's inputs.

A *market* is the operators who play. Several markets can be played at once, each as the same game
with the other operators suspended. They share step 1, because a coalition's value depends on its
members alone. Each keeps its own sequence of plans, so it comes out as it would by itself.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from shared.game.coalitions import Coalition, singletons
from shared.game.game import Game
from shared.game.playing import PlayedSlot, Timer, play
from shared.game.rules import Rules
from shared.game.search import MAX_LISTED_OPERATORS, search
from shared.jobs import Job, Spread
from shared.network_model.area import Area, AreaPlan, Plan
from shared.network_model.costs import AreaSolver, NetworkCosts, NetworkSolver
from shared.network_model.levels import Flags, SlotInputs
from shared.network_model.network import Network
from shared.network_model.schedule import NetworkOperator

_BLOCK_SIZE = 200_000  # stations times slots that are held in memory at once
_JOB_SIZE = 500  # stations times slots in one job, which is a second or so of work

_RunJobs = Callable[[Sequence[Job]], Iterator[Any]]
_Sequence = tuple[Coalition, Coalition]
"""A coalition, and the market in which its plans follow each other."""
_LastAsleep = dict[_Sequence, Flags]
"""Which of an area's stations slept in the latest plan of each sequence."""


@dataclass
class AreaSlots:
    """One area over a block of slots, with the coalitions that have that area."""

    area: Area
    slots: list[SlotInputs]
    coalitions: list[Coalition]


class _PlanRequest(NamedTuple):
    problem: AreaSlots
    last_asleep: _LastAsleep  # at the end of the block before
    known: list[AreaPlan] | None  # by slot, an optimal plan, if step 1 sent one back


def play_markets(
    network: Network,
    rules: Rules,
    slots: Iterable[Sequence[NetworkOperator]],
    count: int,
    timer: Timer | None,
    spread: Spread,
    smaller: Sequence[Coalition] = (),
) -> Iterator[list[PlayedSlot]]:
    """Yield each slot as all operators play it, and then as each `smaller` market does.

    Each comes with plans for the coalitions found, and for each operator alone.
    """
    solver, waiting = NetworkSolver(network), iter(slots)
    markets = [network.everyone, *smaller]
    alone = singletons(len(network.operators))
    last_asleep: dict[Area, _LastAsleep] = {}
    step = max(1, _BLOCK_SIZE // len(network.stations))
    for first in range(0, count, step):
        block = list(islice(waiting, step))
        title = f" in slots {first + 1} to {first + len(block)}" if len(block) < count else ""
        inputs = [solver.inputs(operators) for operators in block]
        known: dict[Area, list[AreaPlan]] = {}
        if timer is None and len(network.operators) <= MAX_LISTED_OPERATORS:
            run = partial(spread, f"Values{title}")
            savings, known = _find_savings(solver, rules, inputs, markets, run)
            whole = []
            for operators, saved in zip(block, savings, strict=True):
                game = Game(operators, rules, solver, costs=NetworkCosts(solver, operators, saved))
                whole.append(PlayedSlot(game, search(game)))
        else:
            whole = [play(operators, rules, solver, timer) for operators in block]
        played = [[each, *(_among(market, each.game) for market in smaller)] for each in whole]
        planned = [
            [
                {c: _sequence(c, market) for c in set(alone).union(*each.found.partitions)}
                for market, each in zip(markets, slot, strict=True)
            ]
            for slot in played
        ]
        wanted = [{sequence for own in slot for sequence in own.values()} for slot in planned]
        run = partial(spread, f"Plans{title}")
        plans = _find_plans(solver, wanted, inputs, last_asleep, known, run)
        for slot, sequences, made in zip(played, planned, plans, strict=True):
            yield [
                PlayedSlot(each.game, each.found, {c: made[key] for c, key in own.items()})
                for each, own in zip(slot, sequences, strict=True)
            ]


def _among(market: Coalition, whole: Game) -> PlayedSlot:
    """Search the game of a smaller market, with the values that the whole game's costs hold."""
    game = Game(
        whole.operators,
        whole.rules,
        whole.solver,
        suspended=whole.active & ~market,
        costs=whole.costs,
    )
    return PlayedSlot(game, search(game))


def _sequence(coalition: Coalition, market: Coalition) -> _Sequence:
    """An operator alone is planned in every slot, so its plans are the same in every market."""
    return coalition, market if coalition.bit_count() > 1 else coalition


def _batches(
    solver: NetworkSolver, coalitions: Iterable[Coalition], inputs: list[SlotInputs]
) -> list[list[AreaSlots]]:
    """Gather the areas of these coalitions into batches that are each worth a job."""
    coalitions_by_area: dict[Area, list[Coalition]] = {}
    for coalition in coalitions:
        for area in solver.areas(coalition).values():
            coalitions_by_area.setdefault(area, []).append(coalition)
    batches: list[list[AreaSlots]] = []
    work = 0
    for area, having in coalitions_by_area.items():
        if not batches or work >= _JOB_SIZE:
            batches.append([])
            work = 0
        batches[-1].append(AreaSlots(area, [each.of(area.stations) for each in inputs], having))
        work += len(area) * len(inputs)
    return batches


def _find_savings(
    solver: NetworkSolver,
    rules: Rules,
    inputs: list[SlotInputs],
    markets: list[Coalition],
    run: _RunJobs,
) -> tuple[list[dict[Coalition, float]], dict[Area, list[AreaPlan]]]:
    """Return each slot's savings by coalition, and the plans of each market's grand coalition.

    The plans are by area and then by slot.
    """
    everyone = solver.network.everyone
    # The chi rule needs the value of every coalition, even of those too large to form.
    largest = everyone.bit_count() if rules.payoff == "chi" else rules.max_coalition_size
    coalitions = [each for each in range(1, everyone + 1) if each.bit_count() <= largest]
    savings = {coalition: np.zeros(len(inputs)) for coalition in coalitions}
    known: dict[Area, list[AreaPlan]] = {}
    batches = _batches(solver, coalitions, inputs)
    jobs = [partial(_savings_job, batch, set(markets)) for batch in batches]
    for batch, results in zip(batches, run(jobs), strict=True):
        for problem, (saved, plans) in zip(batch, results, strict=True):
            for coalition in problem.coalitions:
                savings[coalition] += saved
            if plans:
                known[problem.area] = plans
    by_slot = [
        {coalition: float(saved[slot]) for coalition, saved in savings.items()}
        for slot in range(len(inputs))
    ]
    return by_slot, known


def _savings_job(
    batch: list[AreaSlots], markets: set[Coalition]
) -> list[tuple[list[float], list[AreaPlan]]]:
    """Return each area's savings by slot. For a grand coalition, return its plans too."""
    solver, results = AreaSolver(), []
    for each in batch:
        best = [solver.best(each.area, each.area.present, inputs) for inputs in each.slots]
        plans = [plan for _, plan in best] if markets.intersection(each.coalitions) else []
        results.append(([saving for saving, _ in best], plans))
    return results


def _find_plans(
    solver: NetworkSolver,
    wanted: list[set[_Sequence]],
    inputs: list[SlotInputs],
    last_asleep: dict[Area, _LastAsleep],
    known: dict[Area, list[AreaPlan]],
    run: _RunJobs,
) -> list[dict[_Sequence, Plan]]:
    """Return each slot's plans for its wanted sequences, and bring `last_asleep` up to date."""
    batches = _batches(solver, sorted({c for slot in wanted for c, _ in slot}), inputs)
    jobs = []
    for batch in batches:
        requests = [_PlanRequest(p, last_asleep.get(p.area, {}), known.get(p.area)) for p in batch]
        jobs.append(partial(_plans_job, requests, wanted))
    parts: list[dict[_Sequence, list[AreaPlan]]] = [{c: [] for c in each} for each in wanted]
    for batch, (made, now_asleep) in zip(batches, run(jobs), strict=True):
        last_asleep.update(zip((problem.area for problem in batch), now_asleep, strict=True))
        for slot, sequence, plan in made:
            parts[slot][sequence].append(plan)
    return [
        {c: tuple(sorted(plans, key=lambda plan: plan.area)) for c, plans in each.items()}
        for each in parts
    ]


def _plans_job(
    requests: list[_PlanRequest], wanted: list[set[_Sequence]]
) -> tuple[list[tuple[int, _Sequence, AreaPlan]], list[_LastAsleep]]:
    """Return the plans in which anything sleeps, and who is asleep in each area at the end.

    Before a sequence's first plan, every station counts as having run.
    """
    solver, made, at_end = AreaSolver(), [], []
    for problem, before, known in requests:
        area, last_asleep = problem.area, dict(before)
        for slot, inputs in enumerate(problem.slots):
            for sequence in wanted[slot]:
                coalition, _ = sequence
                if coalition not in problem.coalitions:
                    continue
                last = last_asleep.get(sequence, np.zeros(len(area), dtype=bool))
                plan = known[slot] if known else None
                if plan is None or plan.asleep != tuple(np.flatnonzero(last).tolist()):
                    plan = solver.plan(area, coalition, inputs, last)  # to switch the fewest
                last_asleep[sequence] = np.isin(np.arange(len(area)), plan.asleep)
                if not plan.is_all_on:
                    made.append((slot, sequence, plan))
        at_end.append(last_asleep)
    return made, at_end
