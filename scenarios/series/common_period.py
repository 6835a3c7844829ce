"""The period that all of a scenario's traces cover, and each trace's place in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from scenarios.series.curves import Floats, Series, held
from shared.clock import A_MONDAY
from shared.errors import InputError


@dataclass(frozen=True, eq=False)
class Window:
    """Hour 0 and the period's length, which is None where nothing varies.

    `zoned` is the first trace with UTC offsets, and a local one before any in UTC. `start` is then
    in UTC, and whatever is given on a local clock follows that trace's changes of offset.
    """

    start: float = 0.0
    period_hours: float | None = None
    zoned: Series | None = None

    @property
    def origin(self) -> datetime:
        return moment(self.start + float(self._offsets(np.array([self.start]))[0]))

    def on_clock_of(self, series: Series, hours: Floats) -> Floats:
        return self.start + hours if series.offsets is not None else self.on_local_clock(hours)

    def on_local_clock(self, hours: Floats) -> Floats:
        return self.start + hours + self._offsets(self.start + hours)

    def _offsets(self, hours: Floats) -> Floats:
        return self.zoned.offsets_at(hours) if self.zoned else np.zeros_like(hours)


def moment(hours: float) -> datetime:
    return A_MONDAY + timedelta(seconds=round(hours * 3600))


def describe_hour(hours: float, dated: bool) -> str:
    return f"{moment(hours):%Y-%m-%d %H:%M}" if dated else f"hour {hours:g}"


def common_window(traces: Mapping[str, Series], warnings: list[str]) -> Window:
    """Line up traces, which are keyed by their place in the scenario."""
    once = {place: each for place, each in traces.items() if each.kind != "cycle"}
    if not once:
        return Window(0.0, max((each.period_hours for each in traces.values()), default=None))
    remedy = 'add fold = "week" or fold = "day" to compare a typical week or day'
    kinds = {each.kind: place for place, each in once.items()}
    if len(kinds) > 1:
        raise InputError(
            f"the traces share no period: that of {kinds['dated']} has dates and that of"
            f" {kinds['plain']} has plain hours; {remedy}"
        )
    clocks = [each for each in once.values() if each.offsets is not None]
    zoned = max(clocks, key=lambda each: bool(np.any(each.offsets)), default=None)
    spans = {place: _span(each, zoned) for place, each in once.items()}
    late, early = max(spans, key=lambda p: spans[p][0]), min(spans, key=lambda p: spans[p][1])
    start, end = spans[late][0], spans[early][1]
    period_hours = round((end - start) * 3600) / 3600
    if period_hours <= 0:
        dated = "dated" in kinds
        raise InputError(
            f"the traces share no period: that of {early} ends at {describe_hour(end, dated)} and"
            f" that of {late} starts at {describe_hour(start, dated)}; {remedy}"
        )
    longest = max(each.period_hours for each in once.values())
    if period_hours < 0.99 * longest:
        warnings.append(
            f"only the {period_hours:g} hours that all traces cover are used, of up to"
            f" {longest:g}; {remedy}"
        )
    if zoned and (local := [place for place, each in once.items() if each.offsets is None]):
        warnings.append(
            f"{local[0]}: its times have no UTC offset, so they are taken to be on the same"
            " local clock as the traces that have one; set timezone on it to be sure"
        )
    return Window(start, period_hours, zoned)


def _span(series: Series, zoned: Series | None) -> tuple[float, float]:
    ends = np.array([series.start, series.start + series.period_hours])
    if series.offsets is None and zoned and zoned.offsets is not None:
        ends -= held(ends, np.maximum.accumulate(zoned.hours + zoned.offsets), zoned.offsets)
    return float(ends[0]), float(ends[1])
