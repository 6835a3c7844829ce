"""Reading a scenario's traces and tariffs, which is the same under either model."""

import numpy as np

from scenarios.scenario import Reading
from scenarios.schema import LoadTrace, TariffTrace
from scenarios.schema.common_keys import CommonOperator, hour_of_day
from scenarios.schema.document import Forced
from scenarios.schema.validation import errors_at
from scenarios.series import Curve, Floats, Reader, Series, Steps, Window
from scenarios.series.notes import Notes
from shared.errors import InputError
from shared.quantities import MAX_FIGURE

MOST_STATIC_KW = 50  # several times the largest site
_MOST_CARBON_KG = 5  # several times that of coal


class TraceLoader:
    """Gathers what the operators' traces have to say while their profiles are made."""

    def __init__(self, reader: Reader, forced: Forced) -> None:
        self.reader = reader
        self.forced = forced
        self.series: dict[str, Series] = {}
        self.in_utc: dict[str, bool] = {}  # of all that follows a clock
        self.readings: list[Reading] = []
        self.warnings: list[str] = []

    def tariffs(self, operator: CommonOperator) -> tuple[float | Curve, float | Curve | None]:
        """Its price and its carbon."""
        place = f"operator {operator.name!r}"
        price = self._tariff(f"{place}, price_per_kwh", operator.price_per_kwh, -MAX_FIGURE)
        carbon = None
        if operator.carbon_kg_per_kwh is not None:
            carbon = self._tariff(f"{place}, carbon_kg_per_kwh", operator.carbon_kg_per_kwh, 0)
            if _figures(carbon).max() > _MOST_CARBON_KG:
                self.warnings.append(f"{place}: carbon_kg_per_kwh is very high; is it in grams?")
        return price, carbon

    def compare_clocks(self, window: Window) -> None:
        """What repeats daily is lined up by its own clock, so those clocks should agree."""
        places = {
            in_utc: place
            for place, in_utc in self.in_utc.items()
            if self.series[place].kind == "cycle" or self.series[place] is window.zoned
        }
        if len(places) > 1:
            self.warnings.append(
                f"{places[True]} is in UTC and {places[False]} is on a local clock; to line them"
                ' up, set timezone on the former, as in timezone = "Europe/Rome"'
            )

    def trace(self, place: str, trace: LoadTrace | TariffTrace) -> Series:
        with errors_at(place):
            series, notes = self.reader.read(trace)
        if trace.hours is not None:
            notes.warnings = [f"{place}: {text}" for text in notes.warnings]
        self.note(place, notes)
        self.line_up(place, series, notes.in_utc)
        return series

    def note(self, place: str, notes: Notes) -> None:
        self.readings.append(Reading(place, notes.facts))
        self.warnings += notes.warnings

    def line_up(self, place: str, series: Series, in_utc: bool | None) -> None:
        """Count a series among those that set the scenario's period."""
        self.series[place] = series
        if in_utc is not None:
            self.in_utc[place] = in_utc

    def follow_the_day(self, place: str, hours: Floats, values: Floats) -> Series:
        self.line_up(place, Series(hours, values, 24.0, "cycle"), in_utc=False)
        return self.series[place]

    def _tariff(
        self, place: str, given: float | dict[str, float] | TariffTrace, least: float
    ) -> float | Curve:
        curve: float | Curve
        if isinstance(given, TariffTrace):
            curve = Steps(self.trace(place, given))
        elif isinstance(given, dict):
            hours, values = np.array(sorted((hour_of_day(t), v) for t, v in given.items())).T
            curve = Steps(self.follow_the_day(place, hours, values))
        else:
            curve = given
        values = _figures(curve)
        if (outside := values[(values < least) | (values > MAX_FIGURE)]).size:
            raise InputError(
                f"{place}: must be from {least:,.0f} to {MAX_FIGURE:,.0f}, not {outside[0]:g}"
            )
        return curve


def _figures(curve: float | Curve) -> Floats:
    return np.array([curve]) if isinstance(curve, float | int) else curve.series.values
