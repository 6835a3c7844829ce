"""A study: every slot of a scenario, and its results as tidy rows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import cached_property

import numpy as np

from cellpact.study.forecast import Forecast
from cellpact.study.slots import SlotOutcome, solve_slots
from cellpact.study.solution import Names, provenance
from cellpact.study.totals import Totals, hours_by_outcome, payment_rows, slot_rates, tally
from scenarios import Scenario
from shared.game.coalitions import named
from shared.jobs import Spread, in_turn
from shared.model import Row, ShownPeriod, StationSummary
from shared.timeline import Timeline


class Study:
    """The result of solving every slot. Money is for the whole period, except in `slot_rows`.

    The methods are the API; the attributes may change.
    """

    def __init__(
        self,
        scenario: Scenario,
        timeline: Timeline,
        outcomes: Iterable[SlotOutcome],
        deadline: float | None = None,
        forecast: Forecast | None = None,
        foresight: Totals | None = None,  # with a forecast, the same study without it
    ) -> None:
        self.forecast, self.foresight = forecast, foresight
        self.scenario = scenario
        self.timeline = timeline
        self.deadline = deadline
        self.names = tuple(schedule.name for schedule in timeline.schedules)
        self.outcomes = tuple(outcomes)
        self.totals = tally(timeline, self.outcomes)

    def __repr__(self) -> str:
        return f"<Study of {self.timeline.name!r}, slots: {self.totals.slots}>"

    @cached_property
    def stations(self) -> StationSummary | None:
        """What the model's `stations_over` gives, for its presenter. It is no part of the API."""
        timeline, plans = self.timeline, [each.shown_plans for each in self.outcomes]
        expected = self.forecast.expected(timeline).at if self.forecast else None
        period = ShownPeriod(timeline.clock, timeline.at, plans, timeline.schedules, expected)
        return timeline.model.stations_over(period)

    def to_dict(self) -> Row:
        """Return what `cellpact study --json` prints."""
        return {
            "name": self.timeline.name,
            "currency": self.timeline.currency,
            **self.totals.to_dict(),
            "payments": self.payment_rows(),
            "warnings": list(self.scenario.warnings),
            **self._beside_foresight(),
            **provenance(self.scenario, self.timeline),
        }

    def stable_partitions(self, hour: float) -> list[Names]:
        """Return the Nash-stable partitions found for the slot that holds this hour."""
        found = self.outcomes[self.timeline.clock.slot_at(hour)].found
        return [
            tuple(named(coalition, self.names) for coalition in partition)
            for partition in (() if found.halt else found.partitions)
        ]

    def operator_rows(self) -> list[Row]:
        """Return one row of totals for each operator."""
        further = self.timeline.figures.operator_columns
        return [
            {"operator": name, **own.totals}
            | {each.key: each.compute(own.totals) for each in further}
            for name, own in self.totals.operators.items()
        ]

    def station_rows(self) -> list[Row]:
        """Return one row for each station: how much of the time it is on, and more in a network."""
        hours = hours_by_outcome(self.timeline, self.outcomes)
        hours_on = np.sum([each.stations_on * length for each, length in hours.items()], axis=0)
        shares = hours_on * 100 / self.totals.hours
        stations = [
            (each, station) for each in self.timeline.schedules for station in each.stations
        ]
        rows = [
            {
                "operator": owner.name,
                "station": station.name,
                "on_percent": on,
                "on_percent_alone": on_alone,
            }
            for (owner, station), (on, on_alone) in zip(stations, shares.tolist(), strict=True)
        ]
        if self.stations:
            return [row | more for row, more in zip(rows, self.stations.summary, strict=True)]
        return rows

    def cell_rows(self) -> list[Row]:
        """Return one row for each cell of a network with cells, and none for any other scenario."""
        return list(self.stations.cell_rows()) if self.stations else []

    def payment_rows(self) -> list[Row]:
        """Return who pays whom, netted over the period."""
        return payment_rows(self.totals.operators)

    def slot_rows(self) -> Iterator[Row]:
        """Yield one row for each slot and operator, averaged over the slot's stable partitions."""
        clock, operators = self.timeline.clock, self.totals.operators
        table = self.timeline.figures
        for slot, outcome in enumerate(self.outcomes):
            found, by_operator = outcome.found, slot_rates(self.timeline, slot, outcome)
            for name, rates in zip(self.names, by_operator.tolist(), strict=True):
                row = {
                    "hour": clock.start(slot),
                    "length_hours": clock.length(slot),
                    "operator": name,
                    "stable_partitions": 0 if found.halt else len(found.partitions),
                    "fallback": found.halt,
                    **dict(zip(table.hourly_keys, rates, strict=True)),
                }
                if operators[name].co2_kg is None:
                    row |= dict.fromkeys(table.carbon_keys)
                yield row

    def partition_rows(self) -> Iterator[Row]:
        """Yield one row for each coalition of each partition found in each slot."""
        for slot, outcome in enumerate(self.outcomes):
            for number, partition in enumerate(outcome.found.partitions, 1):
                for coalition in partition:
                    yield {
                        "hour": self.timeline.clock.start(slot),
                        "partition": number,
                        "stable": not outcome.found.halt,
                        "coalition": "+".join(named(coalition, self.names)),
                    }

    def _beside_foresight(self) -> Row:
        """Return the keys that compare a forecast with perfect foresight; none without one."""
        if not (self.forecast and self.foresight):
            return {}
        known = self.foresight.to_dict()
        return {
            "forecast": asdict(self.forecast) | {"wrapped_hours": self.forecast.hours},
            "savings": self.totals.total.savings,
            "foresight": {
                "total": known["total"],
                "operators": known["operators"],
                "savings": self.foresight.total.savings,
            },
        }


def study_of(
    scenario: Scenario,
    timeline: Timeline,
    deadline: float | None,
    forecast: Forecast | None,
    spread: Spread = in_turn,
    track: Callable[[Iterator[SlotOutcome], str], Iterable[SlotOutcome]] = lambda outcomes, _: (
        outcomes
    ),
) -> Study:
    """Solve every slot, and with a forecast solve them again as planned from it.

    `track` may wrap each pass over the slots to show its progress, and is given the pass's title.
    """
    known = track(solve_slots(timeline, deadline, spread), "Slots")
    if not forecast:
        return Study(scenario, timeline, known, deadline)
    foresight = tally(timeline, list(known))
    scored = track(
        solve_slots(timeline, deadline, spread, forecast.expected(timeline)), "Forecasts"
    )
    return Study(scenario, timeline, scored, deadline, forecast, foresight)


def totals_of(timeline: Timeline, forecast: Forecast | None = None) -> Totals:
    """Run a whole study and return only its totals. This is one job for a worker."""
    expected = forecast.expected(timeline) if forecast else None
    return tally(timeline, list(solve_slots(timeline, expected=expected)))
