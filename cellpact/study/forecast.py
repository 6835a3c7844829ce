"""Planning each slot from earlier traffic, and scoring that plan on the real traffic."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from cellpact.study import traffic
from cellpact.study.network_slots import Spread, in_turn, play_network
from cellpact.study.playing import play
from cellpact.study.slots import REMEMBERED_SLOTS, Outcome, average
from scenarios import Scenario
from shared.clock import Clock
from shared.errors import InputError
from shared.game.coalitions import Coalition
from shared.game.cost_model import Operation
from shared.game.game import Game
from shared.game.search import Search
from shared.game.settlement import Account
from shared.models import AnyOperator
from shared.timeline import Timeline

NEEDS_FORECAST = "a margin is added to a forecast, so choose one too: forecast day or week"

_HOURS = {"day": 24, "week": 168}
_MOST_MARGIN = 100
_ROUNDING = 1e-6


@dataclass(frozen=True, slots=True)
class Forecast:
    """The traffic of the same slot a day or a week earlier, times 1 + `margin`."""

    period: str
    margin: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.period, str) or self.period not in _HOURS:
            raise InputError(f"forecast must be 'day' or 'week', not {self.period!r:.60}")
        check_figure("margin", self.margin, _MOST_MARGIN, "such as 0.1 for 10% more traffic")

    @property
    def hours(self) -> int:
        return _HOURS[self.period]

    def check(self, scenario: Scenario, clock: Clock) -> None:
        """Refuse traffic that would forecast itself, and slots that do not recur."""
        harm = "so it would forecast itself and show no risk"
        traces = scenario.load_traces
        if folded := [name for name, series in traces if series.kind == "cycle"]:
            raise InputError(
                f"{scenario.name}: the traffic of {folded[0]} is folded into a typical day or week,"
                f" {harm}; give two {self.period}s or more as measured, with no fold"
            )
        if not traces:
            raise InputError(f"{scenario.name}: its traffic never changes, {harm}; give a trace")
        if clock.period_hours < 2 * self.hours - _ROUNDING:
            raise InputError(
                f"{scenario.name}: its traffic covers {clock.period_hours:g} hours, {harm};"
                f" a forecast from the {self.period} before needs two {self.period}s or more"
            )
        lag = self.hours / clock.step_hours
        if not math.isclose(lag, round(lag), rel_tol=_ROUNDING):
            raise InputError(
                f"slots of {clock.step_hours:g} hours do not recur from one {self.period} to the"
                f" next; take a step that divides {self.hours} hours"
            )

    def sources(self, clock: Clock) -> list[int]:
        """For each slot, the one that forecasts it.

        The first day or week takes the last whole slots that fall at the same time of one.
        """
        lag = round(self.hours / clock.step_hours)
        last = max(2 * lag, int(clock.period_hours / clock.step_hours + _ROUNDING)) - 1
        wrapped = [last - (last - slot) % lag for slot in range(lag)]
        return [*wrapped, *range(clock.slots - lag)]


def forecast_for(
    scenario: Scenario, step_hours: float | None, period: str | None, margin: float
) -> Forecast | None:
    """The forecast asked for, if this scenario can test it. No patches are derived to tell."""
    if period is None:
        if margin != 0:
            raise InputError(NEEDS_FORECAST)
        return None
    forecast = Forecast(period, plain(margin))
    forecast.check(scenario, scenario.by_slot(step_hours)[0])
    return forecast


def plain(value: Any) -> Any:
    """Python's own number for numpy's."""
    return value.item() if getattr(value, "shape", None) == () else value


def check_figure(name: str, value: object, most: float, example: str) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise InputError(f"{name} must be from 0 to {most:g}, {example}, not {value!r:.60}")


def score_slots(
    timeline: Timeline, forecast: Forecast, deadline: float | None = None, spread: Spread = in_turn
) -> Iterator[Outcome]:
    """What each slot really comes to, with the partitions and stations of its forecast."""
    expected = traffic.taken_from(timeline, forecast.sources(timeline.clock), 1 + forecast.margin)
    model, rules, slots = timeline.model.solver(), timeline.rules, range(timeline.clock.slots)
    if timeline.network:
        for slot, played in enumerate(play_network(expected, slots, deadline, spread)):
            outcome, plan = _score(*played, Game(timeline.at(slot), rules, model))
            yield replace(outcome, shown_plans={each: plan(each) for each in outcome.shown})
        return

    @lru_cache(REMEMBERED_SLOTS)
    def scored(planned: tuple[AnyOperator, ...], real: tuple[AnyOperator, ...]) -> Outcome:
        return _score(*play(planned, rules, model, deadline), Game(real, rules, model))[0]

    for slot in slots:
        yield scored(expected.at(slot), timeline.at(slot))


def _score(planned: Game, found: Search, real: Game) -> tuple[Outcome, Callable[[Coalition], Any]]:
    """Operators pay each other what they agreed on the forecast, and each bears its own surprise.

    An operator alone plans from the same forecast, so that the gain is still what sharing adds.
    """

    @cache
    def plan(coalition: Coalition) -> Any:
        return real.costs.carry(coalition, made(coalition))

    @cache
    def operate(coalition: Coalition) -> dict[int, Operation]:
        return real.operate(coalition, plan(coalition))

    def settle(coalition: Coalition) -> dict[int, Account]:
        owed = dict.fromkeys(operate(coalition), 0.0)
        if len(owed) > 1:
            expected = planned.operate(coalition, made(coalition))
            owed = {i: p - expected[i].cash_per_hour for i, p in planned.payoffs(coalition).items()}
        return {
            i: Account(each.cash_per_hour + owed[i], each, operate(1 << i)[i])
            for i, each in operate(coalition).items()
        }

    made = cache(planned.plan)
    return average(planned, found, settle), plan
