"""This module finds the period that all of a scenario's traces cover, and lines them up in it.

A series with UTC offsets counts its hours in UTC, and one without counts them on a local clock.
Where both kinds occur, the local ones are taken to share the clock of one series with offsets. A
series that repeats daily or weekly covers any period.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from scenarios.series.curves import Floats, Series, latest_value_at
from shared.clock import A_MONDAY
from shared.errors import InputError


@dataclass(frozen=True, eq=False)
class CommonPeriod:
    """The period that all the traces cover, which is the window of time that a scenario studies.

    `start` is the scenario's hour 0, in hours since `A_MONDAY`. `period_hours` is None if the
    scenario has no traces.

    `zoned` is the series whose UTC offsets define the local clock: the first with an offset other
    than 0, or else the first in UTC. If there is one, `start` is in UTC.
    """

    start: float = 0.0
    period_hours: float | None = None
    zoned: Series | None = None

    @property
    def origin(self) -> datetime:
        """Return the date and time of the scenario's hour 0, on the local clock."""
        return moment(self.start + float(self._offsets(np.array([self.start]))[0]))

    def on_clock_of(self, series: Series, hours: Floats) -> Floats:
        """Convert hours since the window's start to the hours in which `series` is given."""
        return self.start + hours if series.offsets is not None else self.on_local_clock(hours)

    def on_local_clock(self, hours: Floats) -> Floats:
        """Convert hours since the window's start to hours since `A_MONDAY` on the local clock."""
        return self.start + hours + self._offsets(self.start + hours)

    def _offsets(self, hours: Floats) -> Floats:
        return self.zoned.offsets_at(hours) if self.zoned else np.zeros_like(hours)


def moment(hours: float) -> datetime:
    """Return the date and time, to the second, that lies `hours` after `A_MONDAY`."""
    return A_MONDAY + timedelta(seconds=round(hours * 3600))


def describe_hour(hours: float, dated: bool) -> str:
    return f"{moment(hours):%Y-%m-%d %H:%M}" if dated else f"hour {hours:g}"


def common_window(traces: Mapping[str, Series], warnings: list[str]) -> CommonPeriod:
    """Return the period that all the traces cover. Raise `InputError` if they share none.

    The keys of `traces` say where each stands in the scenario, for messages.
    """
    finite = {place: each for place, each in traces.items() if each.kind != "cycle"}
    if not finite:
        return CommonPeriod(0.0, max((each.period_hours for each in traces.values()), default=None))
    remedy = 'add fold = "week" or fold = "day" to compare a typical week or day'
    kinds = {each.kind: place for place, each in finite.items()}
    if len(kinds) > 1:
        raise InputError(
            f"the traces share no period: that of {kinds['dated']} has dates and that of"
            f" {kinds['plain']} has plain hours; {remedy}"
        )
    with_offsets = [each for each in finite.values() if each.offsets is not None]
    zoned = max(with_offsets, key=lambda each: bool(np.any(each.offsets)), default=None)
    spans = {place: _span(each, zoned) for place, each in finite.items()}
    starts_last, ends_first = (
        max(spans, key=lambda p: spans[p][0]),
        min(spans, key=lambda p: spans[p][1]),
    )
    start, end = spans[starts_last][0], spans[ends_first][1]
    period_hours = round((end - start) * 3600) / 3600
    if period_hours <= 0:
        dated = "dated" in kinds
        raise InputError(
            f"the traces share no period: that of {ends_first} ends at"
            f" {describe_hour(end, dated)} and that of {starts_last} starts at"
            f" {describe_hour(start, dated)}; {remedy}"
        )
    longest = max(each.period_hours for each in finite.values())
    if period_hours < 0.99 * longest:
        warnings.append(
            f"only the {period_hours:g} hours that all traces cover are used, of up to"
            f" {longest:g}; {remedy}"
        )
    if zoned and (local := [place for place, each in finite.items() if each.offsets is None]):
        warnings.append(
            f"{local[0]}: its times have no UTC offset, so they are taken to be on the same"
            " local clock as the traces that have one; set timezone on it to be sure"
        )
    return CommonPeriod(start, period_hours, zoned)


def _span(series: Series, zoned: Series | None) -> tuple[float, float]:
    """Return the series' start and end. Local times become UTC by the offsets of `zoned`."""
    ends = np.array([series.start, series.start + series.period_hours])
    if series.offsets is None and zoned and zoned.offsets is not None:
        # Local time steps back in autumn, and the running maximum keeps it sorted for the search.
        ends -= latest_value_at(
            ends, np.maximum.accumulate(zoned.hours + zoned.offsets), zoned.offsets
        )
    return float(ends[0]), float(ends[1])
