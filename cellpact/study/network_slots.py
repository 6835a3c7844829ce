"""A network's slots. Its areas are problems of their own, so they are solved as separate jobs.

The jobs first find every coalition's saving in every slot. The games are then played here, and
the jobs plan only the coalitions that form. How the jobs are run changes no result.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cellpact.study.playing import play
from shared.game.coalitions import Coalition, singletons
from shared.game.game import Game
from shared.game.search import MAX_LISTED_OPERATORS, Search, search
from shared.network_model.area import Area, AreaPlan, Flags, SlotInputs
from shared.network_model.costs import AreaSolver, NetworkCosts, NetworkSolver
from shared.timeline import Timeline

Spread = Callable[[str, Sequence[Callable[[], Any]]], Iterator[Any]]
"""Runs picklable jobs under a title, and yields their results in order."""

_AT_ONCE = 200_000  # stations times slots, held in memory
_JOB = 500  # stations times slots; a second or so of work

Slots = list[SlotInputs]
Slept = dict[Coalition, Flags]
"""Which of an area's stations slept in each coalition's last plan."""


@dataclass
class Problem:
    """One area over a block of slots, with the coalitions that have that area."""

    area: Area
    slots: Slots
    coalitions: list[Coalition]


def in_turn(title: str, jobs: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    return (job() for job in jobs)


def play_network(
    timeline: Timeline, slots: range, deadline: float | None, spread: Spread
) -> Iterator[tuple[Game, Search]]:
    """Each slot's game, with a plan ready for every coalition that was found and each alone."""
    assert timeline.network
    model = NetworkSolver(timeline.network)
    slept: dict[Area, Slept] = {}
    step = max(1, _AT_ONCE // len(timeline.network.stations))
    for first in range(0, len(slots), step):
        block = slots[first : first + step]
        title = f" in slots {block[0] + 1} to {block[-1] + 1}" if len(block) < len(slots) else ""
        operators: list[Any] = [timeline.at(slot) for slot in block]
        figures = list(map(model.figures, operators))
        best: dict[Area, list[AreaPlan]] = {}
        if deadline is None and len(timeline.schedules) <= MAX_LISTED_OPERATORS:
            games = [Game(each, timeline.rules, model) for each in operators]
            best = _fill_savings(games, model, figures, partial(spread, f"Values{title}"))
            played = [(game, search(game)) for game in games]
        else:  # only the values that the shifts ask for
            played = [play(each, timeline.rules, model, deadline) for each in operators]
        _fill_plans(played, model, figures, slept, best, partial(spread, f"Plans{title}"))
        yield from played


def _batches(
    model: NetworkSolver, coalitions: Iterable[Coalition], figures: Slots
) -> list[list[Problem]]:
    """Gather the areas of these coalitions into batches that are each worth a job."""
    users: dict[Area, list[Coalition]] = {}
    for coalition in coalitions:
        for area in model.areas(coalition).values():
            users.setdefault(area, []).append(coalition)
    batches: list[list[Problem]] = []
    work = _JOB
    for area, having in users.items():
        if work >= _JOB:
            batches.append([])
            work = 0
        batches[-1].append(Problem(area, [each.of(area.stations) for each in figures], having))
        work += len(area) * len(figures)
    return batches


def _costs(game: Game) -> NetworkCosts:
    assert isinstance(game.costs, NetworkCosts)
    return game.costs


def _fill_savings(
    games: list[Game], model: NetworkSolver, figures: Slots, run: Callable[..., Iterator[Any]]
) -> dict[Area, list[AreaPlan]]:
    """Return, by area and slot, the plans that gave the value of all operators together."""
    rules, everyone = games[0].rules, games[0].active
    largest = len(games[0].names) if rules.payoff == "chi" else rules.max_coalition_size
    coalitions = [each for each in range(1, everyone + 1) if each.bit_count() <= largest]
    savings = {coalition: np.zeros(len(games)) for coalition in coalitions}
    best: dict[Area, list[AreaPlan]] = {}
    batches = _batches(model, coalitions, figures)
    jobs = [partial(_savings, batch, everyone) for batch in batches]
    for batch, results in zip(batches, run(jobs), strict=True):
        for problem, (saved, plans) in zip(batch, results, strict=True):
            for coalition in problem.coalitions:
                savings[coalition] += saved
            if plans:
                best[problem.area] = plans
    for slot, game in enumerate(games):
        _costs(game).savings = {each: float(saved[slot]) for each, saved in savings.items()}
    return best


def _savings(batch: list[Problem], everyone: Coalition) -> list[tuple[list[float], list[AreaPlan]]]:
    """For each problem, its saving by slot. Only the plans of everyone are worth sending back."""
    solver, results = AreaSolver(), []
    for each in batch:
        best = [solver.best(each.area, each.area.present, figures) for figures in each.slots]
        plans = [plan for _, plan in best] if everyone in each.coalitions else []
        results.append(([saving for saving, _ in best], plans))
    return results


def _fill_plans(
    played: list[tuple[Game, Search]],
    model: NetworkSolver,
    figures: Slots,
    slept: dict[Area, Slept],
    best: dict[Area, list[AreaPlan]],
    run: Callable[..., Iterator[Any]],
) -> None:
    alone = singletons(len(played[0][0].names))
    wanted = [set(alone).union(*found.partitions) for _, found in played]
    plans: list[dict[Coalition, list[AreaPlan]]] = [{c: [] for c in each} for each in wanted]
    batches = _batches(model, sorted(set().union(*wanted)), figures)
    jobs = [
        partial(_plans, [(p, slept.get(p.area, {}), best.get(p.area)) for p in batch], wanted)
        for batch in batches
    ]
    for batch, (made, now_slept) in zip(batches, run(jobs), strict=True):
        slept.update(zip((problem.area for problem in batch), now_slept, strict=True))
        for slot, coalition, plan in made:
            plans[slot][coalition].append(plan)
    for (game, _), made in zip(played, plans, strict=True):
        _costs(game).plans = {
            coalition: tuple(sorted(plan, key=lambda each: each.area))
            for coalition, plan in made.items()
        }


def _plans(
    batch: list[tuple[Problem, Slept, list[AreaPlan] | None]], wanted: list[set[Coalition]]
) -> tuple[list[tuple[int, Coalition, AreaPlan]], list[Slept]]:
    """Before a coalition's first plan, every station ran."""
    solver, made, after = AreaSolver(), [], []
    for problem, before, best in batch:
        area, slept = problem.area, dict(before)
        for slot, figures in enumerate(problem.slots):
            for coalition in (each for each in problem.coalitions if each in wanted[slot]):
                last = slept.get(coalition, np.zeros(len(area), dtype=bool))
                plan = best[slot] if best else None
                if plan is None or plan.asleep != tuple(np.flatnonzero(last).tolist()):
                    plan = solver.plan(area, coalition, figures, last)  # to switch the fewest
                slept[coalition] = np.isin(np.arange(len(area)), plan.asleep)
                made += [(slot, coalition, plan)] if plan.asleep else []
        after.append(slept)
    return made, after
