"""The figures that a decision rests on, and what planning from a forecast does to them."""

from collections.abc import Iterable
from typing import NamedTuple

from cellpact.reports import wording
from cellpact.reports.wording import TextTable, number, share
from cellpact.study.forecast import Forecast
from cellpact.study.period import Study

FORECAST_TERMS = (
    "Operators alone plan from the same forecast. Payments stay as agreed on the forecast, so"
    " each operator bears its own surprise."
)


class Measure(NamedTuple):
    """A saving or a harm that a table or a plot can show."""

    figure: str  # its key among the model's totals and savings
    title: str
    is_harm: bool = False  # less is better, and it is never negative

    @property
    def is_percent(self) -> bool:
        return "percent" in self.figure

    def show(self, value: float | None, places: int | None = None) -> str:
        """Return a value of this measure as text."""
        return share(value) if self.is_percent else number(value, places)


def method(period: str, margin: float | None = None) -> str:
    """Return how plans are made from a forecast. A margin of None is one that varies."""
    if margin is None:
        times = ", times 1 + margin"
    elif margin > 0:
        times = f", times {1 + margin:g}"
    else:
        times = ""
    return (
        f"Each slot is planned from the same slot a {period} earlier{times}, and the real"
        f" traffic is placed on the stations that this plan runs. The first {period} has none"
        " before it, so it wraps round from the end."
    )


def note(forecast: Forecast | None) -> list[str]:
    """Return the caution that explains a study's forecast, if it has one."""
    return [method(forecast.period, forecast.margin)] if forecast else []


def beside_foresight(study: Study, measures: Iterable[Measure]) -> TextTable | None:
    """Return a study's measures beside those of perfect foresight, or None with no forecast."""
    if not study.foresight:
        return None
    planned, known = (each.total.row() for each in (study.totals, study.foresight))
    rows = []
    for each in measures:
        pair = planned[each.figure], known[each.figure]
        rows.append([each.title, *(each.show(x, wording.places_for(pair)) for x in pair)])
    return TextTable(["", "From forecasts", "Perfect foresight"], rows)
