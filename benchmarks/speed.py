"""Cellpact beside the paper's method, on the paper's five operators."""

import random
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import NamedTuple

import cellpact
from benchmarks import markets, paper
from benchmarks.figures import DisagreementError, Row, ratio, seconds, timed
from shared.game.coalitions import Coalition
from shared.game.game import Game
from shared.paper_model.costs import PaperSolver
from shared.timeline import Timeline

CPLEX_REPEATS = {False: 2, True: 1}  # by `mixed`, whose week takes CPLEX two minutes
STUDY_REPEATS = 7
VALUE_REPEATS = 3
SAMPLED_HOURS = 3

Case = tuple[int, Coalition]
"""A slot and a coalition."""


class Baseline(NamedTuple):
    """The paper's method on CPLEX over one week: its coalition values and its times."""

    values: dict[Case, float]
    week_seconds: list[float]  # by repeat
    hour_seconds: list[float]  # by slot, in the quicker repeat


@cache
def cplex_week(mixed: bool) -> Baseline:
    """Measure the baseline, and check that Cellpact finds the same values.

    Several parts compare with it, so it is measured once. Cellpact's own runs are never cached.
    """
    timeline = _timeline(mixed)
    cases = _cases(timeline)
    repeats = [_per_user(timeline, cases, paper.on_cplex) for _ in range(CPLEX_REPEATS[mixed])]
    hours = [[0.0] * timeline.clock.slots for _ in repeats]
    for by_hour, solved in zip(hours, repeats, strict=True):
        for (slot, _), each in solved.items():
            by_hour[slot] += each.seconds
    values = {case: each.value for case, each in repeats[0].items()}
    _require_equal(_values(timeline, cases, PaperSolver()), values, "CPLEX")
    return Baseline(values, list(map(sum, hours)), min(hours, key=sum))


def value() -> Iterator[Row]:
    """Time one coalition value with the memo off, beside the per-user MILP on CPLEX."""
    for mixed in (False, True):
        timeline, baseline = _timeline(mixed), cplex_week(mixed)
        cases = _cases(timeline)
        ours = _mean_seconds(timeline, cases, baseline.values, "CPLEX")
        theirs = [each / len(cases) for each in baseline.week_seconds]
        times, text = ratio(theirs, ours)
        work = f"A coalition value, no memo, {markets.CLASSES[mixed]}"
        against = f"per-user CPLEX: {seconds(theirs)}"
        yield Row(work, seconds(ours), against, text, "10x faster", times >= 10)


def highs() -> Iterator[Row]:
    """Time one coalition value beside the per-user MILP on HiGHS.

    The whole week would take that baseline ten minutes, so both sides get a seeded sample of hours.
    """
    for mixed in (False, True):
        timeline = _timeline(mixed)
        slots = random.Random(0).sample(range(timeline.clock.slots), SAMPLED_HOURS)
        cases = [case for case in _cases(timeline) if case[0] in slots]
        solved = _per_user(timeline, cases, paper.on_highs)
        values = {case: each.value for case, each in solved.items()}
        ours = _mean_seconds(timeline, cases, values, "HiGHS")
        theirs = [sum(each.seconds for each in solved.values()) / len(cases)]
        work = f"A coalition value, no memo, {markets.CLASSES[mixed]}, {len(cases)} sampled"
        yield Row(work, seconds(ours), f"per-user HiGHS: {seconds(theirs)}", ratio(theirs, ours)[1])


def week() -> Iterator[Row]:
    """Time the study of a week, beside CPLEX's time for its coalition values alone."""
    for mixed in (False, True):
        theirs = cplex_week(mixed).week_seconds
        ours = [timed(partial(_study, markets.week(mixed)))[0] for _ in range(STUDY_REPEATS)]
        times, text = ratio(theirs, ours)
        work = f"The week study, {markets.CLASSES[mixed]}"
        against = f"per-user CPLEX: {seconds(theirs)}"
        yield Row(work, seconds(ours), against, text, "100x faster", times >= 100)


def _study(source: str) -> object:
    """Load and study a scenario with a new solver, as a user's command would."""
    return cellpact.run_study(cellpact.load_scenario(source)).to_dict()


def _timeline(mixed: bool) -> Timeline:
    return cellpact.load_scenario(markets.week(mixed)).timeline()


def _cases(timeline: Timeline) -> list[Case]:
    """Return every coalition in every slot."""
    coalitions = range(1, 1 << len(timeline.schedules))
    return [(slot, each) for slot in range(timeline.clock.slots) for each in coalitions]


def _per_user(
    timeline: Timeline, cases: list[Case], solve: paper.Solve
) -> dict[Case, paper.Solved]:
    """Solve each case by the paper's method."""
    return {(slot, each): paper.value_of(timeline.at(slot), each, solve) for slot, each in cases}


def _values(timeline: Timeline, cases: list[Case], solver: PaperSolver) -> dict[Case, float]:
    """Solve each case by Cellpact's method."""
    slots = {slot for slot, _ in cases}
    games = {slot: Game(timeline.at(slot), timeline.rules, solver) for slot in slots}
    return {(slot, each): games[slot].value(each) for slot, each in cases}


def _mean_seconds(
    timeline: Timeline, cases: list[Case], expected: Mapping[Case, float], solver: str
) -> list[float]:
    """Return Cellpact's mean time for a value in each repeat, having checked every value."""
    means = []
    for _ in range(VALUE_REPEATS):
        taken, values = timed(lambda: _values(timeline, cases, PaperSolver(memo_size=0)))
        _require_equal(values, expected, solver)
        means.append(taken / len(cases))
    return means


def _require_equal(ours: Mapping[Case, float], theirs: Mapping[Case, float], solver: str) -> None:
    for (slot, coalition), expected in theirs.items():
        if not abs(ours[slot, coalition] - expected) <= 1e-7:
            raise DisagreementError(
                f"in slot {slot}, coalition {coalition:b} is worth {ours[slot, coalition]!r};"
                f" per-user {solver} says {expected!r}"
            )
