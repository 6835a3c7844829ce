"""A network's slots. Its areas are problems of their own, so they are solved as separate jobs.

The jobs first find every coalition's saving in every slot. The games are then played here, and
the jobs plan only the coalitions that form. How the jobs are run changes no result.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from cellpact.study.playing import play
from shared.game.coalitions import Coalition, singletons
from shared.game.game import Game
from shared.game.search import MAX_LISTED_OPERATORS, Search, search
from shared.network_model.area import Area, AreaPlan, Figures, Flags, Floats
from shared.network_model.costs import AreaSolver, NetworkCosts, NetworkModel
from shared.timeline import Timeline

Spread = Callable[[str, Sequence[Callable[[], Any]]], Iterator[Any]]
"""Runs picklable jobs under a title, and yields their results in order."""

_AT_ONCE = 200_000  # stations times slots, held in memory
_JOB = 500  # stations times slots; a second or so of work

T = TypeVar("T")
Slots = list[Figures]
Slept = dict[Coalition, Flags]
"""Which of an area's stations slept in each coalition's last plan."""
Together = dict[int, list[AreaPlan]]
"""By area and slot, the plan that gave all the operators' value. It is the hardest to find."""


def in_turn(title: str, jobs: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    return (job() for job in jobs)


def play_network(
    timeline: Timeline, slots: range, deadline: float | None, spread: Spread
) -> Iterator[tuple[Game, Search]]:
    """Each slot's game, with a plan ready for every coalition that was found and each alone."""
    assert timeline.network
    model = NetworkModel(timeline.network)
    slept: dict[int, Slept] = {number: {} for number in model.areas}
    step = max(1, _AT_ONCE // len(timeline.network.stations))
    for first in range(0, len(slots), step):
        block = slots[first : first + step]
        title = f" in slots {block[0] + 1} to {block[-1] + 1}" if len(block) < len(slots) else ""
        operators: list[Any] = [timeline.at(slot) for slot in block]
        figures = list(map(model.figures, operators))
        batches = [
            [(area, [each.of(area.stations) for each in figures]) for area in batch]
            for batch in _batches(list(model.areas.values()), max(1, _JOB // len(block)))
        ]
        together: Together = {}
        if deadline is None and len(timeline.schedules) <= MAX_LISTED_OPERATORS:
            games = [Game(each, timeline.rules, model) for each in operators]
            together = _fill_savings(games, batches, partial(spread, f"Values{title}"))
            played = [(game, search(game)) for game in games]
        else:  # only the values that the shifts ask for
            played = [play(each, timeline.rules, model, deadline) for each in operators]
        _fill_plans(played, batches, slept, together, partial(spread, f"Plans{title}"))
        yield from played


def _batches(areas: list[Area], stations: int) -> Iterator[list[Area]]:
    batch: list[Area] = []
    for area in areas:
        batch.append(area)
        if sum(map(len, batch)) >= stations:
            yield batch
            batch = []
    if batch:
        yield batch


def _costs(game: Game) -> NetworkCosts:
    assert isinstance(game.costs, NetworkCosts)
    return game.costs


def _fill_savings(
    games: list[Game], batches: list[list[tuple[Area, Slots]]], run: Callable[..., Iterator[Any]]
) -> Together:
    rules, everyone = games[0].rules, games[0].active
    largest = len(games[0].names) if rules.payoff == "chi" else rules.max_coalition_size
    coalitions = [each for each in range(1, everyone + 1) if each.bit_count() <= largest]
    savings = np.zeros((len(games), len(coalitions)))
    together: Together = {}
    for part, plans in run([partial(_savings, batch, coalitions, everyone) for batch in batches]):
        savings += part
        together |= plans
    for game, row in zip(games, savings.tolist(), strict=True):
        _costs(game).savings = dict(zip(coalitions, row, strict=True))
    return together


def _savings(
    batch: list[tuple[Area, Slots]], coalitions: list[Coalition], everyone: Coalition
) -> tuple[Floats, Together]:
    """By slot and coalition."""
    solver, savings = AreaSolver(), np.zeros((len(batch[0][1]), len(coalitions)))
    together = {}
    for area, slots in batch:
        for c, coalition in enumerate(coalitions):
            best = [solver.best(area, coalition, figures) for figures in slots]
            savings[:, c] += [saving for saving, _ in best]
            if coalition == everyone:
                together[area.number] = [plan for _, plan in best]
    return savings, together


def _fill_plans(
    played: list[tuple[Game, Search]],
    batches: list[list[tuple[Area, Slots]]],
    slept: dict[int, Slept],
    together: Together,
    run: Callable[..., Iterator[Any]],
) -> None:
    alone = singletons(len(played[0][0].names))
    wanted = [sorted(set(alone).union(*found.partitions)) for _, found in played]
    plans: list[dict[Coalition, list[AreaPlan]]] = [{c: [] for c in each} for each in wanted]
    jobs = [
        partial(_plans, batch, wanted, _of(batch, slept), _of(batch, together)) for batch in batches
    ]
    for made, now_slept in run(jobs):
        slept |= now_slept
        for slot, coalition, plan in made:
            plans[slot][coalition].append(plan)
    for (game, _), made in zip(played, plans, strict=True):
        _costs(game).plans = {coalition: tuple(plan) for coalition, plan in made.items()}


def _of(batch: list[tuple[Area, Slots]], by_area: dict[int, T]) -> dict[int, T]:
    return {area.number: by_area[area.number] for area, _ in batch if area.number in by_area}


def _plans(
    batch: list[tuple[Area, Slots]],
    wanted: list[list[Coalition]],
    before: dict[int, Slept],
    together: Together,
) -> tuple[list[tuple[int, Coalition, AreaPlan]], dict[int, Slept]]:
    """Before a coalition's first plan, every station ran."""
    solver, made, after = AreaSolver(), [], {}
    for area, slots in batch:
        slept = after[area.number] = dict(before[area.number])
        for slot, figures in enumerate(slots):
            for coalition in wanted[slot]:
                last = slept.get(coalition, np.zeros(len(area), dtype=bool))
                has_all = area.number in together and not area.present & ~coalition
                plan = together[area.number][slot] if has_all else None
                if plan is None or plan.asleep != tuple(np.flatnonzero(last).tolist()):
                    plan = solver.plan(area, coalition, figures, last)  # to switch the fewest
                slept[coalition] = np.isin(np.arange(len(area)), plan.asleep)
                made += [(slot, coalition, plan)] if plan.asleep else []
    return made, after
