"""Forecasting each slot's traffic from the same slot a day or a week earlier."""

import math
from dataclasses import dataclass
from typing import Any

from cellpact.study import traffic
from scenarios import Scenario
from shared.clock import Clock
from shared.errors import InputError
from shared.timeline import Timeline

NEEDS_FORECAST = "a margin is added to a forecast, so choose one too: forecast day or week"

_HOURS = {"day": 24, "week": 168}
MOST_MARGIN = 100
_ROUNDING = 1e-6


@dataclass(frozen=True, slots=True)
class Forecast:
    """A forecast: the traffic of the same slot a day or a week earlier, times 1 + `margin`."""

    period: str
    margin: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.period, str) or self.period not in _HOURS:
            raise InputError(f"forecast must be 'day' or 'week', not {self.period!r:.60}")
        check_figure("margin", self.margin, MOST_MARGIN, "such as 0.1 for 10% more traffic")

    @property
    def hours(self) -> int:
        return _HOURS[self.period]

    def check(self, scenario: Scenario, clock: Clock) -> None:
        """Raise `InputError` for traffic that would forecast itself, or slots that do not recur."""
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

    def expected(self, timeline: Timeline) -> Timeline:
        """Return the timeline with the traffic that this forecast expects in each slot."""
        return traffic.taken_from(timeline, self.sources(timeline.clock), 1 + self.margin)

    def sources(self, clock: Clock) -> list[int]:
        """Return for each slot the slot whose traffic forecasts it.

        The first day or week has nothing before it. It takes the period's last whole slots that
        fall at the same time of the day or week.
        """
        lag = round(self.hours / clock.step_hours)
        last = max(2 * lag, int(clock.period_hours / clock.step_hours + _ROUNDING)) - 1
        wrapped = [last - (last - slot) % lag for slot in range(lag)]
        return [*wrapped, *range(clock.slots - lag)]


def forecast_for(
    scenario: Scenario, step_hours: float | None, period: str | None, margin: float
) -> Forecast | None:
    """Return the forecast asked for, or raise `InputError` if the scenario cannot test it.

    This derives no patches, so that a mistake is reported before that long work.
    """
    if period is None:
        if margin != 0:
            raise InputError(NEEDS_FORECAST)
        return None
    forecast = Forecast(period, plain(margin))
    forecast.check(scenario, scenario.by_slot(step_hours)[0])
    return forecast


def plain(value: Any) -> Any:
    """Return a numpy scalar as Python's own number, and any other value as it is."""
    return value.item() if getattr(value, "shape", None) == () else value


def check_figure(name: str, value: object, most: float, example: str) -> None:
    """Raise `InputError` unless the value is a number from 0 to `most`."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise InputError(f"{name} must be from 0 to {most:g}, {example}, not {value!r:.60}")
