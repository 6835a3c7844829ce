"""This module fits each metered unit's power figures by non-negative least squares.

In an interval with a mean load L, and a share s of the time asleep, a unit draws

    kW = static_kw * (1 - s) + sleep_kw * s + load_kw * L

The unknowns are `sleep_kw`, `static_kw - sleep_kw` and `load_kw`. None may be negative, so a unit
never draws more asleep than idle.

The readings give `sleep_kw` only if s varies apart from L, and `load_kw` only if L varies apart
from s. A figure that they cannot give is tied to `static_kw` in the default's ratio before the fit,
so that the other figures and the error are those of the figures that are written.

The error is measured on the last quarter of a unit's readings, for a fit to the first three
quarters. The figures that are written come from a second fit, to all of the readings.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from scenarios.meters import Meters, UnitReadings
from scenarios.power import Power, why_implausible
from scenarios.series import Floats
from scenarios.starter.hardware import EARTH
from shared.errors import InputError

LEAST_READINGS = 48  # two days of hours, which leaves twelve to measure the error on
BAD_ERROR_PERCENT = 15  # a unit with a greater error is named as fitted badly

_DEFAULT = Power(**EARTH)
# A figure is given if its standard error is within this share of the unit's mean power.
_MOST_STANDARD_ERROR = 0.25
_LEAST_NOISE = 0.005  # no meter is taken to be more exact than this share of the mean power


@dataclass(frozen=True, eq=False)
class UnitFit:
    """This is one unit's figures, with the test of them on readings that were held out."""

    readings: UnitReadings
    power: Power
    scaled: dict[str, str]  # the reason for each figure that was scaled from the default
    held_out_from: int  # the index of the first reading that was held out
    predicted_kw: Floats  # for every reading, by the fit to those before `held_out_from`

    @property
    def label(self) -> str:
        return "/".join(filter(None, [self.readings.operator, self.readings.name]))

    @property
    def held_out(self) -> tuple[Floats, Floats]:
        """Return the metered and the predicted power of the readings that were held out."""
        return self.readings.kw[self.held_out_from :], self.predicted_kw[self.held_out_from :]

    @property
    def error_percent(self) -> float:
        return _error_percent(*self.held_out)


@dataclass(frozen=True)
class Fit:
    """This is the fit of every unit that has enough readings."""

    units: list[UnitFit]
    left_out: dict[str, list[str]]  # the names of the other units, by the reason
    warnings: list[str]

    @property
    def held_out(self) -> tuple[Floats, Floats]:
        """Return the metered and the predicted power of all units' held-out readings."""
        metered, predicted = zip(*(unit.held_out for unit in self.units), strict=True)
        return np.concatenate(metered), np.concatenate(predicted)

    @property
    def error_percent(self) -> float:
        return _error_percent(*self.held_out)

    @property
    def error_percent_of_means(self) -> float:
        """Return the error of predicting each unit's mean power, which a useful fit must beat."""
        means = [
            np.full_like(unit.held_out[0], unit.readings.kw[: unit.held_out_from].mean())
            for unit in self.units
        ]
        return _error_percent(self.held_out[0], np.concatenate(means))

    @property
    def badly_fitted(self) -> list[UnitFit]:
        """Return the units whose error is above `BAD_ERROR_PERCENT`, the worst first."""
        bad = [unit for unit in self.units if unit.error_percent > BAD_ERROR_PERCENT]
        return sorted(bad, key=lambda unit: -unit.error_percent)


def fit_meters(meters: Meters) -> Fit:
    """Fit every unit that can be fitted. Raise `InputError` if there is none."""
    units = []
    left_out: dict[str, list[str]] = {}
    for readings in meters.units:
        if reason := _why_unfit(readings):
            left_out.setdefault(reason, []).append(readings.name)
        else:
            units.append(_fit_unit(readings))
    if not units:
        reasons = [f"{len(names):,} with {reason}" for reason, names in left_out.items()]
        raise InputError(f"no unit can be fitted: {', '.join(reasons) or 'none has a name'}")
    doubt = why_implausible([unit.power.static_kw for unit in units])
    return Fit(units, left_out, meters.warnings + ([doubt] if doubt else []))


def _why_unfit(readings: UnitReadings) -> str | None:
    if not len(readings.kw):
        return "no load at the times of the energy readings"
    if len(readings.kw) < LEAST_READINGS:
        return f"fewer than {LEAST_READINGS} readings"
    if not readings.kw[_held_out_from(readings) :].any():
        return "a meter that ends on a long run of zeros"
    return None


def _held_out_from(readings: UnitReadings) -> int:
    return 3 * len(readings.kw) // 4


def _fit_unit(readings: UnitReadings) -> UnitFit:
    kw, load, asleep = readings.kw, readings.load, readings.asleep
    split = _held_out_from(readings)
    early, _ = _fit(kw[:split], load[:split], asleep[:split])
    predicted = early.static_kw * (1 - asleep) + early.sleep_kw * asleep + early.load_kw * load
    return UnitFit(readings, *_fit(kw, load, asleep), split, predicted)


def _fit(kw: Floats, load: Floats, asleep: Floats) -> tuple[Power, dict[str, str]]:
    """Return the figures for these readings, and the reason for each that had to be scaled."""
    always = np.ones_like(kw)
    noise = max(_unexplained(kw, always, load, asleep) / np.sqrt(len(kw)), _LEAST_NOISE * kw.mean())
    # A coefficient's standard error is the noise over the unexplained part of its column.
    least_variation = noise / (_MOST_STANDARD_ERROR * kw.mean()) if kw.any() else np.inf
    gives_load = _unexplained(load, always, asleep) >= least_variation
    gives_sleep = _unexplained(asleep, always, load if gives_load else always) >= least_variation

    # Each row says what one unknown adds to static_kw, load_kw and sleep_kw.
    tied_load = 0 if gives_load else _DEFAULT.load_kw / _DEFAULT.static_kw
    unknowns = [(1, tied_load, _DEFAULT.sleep_kw / _DEFAULT.static_kw)]
    if gives_sleep:
        unknowns = [(1, tied_load, 1), (1, tied_load, 0)]
    if gives_load:
        unknowns.append((0, 1, 0))
    adds = np.array(unknowns, dtype=np.float64)
    solution, _ = nnls(np.column_stack([1 - asleep, load, asleep]) @ adds.T, kw)

    scaled = {}
    if not gives_load:
        scaled["load_kw"] = "its load hardly varied"
    if not gives_sleep and asleep.mean() > 0.5:
        scaled["static_kw"] = "it hardly woke"
    elif not gives_sleep:
        scaled["sleep_kw"] = "its sleep hardly varied" if asleep.max() > 1e-9 else "it never slept"
    return Power(*(solution @ adds).tolist()), scaled


def _unexplained(column: Floats, *others: Floats) -> float:
    """Return the norm of the part of `column` that no linear combination of the others gives."""
    matrix = np.column_stack(others)
    return float(np.linalg.norm(column - matrix @ np.linalg.lstsq(matrix, column, rcond=1e-9)[0]))


def _error_percent(metered: Floats, predicted: Floats) -> float:
    return float(100 * np.abs(predicted - metered).sum() / metered.sum())
