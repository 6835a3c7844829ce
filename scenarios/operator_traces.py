"""Reading the traces and tariffs of a scenario's operators, which every cost model needs."""

import numpy as np

from scenarios.power import PowerFile, read_power
from scenarios.scenario import Reading
from scenarios.schema import LoadTrace, TariffTrace
from scenarios.schema.common_keys import CommonOperator
from scenarios.schema.document import ForcedKeys
from scenarios.schema.sleep_hours import SleepWindow
from scenarios.schema.validation import errors_at
from scenarios.series import CommonPeriod, Curve, Floats, Reader, Series, Steps
from scenarios.series.notes import Notes
from shared.agreed_price import AgreedPrice
from shared.clock import hour_of_day
from shared.errors import InputError
from shared.quantities import MAX_FIGURE

# Larger figures are probably in the wrong unit, and get a warning.
MOST_STATIC_KW = 50  # several times the largest site
_MOST_CARBON_KG = 5  # several times that of coal


class TraceLoader:
    """Reads one scenario's traces, and collects what the scenario must know about all of them.

    `series` holds every series read, from which the scenario's period is found. `readings` and
    `warnings` tell the user how the files were understood. A `place` says where in the scenario a
    trace is given, as in "operator 'no1', load". It is the key in `series`, and starts messages.
    """

    def __init__(self, reader: Reader, forced: ForcedKeys) -> None:
        self.reader = reader
        self.forced = forced
        self.series: dict[str, Series] = {}
        self.in_utc: dict[str, bool] = {}  # for each series that has times of day
        self.readings: list[Reading] = []
        self.warnings: list[str] = []
        self.sleep_windows: list[SleepWindow] = []  # each operator's, the commonest first
        self.power_files: dict[str, PowerFile] = {}
        self.metered_shares: dict[str, float] = {}  # of each operator's cells, in a power file

    def power(self, file: str) -> PowerFile:
        """Return the figures in a power file, which is read once."""
        if file not in self.power_files:
            self.power_files[file] = read_power(self.reader.base, file)
            self.warnings += self.power_files[file].warnings
        return self.power_files[file]

    def tariffs(self, operator: CommonOperator) -> tuple[float | Curve, float | Curve | None]:
        """Return an operator's price per kWh, and its carbon per kWh or None."""
        place = f"operator {operator.name!r}"
        price = self._tariff(f"{place}, price_per_kwh", operator.price_per_kwh, -MAX_FIGURE)
        carbon = None
        if operator.carbon_kg_per_kwh is not None:
            carbon = self._tariff(f"{place}, carbon_kg_per_kwh", operator.carbon_kg_per_kwh, 0)
            if _values_of(carbon).max() > _MOST_CARBON_KG:
                self.warnings.append(f"{place}: carbon_kg_per_kwh is very high; is it in grams?")
        return price, carbon

    def agreed_price(self, given: AgreedPrice | None) -> float | Curve | None:
        return None if given is None else self._tariff("agreed_price_per_kwh", given, -MAX_FIGURE)

    def compare_clocks(self, window: CommonPeriod) -> None:
        """Warn if series that are aligned by time of day mix UTC with a local clock."""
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
        """Read a trace, and record its series and how it was understood."""
        with errors_at(place):
            series, notes = self.reader.read(trace)
        if trace.hours is not None:
            notes.warnings = [f"{place}: {text}" for text in notes.warnings]
        self.note(place, notes)
        self.line_up(place, series, notes.in_utc)
        return series

    def note(self, place: str, notes: Notes) -> None:
        """Record how the file at `place` was understood, and its warnings."""
        self.readings.append(Reading(place, notes.facts))
        self.warnings += notes.warnings

    def line_up(self, place: str, series: Series, in_utc: bool | None) -> None:
        """Add a series to those that set the period. `in_utc` is None if it has no clock."""
        self.series[place] = series
        if in_utc is not None:
            self.in_utc[place] = in_utc

    def follow_the_day(self, place: str, hours: Floats, values: Floats) -> Series:
        """Add and return a series that repeats every 24 hours on the local clock."""
        self.line_up(place, Series(hours, values, 24.0, "cycle"), in_utc=False)
        return self.series[place]

    def _tariff(
        self, place: str, given: float | dict[str, float] | TariffTrace, least: float
    ) -> float | Curve:
        """Return a tariff as a number or a step curve. Raise if any value is out of range."""
        curve: float | Curve
        if isinstance(given, TariffTrace):
            curve = Steps(self.trace(place, given))
        elif isinstance(given, dict):
            hours, values = np.array(sorted((hour_of_day(t), v) for t, v in given.items())).T
            curve = Steps(self.follow_the_day(place, hours, values))
        else:
            curve = given
        values = _values_of(curve)
        if (outside := values[(values < least) | (values > MAX_FIGURE)]).size:
            raise InputError(
                f"{place}: must be from {least:,.0f} to {MAX_FIGURE:,.0f}, not {outside[0]:g}"
            )
        return curve


def _values_of(curve: float | Curve) -> Floats:
    return np.array([curve]) if isinstance(curve, float | int) else curve.series.values
